"""What the general engine is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.problem import Point
from ..numerics.special import log1mexp

OfPoint = Callable[[Point], Array]  # vectors of the unknowns in, and a vector out


@dataclass(frozen=True)
class Unknown:
    """It lies between `lower` and `upper`, and is sought from `start` in steps of about `step`."""

    start: float = 0.0
    step: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf

    def bend(self, free: Array) -> tuple[Array, Array]:
        """The value and the log Jacobian of a map from the whole line, which is the identity away from the bounds."""
        step = min(self.step, self.upper - self.lower)
        below, above = (self.lower - free) / step, (free - self.upper) / step
        push, pull = np.logaddexp(0, below), np.logaddexp(0, above)
        value = np.clip(free, self.lower, self.upper)
        value += step * (np.logaddexp(0, -np.abs(below)) - np.logaddexp(0, -np.abs(above)))
        return value.clip(self.lower, self.upper), log1mexp((self.lower - self.upper) / step) - push - pull


@dataclass(frozen=True)
class Density:
    """An unnormalised density. The search is quickest if each unknown comes after those that set its spread."""

    unknowns: dict[str, Unknown]
    log_density: OfPoint

    def times(self, log_factor: OfPoint) -> "Density":
        return Density(self.unknowns, lambda point: self.log_density(point) + log_factor(point))
