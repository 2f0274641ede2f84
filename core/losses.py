"""Loss functions. A loss is its formula; each engine finds the estimate that minimises its posterior mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .arrays import Real
from .errors import number
from .values import settle


class Loss(ABC):
    @abstractmethod
    def __call__(self, estimate: Real, truth: Real) -> Real:
        """The loss from giving `estimate` when the quantity is `truth`."""


def check_loss(loss: object) -> Loss:
    if not isinstance(loss, Loss):
        raise TypeError(f"loss is {loss!r}, which is not a loss. Pass one such as rb.losses.Squared().")
    return loss


def _not_zero(name: str, value: float) -> float:
    if number(name, value) == 0:
        raise ValueError(f"{name} is 0, which makes the loss 0 everywhere. Pass another value, or use Squared().")
    return float(value)


@dataclass(frozen=True)
class Squared(Loss):
    """(estimate − q)². The Bayes estimate is the mean.

    >>> rb.losses.Squared()(3, 1)
    4
    """

    def __call__(self, estimate: Real, truth: Real) -> Real:
        return (estimate - truth) ** 2


@dataclass(frozen=True)
class WeightedSquared(Loss):
    """(estimate − q)²/q. The Bayes estimate is 1/E[1/q], which is 0 where that mean diverges.

    >>> rb.losses.WeightedSquared()(4, 2)
    2.0
    """

    def __call__(self, estimate: Real, truth: Real) -> Real:
        return (estimate - truth) ** 2 / truth


@dataclass(frozen=True)
class Absolute(Loss):
    """|estimate − q|. The Bayes estimate is the median.

    >>> rb.losses.Absolute()(1, 3)
    2
    """

    def __call__(self, estimate: Real, truth: Real) -> Real:
        return abs(estimate - truth)  # type: ignore[return-value]


@dataclass(frozen=True, kw_only=True)
class Linex(Loss):
    """exp(a·d) − a·d − 1, with d = estimate − q; a > 0 punishes overestimates. The estimate is −log E[exp(−a·q)]/a.

    >>> loss = rb.losses.Linex(a=1)
    >>> bool(loss(2, 1) > loss(0, 1))
    True
    """

    a: float

    def __post_init__(self) -> None:
        settle(self, a=_not_zero("a", self.a))

    def __call__(self, estimate: Real, truth: Real) -> Real:
        d = self.a * (estimate - truth)
        return np.where(np.isinf(d), np.inf, np.expm1(d) - d)[()]


@dataclass(frozen=True, kw_only=True)
class Entropy(Loss):
    """r^c − c·log r − 1, with r = estimate/q. The Bayes estimate is E[q^−c]^(−1/c).

    >>> float(rb.losses.Entropy(c=1)(2, 2))
    0.0
    """

    c: float

    def __post_init__(self) -> None:
        settle(self, c=_not_zero("c", self.c))

    def __call__(self, estimate: Real, truth: Real) -> Real:
        return Linex(a=self.c)(np.log(estimate), np.log(truth))
