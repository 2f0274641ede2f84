"""A strength that must exceed a stress."""

from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from .data import LifeData
from .distribution import Distribution, Seed
from .errors import whole
from .numerics.laws import NumericLaw
from .numerics.panels import SMOOTH, TOLERANCE, interpolant
from .numerics.search import Domain
from .numerics.special import TINY, Array, quiet
from .plan import Plan
from .quantities import Parameter, Quantity, Reliability

ROLES = ("strength", "stress")


def _log_at_least(s: int, k: int, log_p: Array) -> Array:
    """log P(at least s of k succeed)."""
    if k == 1:
        return log_p
    chance = sp.betainc(s, k - s + 1, np.exp(log_p))
    return np.where(chance > TINY, np.log(chance), s * log_p - np.log(s) - sp.betaln(s, k - s + 1))


@dataclass(frozen=True, kw_only=True, repr=False)
class StressStrength:
    """R = P(stress < strength); or the chance that at least `s` of `k` like components withstand one common stress.

    >>> system = rb.StressStrength(strength=rb.Gamma(shape=2, scale=1), stress=rb.Weibull(shape=2, power_scale=25))
    >>> round(system.reliability(), 6)
    0.176392
    """

    strength: Distribution
    stress: Distribution
    s: int = 1
    k: int = 1

    def __post_init__(self) -> None:
        for role in ROLES:
            if not isinstance(part := getattr(self, role), Distribution):
                raise TypeError(f"{role} is {part!r}, not a life distribution. Pass one such as rb.Weibull(...).")
        vars(self).update(s=whole("s", self.s), k=whole("k", self.k))
        if self.s > self.k:
            raise ValueError(f"s is {self.s}, more than the k={self.k} components. Pass s ≤ k.")

    def _log_side(self, holds: bool, d: Array, k1: Array, k2: Array) -> Array:
        """The log probability that the system holds, or that it fails: for each row, an integral over the stress."""
        strength, stress = self.strength, self.stress

        def log_f(w: Array) -> Array:
            if holds:
                return stress._log_pdf(w, k2) + _log_at_least(self.s, self.k, strength._log_sf(w - d, k1))
            return stress._log_pdf(w, k2) + _log_at_least(self.k - self.s + 1, self.k, strength._log_cdf(w - d, k1))

        one, two = strength._spread(k1), stress._spread(k2)
        lo = stress._least if holds else np.maximum(stress._least, d + strength._least)
        start = stress._centre(k2)
        domain = Domain(start, two, 50 * (1 + one + two + np.abs(d)), lo)
        return NumericLaw(log_f, domain, tolerance=TOLERANCE if strength._least > -np.inf else SMOOTH).log_norm

    def _log_odds_directly(self, d: Array, k1: Array, k2: Array) -> Array:
        """The smaller of R and 1 − R is the one integrated, so that both keep their relative accuracy."""
        if self.k == 1 and self.strength._costly_tails and not self.stress._costly_tails:
            return -StressStrength(strength=self.stress, stress=self.strength)._log_odds_directly(-d, k2, k1)
        rank = np.log((self.s - 1 / 3) / (self.k + 1 / 3))
        weak = d + self.strength._quantile(rank, k1) < self.stress._centre(k2)
        d, k1, k2, weak = np.broadcast_arrays(d, k1, k2, weak)
        out = np.empty(d.size)
        for holds in (True, False):
            rows = np.flatnonzero(weak == holds)
            for start in range(0, rows.size, 1000):
                at = rows[start : start + 1000]
                log_p = self._log_side(holds, *(x.flat[at][:, None] for x in (d, k1, k2)))
                out[at] = (log_p - np.log1p(-np.exp(log_p))) * (1 if holds else -1)
        return out.reshape(d.shape)

    def _log_odds(self, d: Array, k1: Array, k2: Array) -> Array:
        """log(R/(1 − R)) at shapes k1 and k2, where d is the log scale of the strength less that of the stress."""
        d = np.clip(d, -1e9, 1e9)  # a quantile at probability 0 or 1 is infinite
        if np.size(d) > 500 and np.ptp(k1) == np.ptp(k2) == 0 and np.ptp(d) > 0:  # one smooth curve serves them all
            first, second = np.ravel(k1)[0], np.ravel(k2)[0]
            edges = np.linspace(np.min(d), np.max(d), 3)
            curve = interpolant(lambda x: np.arcsinh(self._log_odds_directly(x, first, second)), edges)
            if np.isfinite(curve.values).all() and curve.errors().sum() < 1e-10:
                return np.sinh(curve(np.reshape(d, (1, -1)))).reshape(np.shape(d))
        return self._log_odds_directly(d, k1, k2)

    def _log_reliability(self, d: Array, k1: Array, k2: Array) -> Array:
        return sp.log_expit(self._log_odds(d, k1, k2))

    def _part_of(self, quantity: Quantity) -> tuple[str, Quantity]:
        """The role that a quantity belongs to, and its name there; the role of R itself is empty."""
        if quantity == Reliability():
            return "", quantity
        if isinstance(quantity, Parameter) and (role := quantity.name.partition("_")[0]) in ROLES:
            return role, Parameter(quantity.name.partition("_")[2])
        raise ValueError(
            f"A stress-strength model has no {quantity.label}. Ask for reliability() with no time, or for a parameter "
            f"such as 'strength_{self.strength._names[-1]}'; post.strength and post.stress answer the rest."
        )

    @quiet
    def reliability(self) -> float:
        """R at the known parameters."""
        (v1, k1), (v2, k2) = self.strength._point, self.stress._point
        return float(sp.expit(self._log_odds_directly(v1 - v2, k1, k2)))

    def value(self, quantity: Quantity) -> float:
        """R, or a parameter such as `Parameter("strength_scale")`, at the known parameters."""
        role, part = self._part_of(quantity)
        return getattr(self, role).value(part) if role else self.reliability()

    def simulate(self, plan: Plan | tuple[Plan, Plan], seed: Seed = None) -> tuple[LifeData, LifeData]:
        """A sample of strengths and one of stresses, from one plan for both or from a plan for each.

        >>> system = rb.StressStrength(strength=rb.Exponential(scale=3), stress=rb.Exponential(scale=1))
        >>> [data.n_units for data in system.simulate((rb.Plan(n=10), rb.Plan(n=15)), seed=1)]
        [10, 15]
        """
        plans, streams = plan if isinstance(plan, tuple) else (plan, plan), np.random.default_rng(seed).spawn(2)
        return self.strength.simulate(plans[0], streams[0]), self.stress.simulate(plans[1], streams[1])

    def __repr__(self) -> str:
        components = f", s={self.s}, k={self.k}" if self.k > 1 else ""
        return f"StressStrength(strength={self.strength!r}, stress={self.stress!r}{components})"
