"""The questions that a posterior answers, as values."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .errors import number, one_of, positive, probability, whole
from .forecasts import FailureCount, OrderStatistic
from .numerics.special import Array

if TYPE_CHECKING:
    from .data import LifeData
    from .distribution import Distribution


class Quantity(ABC):
    """A non-negative number that the posterior makes uncertain."""

    _is_probability: ClassVar[bool] = False

    @property
    @abstractmethod
    def label(self) -> str:
        """The name in tables and figures."""


class Functional(Quantity):
    """A function of the parameters. At a fixed shape it is monotone in the log scale v."""

    @abstractmethod
    def _log_value(self, life: Distribution, v: Array, k: Array) -> Array: ...

    def _line(self, life: Distribution, k: Array) -> tuple[Array, Array] | None:
        """(a, b), if the log value is a + b·v."""
        return None

    def _sign(self, life: Distribution) -> float:
        """+1 if the value rises with v, and −1 if it falls."""
        return 1.0

    def _log_scale_at(self, life: Distribution, log_value: Array, k: Array) -> Array | None:
        """The inverse of `_log_value` in v, if there is a formula for it."""
        line = self._line(life, k)
        return None if line is None else (log_value - line[0]) / line[1]


class LogLinear(Functional):
    @abstractmethod
    def _line(self, life: Distribution, k: Array) -> tuple[Array, Array]: ...

    def _log_value(self, life: Distribution, v: Array, k: Array) -> Array:
        a, b = self._line(life, k)
        return a + b * v


@dataclass(frozen=True)
class Parameter(LogLinear):
    """A parameter, in any parametrisation of the family. A stress-strength model has `strength_scale` and the like.

    >>> rb.Exponential(scale=4).value(rb.quantities.Parameter("rate"))
    0.25
    """

    name: str

    @property
    def label(self) -> str:
        return self.name

    def _line(self, life: Distribution, k: Array) -> tuple[Array, Array]:
        others = [name for name in life._scale_names if name != "b_life"]
        one_of(f"The parameter of {type(life).__name__}", self.name, dict.fromkeys(life._names + others))
        return (np.log(k), 0.0) if self.name == life._shape_name else life._line(self.name, k)

    def _sign(self, life: Distribution) -> float:
        return float(np.sign(self._line(life, 1.0)[1]))


@dataclass(frozen=True)
class BLife(LogLinear):
    """The age by which a fraction `p` has failed; p = 0.1 is the B10 life.

    >>> rb.quantities.BLife(0.1).label
    'B10'
    """

    p: float

    def __post_init__(self) -> None:
        vars(self)["p"] = probability("p", self.p)

    @property
    def label(self) -> str:
        return f"B{100 * self.p:.10g}"

    def _line(self, life: Distribution, k: Array) -> tuple[Array, Array]:
        return life._quantile(math.log1p(-self.p), k), 1.0


@dataclass(frozen=True)
class MeanLife(LogLinear):
    """The mean of the life distribution (MTTF, or MTBF).

    >>> rb.Pareto(shape=0.5, scale=1).value(rb.quantities.MeanLife())
    inf
    """

    @property
    def label(self) -> str:
        return "mean life"

    def _line(self, life: Distribution, k: Array) -> tuple[Array, Array]:
        return life._log_moment(1.0, np.asarray(k)), 1.0


@dataclass(frozen=True)
class Reliability(Functional):
    """The probability of surviving to `t`; with no `t`, a stress-strength model's P(stress < strength).

    >>> rb.quantities.Reliability(2000).label, rb.quantities.Reliability().label
    ('R(2000)', 'R')
    """

    t: float | None = None
    _is_probability = True

    def __post_init__(self) -> None:
        if self.t is not None:
            vars(self)["t"] = number("t", self.t, at_least=0)

    @property
    def label(self) -> str:
        return "R" if self.t is None else f"R({self.t:.10g})"

    @property
    def _log_t(self) -> float:
        if self.t is None:
            raise ValueError("The reliability of a life distribution needs a time. Pass t, as in reliability(1000).")
        return math.log(self.t) if self.t else -math.inf

    def _log_value(self, life: Distribution, v: Array, k: Array) -> Array:
        return life._log_sf(self._log_t - v, k)

    def _log_scale_at(self, life: Distribution, log_value: Array, k: Array) -> Array:
        return np.where(log_value >= 0, np.inf, np.fmax(self._log_t - life._quantile(log_value, k), -np.inf))


@dataclass(frozen=True)
class Hazard(Functional):
    """The failure rate at age `t` among the units that have reached it.

    >>> round(rb.Weibull(shape=2, scale=100).value(rb.quantities.Hazard(50)), 6)
    0.01
    """

    t: float

    def __post_init__(self) -> None:
        vars(self)["t"] = positive("t", self.t)

    @property
    def label(self) -> str:
        return f"hazard({self.t:.10g})"

    def _log_value(self, life: Distribution, v: Array, k: Array) -> Array:
        return life._log_hazard(math.log(self.t), v, k)

    def _sign(self, life: Distribution) -> float:
        return -1.0


class Prediction(Quantity):
    """Something yet to be observed, and so still random at known parameters."""

    @abstractmethod
    def _forecast(self, life: Distribution, data: LifeData) -> OrderStatistic | FailureCount: ...


@dataclass(frozen=True)
class PredictNew(Prediction):
    """The life of one more unit, which has already `survived` to that age.

    That survival is not counted as evidence on the parameters. To count it, add the unit to the data as running.

    >>> rb.quantities.PredictNew(survived=100).label
    'life after surviving 100'
    """

    survived: float = 0.0

    def __post_init__(self) -> None:
        vars(self)["survived"] = number("survived", self.survived, at_least=0)

    @property
    def label(self) -> str:
        return f"life after surviving {self.survived:.10g}" if self.survived else "new life"

    def _forecast(self, life: Distribution, data: LifeData) -> OrderStatistic:
        return OrderStatistic(life, self.survived, 1, 1)


@dataclass(frozen=True)
class PredictFailure(Prediction):
    """The time of the `s`-th failure of the test, were it to go on with the units left when it stopped.

    >>> rb.quantities.PredictFailure(11).label
    'failure 11'
    """

    s: int

    def __post_init__(self) -> None:
        vars(self)["s"] = whole("s", self.s)

    @property
    def label(self) -> str:
        return f"failure {self.s}"

    def _forecast(self, life: Distribution, data: LifeData) -> OrderStatistic:
        ages, counts = _running(data)
        done, end = data.n_failures, data.times.max()
        if not np.isin(ages[ages < end], data.times[data.failed]).all():
            raise ValueError(
                f"Units are running at different ages ({ages.min():g} and others), so they are not one test with one "
                "clock. Use predict_count(within=) for a fleet."
            )
        left = int(counts[ages == end].sum())
        if not done < self.s <= done + left:
            raise ValueError(
                f"s is {self.s}, but {done} failures are already seen and {left} units were left at the end. "
                + (f"Choose s from {done + 1} to {done + left}." if left else "Use predict_new() for a new unit.")
            )
        return OrderStatistic(life, end, self.s - done, left)


@dataclass(frozen=True)
class PredictCount(Prediction):
    """How many of the units still running will fail `within` that much more time, each from its own age.

    >>> rb.quantities.PredictCount(within=300).label
    'failures within 300'
    """

    within: float

    def __post_init__(self) -> None:
        vars(self)["within"] = positive("within", self.within)

    @property
    def label(self) -> str:
        return f"failures within {self.within:.10g}"

    def _forecast(self, life: Distribution, data: LifeData) -> FailureCount:
        ages, counts = _running(data)
        if not ages.size:
            raise ValueError("No unit is still running, so there is nothing to count. Add the survivors to the data.")
        return FailureCount(life, ages, counts, self.within)


def _running(data: LifeData) -> tuple[Array, Array]:
    if data._totals:
        raise ValueError("Totals do not say which units are still running. Pass each unit's time to LifeData.")
    ages, index = np.unique(data.times[~data.failed], return_inverse=True)
    return ages, np.bincount(index, data.counts[~data.failed]).astype(np.int64)
