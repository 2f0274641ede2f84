"""The integral of a density over up to five unknowns, and the means of functions under it."""

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.coordinates import Coordinates
from ...core.errors import NoExactMethodError, warn
from ...core.problem import Point
from ..numerics.laws import check_accuracy
from .density import Density, OfPoint
from .lines import BLOCK, Lines, refitted, spread_of_groups, trial_lines
from .peaks import Peaks, climb
from .search import Bulk, LostError, bulk_in, find_bulk
from .tails import Tails, has_far_mass

MAX_UNKNOWNS = 5
WARN_ABOVE = 1e-4
GOOD = 1e-5  # enough where the error falls only as a low power of the lines, as when they graze a level of the quantity
NEGLIGIBLE = 1e-13  # a node with less of the probability than this is left out
FEW_DRAWS, FINE_LINES = 256, 4096  # more draws than the first come from this many lines
VANISHED = 500.0  # a fall of the log density


class Effort(NamedTuple):
    tolerance: float
    lines: int  # at first
    nodes: int  # on each, at first, for a quantity's law
    max_points: int


EFFORTS = {  # by the number of unknowns
    1: Effort(1e-8, 8, 40, 2**17),
    2: Effort(2e-7, 64, 72, 2**18),
    3: Effort(3e-5, 256, 40, 2**19),
    4: Effort(3e-5, 1024, 40, 2**19),
    5: Effort(3e-5, 2048, 40, 2**21),
}


class Errors(NamedTuple):
    across: float  # which more lines would lessen
    along: float  # which more nodes would lessen


def refined(
    lay: Callable[[range, int], Lines], measure: Callable[[Lines], Errors], effort: Effort
) -> tuple[Lines, float]:
    """Lines, or nodes, are doubled until the tolerance or the limit of effort is met. Gives them, and their error."""
    lines = lay(range(effort.lines), effort.nodes)
    before, adds_lines = np.inf, True  # the error across before the last doubling, and what that doubled
    while True:
        errors, (count, nodes) = measure(lines), lines.log_weights.shape
        crawls = sum(errors) < GOOD and errors.along < errors.across and adds_lines and before / 4 < errors.across
        if sum(errors) < effort.tolerance or crawls or 2 * count * nodes > effort.max_points:
            return lines, sum(errors) + lines.beyond
        if errors.across < errors.along or not lines.is_plane:
            adds_lines = errors.across >= errors.along
        elif errors.across > before / 2:  # a jump along the lines shows as noise across them, so the other is tried
            adds_lines = not adds_lines
        before = errors.across
        lines = lines.joined(lay(range(count, 2 * count), nodes)) if adds_lines else lay(range(count), 2 * nodes)


def errors_of_total(lines: Lines) -> Errors:
    """Each line starts at another offset, so the groups show the error along the lines as well."""
    error = spread_of_groups(lines.shares.sum(axis=1), 2 if lines.is_plane else 4)
    every_other = np.abs(lines.shares[:, ::2].sum(axis=1) - lines.shares[:, 1::2].sum(axis=1)).sum()
    along = min(every_other**2, error)  # halving the spacing squares the trapezoid rule's error
    return Errors(error - along, along)


def check_count(count: int) -> None:
    if count > MAX_UNKNOWNS:
        raise NoExactMethodError(
            f"There are {count} unknowns, and quadrature reaches {MAX_UNKNOWNS}. Use method='mcmc', or fix some."
        )


def presumed(is_finite: bool | None) -> bool:
    """A moment that may not exist is given, with a warning."""
    if is_finite is None:
        warn("Quadrature cannot tell whether this moment exists: a far tail could make it infinite. Use the median.")
    return is_finite is not False


