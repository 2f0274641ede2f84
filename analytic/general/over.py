"""A normalised density of named unknowns: on panels if there is one, and on lines if there are more."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...core.arrays import Array, Real
from ...core.problem import Point
from ..numerics import laws
from ..numerics.laws import Law, NumericLaw
from ..numerics.search import Domain
from ..quantity_law import ExactLaw
from ..signed import Coding, SignedLaw
from ..transforms import transformed
from .density import Density, OfPoint
from .framing import best_integral
from .integral import WARN_ABOVE
from .law import GeneralLaw
from .peaks import Peaks
from .tails import Tails

CLOUD = 64


def extremes(drawn: Point) -> Point:
    """Of a row of draws, those with the least and the greatest of each unknown, and a few typical ones."""
    chosen = [*range(8), *(find(values) for values in drawn.values() for find in (np.argmin, np.argmax))]
    return {name: values[:, chosen] for name, values in drawn.items()}


class Over(ABC):
    """Functions of a point get arrays (rows, m), and give (..., rows, m)."""

    log_norm: Array
    error: Real
    warn_above: ClassVar[float] = laws.WARN_ABOVE

    @abstractmethod
    def expect(self, g: OfPoint) -> Array: ...

    @abstractmethod
    def log_expect(self, log_h: OfPoint, bounded: bool) -> Array: ...

    @abstractmethod
    def law(self, log_value: OfPoint, bounded: bool, what: str, is_costly: bool = False) -> ExactLaw: ...

    @abstractmethod
    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point: ...

    def weigh(self, share: float) -> None:  # noqa: B027
        """Learn its share of the whole posterior."""

    def cloud(self) -> Point:
        """A few typical points."""
        return self.draws((1, CLOUD), np.random.default_rng(0))

    def outskirts(self) -> Point:
        return self.cloud()

    def nodes(self) -> tuple[Array, Point] | None:
        """Weights and points, if all its averages are taken over the same."""
        return None

    def signed_law(self, value: OfPoint, what: str, is_costly: bool = False) -> SignedLaw:
        coding = Coding.around(value(self.cloud()), what)
        return SignedLaw(self.law(lambda point: coding.encode(value(point)), False, what, is_costly), coding, what)


class OverLine(Over):
    """`point_at` gives the unknown from the variable of `line`."""

    def __init__(self, line: Law, point_at: Callable[[Array], Point]) -> None:
        self.line, self.point_at, self.log_norm, self.error = line, point_at, line.log_norm, line.error

    @classmethod
    def around(cls, density: Density, peak: Peaks) -> "OverLine":
        [unknown], spread = density.unknowns.values(), peak.spread.item()
        domain = Domain(peak.place.item(), spread, 1e5 if unknown.is_log else 1e30 * spread)
        line = NumericLaw(lambda free: density.height(free[..., None]), domain)
        return cls(line, lambda free: density.bent(free[..., None])[0])

    def expect(self, g: OfPoint) -> Array:
        return self.line.expect(lambda x: g(self.point_at(x)))

    def log_expect(self, log_h: OfPoint, bounded: bool) -> Array:
        return self.line.log_expect(lambda x: log_h(self.point_at(x)), bounded)

    def law(self, log_value: OfPoint, bounded: bool, what: str, is_costly: bool = False) -> ExactLaw:
        return transformed(self.line, lambda x: log_value(self.point_at(x)) + np.zeros(x.shape), bounded)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.point_at(self.line.ppf(rng.uniform(1e-14, 1, (1, np.prod(size)))).reshape(size))


def of_vectors(function: OfPoint) -> OfPoint:
    def wrapped(point: Point) -> Array:
        rows = {name: values[None] for name, values in point.items()}
        return (function(rows) + np.zeros(next(iter(rows.values())).shape))[..., 0, :]

    return wrapped


class OverSpace(Over):
    warn_above = WARN_ABOVE

    def __init__(self, density: Density, peak: Peaks, tails: Tails) -> None:
        self.integral, self.error = best_integral(density, peak, tails)
        self.log_norm = np.array([self.integral.log_norm])

    def weigh(self, share: float) -> None:
        """The pieces' errors are independent, so their squares, weighted as the pieces are, add up to the tolerance."""
        self.integral.slack = max(share, 1e-3) ** -0.5

    def expect(self, g: OfPoint) -> Array:
        return self.integral.expect(of_vectors(g))[..., None]

    def log_expect(self, log_h: OfPoint, bounded: bool) -> Array:
        return np.array([self.integral.log_expect(of_vectors(log_h), bounded, is_costly=True)])

    def law(self, log_value: OfPoint, bounded: bool, what: str, is_costly: bool = False) -> ExactLaw:
        return GeneralLaw(self.integral, of_vectors(log_value), bounded, what, is_costly=is_costly)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.integral.draws(size, rng)

    def outskirts(self) -> Point:
        return extremes(self.integral.draws((1, 4000), np.random.default_rng(0), is_rough=True))

    def nodes(self) -> tuple[Array, Point]:
        """Without the lightest, which together hold a hundredth of the error that is allowed."""
        shares, point = self.integral.held()
        lightest_first = np.argsort(shares)
        kept = lightest_first[np.cumsum(shares[lightest_first]) > self.integral.effort.tolerance / 100]
        return shares[kept] / shares[kept].sum(), {name: values[kept] for name, values in point.items()}
