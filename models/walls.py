"""The bounds that the data put on the unknowns, through the ends of a life's support.

No failure precedes the start of the support, and no unit that can fail outlives its end. NUTS diverges at such a
wall, so each unknown is kept within the range that the earlier ones leave it. A bound may be too wide, but never too
narrow.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Mask
from ..core.data import NO_DATA, LifeData
from ..core.distribution import Distribution, can_be_negative, is_positive, parameters, support
from ..core.priors import Prior
from ..core.problem import Part
from ..core.wrappers import Accelerated, Limited, Shifted, lives_within, mode_name, own_parameters
from .algebra import Algebra, Tensor
from .priors import Number
from .wrappers import encoded

TINY = 1e-300


class Term(NamedTuple):
    """One of the times that add up to an end of the support: a location, or the innermost life's own end."""

    value: float | str  # a number, or an unknown's name
    is_log: bool  # whether a point holds that unknown's log
    is_sped: bool  # whether it lies within an Accelerated


@dataclass(frozen=True)
class Wall:
    """The terms add up to at most each of the times for a start, and to at least each for an end."""

    is_start: bool
    is_signed: bool
    terms: tuple[Term, ...]  # outermost first
    times: Array  # the nearest at each of the conditions
    known_speed: Array  # the log acceleration factor there, less the unknown coefficients' part
    stresses: dict[str, Array]  # what multiplies each of those

    @property
    def unknowns(self) -> list[str]:
        """In the order that bounds them best."""
        return [*self.stresses, *(term.value for term in self.terms if isinstance(term.value, str))]

    def at_rows(self, rows: Mask) -> "Wall":
        stresses = {name: stress[rows] for name, stress in self.stresses.items() if stress[rows].any()}
        return replace(self, times=self.times[rows], known_speed=self.known_speed[rows], stresses=stresses)

    def log_speed(self, point: Mapping[str, Tensor], xp: Algebra, number: Number) -> Tensor:
        each = (xp.widened(point[name]) * number(stress) for name, stress in self.stresses.items())
        return sum(each, number(self.known_speed))

    def total(self, is_sped: bool, point: Mapping[str, Tensor], xp: Algebra, number: Number) -> Tensor:
        """The sum of the terms within the Accelerated, or of those outside it."""
        found: Tensor = xp.constant(0.0)
        for term in (term for term in self.terms if term.is_sped == is_sped):
            value = point[term.value] if isinstance(term.value, str) else number(term.value)
            found = found + (xp.exp(value) if isinstance(term.value, str) and term.is_log else value)
        return xp.widened(found)


@dataclass(frozen=True)
class Limit:
    """A wall solved for one unknown, which is a term or else a coefficient with these stresses."""

    rest: Wall  # without that unknown
    own: Term | Array
    is_upper: bool

    @property
    def structure(self) -> Hashable:
        terms = tuple(term if isinstance(term.value, str) else term.is_sped for term in self.rest.terms)
        own = self.own if isinstance(self.own, Term) else None
        return own, self.is_upper, terms, self.rest.times.size, *self.rest.stresses

    def at(self, point: Mapping[str, Tensor], xp: Algebra, number: Number) -> Tensor:
        """The bound, as a point would hold it, given the earlier unknowns."""
        log_speed = self.rest.log_speed(point, xp, number)
        elapsed = number(self.rest.times) - self.rest.total(False, point, xp, number)
        inner = self.rest.total(True, point, xp, number)
        if isinstance(self.own, Term):
            room = elapsed * xp.exp(log_speed) - inner if self.own.is_sped else elapsed - inner * xp.exp(-log_speed)
            bounds = xp.log(xp.maximum(room, TINY)) if self.own.is_log else room
        else:
            needed = xp.log(xp.maximum(inner, TINY)) - xp.log(xp.maximum(elapsed, TINY))
            bounds = (needed - log_speed) / number(self.own)
        return bounds.min(axis=-1) if self.is_upper else bounds.max(axis=-1)  # type: ignore[union-attr]


