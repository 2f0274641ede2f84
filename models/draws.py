"""A posterior known through draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special as sp

from ..core.errors import warn
from ..core.numerics.panels import Function
from ..core.numerics.special import Array
from ..core.posterior import Draws, QuantityLaw, Solution, values_at
from ..core.problem import Problem
from ..core.quantities import PredictCount, Quantity


class SampleLaw(QuantityLaw):
    """A sample has every moment, so whether one exists is asked of `exact`; its value never is."""

    def __init__(self, values: Array, bounded: bool, discrete: bool, exact: Callable[[], QuantityLaw | None]) -> None:
        self.values, self.bounded, self.discrete, self.exact = values, bounded, discrete, exact
        self.sorted = np.sort(values, axis=None)

    def cdf(self, x: Array) -> Array:
        return np.searchsorted(self.sorted, x, side="right")[None] / self.sorted.size

    def ppf(self, p: Array) -> Array:
        nearest = np.quantile(self.sorted, p, method="inverted_cdf")
        between = np.quantile(self.sorted, p)
        return np.where(self.discrete | ~np.isfinite(between), nearest, between)[None]

    def hdi(self, prob: float) -> Array:
        span = int(np.ceil(prob * self.sorted.size)) - 1
        first = int(np.fmin(self.sorted[span:] - self.sorted[: self.sorted.size - span], np.inf).argmin())
        return self.sorted[[first, first + span]]

    def _average(self, log_h: Function, bounded: bool, exact: Callable[[QuantityLaw], Array]) -> Array:
        if not bounded:
            law = self.exact()
            if law is None:
                warn("No exact posterior can tell whether this moment exists. Prefer the median and the interval.")
            elif np.isposinf(exact(law)).any():
                return np.full(1, np.inf)
        return np.atleast_1d(sp.logsumexp(log_h(np.log(self.sorted))) - np.log(self.sorted.size))

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self._average(log_h, bounded, lambda law: law.log_expect(log_h))

    def log_moment(self, power: float) -> Array:
        return self._average(lambda log_q: power * log_q, self.bounded and power > 0, lambda law: law.log_moment(power))

    def sd(self) -> Array:
        return np.where(self.log_moment(2.0) < np.inf, self.sorted.std(ddof=1), np.inf)


@dataclass(frozen=True)
class Sampled(Solution):
    problem: Problem
    points: Draws
    seed: int  # for the predictions, which take one more random number a draw
    exact: Callable[[], Solution | None]

    def law(self, quantity: Quantity) -> SampleLaw:
        values = values_at(self.problem, self.points, quantity, np.random.default_rng(self.seed))
        count = isinstance(quantity, PredictCount)

        def exact() -> QuantityLaw | None:
            return solution.law(quantity) if (solution := self.exact()) else None

        return SampleLaw(values, count or quantity._is_probability, count, exact)

    def part(self, role: str) -> Solution:
        return replace(
            self,
            problem=self.problem.side(role),
            points={"": self.points[role]},
            exact=lambda: (s := self.exact()) and s.part(role),
        )

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        return self.points
