"""The posterior of a stress-strength reliability with three or four unknowns.

Each side's shape gets Gauss-Hermite nodes in its own normal scores. For each pair of shapes, the log odds of R are
tabulated against d, the difference of the log scales, whose distribution function is one more integral. The whole
rule is made finer until two in a row agree.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from ..core.errors import warn
from ..core.numerics.laws import Law, check_accuracy
from ..core.numerics.panels import Function
from ..core.numerics.roots import solve
from ..core.numerics.special import Array, log_sum
from ..core.posterior import QuantityLaw
from ..core.stress_strength import StressStrength
from .life import LifeSolution, OneUnknown, TwoUnknowns
from .transforms import from_cloud

ORDERS = (14, 24, 42, 72, 126)
TOLERANCE = 2e-5
EDGE = 6.0  # normal scores beyond this carry less than 1e-9


def _hermite(order: int) -> tuple[Array, Array]:
    z, weights = sp.roots_hermitenorm(order)
    return z[np.abs(z) < EDGE], weights[np.abs(z) < EDGE] / weights[np.abs(z) < EDGE].sum()


@dataclass(frozen=True)
class Side:
    """Weighted shapes, and at each the law of the log scale, or its known value."""

    weights: Array
    k: Array
    scale: Law | Array

    @classmethod
    def of(cls, solution: LifeSolution, order: int) -> Side:
        z, weights = _hermite(order)
        if isinstance(solution, TwoUnknowns):
            u = solution.joint.outer.ppf(sp.ndtr(z)[None])
            return cls(weights, np.exp(u[0]), solution.joint.given(u))
        assert isinstance(solution, OneUnknown)
        if solution.in_scale:
            return cls(np.ones(1), np.full(1, solution.life._shape), solution.unknown)
        v, k = solution.point(solution.unknown.ppf(sp.ndtr(z)[None])[0])
        return cls(weights, k, v[:, None])

    def at(self, z: Array) -> Array:
        """The log scale at normal scores z, as (shapes, scores)."""
        return self.scale.ppf(sp.ndtr(z)[None]) if isinstance(self.scale, Law) else self.scale + 0 * z


def _along(axis: int, f: Function, x: Array) -> Array:
    """A batch's function on x, whose `axis` runs over the rows of the batch."""
    x = np.moveaxis(x, axis, 0)
    return np.moveaxis(f(x.reshape(len(x), -1)).reshape(x.shape), 0, axis)


class PairTable(QuantityLaw):
    """Arrays have the axes (strength shape, stress shape, ...)."""

    bounded = True

    def __init__(self, system: StressStrength, strength: LifeSolution, stress: LifeSolution, order: int) -> None:
        self.one, self.two, self.order = Side.of(strength, order), Side.of(stress, order), order
        self.weights = np.outer(self.one.weights, self.two.weights)
        z = np.linspace(-EDGE, EDGE, order // 2 + 14)
        self.v1, self.v2 = self.one.at(z)[:, None, :], self.two.at(z)[None, :, :]
        self.d = self.v1 - self.v2[..., ::-1]
        self.log_odds = system._log_odds(self.d, self.one.k[:, None, None], self.two.k[None, :, None]).clip(-750, 750)

    @classmethod
    def converged(cls, system: StressStrength, strength: LifeSolution, stress: LifeSolution) -> PairTable:
        coarse = cls(system, strength, stress, ORDERS[0])
        marks = coarse.ppf(np.array([0.025, 0.5, 0.975]))[0]
        marks = marks.clip(1e-9, 1 - 1e-9)  # closer to 0 or 1, an error cannot show in R
        for order in ORDERS[1:]:
            table = cls(system, strength, stress, order)
            error = max(np.abs(table.cdf(marks) - coarse.cdf(marks)).max(), np.abs(table.mean() - coarse.mean()).item())
            if error < TOLERANCE:
                break
            coarse = table
        check_accuracy(error, "the stress-strength reliability", 5 * TOLERANCE)
        return table

    def _interpolate(self, d: Array) -> Array:
        """The log odds, from the polynomial through the six nearest entries."""
        d = np.clip(d, self.d[..., :1], self.d[..., -1:])
        first = np.clip((d[..., None] > self.d[:, :, None, :]).sum(axis=-1) - 3, 0, self.d.shape[-1] - 6)
        xs, ys = ([np.take_along_axis(a, first + i, axis=-1) for i in range(6)] for a in (self.d, self.log_odds))
        for m in range(1, 6):  # Neville's scheme
            ys = [((d - xs[i + m]) * ys[i] + (xs[i] - d) * ys[i + 1]) / (xs[i] - xs[i + m]) for i in range(6 - m)]
        return ys[0]

    def _difference_cdf(self, d: Array) -> Array:
        one, two = self.one.scale, self.two.scale
        if not isinstance(one, Law):
            return 1 - _along(1, two.cdf, self.v1[..., :1] - d)
        if not isinstance(two, Law):
            return _along(0, one.cdf, self.v2[..., :1] + d)
        # The integral runs just where both laws have mass, so it resolves the narrower, and meets no edge of a support.
        hi = np.clip(self.v1[..., -1:] - d, self.v2[..., :1], self.v2[..., -1:])
        lo = np.clip(self.v1[..., :1] - d, self.v2[..., :1], hi)
        x, weights = sp.roots_legendre(self.order // 2 + 18)
        v = lo[..., None] + (hi - lo)[..., None] * (x + 1) / 2
        inside = (_along(1, two.pdf, v) * _along(0, one.cdf, v + d[..., None])) @ weights * (hi - lo) / 2
        return inside + 1 - _along(1, two.cdf, hi)

    def cdf(self, x: Array) -> Array:
        target, lo, hi = sp.logit(np.minimum(x, 1)), self.d[..., :1], self.d[..., -1:]
        d = solve(lambda d: self._interpolate(d) - target, (lo + hi) / 2, (hi - lo) / 8, lo, hi, ftol=1e-9)
        return np.einsum("ij,ijm->m", self.weights, self._difference_cdf(d))[None].clip(0, 1)

    def ppf(self, p: Array) -> Array:
        heavy = self.weights > self.weights.max() / 10
        middle = self.d.shape[-1] // 2
        return from_cloud(self, p, sp.log_expit(self.log_odds[heavy][:, middle - 2 : middle + 3]))

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        if not bounded:
            warn("With three or more unknowns, quadrature cannot tell whether this moment of R exists. Use the median.")
        z, weights = _hermite(min(self.order, 42))
        d = self.one.at(z)[:, None, :, None] - self.two.at(z)[None, :, None, :]
        log_weights = np.log(self.weights[..., None] * np.outer(weights, weights).ravel())
        return log_sum((log_weights + log_h(sp.log_expit(self._interpolate(d.reshape(log_weights.shape))))).ravel())[
            None
        ]
