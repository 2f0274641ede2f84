"""The machinery of a family that is given by a formula: quantiles by a root, and moments by an integral."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Real
from ...core.distribution import is_positive, parameters, support
from ...core.formula_family import Formulated
from ...core.priors import Prior
from ...core.problem import Point
from ..life import Family, Life
from ..numerics.laws import NumericLaw
from ..numerics.numbers import ONE, Exp, Number, Plain
from ..numerics.roots import solve
from ..numerics.search import Domain
from ..support import ZERO, Support
from .evaluation import Evaluation
from .symbolic import tail_of

BLOCK = 512  # parameter values whose moments are integrated together
LARGEST_PLACE = 700.0  # of a life that can be negative, which is held as a plain float


class FormulaFamily(Family):
    def __init__(self, statement: Formulated) -> None:
        super().__init__(statement)
        self.tail = tail_of(statement.family)
        self.known = {name: Plain(one) for name, one in parameters(statement).items() if not isinstance(one, Prior)}

    def at(self, point: Point) -> FormulaLife:
        arrays = {name: np.asarray(values) for name, values in point.items()}
        return FormulaLife(self, arrays, np.zeros(np.broadcast_shapes(*(one.shape for one in arrays.values()))))


def _log_chance(chance: Number) -> Array:
    """Rounding can put a probability just outside 0 to 1."""
    return np.where(chance.sign < 0, -np.inf, np.minimum(chance.log, 0))


@dataclass(frozen=True)
class FormulaLife(Life):
    family: FormulaFamily
    point: Point
    zeros: Array  # of the life's size, even if it has no unknown
    costly_quantiles = True

    @property
    def size(self) -> tuple[int, ...]:
        return self.zeros.shape

    def map(self, change: Callable[[Array], Array]) -> FormulaLife:
        point = {name: change(values + self.zeros) for name, values in self.point.items()}
        return replace(self, point=point, zeros=change(self.zeros))

    @cached_property
    def numbers(self) -> dict[str, Number]:
        statement = self.family.statement
        return self.family.known | {
            name: Exp(Plain(values), is_plain=True) if is_positive(statement, name) else Plain(values)
            for name, values in self.point.items()
        }

    def parameter(self, name: str) -> Number:
        return self.numbers[name]

    @cached_property
    def support(self) -> Support:
        def number(end: float | str) -> Number | None:
            if isinstance(end, str):
                return self.numbers[end]
            return None if np.isinf(end) else Plain(end) if end else ZERO

        return Support(*map(number, support(self.family.statement)))

    def evaluation(self, t: Number) -> Evaluation:
        return Evaluation({**self.numbers, "t": t})

    def chance(self, at: Evaluation, surviving: bool) -> Number:
        """R or F just as the formula gives it, inside the support."""
        given = at(self.family.tail.chance)
        return given if surviving == self.family.tail.is_survival else ONE - given

    def density(self, at: Evaluation) -> Number:
        return at(self.family.tail.chance) * at(self.family.tail.steepness)

    def _log_tail(self, t: Real, surviving: bool) -> Array:
        inside = _log_chance(self.chance(self.evaluation(Plain(t)), surviving)) + self.zeros
        below, above = self.support.excess(t)
        certain, impossible = (below, above) if surviving else (above, below)
        return np.where(certain >= 0, 0.0, np.where(impossible >= 0, -np.inf, inside))

    def log_survival(self, t: Real) -> Array:
        return self._log_tail(t, True)

    def log_failed(self, t: Real) -> Array:
        return self._log_tail(t, False)

    def log_density(self, t: Real) -> Array:
        density = self.density(self.evaluation(Plain(t)))
        is_positive = self.support.holds(t) & (density.sign > 0) & ~np.isnan(density.log)
        return np.where(is_positive, density.log, -np.inf) + self.zeros

    def log_hazard(self, t: Real) -> Array:
        at, tail = self.evaluation(Plain(t)), self.family.tail
        inside = at(tail.steepness).log if tail.is_survival else self.density(at).log - self.chance(at, True).log
        below, above = self.support.excess(t)
        return np.where(below > 0, -np.inf, np.where(above >= 0, np.inf, inside)) + self.zeros

    def place(self, log_survival: Real) -> Array:
        target = np.log(-np.minimum(log_survival, 0) + 0.0) + self.zeros

        def excess(place: Array) -> Array:
            logarithm = self.chance(self.evaluation(self.support.time(place)), True).logarithm
            log_cumulative_hazard = np.where(logarithm.sign > 0, -np.inf, logarithm.log)
            overflowed = np.isnan(log_cumulative_hazard)
            return np.arcsinh(np.where(overflowed, place * np.inf, log_cumulative_hazard - target))

        limit = LARGEST_PLACE if self.support.lower is None else np.inf
        found = solve(excess, np.zeros(target.shape), 2.0**-6, -limit, limit, ftol=1e-14)
        return np.where(np.isinf(target), target, np.where(np.abs(found) == LARGEST_PLACE, np.nan, found))

    def along(self, place: Array) -> tuple[Number, Array, Array]:
        at = self.evaluation(t := self.support.time(place))
        log_density = np.where(self.density(at).sign > 0, self.density(at).log, -np.inf)
        log_density = np.where(log_density < np.inf, log_density + self.support.log_stretch(place), -np.inf)
        return t, log_density + self.zeros, _log_chance(self.chance(at, True))

    def quantile(self, log_survival: Real) -> Array:
        return self.support.time(self.place(log_survival)).value

    def log_quantile(self, log_survival: Real) -> Array:
        return self.support.time(self.place(log_survival)).log

    def _in_blocks(self, of_column: Callable[[FormulaLife], Array]) -> Array:
        flat = self.flattened()
        blocks = (slice(start, start + BLOCK) for start in range(0, flat.size[0], BLOCK))
        return np.concatenate([of_column(flat.take(block).widened()) for block in blocks]).reshape(self.size)

    def log_moment(self, power: float) -> Array:
        """By parts, so that a pole of the density does no harm."""

        def of_column(life: FormulaLife) -> Array:
            def log_f(place: Array) -> Array:
                t = life.support.time(place)
                log_tail = _log_chance(life.chance(life.evaluation(t), power > 0))
                return log_tail + (power - 1) * t.log + life.support.log_stretch(place)

            middle, width = life.bulk()
            inside = NumericLaw(log_f, Domain(middle, width, 1e5 * (1 + width) ** 2)).log_norm + np.log(abs(power))
            end = life.support.lower if power > 0 else life.support.upper
            return inside if end is None else np.logaddexp(inside, (power * end.log + life.zeros)[:, 0])

        return self._in_blocks(of_column)

    def mean(self) -> Array:
        """The median, plus the area under R above it, less that under F below it."""

        def of_column(life: FormulaLife) -> Array:
            first, median, third = np.split(life.quantile(np.log([0.75, 0.5, 0.25])), 3, axis=1)
            domain = Domain(
                np.nan_to_num(np.log(np.fmax(third - first, 1e-15 * np.abs(median))), neginf=-700),
                1.0,
                LARGEST_PLACE / 2,
            )
            above = NumericLaw(lambda log_gap: log_gap + life.log_survival(median + np.exp(log_gap)), domain)
            below = NumericLaw(lambda log_gap: log_gap + life.log_failed(median - np.exp(log_gap)), domain)
            if (np.isposinf(above.log_norm) & np.isposinf(below.log_norm) & (np.abs(domain.start) < 300).T).any():
                raise ValueError(f"Both tails of {self.family.statement!r} are too heavy for a mean. Use b_life(0.5).")
            return median[:, 0] + np.exp(above.log_norm) - np.exp(below.log_norm)

        return self._in_blocks(of_column)
