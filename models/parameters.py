"""A problem's named parameters, as functions of a sampler's unconstrained coordinates."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..core.coordinates import Axis, Coordinates
from ..core.distribution import Distribution, b_life_fraction, is_positive, parameters, support, unknowns
from ..core.formula_family import Formulated
from ..core.priors import Prior
from ..core.problem import Part, Problem
from ..core.wrappers import Shifted, Wrapper, anchored, lives_within, mode_name, own_parameters
from . import priors
from .algebra import NUMPY, Algebra, Tensor
from .densities import DENSITIES, SHAPES, Density
from .formulas import FormulaDensity
from .priors import Number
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
    """`lower` and `upper` bound its log if it is `positive`, and else itself."""

    prior: Prior
    positive: bool
    lower: float
    upper: float
    axis: Axis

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
        lower, upper = (number(end) if math.isfinite(end) else None for end in (self.lower, self.upper))
        return Chart(xp, centre, log_width, lower, upper)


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


def _bounds(part: Part, name: str, prior: Prior) -> tuple[float, float]:
    """An end of the support lies beyond all that was seen."""
    logged = is_positive(part.life, name)
    lower, upper = priors.bounds(prior, logged)
    for mode, life in anchored(part.life):
        first, last = (isinstance(end, str) and mode_name(mode, end) == name for end in support(life))
        if first:
            failures = [data.upper if mode is None else data.upper[data.modes == mode] for data in part.samples]
            earliest = min(float(np.min(ends, initial=math.inf)) for ends in failures) - _known_start(life)
            upper = min(upper, math.log(earliest) if logged else earliest)
        latest = max(float(data.times.max()) for data in part.samples)
        if last and latest > (0 if logged else -math.inf):
            lower = max(lower, math.log(latest) if logged else latest)
    return lower, upper


def _known_start(life: Distribution) -> float:
    """How long after its location a shifted life starts, if that is known."""
    start = support(life.life)[0] if isinstance(life, Shifted) else 0.0
    value = parameters(life)[start] if isinstance(start, str) else start
    return 0.0 if isinstance(value, Prior) else value


def unknowns_of(problem: Problem, coordinates: Coordinates | None) -> dict[str, Unknown]:
    """In the order of the coordinates."""
    found: dict[str, Unknown] = {}
    for part in problem.parts.values():
        for name, prior in unknowns(part.life).items():
            lower, upper = _bounds(part, name, prior)
            if same := found.get(part.name(name)):
                lower, upper = max(lower, same.lower), min(upper, same.upper)
            axis = coordinates[part.name(name)] if coordinates else _plain_axis(part, name, lower, upper)
            found[part.name(name)] = Unknown(prior, is_positive(part.life, name), lower, upper, axis)
    return {name: found[name] for name in coordinates or found}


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
