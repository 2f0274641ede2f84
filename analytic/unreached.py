"""A B-life that is infinite wherever too few units ever fail."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ..core.arrays import Array
from .numerics.laws import probit
from .numerics.panels import Function
from .numerics.roots import solve
from .quantity_law import ExactLaw

LAST = 1e300


class Unreached(ExactLaw):
    """It is at most x just when the fraction failed by x is at least `fraction`, and that fraction is smooth in the
    unknowns. `plain` gives its law as any other quantity's, which serves if it is all but surely finite."""

    def __init__(
        self,
        fraction: float,
        failed_by: Callable[[float], ExactLaw],
        plain: Callable[[], ExactLaw],
        log_expect: Callable[[Function, bool], Array],
        typical_logs: Array,
    ) -> None:
        self.fraction, self.failed_by, self.plain, self._log_expect = fraction, failed_by, cache(plain), log_expect
        self.typical_logs = typical_logs[np.isfinite(typical_logs)]
        self._below = cache(self._probability)

    def _probability(self, x: float) -> float:
        return 1 - self.failed_by(min(x, LAST)).cdf(np.array([self.fraction])).item() if x > 0 else 0.0

    @cached_property
    def _finite(self) -> float:
        return self._below(LAST)

    def cdf(self, x: Array) -> Array:
        if self._finite > 1 - 1e-7:
            return self.plain().cdf(x)
        return np.array([[1.0 if one == np.inf else self._below(float(one)) if self._finite else 0.0 for one in x]])

    def _quantile(self, p: float) -> float:
        if not 0 < p < self._finite:
            return np.inf if p else 0.0
        logs = self.typical_logs if self.typical_logs.size else np.zeros(1)
        guess, step = np.quantile(logs, p / self._finite), max(logs.std() / 4, 0.05)

        def excess(log_x: Array) -> Array:
            return probit(self._below(float(np.exp(log_x))) / self._finite) - probit(p / self._finite)

        return float(np.exp(solve(excess, guess, step, -700.0, np.log(LAST), ftol=1e-5, xtol=1e-5)))

    def ppf(self, p: Array) -> Array:
        return self.plain().ppf(p) if self._finite > 1 - 1e-7 else np.array([[self._quantile(one) for one in p]])

    def shortest_tails(self, prob: float) -> Array:
        return self.plain().shortest_tails(prob) if self._finite > prob else np.array([[0.0, prob]])

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        if self._finite < 1 - 1e-7 and np.isposinf(log_h(np.full((1, 1), np.inf))).all():
            return np.full(1, np.inf)
        return self._log_expect(log_h, bounded)
