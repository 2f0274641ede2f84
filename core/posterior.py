"""The interface between the engines and the user: a solution gives the law of any quantity."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np

from .numerics.panels import Function
from .numerics.special import Array, log1mexp, log_distance, quiet
from .problem import Problem
from .quantities import Functional, Prediction, Quantity
from .stress_strength import StressStrength

Draws: TypeAlias = dict[str, tuple[Array, Array]]  # by role: log scales and shapes, each (chain, draw)


class QuantityLaw(ABC):
    """The posterior of one quantity, for each row of a batch (usually one). Vectors in give (rows, m) out."""

    bounded = False  # whether the quantity is known to have an upper bound

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def ppf(self, p: Array) -> Array: ...

    @abstractmethod
    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        """log E[h] for each row, where `log_h` takes log q; +inf where it diverges, which a `bounded` h cannot."""

    def log_ppf(self, p: Array) -> Array:
        return np.log(self.ppf(p))

    def log_moment(self, power: float) -> Array:
        return self.log_expect(lambda log_q: power * log_q, self.bounded and power > 0)

    def mean(self) -> Array:
        return np.exp(self.log_moment(1.0))

    def log_mgf(self, a: float) -> Array:
        """log E[exp(a·q)]. Near 0 it comes from E|exp(a·q) − 1|, which keeps its relative accuracy."""
        bounded = self.bounded or a < 0
        value = self.log_expect(lambda log_q: a * np.exp(log_q), bounded)
        if not (small := np.abs(value) < 0.1).any():
            return value

        def log_excess(log_q: Array) -> Array:
            return log1mexp(-abs(a) * np.exp(log_q)) + (a * np.exp(log_q) if a > 0 else 0)

        return np.where(small, np.log1p(np.sign(a) * np.exp(self.log_expect(log_excess, bounded))), value)

    def sd(self) -> Array:
        centre = self.log_moment(1.0).item()
        if not np.isfinite(centre):
            return np.exp([centre])
        return np.exp(self.log_expect(lambda log_q: 2 * log_distance(log_q, centre), self.bounded) / 2)

    def hdi(self, prob: float) -> Array:
        """The shortest interval of this probability: a scan of its lower tail, closed in on four times."""
        lo, hi = 0.0, 1 - prob
        for _ in range(5):
            tails = np.linspace(lo, hi, 17)
            ends = self.ppf(np.concatenate([tails, np.minimum(tails + prob, 1)])).reshape(2, -1)
            widths = np.fmin(ends[1] - ends[0], np.inf)
            best = int(widths.argmin())
            lo, hi = tails[max(best - 1, 0)], tails[min(best + 1, 16)]
        return ends[:, best]


class Solution(ABC):
    """What an engine makes of a problem."""

    @abstractmethod
    def law(self, quantity: Quantity) -> QuantityLaw: ...

    def part(self, role: str) -> Solution:
        """The solution for one side of a stress-strength model."""
        return self

    @abstractmethod
    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Independent draws in this shape, or a sampler's own chains as they are."""


@quiet
def values_at(problem: Problem, points: Draws, quantity: Quantity, rng: np.random.Generator) -> Array:
    """A quantity at each draw of the parameters."""
    role = ""
    if isinstance(system := problem.model, StressStrength):
        role, quantity = system._part_of(quantity)
        if not role:
            (v1, k1), (v2, k2) = points["strength"], points["stress"]
            return np.exp(system._log_reliability(v1 - v2, k1, k2))
    part = problem.parts[role]
    if isinstance(quantity, Prediction):
        return quantity._forecast(part.life, part.data).draw(*points[role], rng)
    assert isinstance(quantity, Functional)
    return np.exp(quantity._log_value(part.life, *points[role]))
