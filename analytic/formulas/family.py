"""The machinery of a family that is given by a formula."""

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
from ..life import Family
from ..numeric_life import NumericLife
from ..numerics.numbers import ONE, Exp, Number, Plain
from ..support import ZERO, Support
from .evaluation import Evaluation
from .symbolic import tail_of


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
class FormulaLife(NumericLife):
    family: FormulaFamily
    point: Point
    zeros: Array  # of the life's size, even if it has no unknown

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

    def log_survival_at(self, time: Number) -> Array:
        below, above = self.support.excess(time.value)
        inside = _log_chance(self.chance(self.evaluation(time), True)) + self.zeros
        return np.where(below > 0, 0.0, np.where(above > 0, -np.inf, inside))

    def log_failed_at(self, time: Number) -> Array:
        return _log_chance(self.chance(self.evaluation(time), False))

    def _log_cumulative_hazard(self, time: Number) -> Array:
        logarithm = self.chance(self.evaluation(time), True).logarithm
        return np.where(logarithm.sign > 0, -np.inf, logarithm.log)

    def along(self, place: Array) -> tuple[Number, Array, Array]:
        at = self.evaluation(t := self.support.time(place))
        log_density = np.where(self.density(at).sign > 0, self.density(at).log, -np.inf)
        log_density = np.where(log_density < np.inf, log_density + self.support.log_stretch(place), -np.inf)
        return t, log_density + self.zeros, _log_chance(self.chance(at, True))
