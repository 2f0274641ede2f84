"""A problem's named parameters, as functions of a sampler's unconstrained coordinates."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..core.arrays import quiet
from ..core.coordinates import Axis, Coordinates
from ..core.distribution import Distribution, b_life_fraction, is_positive, parameters, unknowns
from ..core.formula_family import Formulated
from ..core.priors import Prior
from ..core.problem import Part, Problem
from ..core.wrappers import Wrapper, lives_within, mode_name, own_parameters
from . import priors
from .algebra import NUMPY, Algebra, Tensor
from .densities import DENSITIES, SHAPES, Density
from .formulas import FormulaDensity
from .priors import Number
from .walls import Limit, Term, Wall, limits_on, walls_of
from .wrappers import AROUND, SPARE


@dataclass(frozen=True)
class Chart:
    """A map from the real line to the log of an unknown: centre + width·x in the bulk, bending to meet each bound."""

    xp: Algebra
    centre: Tensor
    log_width: Tensor
    lower: Tensor | None
    upper: Tensor | None

    def _ends(self) -> list[Tensor | None]:
        width = self.xp.exp(self.log_width)
        return [None if end is None else (end - self.centre) / width for end in (self.lower, self.upper)]

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The value, and the log Jacobian."""
        xp, (low, high) = self.xp, self._ends()
        push = 0 if low is None else xp.softplus(low - x)
        pull = 0 if high is None else xp.softplus(x - high)
        narrowing = 0 if low is None or high is None else xp.log1mexp(low - high)
        return self.centre + xp.exp(self.log_width) * (x + push - pull), self.log_width - push - pull + narrowing

    def spare(self, x: Tensor) -> Tensor:
        """The upper bound less the value, with all its digits."""
        xp, (low, high) = self.xp, self._ends()
        assert high is not None
        return xp.exp(self.log_width) * (xp.softplus(high - x) - (0 if low is None else xp.softplus(low - x)))

    def backward(self, value: Tensor) -> Tensor:
        xp, (low, high) = self.xp, self._ends()
        x = (value - self.centre) / xp.exp(self.log_width)
        return x + (0 if low is None else xp.log1mexp(low - x)) - (0 if high is None else xp.log1mexp(x - high))


@dataclass(frozen=True)
class Unknown:
    """`lower`, `upper` and the `limits`, which move with earlier unknowns, bound its log if it is `positive`, and else
    itself."""

    prior: Prior
    positive: bool
    lower: float
    upper: float
    axis: Axis
    limits: tuple[Limit, ...] = ()

    @property
    def inputs(self) -> list[str]:
        """The earlier unknowns that its chart needs."""
        return [*dict.fromkeys([*self.axis.leans, *(name for limit in self.limits for name in limit.rest.unknowns)])]

    @property
    def structure(self) -> Hashable:
        ends = math.isfinite(self.lower), math.isfinite(self.upper)
        return priors.structure(self.prior), ends, *self.axis.leans, *(limit.structure for limit in self.limits)

    def chart(self, earlier: Mapping[str, Tensor], xp: Algebra, number: Number) -> Chart:
        """Its chart, at these logs of the earlier unknowns."""
        centre, log_width = number(self.axis.centre), number(self.axis.log_width)
        for name, numbers in self.axis.leans.items():
            origin, linear, even, odd, widening = map(number, numbers)
            distance = earlier[name] - origin
            near = xp.clip(distance, -50, 50)
            up, down = xp.expm1(near), xp.expm1(-near)
            centre = centre + linear * distance + even * (up + down) / 2 + odd * ((up - down) / 2 - near)
            log_width = log_width + widening * distance
        lower, upper = (self._bound(is_upper, earlier, xp, number) for is_upper in (False, True))
        if hugged := [limit for limit in self.limits if isinstance(limit.own, Term)]:
            centre = upper if any(limit.is_upper for limit in hugged) else lower  # no lean could follow it so closely
        return Chart(xp, centre, log_width, lower, upper)

    def _bound(self, is_upper: bool, earlier: Mapping[str, Tensor], xp: Algebra, number: Number) -> Tensor | None:
        fixed = self.upper if is_upper else self.lower
        bounds = [number(fixed)] if math.isfinite(fixed) else []
        bounds += [limit.at(earlier, xp, number) for limit in self.limits if limit.is_upper == is_upper]
        return reduce(xp.minimum if is_upper else xp.maximum, bounds) if bounds else None

    def given_only(self, kept: Collection[str], axes: Coordinates) -> "Unknown":
        """With a chart that needs no other unknowns than these, and is widened for the leans that it loses."""
        leans = self.axis.leans
        lost = [lean.linear * math.exp(axes[name].log_width) for name, lean in leans.items() if name not in kept]
        log_width = math.log(math.hypot(math.exp(self.axis.log_width), *lost)) if lost else self.axis.log_width
        axis = Axis(self.axis.centre, log_width, {name: lean for name, lean in leans.items() if name in kept})
        limits = tuple(limit for limit in self.limits if all(name in kept for name in limit.rest.unknowns))
        return replace(self, axis=axis, limits=limits)


