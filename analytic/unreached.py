"""A B-life that is infinite wherever too few units ever fail."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.arrays import Array
from .numerics.laws import probit
from .numerics.panels import Function
from .numerics.roots import solve
from .quantity_law import ExactLaw
from .signed import SignedLaw

LAST = 1e300


class Unreached(ExactLaw):
    """It is at most x just when the fraction failed by x is at least `fraction`, and that fraction is smooth in the
    unknowns. `plain` gives its law as any other quantity's, which is only rough near infinity."""

    def __init__(
        self,
        fraction: float,
        failed_by: Callable[[float], ExactLaw],
        plain: Callable[[], ExactLaw],
        log_expect: Callable[[Function, bool], Array],
        typical_logs: Array,
    ) -> None:
        self.fraction, self.failed_by, self.plain, self._log_expect = fraction, failed_by, cache(plain), log_expect
        finite_logs = typical_logs[np.isfinite(typical_logs)]
        self.typical_logs = finite_logs if finite_logs.size else np.zeros(1)
        self._below = cache(self._probability)
        self.finite = self._below(LAST)

    def _probability(self, x: float) -> float:
        return 1 - self.failed_by(min(x, LAST)).cdf(np.array([self.fraction])).item() if x > 0 else 0.0

    def cdf(self, x: Array) -> Array:
        return np.array([[1.0 if one == np.inf else self._below(float(one)) if self.finite else 0.0 for one in x]])

    def rough_ppf(self, p: Array) -> Array:
        among_finite = (p / max(self.finite, 1e-300)).clip(0, 1)
        return np.where(p < self.finite, np.exp(np.quantile(self.typical_logs, among_finite)), np.inf)[None]

    def _quantile(self, p: float) -> float:
        if not 0 < p < self.finite:
            return np.inf if p else 0.0
        guess, step = np.quantile(self.typical_logs, p / self.finite), max(self.typical_logs.std() / 4, 0.05)

        def excess(log_x: Array) -> Array:
            return probit(self._below(float(np.exp(log_x))) / self.finite) - probit(p / self.finite)

        return float(np.exp(solve(excess, guess, step, -700.0, np.log(LAST), ftol=1e-5, xtol=1e-5)))

    def ppf(self, p: Array) -> Array:
        return np.array([[self._quantile(one) for one in p]])

    def shortest_tails(self, prob: float) -> Array:
        return self.plain().shortest_tails(prob) if self.finite > prob else np.array([[0.0, prob]])

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        if np.isposinf(log_h(np.full((1, 1), np.inf))).all():
            return np.full(1, np.inf)
        return self._log_expect(log_h, bounded)


class SignedUnreached(SignedLaw):
    """The same for a life that can be negative. The `plain` law of its `coded` one is that of the B-life itself."""

    def shortest_tails(self, prob: float) -> Array:
        return self.coded.shortest_tails(prob)