def limits_on(
    name: str, wall: Wall, earlier: Collection[str], ranges: Mapping[str, tuple[float, float]]
) -> Iterator[Limit]:
    """Each later term stands at that end of its range which leaves most room. A later coefficient could make any room,
    so the conditions at which it acts say nothing yet."""

    def settled(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        side = 0 if wall.is_start else 1
        return tuple(
            term._replace(value=ranges[term.value][side])
            if isinstance(term.value, str) and term.value not in earlier
            else term
            for term in terms
        )

    def is_finite(terms: tuple[Term, ...]) -> bool:
        return all(isinstance(term.value, str) or math.isfinite(term.value) for term in terms)

    later = [stress != 0 for other, stress in wall.stresses.items() if other != name and other not in earlier]
    usable = ~np.any([np.zeros(wall.times.size, bool), *later], axis=0)
    own_stress = wall.stresses.get(name, np.zeros(wall.times.size))
    for place, term in enumerate(wall.terms):
        others, rows = settled(wall.terms[:place] + wall.terms[place + 1 :]), usable & (own_stress == 0)
        if term.value == name and rows.any() and is_finite(others):
            yield Limit(replace(wall.at_rows(rows), terms=others), term, wall.is_start)
    terms = settled(wall.terms)
    if wall.is_signed or not is_finite(terms) or not any(term.value for term in terms if term.is_sped):
        return
    rest = replace(wall, terms=terms, stresses={other: x for other, x in wall.stresses.items() if other != name})
    for rows, is_upper in ((usable & (own_stress > 0), not wall.is_start), (usable & (own_stress < 0), wall.is_start)):
        if rows.any():
            yield Limit(rest.at_rows(rows), own_stress[rows], is_upper)


class Way(NamedTuple):
    """What lies between the data and a life within a wrapper."""

    mode: str | None = None
    shifts: tuple[Term, ...] = ()
    accelerated: Accelerated | None = None
    accelerated_mode: str | None = None  # the mode that its coefficients are named after
    is_limited: bool = False  # then only a failure shows that a unit has this life at all
    limited_mode: str | None = None  # and only one of this mode


def _stated(part: Part, life: Distribution, name: str, mode: str | None) -> float | str:
    value = parameters(life)[name]
    return part.name(mode_name(mode, name)) if isinstance(value, Prior) else value


def _term(part: Part, life: Distribution, end: float | str, way: Way) -> Term:
    is_sped = way.accelerated is not None
    if isinstance(end, str):
        return Term(_stated(part, life, end, way.mode), is_positive(life, end), is_sped)
    return Term(end, False, is_sped)


def _times_that_bind(data: LifeData, is_start: bool, way: Way) -> Array:
    """Infinite in the rows that do not."""
    if is_start:
        return data.upper if way.mode is None else np.where(data.modes == way.mode, data.upper, math.inf)
    if not way.is_limited:
        return data.times
    can_fail = data.failed if way.limited_mode is None else data.failed & (data.modes == way.limited_mode)
    return np.where(can_fail, data.times, -math.inf)


def _wall(part: Part, data: LifeData, life: Distribution, way: Way, is_start: bool) -> Wall:
    times = _times_that_bind(data, is_start, way)
    nearest = np.minimum if is_start else np.maximum
    known_speed, stresses = np.zeros(1), dict[str, Array]()
    if way.accelerated is None:
        times = nearest.reduce(times, keepdims=True)
    else:
        levels = encoded(way.accelerated, data.covariates)
        distinct, places = np.unique(np.array([*levels.values()]), axis=1, return_inverse=True)
        each = np.full(distinct.shape[1], math.inf if is_start else -math.inf)
        nearest.at(each, places.ravel(), times)
        times, known_speed = each, np.zeros(each.size)
        for name in own_parameters(way.accelerated):
            value, stress = _stated(part, way.accelerated, name, way.accelerated_mode), distinct[[*levels].index(name)]
            if isinstance(value, str):
                stresses[value] = stresses.get(value, 0) + stress
            else:
                known_speed += stress * (math.log(value) if is_positive(way.accelerated, name) else value)
    terms = (*way.shifts, _term(part, life, support(life)[0 if is_start else 1], way))
    return Wall(is_start, can_be_negative(life), terms, times, known_speed, stresses).at_rows(np.isfinite(times))


def _walls_within(part: Part, data: LifeData, life: Distribution, way: Way) -> Iterator[Wall]:
    start, end = support(life)
    if start not in (0, -math.inf):
        yield _wall(part, data, life, way, is_start=True)
    if end != math.inf:
        yield _wall(part, data, life, way, is_start=False)
    if isinstance(life, Shifted):
        way = way._replace(shifts=(*way.shifts, _term(part, life, "location", way)))
    if isinstance(life, Accelerated):
        way = way._replace(accelerated=life, accelerated_mode=way.mode)
    if isinstance(life, Limited) and life.fraction != 1:
        way = way._replace(is_limited=True, limited_mode=way.mode)
    for mode, inner in lives_within(life).items():
        yield from _walls_within(part, data, inner, way if mode is None else way._replace(mode=mode))


def walls_of(part: Part) -> list[Wall]:
    samples = (data for data in part.samples if data is not NO_DATA)
    return [wall for data in samples for wall in _walls_within(part, data, part.life, Way()) if wall.times.size]
