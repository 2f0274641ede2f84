"""A quantity that can be negative, as a rising function of one that cannot."""

from typing import NamedTuple

import numpy as np

from ..core import losses
from ..core.arrays import Array, Real
from .decisions import log_linex
from .numerics.panels import Function
from .quantity_law import ExactLaw


class Coding(NamedTuple):
    """The code of a value stands in for its log. It is nearly straight within a few `unit` of the `centre`."""

    centre: float
    unit: float

    @classmethod
    def around(cls, typical: Array, what: str) -> "Coding":
        if np.isnan(typical).any():
            raise ValueError(
                f"{what} is not a real number at some likely parameters. Truncate the priors to where it is."
            )
        finite = typical[np.isfinite(typical)]
        first, centre, third = np.quantile(finite, [0.25, 0.5, 0.75]) if finite.size else (0.0, 0.0, 0.0)
        return cls(float(centre), 3 * float(third - first) or abs(float(centre)) or 1.0)

    def encode(self, values: Real) -> Array:
        return np.arcsinh((values - self.centre) / self.unit)

    def decode(self, codes: Real) -> Array:
        return self.centre + self.unit * np.sinh(codes)


class SignedLaw(ExactLaw):
    """`coded` is the law of the exponential of the code. A `log_h` takes the log of the quantity's size."""

    signed = True

    def __init__(self, coded: ExactLaw, coding: Coding, what: str) -> None:
        self.coded, self.coding, self.what = coded, coding, what

    def cdf(self, x: Array) -> Array:
        return self.coded.cdf(np.exp(self.coding.encode(x)))

    def ppf(self, p: Array) -> Array:
        return self.coding.decode(self.coded.log_ppf(p))

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.coded.log_expect(lambda codes: log_h(np.log(np.abs(self.coding.decode(codes)))), bounded)

    def has_moment(self, power: float) -> bool:
        if power < 0:
            return super().has_moment(power)
        return all(self._has_coded(side * power) for side in (1.0, -1.0))

    def _has_coded(self, power: float) -> bool:
        is_finite = self.coded.is_known_finite(power)
        return bool(self.coded.log_moment(power) < np.inf) if is_finite is None else is_finite

    def mean(self) -> Array:
        upward = np.exp(self.coded.log_moment(1.0))
        if np.isinf(upward).all():
            return np.array([np.inf])  # as any moment that does not exist, whatever the other tail
        downward = np.exp(self.coded.log_moment(-1.0))
        return self.coding.centre + self.coding.unit * (upward - downward) / 2

    def log_central_moment(self, order: int) -> Array:
        if not self.has_moment(order):
            return np.array([np.inf])
        offset = (self.mean().item() - self.coding.centre) / self.coding.unit
        found = self.coded.log_expect(lambda codes: order * np.log(np.abs(np.sinh(codes) - offset)), True)
        return found + order * np.log(self.coding.unit)

    def log_mgf(self, rate: float) -> Array:
        centre, unit = self.coding
        if abs(rate) * unit < 1e-3 and self.coded.log_expect(lambda codes: rate * unit * np.sinh(codes)) < 1:
            return rate * self.mean() + (rate * self.sd()) ** 2 / 2  # the integral would be 1 but for its error
        return rate * centre + self.coded.log_expect(lambda codes: rate * unit * np.sinh(codes))

    def at_scores(self) -> Function:
        coded = self.coded.at_scores()
        return lambda scores: self.coding.decode(np.log(coded(scores)))

    def estimate(self, loss: losses.Loss) -> Array:
        if isinstance(loss, losses.Linex):
            return self.log_mgf(-loss.a) / -loss.a
        if losses.needs_positive(loss) and self.cdf(np.zeros(1)).item() > 0:
            raise ValueError(f"{loss!r} is for a positive quantity, and {self.what} can be negative. Use another loss.")
        return super().estimate(loss)

    def _mean_loss(self, loss: losses.Loss, estimate: float) -> Array:
        if losses.needs_positive(loss) or np.isinf(estimate):
            return super()._mean_loss(loss, abs(estimate))

        def log_h(codes: Array) -> Array:
            error = estimate - self.coding.decode(codes.clip(-600, 600))
            return log_linex(loss.a * error) if isinstance(loss, losses.Linex) else np.log(np.abs(error))

        return np.exp(self.coded.log_expect(log_h, True)) if self.has_moment(1.0) else np.full(1, np.inf)


class Recoded(ExactLaw):
    """The `coded` law of a signed quantity, had it another coding."""

    def __init__(self, law: SignedLaw, coding: Coding) -> None:
        self.law, self.coding = law, coding

    def cdf(self, x: Array) -> Array:
        return self.law.cdf(self.coding.decode(np.log(x)))

    def ppf(self, p: Array) -> Array:
        return np.exp(self.coding.encode(self.law.ppf(p)))

    def rough_ppf(self, p: Array) -> Array:
        return np.exp(self.coding.encode(self.law.coding.decode(np.log(self.law.coded.rough_ppf(p)))))

    def is_known_finite(self, power: float) -> bool | None:
        return self.law.coded.is_known_finite(power)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        return self.law.coded.log_expect(
            lambda codes: log_h(self.coding.encode(self.law.coding.decode(codes))), bounded
        )