def _plain_axis(part: Part, name: str, lower: float, upper: float) -> Axis:
    """Coordinates of this engine's own, for want of better: a scale starts at the mean time, and all else at 1."""
    power = 0.0
    if isinstance(part.life, Wrapper):
        power = float(name.endswith(("scale", "median", "b_life", "location")))
    elif not isinstance(part.life, Formulated) and name not in SHAPES:
        stated = parameters(part.life)
        logs = {name: 0.0 if isinstance(value, Prior) else math.log(value) for name, value in stated.items()}
        power = 1.0 if name == "b_life" else float(DENSITIES[type(part.life)](NUMPY, logs, -1.0).power_of_scale(name))
    times = np.concatenate([data.times for data in part.samples])
    return Axis(min(max(power * math.log(times.mean() or 1.0) if power else 0.0, lower), upper), 0.0, {})


def _in_order(names: Iterable[str], walls: Sequence[Wall]) -> list[str]:
    """These names, each preceded by those with which its walls move."""
    ordered: dict[str, None] = {}
    for name in names:
        for wall in (wall for wall in walls if name in wall.unknowns):
            ordered |= dict.fromkeys(wall.unknowns[: wall.unknowns.index(name)])
        ordered[name] = None
    return [*ordered]


@quiet
def unknowns_of(
    problem: Problem, coordinates: Coordinates | None, replaced: Collection[str] = ()
) -> dict[str, Unknown]:
    """In the order of the coordinates, as far as the walls allow. The priors of those `replaced` bound nothing."""
    walls, positive = [wall for part in problem.parts.values() for wall in walls_of(part)], problem.positive
    places = {part.name(name): (part, name) for part in problem.parts.values() for name in unknowns(part.life)}
    ends = {name: priors.bounds(prior, positive[name]) for name, prior in problem.unknown.items()}
    ends |= dict.fromkeys(replaced, (-math.inf, math.inf))
    ranges = {name: tuple(np.exp(pair)) if positive[name] else pair for name, pair in ends.items()}
    found: dict[str, Unknown] = {}
    for name in _in_order(coordinates or places, walls):
        (lower, upper), moving = ends[name], []
        for limit in (limit for wall in walls for limit in limits_on(name, wall, found, ranges)):
            if limit.rest.unknowns:
                moving.append(limit)
            elif limit.is_upper:
                upper = min(upper, float(limit.at({}, NUMPY, NUMPY.constant)))
            else:
                lower = max(lower, float(limit.at({}, NUMPY, NUMPY.constant)))
        axis = coordinates[name] if coordinates else _plain_axis(*places[name], lower, upper)
        unknown = Unknown(problem.unknown[name], positive[name], lower, upper, axis, tuple(moving))
        found[name] = unknown.given_only(found, coordinates or {})
    return found


def unfold(
    stated: dict[str, Unknown], free: Mapping[str, Tensor], xp: Algebra, number: Number
) -> tuple[dict[str, Tensor], Tensor]:
    """The log of each unknown at these coordinates, and the prior's log density of the coordinates."""
    logs: dict[str, Tensor] = {}
    log_prior: Tensor = 0.0
    for name, unknown in stated.items():
        chart = unknown.chart(logs, xp, number)
        logs[name], log_jacobian = chart.forward(free[name])
        if name.endswith("location") and chart.upper is not None:
            logs[name + SPARE] = chart.spare(free[name])
        log_density = priors.log_density(unknown.prior, logs[name], xp, number, unknown.positive)
        log_prior = log_prior + log_density + log_jacobian + (logs[name] if unknown.positive else 0)
    return logs, log_prior


def _density(life: Distribution, logs: Mapping[str, Tensor], xp: Algebra, number: Number) -> Density:
    if isinstance(life, Formulated):
        return FormulaDensity(xp, logs, life)
    if not isinstance(life, Wrapper):
        fraction = b_life_fraction(life)
        return DENSITIES[type(life)](xp, logs, 0.0 if fraction is None else number(math.log1p(-fraction)))

    def among(names: Iterable[str], mode: str | None) -> dict[str, Tensor]:
        return {
            key: logs[mode_name(mode, key)]
            for name in names
            for key in (name, name + SPARE)
            if mode_name(mode, key) in logs
        }

    inner = {mode: _density(one, among(parameters(one), mode), xp, number) for mode, one in lives_within(life).items()}
    return AROUND[type(life)](xp, life, among(own_parameters(life), None), inner)


def density_of(part: Part, logs: Mapping[str, Tensor], xp: Algebra, number: Number) -> Density:
    """A part's density, at this point of the problem's unknowns."""
    own: dict[str, Tensor] = {}
    for name, value in parameters(part.life).items():
        if not isinstance(value, Prior):
            own[name] = number((math.log(value) if value else -800.0) if is_positive(part.life, name) else value)
            continue
        own[name] = logs[part.name(name)]
        if part.name(name) + SPARE in logs and isinstance(part.life, Wrapper):
            own[name + SPARE] = logs[part.name(name) + SPARE]
    return _density(part.life, own, xp, number)
