"""Loss functions, each with the estimate that minimises its posterior mean."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .errors import number
from .numerics.special import Array, log_distance

if TYPE_CHECKING:
    from .posterior import QuantityLaw


class Loss(ABC):
    @abstractmethod
    def __call__(self, estimate: Array, truth: Array) -> Array:
        """The loss from giving `estimate` when the quantity is `truth`."""

    @abstractmethod
    def _log_best(self, law: QuantityLaw) -> Array:
        """The log of the Bayes estimate. A risk integral reaches samples for which the estimate itself overflows."""

    @abstractmethod
    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array: ...

    def _best(self, law: QuantityLaw) -> Array:
        return np.exp(self._log_best(law))


def _log_linex(d: Array) -> Array:
    return np.where(d > 40, d, np.log(np.expm1(d) - d))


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

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2

    def _log_best(self, law: QuantityLaw) -> Array:
        return law.log_moment(1.0)

    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array:
        return 2 * log_distance(log_estimate, log_truth)

    def _best(self, law: QuantityLaw) -> Array:
        return law.mean()


@dataclass(frozen=True)
class WeightedSquared(Loss):
    """(estimate − q)²/q. The Bayes estimate is 1/E[1/q], which is 0 where that mean diverges.

    >>> rb.losses.WeightedSquared()(4, 2)
    2.0
    """

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2 / truth

    def _log_best(self, law: QuantityLaw) -> Array:
        return -law.log_moment(-1.0)

    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array:
        return 2 * log_distance(log_estimate, log_truth) - log_truth


@dataclass(frozen=True)
class Absolute(Loss):
    """|estimate − q|. The Bayes estimate is the median.

    >>> rb.losses.Absolute()(1, 3)
    2
    """

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return abs(estimate - truth)

    def _log_best(self, law: QuantityLaw) -> Array:
        return law.log_ppf(np.array([0.5]))[:, 0]

    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array:
        return log_distance(log_estimate, log_truth)

    def _best(self, law: QuantityLaw) -> Array:
        return law.ppf(np.array([0.5]))[:, 0]


@dataclass(frozen=True, kw_only=True)
class Linex(Loss):
    """exp(a·d) − a·d − 1, with d = estimate − q; a > 0 punishes overestimates. The estimate is −log E[exp(−a·q)]/a.

    >>> loss = rb.losses.Linex(a=1)
    >>> bool(loss(2, 1) > loss(0, 1))
    True
    """

    a: float

    def __post_init__(self) -> None:
        vars(self)["a"] = _not_zero("a", self.a)

    def __call__(self, estimate: Array, truth: Array) -> Array:
        d = self.a * (estimate - truth)
        return np.where(np.isinf(d), np.inf, np.expm1(d) - d)[()]

    def _log_best(self, law: QuantityLaw) -> Array:
        return np.log(np.abs(law.log_mgf(-self.a) / self.a))

    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array:
        return np.fmin(_log_linex(self.a * (np.exp(log_estimate) - np.exp(log_truth))), np.inf)


@dataclass(frozen=True, kw_only=True)
class Entropy(Loss):
    """r^c − c·log r − 1, with r = estimate/q. The Bayes estimate is E[q^−c]^(−1/c).

    >>> float(rb.losses.Entropy(c=1)(2, 2))
    0.0
    """

    c: float

    def __post_init__(self) -> None:
        vars(self)["c"] = _not_zero("c", self.c)

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return Linex(a=self.c)(np.log(estimate), np.log(truth))

    def _log_best(self, law: QuantityLaw) -> Array:
        return -law.log_moment(-self.c) / self.c

    def _log_loss(self, log_estimate: Array, log_truth: Array) -> Array:
        return np.fmin(_log_linex(self.c * (log_estimate - log_truth)), np.inf)
