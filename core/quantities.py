"""The questions that a posterior answers, as values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .errors import number, positive, probability, whole
from .expression import parse
from .values import settle


class Quantity(ABC):
    """A number that the posterior makes uncertain."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The name in tables and figures."""


class Functional(Quantity):
    """A function of the parameters."""


class Prediction(Quantity):
    """Something yet to be observed, and so still random at known parameters."""


@dataclass(frozen=True)
class Parameter(Functional):
    """A parameter, in any parametrisation of the family. A stress-strength model has `strength_scale` and the like.

    >>> rb.Exponential(scale=4).value(rb.quantities.Parameter("rate"))
    0.25
    """

    name: str

    @property
    def label(self) -> str:
        return self.name


@dataclass(frozen=True)
class BLife(Functional):
    """The age by which a fraction `p` has failed; p = 0.1 is the B10 life.

    >>> rb.quantities.BLife(0.1).label
    'B10'
    """

    p: float

    def __post_init__(self) -> None:
        settle(self, p=probability("p", self.p))

    @property
    def label(self) -> str:
        return f"B{100 * self.p:.10g}"


@dataclass(frozen=True)
class MeanLife(Functional):
    """The mean of the life distribution (MTTF, or MTBF).

    >>> rb.Pareto(shape=0.5, scale=1).value(rb.quantities.MeanLife())
    inf
    """

    @property
    def label(self) -> str:
        return "mean life"


@dataclass(frozen=True)
class Reliability(Functional):
    """The probability of surviving to `t`; with no `t`, a stress-strength model's P(stress < strength).

    >>> rb.quantities.Reliability(2000).label, rb.quantities.Reliability().label
    ('R(2000)', 'R')
    """

    t: float | None = None

    def __post_init__(self) -> None:
        if self.t is not None:
            settle(self, t=number("t", self.t))

    @property
    def label(self) -> str:
        return "R" if self.t is None else f"R({self.t:.10g})"


@dataclass(frozen=True)
class FailureProbability(Functional):
    """1 − R, computed as itself, so that it keeps its digits however small it is. Stress-strength takes no `t`.

    >>> f"{rb.Weibull(shape=10, scale=100).value(rb.quantities.FailureProbability(1)):.6g}"
    '1e-20'
    """

    t: float | None = None

    def __post_init__(self) -> None:
        if self.t is not None:
            settle(self, t=number("t", self.t))

    @property
    def label(self) -> str:
        return "F" if self.t is None else f"F({self.t:.10g})"


@dataclass(frozen=True)
class Hazard(Functional):
    """The failure rate at age `t` among the units that have reached it.

    >>> round(rb.Weibull(shape=2, scale=100).value(rb.quantities.Hazard(50)), 6)
    0.01
    """

    t: float

    def __post_init__(self) -> None:
        settle(self, t=number("t", self.t))

    @property
    def label(self) -> str:
        return f"hazard({self.t:.10g})"


@dataclass(frozen=True)
class Formula(Functional):
    """Any function of the parameters, written as for `rb.Family`.

    >>> round(rb.Weibull(shape=2, scale=100).value(rb.quantities.Formula("log(rate)/shape")), 4)
    -4.6052
    """

    text: str

    def __post_init__(self) -> None:
        parse(self.text)

    @property
    def label(self) -> str:
        return self.text


@dataclass(frozen=True)
class PredictNew(Prediction):
    """The life of one more unit, which has already `survived` to that age.

    That survival is not counted as evidence on the parameters. To count it, add the unit to the data as running.

    >>> rb.quantities.PredictNew(survived=100).label
    'life after surviving 100'
    """

    survived: float = 0.0

    def __post_init__(self) -> None:
        settle(self, survived=number("survived", self.survived, at_least=0))

    @property
    def label(self) -> str:
        return f"life after surviving {self.survived:.10g}" if self.survived else "new life"


@dataclass(frozen=True)
class PredictFailure(Prediction):
    """The time of the `s`-th failure of the test, were it to go on with the units left when it stopped.

    >>> rb.quantities.PredictFailure(11).label
    'failure 11'
    """

    s: int

    def __post_init__(self) -> None:
        settle(self, s=whole("s", self.s))

    @property
    def label(self) -> str:
        return f"failure {self.s}"


@dataclass(frozen=True)
class PredictCount(Prediction):
    """How many of the units still running will fail `within` that much more time, each from its own age.

    >>> rb.quantities.PredictCount(within=300).label
    'failures within 300'
    """

    within: float

    def __post_init__(self) -> None:
        settle(self, within=positive("within", self.within))

    @property
    def label(self) -> str:
        return f"failures within {self.within:.10g}"


def is_probability(quantity: Quantity) -> bool:
    return isinstance(quantity, Reliability | FailureProbability)
