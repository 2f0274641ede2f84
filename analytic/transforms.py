"""From the law of one or two parameters to the law of a function of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import special as sp

from ..core.arrays import Array, Real
from ..core.losses import Loss
from .minimum import Least
from .numerics.laws import Law
from .numerics.panels import Function
from .numerics.roots import solve
from .numerics.search import Domain, Peak, Scan
from .numerics.special import log1mexp, log_sum
from .numerics.table import Table
from .quantity_law import ExactLaw, from_cloud, from_score, guessed, invert, score
from .signed import Recoded, SignedLaw


@dataclass(frozen=True)
class Constant(ExactLaw):
    log_value: Real
    rows: int = 1

    def cdf(self, x: Array) -> Array:
        return np.tile(np.log(x) >= self.log_value, (self.rows, 1)) * 1.0

    def ppf(self, p: Array) -> Array:
        return np.full((self.rows, p.shape[-1]), np.exp(self.log_value))

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return log_h(np.full((self.rows, 1), self.log_value))[:, 0]

    def _minimise(self, loss: Loss) -> Least:
        value = np.full(self.rows, np.exp(self.log_value))
        return Least(value, np.asarray(loss(value, value)))


@dataclass(frozen=True)
class Map:
    """log q as a monotone function of x: rising if `sign` is positive. `inverse` gives x from log q, or None."""

    log_value: Function
    sign: float
    bounded: bool = False
    inverse: Callable[[Array], Array | None] = lambda log_q: None

    def below(self, law: Law, q: Array, lo: float = -np.inf, hi: float = np.inf) -> Array:
        """P(lo < x ≤ hi, and the value is at most q), for x under `law`."""
        log_q, home, sign = np.log(np.atleast_2d(q)), law.home, self.sign
        root = self.inverse(log_q)
        if root is None:
            target, ends = score(log_q, self.bounded), np.sort(np.broadcast_arrays(sign * lo, sign * hi), axis=0)
            reach = np.minimum(home.reach, np.maximum(1e4 * home.step, 1e6))  # a plateau runs far beyond its peak
            root = sign * solve(
                lambda x: score(self.log_value(sign * x), self.bounded) - target,
                sign * home.start,
                home.step,
                np.maximum(ends[0], sign * home.start - reach),
                np.minimum(ends[1], sign * home.start + reach),
            )
        root = np.where(log_q < np.inf, root, sign * np.inf) + np.zeros((len(law.log_norm), 1))
        end = lo if sign > 0 else hi
        return np.abs(law.cdf(root) - (law.cdf(np.full((1, 1), end)) if np.isfinite(end) else float(end > 0)))


class Monotone(ExactLaw):
    """A monotone function of one unknown. `moment` gives log E[q^m] where a formula does."""

    moment: Callable[[float], Array] | None = None
    has_quick_quantiles = True

    def __init__(self, law: Law, of: Map) -> None:
        self.law, self.of, self.bounded = law, of, of.bounded

    def cdf(self, x: Array) -> Array:
        return self.of.below(self.law, x)

    def ppf(self, p: Array) -> Array:
        return np.exp(self.log_ppf(p))

    def log_ppf(self, p: Array) -> Array:
        return self.of.log_value(self.law.ppf(np.atleast_2d(p if self.of.sign > 0 else 1 - p)))

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.law.log_expect(lambda x: log_h(self.of.log_value(x)), bounded)

    def _log_moment(self, power: float) -> Array:
        return self.moment(power) if self.moment else super()._log_moment(power)


class Piecewise(Monotone):
    """A function of one unknown that turns: rising and falling by turns between `cuts`, beginning as `of` says."""

    has_quick_quantiles = False

    def __init__(self, law: Law, of: Map, cuts: Sequence[float], cloud: Array) -> None:
        super().__init__(law, of)
        self.cuts, self.cloud = cuts, cloud

    def cdf(self, x: Array) -> Array:
        of = self.of
        pieces = enumerate(pairwise([-np.inf, *self.cuts, np.inf]))
        each = [Map(of.log_value, of.sign * (-1) ** i, of.bounded).below(self.law, x, *ends) for i, ends in pieces]
        return np.sum(each, axis=0)

    def log_ppf(self, p: Array) -> Array:
        return np.log(from_cloud(self, p, self.cloud))


def transformed(law: Law, log_value: Function, bounded: bool) -> ExactLaw:
    """The law of any smooth function of one unknown; a scan over its quantiles finds where it turns."""
    x = law.ppf(sp.ndtr(np.linspace(-7, 7, 43))[None])
    y = log_value(x) + np.zeros(x.shape)
    steps = np.diff(y, axis=1)
    signs = np.where(np.abs(steps) > 1e-10 * np.fmin(np.abs(y[:, 1:]), np.abs(y[:, :-1])), np.sign(steps), 0)
    if not signs.any():
        return Constant(y[0, 0], len(y))
    of = Map(log_value, signs.flat[np.flatnonzero(signs)[0]], bounded)
    if (signs * of.sign >= 0).all():
        return Monotone(law, of)
    moving, cuts = np.flatnonzero(signs[0]), []
    for before, after in pairwise(moving):
        if (rise := signs[0, before]) != signs[0, after]:
            lo, hi = x[0, before], x[0, after + 1]

            def hill(x: Array, rise: float = rise) -> Array:
                return rise * log_value(x)

            scan = Scan.of(hill, Domain((lo + hi) / 2, (hi - lo) / 4, hi - lo, lo, hi))
            cuts.append(Peak.of(hill, scan, fall=1e-14).x.item())
    return Piecewise(law, of, cuts, y[0, 15:28])


class Joint:
    """Two unknowns: the law of u, and a batch of laws of x with a row for each u in a column."""

    def __init__(self, conditional: Callable[[Array], Law], outer: Law) -> None:
        self.outer = outer
        self._given = lru_cache(maxsize=64)(lambda key: conditional(np.frombuffer(key)[:, None]))
        table = Table(self.given)
        self._tabled = lru_cache(maxsize=64)(lambda key: table.at(np.frombuffer(key)[None]))

    def given(self, u: Array) -> Law:
        return self._given(u.tobytes())

    def cdf_given(self, u: Array) -> Law:
        """The same for its `cdf` alone, from rows that are kept."""
        return self._tabled(u.tobytes())

    def expect(self, g: Callable[[Array, Array], Array]) -> Array:
        return self.outer.expect(lambda u: self.given(u).expect(lambda x: g(x, u.T))[..., None, :])

    def log_expect(self, log_h: Callable[[Array, Array], Array], bounded: bool) -> Array:
        def given(u: Array) -> Array:
            return self.given(u).log_expect(lambda x: log_h(x, u.T) + np.zeros(x.shape), bounded)[None]

        return self.outer.log_expect(given, bounded)

    def grid(self, z: Array) -> tuple[Array, Array]:
        """x (n, n) and u (n, 1) at the normal scores z: u from its law, and x from its law at that u."""
        p = sp.ndtr(z)[None]
        u = self.outer.ppf(p)
        return self.given(u).ppf(p), u.T

    @cached_property
    def cloud(self) -> tuple[Array, Array]:
        return self.grid(sp.ndtri(np.arange(0.5, 7) / 7) * 1.1)


class JointMonotone(ExactLaw):
    """A function of two unknowns that is monotone in x at each u."""

    def __init__(self, joint: Joint, at: Callable[[Array], Map], bounded: bool) -> None:
        self.joint, self.at, self.bounded = joint, at, bounded

    def cdf(self, x: Array) -> Array:
        def given(u: Array) -> Array:
            return self.at(u.T).below(self.joint.cdf_given(u), x).T[:, None, :]

        return self.joint.outer.expect(given).T.clip(0, 1)

    @cached_property
    def _cloud(self) -> Array:
        x, u = self.joint.cloud
        return self.at(u).log_value(x)

    def rough_ppf(self, p: Array) -> Array:
        return from_score(guessed(p, self._cloud, self.bounded)[0], self.bounded)[None]

    def ppf(self, p: Array) -> Array:
        return from_cloud(self, p, self._cloud)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.joint.log_expect(lambda x, u: log_h(self.at(u).log_value(x)), bounded)


class Blend(ExactLaw):
    """A mixture of laws, with log weights (components, rows)."""

    def __init__(self, log_weights: Array, laws: Sequence[ExactLaw]) -> None:
        self.log_weights, self.laws, self.bounded = log_weights, laws, all(law.bounded for law in laws)

    def cdf(self, x: Array) -> Array:
        return (np.exp(self.log_weights)[..., None] * [law.cdf(x) for law in self.laws]).sum(axis=0)

    def ppf(self, p: Array) -> Array:
        each = np.array([law.rough_ppf(p) for law in self.laws])
        if (each == each[0]).all():
            each = np.array([law.ppf(p) for law in self.laws])
        if (each == each[0]).all():
            return each[0]
        scores = np.clip(score(np.log(each), self.bounded), -700, 700)
        guess, step = (np.exp(self.log_weights)[..., None] * scores).sum(axis=0), np.ptp(scores, axis=0) / 8 + 1e-6
        return invert(lambda x: self.cdf(x[0] if len(x) == 1 else x), p, guess, step, self.bounded)

    def is_known_finite(self, power: float) -> bool | None:
        known = set()
        for law in self.laws:
            known.add(law.is_known_finite(power))
            if False in known:
                return False
        return None if None in known else True

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self._mixed(lambda law: law.log_expect(log_h, bounded))

    def _log_moment(self, power: float) -> Array:
        return self._mixed(lambda law: law.log_moment(power))

    def sd(self) -> Array:
        """From those of its parts, which may have shortcuts; but near 1, the means of a probability round alike."""
        if self.bounded:
            return super().sd()
        if np.isinf(mean := self.mean()).all():
            return mean
        return np.exp(self._mixed(lambda law: 2 * np.log(np.hypot(law.sd(), law.mean() - mean))) / 2)

    def _mixed(self, log_mean: Callable[[ExactLaw], Array]) -> Array:
        each = []
        for law in self.laws:
            each.append(log_mean(law))
            if np.isposinf(each[-1]).all():
                return each[-1]
        return log_sum(self.log_weights + each)


class ZeroOr(Blend):
    """A quantity that has this law with a log probability, and is 0 otherwise."""

    def __init__(self, log_chance: Array, law: ExactLaw) -> None:
        super().__init__(np.array([log1mexp(log_chance), log_chance]), [Constant(-np.inf), law])

    def ppf(self, p: Array) -> Array:
        at_zero, chance = np.exp(self.log_weights[:, 0])
        return np.where(p > at_zero, self.laws[1].ppf(((p - at_zero) / chance).clip(0, 1)), 0.0)


def blended(log_weights: Array, laws: Sequence[ExactLaw]) -> ExactLaw:
    if len(laws) == 1:
        return laws[0]
    if not isinstance(heaviest := laws[int(log_weights[:, 0].argmax())], SignedLaw):
        return Blend(log_weights, laws)
    recoded = [Recoded(law, heaviest.coding) for law in laws if isinstance(law, SignedLaw)]
    return SignedLaw(Blend(log_weights, recoded), heaviest.coding, heaviest.what)
