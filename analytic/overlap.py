"""A stress-strength reliability at given parameter values."""

from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..core.arrays import Array, Integers, Real
from ..core.quantities import Quantity, Reliability
from ..core.stress_strength import StressStrength
from .families import scale_family_of
from .families.scaled import Scaled, ScaleFamily
from .numerics.integrals import log_integrals
from .numerics.panels import SMOOTH, TOLERANCE, Function, interpolant
from .numerics.search import Domain
from .numerics.special import TINY


def log_at_least(needed: int, components: int, log_p: Array) -> Array:
    """log P(at least `needed` of the components succeed)."""
    if components == 1:
        return log_p
    others = components - needed + 1
    chance = sp.betainc(needed, others, np.exp(log_p))
    return np.where(chance > TINY, np.log(chance), needed * log_p - np.log(needed) - sp.betaln(needed, others))


@dataclass(frozen=True)
class Overlap:
    """R depends on the two shapes and on the `margin`, the log scale of the strength less that of the stress."""

    strength: ScaleFamily
    stress: ScaleFamily
    needed: int = 1
    components: int = 1
    sign: float = 1.0  # −1 if the chance asked for is that of failure

    @classmethod
    def of(cls, system: StressStrength, quantity: Quantity = Reliability()) -> "Overlap":
        sign = 1.0 if isinstance(quantity, Reliability) else -1.0
        return cls(scale_family_of(system.strength), scale_family_of(system.stress), system.s, system.k, sign)

    def _log_outcome(self, holds: bool, margin: Array, strength_shape: Array, stress_shape: Array) -> Array:
        """The log probability that the system holds, or that it fails: for each row, an integral over the stress."""
        strength, stress = self.strength, self.stress
        tail = strength.log_sf if holds else strength.log_cdf
        enough = self.needed if holds else self.components - self.needed + 1

        def integrands(rows: Integers) -> Function:
            def log_f(w: Array) -> Array:
                given_stress = log_at_least(enough, self.components, tail(w - margin[rows], strength_shape[rows]))
                return stress.log_pdf(w, stress_shape[rows]) + given_stress

            return log_f

        spread = stress.spread(stress_shape)
        reach = 50 * (1 + strength.spread(strength_shape) + spread + np.abs(margin))
        lo = stress.least if holds else np.maximum(stress.least, margin + strength.least)
        domain = Domain(stress.centre(stress_shape), spread, reach, lo)
        is_smooth = strength.least == stress.least == -np.inf
        return log_integrals(integrands, domain, is_smooth, TOLERANCE if strength.least > -np.inf else SMOOTH)

    def _integrate(self, margin: Real, strength_shape: Real, stress_shape: Real) -> Array:
        """The smaller of R and 1 − R is the one integrated, so that both keep their relative accuracy."""
        if self.components == 1 and self.strength.costly_tails and not self.stress.costly_tails:
            return -Overlap(self.stress, self.strength)._integrate(-margin, stress_shape, strength_shape)
        typical_rank = np.log((self.needed - 1 / 3) / (self.components + 1 / 3))
        weak = margin + self.strength.quantile(typical_rank, strength_shape) < self.stress.centre(stress_shape)
        *columns, weak = np.broadcast_arrays(margin, strength_shape, stress_shape, weak)
        out = np.empty(weak.size)
        for holds in (True, False):
            rows = np.flatnonzero(weak == holds)
            for start in range(0, rows.size, 1000):
                at = rows[start : start + 1000]
                log_p = self._log_outcome(holds, *(column.flat[at][:, None] for column in columns))
                out[at] = (log_p - np.log1p(-np.exp(log_p))) * (1 if holds else -1)
        return out.reshape(weak.shape)

    def log_odds(self, margin: Real, strength_shape: Real, stress_shape: Real) -> Array:
        """log(R/(1 − R))."""
        # A quantile at probability 0 or 1 is infinite, and so can a far node be.
        margin = np.nan_to_num(margin).clip(-1e9, 1e9)
        strength_shape, stress_shape = np.clip(strength_shape, 1e-15, 1e15), np.clip(stress_shape, 1e-15, 1e15)
        if np.size(margin) > 500 and np.ptp(strength_shape) == np.ptp(stress_shape) == 0 and np.ptp(margin) > 0:
            shapes = np.ravel(strength_shape)[0], np.ravel(stress_shape)[0]  # one smooth curve serves them all
            edges = np.linspace(np.min(margin), np.max(margin), 3)
            curve = interpolant(lambda x: np.arcsinh(self._integrate(x, *shapes)), edges)
            if np.isfinite(curve.values).all() and curve.errors().sum() < 1e-10:
                return np.sinh(curve(np.reshape(margin, (1, -1)))).reshape(np.shape(margin))
        return self._integrate(margin, strength_shape, stress_shape)

    def log_chance(self, strength: Scaled, stress: Scaled) -> Array:
        """The log of R, or of 1 − R."""
        margin = strength.log_scale - stress.log_scale
        return sp.log_expit(self.sign * self.log_odds(margin, strength.shape, stress.shape))

    def at_margin(self, margin: Array) -> Array:
        """The same, when both shapes are known."""
        return sp.log_expit(self.sign * self.log_odds(margin, self.strength.fixed_shape, self.stress.fixed_shape))