class Integral:
    slack = 1.0  # a factor on the error allowed to a probability, if this is a light piece of a posterior

    def __init__(self, of: Density | Bulk, start: Coordinates | None = None, laid: Lines | None = None) -> None:
        """A density's bulk is sought from `start`. `laid` are the `trial_lines` of a bulk's frame, if any."""
        self.laid = laid
        self.density = of if isinstance(of, Density) else of.frame.density
        check_count(count := len(self.density.unknowns))
        self.effort, self.bulk = EFFORTS[count], find_bulk(of, start) if isinstance(of, Density) else of

    @cached_property
    def _whole(self) -> tuple[Lines, float]:
        last_axis = np.eye(len(self.density.unknowns))[-1]

        def lay(span: range, nodes: int) -> Lines:
            if self.laid and not span.start and self.laid.log_weights.shape == (span.stop, nodes):
                return self.laid
            return Lines.through(self.bulk.frame, last_axis, span, nodes)

        return refined(lay, errors_of_total, self.effort._replace(nodes=40))

    @property
    def log_norm(self) -> float:
        return self._whole[0].log_norm

    @property
    def error(self) -> float:
        """The estimated relative error of the integral."""
        return self._whole[1]

    def held(self) -> tuple[Array, Point]:
        lines = self._whole[0]
        held = lines.shares > NEGLIGIBLE
        return lines.shares[held], {name: values[held] for name, values in lines.point.items()}

    def extent(self, name: str) -> Array:
        """The lowest and the highest free value of an unknown that the nodes cover."""
        values = self.held()[1][name]
        return self.density.unknowns[name].straighten(np.array([values.min(), values.max()]))

    @cached_property
    def _peak(self) -> Peaks:
        free, weights = np.array([*self.bulk.sample.free.values()]), self.bulk.weights
        spread = np.sqrt((free - (free @ weights)[:, None]) ** 2 @ weights)
        return climb(self.density, free[None, :, weights.argmax()], np.diag(spread)[None] / 10)

    def tails_fall(self, log_h: OfPoint) -> bool | None:
        """Whether E[h] is finite; None if that cannot be told."""
        product = self.density.times(log_h)
        peak = climb(product, self._peak.place, self._peak.axes, rounds=30, gain=1e-3)
        if not abs(peak.height.item()) < 1e12:
            return bool(peak.height < 0)
        if has_far_mass(product, peak):
            return False
        return Tails.of(product, peak).is_finite()

    def has_mean(self, log_h: OfPoint) -> bool:
        return presumed(self.tails_fall(log_h))

    def expect(self, g: OfPoint) -> Array:
        """E[g] for a smooth g with |g| ≤ 1, which may have leading axes. Its error is about that of the integral."""
        shares, point = self.held()
        blocks = (slice(start, start + BLOCK) for start in range(0, shares.size, BLOCK))
        return np.sum([g({name: x[block] for name, x in point.items()}) @ shares[block] for block in blocks], axis=0)

    def log_expect(self, log_h: OfPoint, bounded: bool, is_costly: bool = False) -> float:
        """log E[h], by an integral of its own, since the mass of the product can lie far from the bulk."""
        if not bounded and not self.has_mean(log_h):
            return np.inf
        try:
            product = self._product(log_h)
        except LostError:
            return self._without_bulk(log_h)
        if is_costly:  # as when h is an integral itself
            product.effort = self.effort._replace(lines=self.effort.lines // 2, max_points=self.effort.max_points // 16)
        elif product.error > self.effort.tolerance and len(self.density.unknowns) == 2:
            again = Integral(bulk_in(refitted(product.bulk.frame, trial_lines(product.bulk.frame))))
            product = min(product, again, key=lambda one: one.error)
        check_accuracy(product.error + self.error, "a posterior moment", 10 * WARN_ABOVE)
        return product.log_norm - self.log_norm

    def _product(self, log_h: OfPoint) -> "Integral":
        """h costs most where the density has all but vanished, and is asked there only if it draws the mass there."""
        floor = float(self._log_densities_in(self.bulk).max()) - VANISHED
        with contextlib.suppress(LostError):
            product = Integral(self.density.times(log_h, floor), self.bulk.frame.coordinates)
            if self._log_densities_in(product.bulk).min() > floor + VANISHED / 2:
                return product
        return Integral(self.density.times(log_h), self.bulk.frame.coordinates)

    def _log_densities_in(self, bulk: Bulk) -> Array:
        return self.density.log_density({name: x[bulk.weights > 1e-9] for name, x in bulk.sample.point.items()})

    def _without_bulk(self, log_h: OfPoint) -> float:
        """The product has no bulk because h is 0 throughout, or else because it has no finite integral."""
        return -np.inf if np.isneginf(log_h(self.held()[1])).all() else np.inf

    @cached_property
    def _fine(self) -> Lines:
        """The integral's own lines are enough for smooth functions, but draws from them would lie in a few rows."""
        count, (lines, nodes) = len(self.density.unknowns), self._whole[0].log_weights.shape
        span = range(max(lines, FINE_LINES * 40 // nodes))
        return Lines.through(self.bulk.frame, np.full(count, count**-0.5), span, nodes)

    def draws(self, size: tuple[int, ...], rng: np.random.Generator, is_rough: bool = False) -> Point:
        """Nodes, each drawn with its share of the probability."""
        lines = self._whole[0] if is_rough or np.prod(size) <= FEW_DRAWS else self._fine
        chosen = rng.choice(lines.shares.size, size, p=lines.shares.ravel())
        return {name: values.ravel()[chosen] for name, values in lines.point.items()}
