"""All that the exact engine needs of a life distribution. A family that offers only this gets the general engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from ..core.arrays import Array, Real
from ..core.columns import Conditions
from ..core.distribution import Distribution, support, unknowns
from ..core.problem import Point
from ..core.quantities import Situation
from .evidence import Evidence
from .numerics.numbers import Number, or_else
from .numerics.series import value_of
from .numerics.special import TINY, log1mexp
from .support import Support


class Life(ABC):
    """A life distribution at arrays of parameter values, against which every argument broadcasts."""

    costly_quantiles = False  # whether each is a root to be sought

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
    def parameter(self, name: str) -> Number:
        """A parameter, in any parametrisation of the family."""

    @property
    @abstractmethod
    def support(self) -> Support: ...

    @abstractmethod
    def place(self, log_survival: Real) -> Array:
        """The place in the `support` at which the log survival has fallen to this."""

    def log_survival_at(self, time: Number) -> Array:
        """The same at a time that may be beyond the floats."""
        return self.log_survival(time.value)

    def log_between(self, start: Real, end: Real) -> Array:
        """The log probability of failing in an interval. A log survival keeps its digits until it underflows."""
        survived, outlasted = self.log_survival(start), self.log_survival(end)

        def early() -> Array:
            failed = self.log_failed(end)
            return failed + log1mexp(self.log_failed(start) - failed)

        late = survived + log1mexp(outlasted - survived)
        return np.fmax(or_else(late, np.asarray(outlasted < -TINY), early), -np.inf)

    def chance_of_failing(self, age: Real, until: Array) -> Array:
        """P(T ≤ until | T > age). Where both survival functions underflow, failure is certain."""
        log_ratio = np.fmax(self.log_survival(until) - self.log_survival(age), -np.inf)
        return np.where(until > age, -np.expm1(np.minimum(log_ratio, 0)), 0.0)

    # Only a life that is made of others has conditions or modes, and overrides these.

    def given(self, conditions: Conditions) -> "Life":
        return self

    def part(self, mode: str) -> "Life":
        return self

    def log_cause(self, mode: str, start: Real, end: Real | None = None) -> Array:
        """The log probability of failing by one mode in an interval; or with no `end`, its log density at `start`."""
        raise NotImplementedError

    @abstractmethod
    def stretched(self, log_factor: Array) -> "Life":
        """The same with every time multiplied by a factor."""

    def log_factor(self) -> Real:
        """The log of its life over that at use."""
        return 0.0

    def seen(self, situation: Situation) -> "Life":
        life = self.given(dict(situation.conditions)) if situation.conditions else self
        return life if situation.mode is None else life.part(situation.mode)

    @property
    def can_be_negative(self) -> bool:
        return self.support.lower is None or bool((self.support.lower.value < 0).any())

    def along(self, place: Array) -> tuple[Number, Array, Array]:
        """At places in the `support`: the time, the log density of the place, and the log survival."""
        t = self.support.time(place)
        return t, self.log_density(t.value) + self.support.log_stretch(place), self.log_survival(t.value)

    # A life that can be negative has no logs of times, and overrides these two.

    def quantile(self, log_survival: Real) -> Array:
        return np.exp(self.log_quantile(log_survival))

    def mean(self) -> Array:
        return np.exp(self.log_moment(1.0))

    def bulk(self) -> tuple[Array, Array]:
        """For a column of parameters, the place in the middle of the lives, and about their spread there."""
        quartiles = self.map(value_of).place(np.log([0.75, 0.25]))
        first, third = np.split(np.nan_to_num(quartiles).clip(-1e30, 1e30), 2, axis=1)
        return (first + third) / 2, np.maximum(third - first, 1e-13 * (1 + np.abs(first)))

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

    def draw(self, size: int | tuple[int, ...], rng: np.random.Generator, age: Real = -np.inf) -> Array:
        """Random lives of units that have reached `age`."""
        return self.quantile(self.log_survival(age) - rng.exponential(size=size))


class Family(ABC):
    """The machinery behind one stated distribution."""

    def __init__(self, statement: Distribution) -> None:
        self.statement = statement

    @abstractmethod
    def at(self, point: Point) -> Life:
        """The distribution at this point of its unknowns."""

    def guess(self, evidence: Evidence) -> dict[str, float]:
        """A rough log value of each parameter, if the family knows one."""
        return {}

    def step(self, name: str, evidence: Evidence) -> float | None:
        """For a parameter that can be negative, a change that matters, if the family knows one."""
        return None

    def factors(self, evidence: Evidence) -> list[list[str]]:
        """The likelihood as a product: the unknowns in each of its factors."""
        return [list(unknowns(self.statement))]

    def thresholds(self) -> dict[str, int]:
        """The unknowns that end the support, outermost first: with 1 for a lower end, and −1 for an upper one."""
        ends = zip(support(self.statement), (1, -1), strict=True)
        return {end: side for end, side in ends if isinstance(end, str) and end in unknowns(self.statement)}

    def ceiling(self, name: str, point: Point, t: Real, conditions: Conditions, mode: str | None) -> Real:
        """The value of a threshold at which the support ends at `t`, given the other unknowns. A lower one of another
        mode than this failure's is not limited."""
        return t

    def must_reach(self, name: str, has_failed: bool, mode: str | None) -> bool:
        """Whether this upper end of the support lies beyond a unit's age. It need not, if the unit may never fail."""
        return True

    def bounds_life(self, name: str) -> bool:
        return name in support(self.statement)

    def allowed(self, name: str, evidence: Evidence) -> tuple[float, float]:
        """The range of a parameter outside which the data are impossible."""
        start, end = support(self.statement)
        last = float(evidence.data.times.max())
        return last if name == end else -np.inf, evidence.first_failure if name == start else np.inf
