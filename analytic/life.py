"""All that the exact engine needs of a life distribution. A family that offers only this gets the general engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from ..core.arrays import Array, Real
from ..core.distribution import Distribution
from ..core.problem import Point
from .evidence import Evidence


class Life(ABC):
    """A life distribution at arrays of parameter values, against which every argument broadcasts."""

    @abstractmethod
    def log_density(self, t: Real) -> Array: ...

    @abstractmethod
    def log_survival(self, t: Real) -> Array: ...

    @abstractmethod
    def log_failed(self, t: Real) -> Array:
        """The log of the distribution function."""

    @abstractmethod
    def log_hazard(self, t: Real) -> Array: ...

    @abstractmethod
    def log_quantile(self, log_survival: Real) -> Array:
        """The log time at which the log survival has fallen to this."""

    @abstractmethod
    def log_moment(self, power: float) -> Array:
        """log E[T^power], or +inf."""

    @abstractmethod
    def log_parameter(self, name: str) -> Array:
        """The log of a parameter, in any parametrisation of the family."""

    @property
    @abstractmethod
    def size(self) -> tuple[int, ...]:
        """The shape of the arrays of parameter values."""

    @abstractmethod
    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same distributions, with each array of parameter values reshaped or indexed by `change`."""

    def widened(self) -> Self:
        """With a new last axis, along which times can lie."""
        return self.map(lambda values: values[..., None])

    def flattened(self) -> Self:
        size = self.size
        return self.map(lambda values: np.broadcast_to(values, size).ravel())

    def take(self, index: object) -> Self:
        return self.map(lambda values: values[index])  # type: ignore[call-overload]

    def draw(self, size: int | tuple[int, ...], rng: np.random.Generator, age: Real = 0.0) -> Array:
        """Random lives of units that have reached `age`."""
        return np.exp(self.log_quantile(self.log_survival(age) - rng.exponential(size=size)))


class Family(ABC):
    """The machinery behind one stated distribution."""

    def __init__(self, statement: Distribution) -> None:
        self.statement = statement

    @abstractmethod
    def at(self, point: Point) -> Life:
        """The distribution at these logs of its unknowns."""

    @abstractmethod
    def guess(self, evidence: Evidence) -> dict[str, float]:
        """A rough log value of each parameter, from which a search can start."""

    def ceiling(self, name: str, evidence: Evidence) -> float:
        """The log value of a parameter above which the data are impossible."""
        return np.inf
