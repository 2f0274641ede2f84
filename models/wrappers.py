"""The densities of lives that are made of other lives."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from functools import reduce
from typing import Self

import numpy as np

from ..core import effects, wrappers
from ..core.arrays import Array
from ..core.columns import Conditions, level_name
from ..core.distribution import Distribution, can_be_negative, is_positive, parameter_names
from .algebra import Algebra, Tensor
from .densities import Density, Inverted

KELVIN_PER_EV = 1 / 8.617333262e-5
SPARE = " spare"  # under a bounded unknown's name and this: its upper bound's log, less its own
NEAR = 0.01  # to a threshold, as a part of it
HALVINGS = np.arange(1.0, 31)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)


def encoded(life: Distribution, conditions: Conditions) -> dict[str, Array]:
    """The conditions as numbers that shorten a life in proportion to a coefficient, under that one's name."""
    found: dict[str, Array] = {}
    for effect in (effect for effect in wrappers.effects_of(life) if effect.column in conditions):
        levels = np.asarray(conditions[effect.column])
        if isinstance(effect, effects.Groups):
            names = np.reshape([level_name(level) for level in levels.ravel().tolist()], levels.shape)
            others = effects.other_levels(effect)
            stresses = [names != effect.use] if others is None else [names == other for other in others]
            stresses = [np.where(is_in, -1.0, 0.0) for is_in in stresses]
        elif isinstance(effect, effects.Arrhenius):
            stresses = [KELVIN_PER_EV / (273.15 + effect.use) - KELVIN_PER_EV / (273.15 + levels)]
        elif isinstance(effect, effects.InversePower):
            stresses = [np.log(levels) - math.log(effect.use)]
        else:
            stresses = [effect.use - levels]
        found |= dict(zip(effects.coefficients(effect), stresses, strict=True))
    return found


def as_place_of(other: Density, own: Density, place: Tensor) -> Tensor:
    if own.signed == other.signed:
        return place
    return own.time(place) if other.signed else own.xp.log(own.xp.maximum(place, 1e-300))


def _last_that_matters(each: Density, start: Tensor, end: Tensor, log_whole: Tensor) -> Tensor:
    """An interval is halved for as long as that drops less than a millionth of its failures, or else Gauss's nodes
    would pass over a life that is far shorter. `each` is the widened density."""
    xp = each.xp
    times = xp.widened(start) + xp.widened(end - start) * 0.5**HALVINGS
    places = (one if each.signed else xp.log(one) for one in (times, xp.widened(end)))
    is_negligible = each.log_within(*places) < xp.widened(log_whole) - 14
    return start + (end - start) * xp.held(0.5 ** xp.where(is_negligible, 1.0, 0.0).sum(axis=-1))  # type: ignore[union-attr]


def log_within_by(density: Density, mode: str, first: Tensor | None, last: Tensor) -> Tensor:
    """The log probability of failing by this mode between two places, or with no `first` before `last`. Each mode's
    share comes from Gauss's rule. That begins where the mode does, so that no node crosses a jump, and its nodes are
    crowded towards such a start."""
    assert isinstance(density, Around)
    xp, each, end = density.xp, density.widened(), density.time(last)
    whole = density.log_cdf(last) if first is None else density.log_within(first, last)
    earliest = xp.constant(0.0) if first is None else density.time(first)
    end = _last_that_matters(each, earliest, end, whole)
    scale = xp.widened(xp.held(whole - xp.log(end)))

    def chance(mode: str) -> Tensor:
        start, alone = earliest, density.alone(mode)
        if alone.least is not None:
            start = xp.clip(alone.time(alone.least), start, end)
        power, fractions = 4 if first is None or alone.least is not None else 1, (NODES + 1) / 2
        times = xp.widened(start) + xp.widened(end - start) * fractions**power
        logs = each.log_pdf_by(mode, times if density.signed else xp.log(times))
        weighted = xp.exp(xp.clip(logs - scale, -600, 600)) * (power * WEIGHTS * fractions ** (power - 1))
        return (end - start) * weighted.sum(axis=-1)  # type: ignore[union-attr]

    chances = {name: chance(name) for name in wrappers.modes_of(density.life)}
    return whole + xp.log(chances[mode] / sum(chances.values()))


class Around(Inverted):
    """`logs` has the wrapper's own parameters, and `inner` the densities within it, by mode or under None."""

    def __init__(
        self, xp: Algebra, life: wrappers.Wrapper, logs: Mapping[str, Tensor], inner: Mapping[str | None, Density]
    ) -> None:
        self.xp, self.life, self.logs, self.inner, self.signed = xp, life, logs, inner, can_be_negative(life)

    @property
    def base(self) -> Density:
        return self.inner[None]

    def _each(self, change: Callable[[Density], Density]) -> Self:
        other = copy(self)
        other.inner = {mode: change(density) for mode, density in self.inner.items()}
        other.signed = any(density.signed for density in other.inner.values())
        return other

    def widened(self) -> Self:
        other = self._each(lambda density: density.widened())
        other.logs = {name: self.xp.widened(value) for name, value in self.logs.items()}
        return other

    def under(self, levels: Mapping[str, Tensor]) -> Density:
        return self._each(lambda density: density.under(levels))

    def alone(self, mode: str) -> Density:
        return self._each(lambda density: density.alone(mode))

    def parameter(self, name: str) -> Tensor:
        if name not in self.logs:
            return self.base.parameter(name)
        return self.xp.exp(self.logs[name]) if is_positive(self.life, name) else self.logs[name]

    def power_of_time(self, name: str) -> Tensor:
        return float(name == "location") if name in self.logs else self.base.power_of_time(name)

    def log_speed(self) -> Tensor:
        return self.base.log_speed()

    @property
    def least(self) -> Tensor | None:
        return self.base.least


class Accelerated(Around):
    """Its clock runs faster than that of use by the acceleration factor."""

    def under(self, levels: Mapping[str, Tensor]) -> Density:
        other = copy(self)
        terms = (self.logs[name] * stress for name, stress in levels.items() if name in self.logs)
        other.logs = {**self.logs, "log speed": sum(terms, self.xp.constant(0.0))}
        return other

    def log_speed(self) -> Tensor:
        return self.logs.get("log speed", 0.0)

    def _sped(self, place: Tensor, sign: int = 1) -> Tensor:
        return place * self.xp.exp(sign * self.log_speed()) if self.signed else place + sign * self.log_speed()

    def parameter(self, name: str) -> Tensor:
        return super().parameter(name) * self.xp.exp(-self.power_of_time(name) * self.log_speed())

    @property
    def least(self) -> Tensor | None:
        return None if self.base.least is None else self._sped(self.base.least, -1)

    def log_pdf(self, x: Tensor) -> Tensor:
        return self.base.log_pdf(self._sped(x)) + self.log_speed()

    def log_pdf_by(self, mode: str, x: Tensor) -> Tensor:
        return self.base.log_pdf_by(mode, self._sped(x)) + self.log_speed()

    def log_hazard(self, x: Tensor) -> Tensor:
        return self.base.log_hazard(self._sped(x)) + self.log_speed()

    def log_sf(self, x: Tensor) -> Tensor:
        return self.base.log_sf(self._sped(x))

    def log_cdf(self, x: Tensor) -> Tensor:
        return self.base.log_cdf(self._sped(x))

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        return self._sped(self.base.log_quantile(log_sf), -1)

    def mean(self) -> Tensor:
        return self.base.mean() / self.xp.exp(self.log_speed())


class Limited(Around):
    def log_pdf(self, x: Tensor) -> Tensor:
        return self.logs["fraction"] + self.base.log_pdf(x)

    def log_pdf_by(self, mode: str, x: Tensor) -> Tensor:
        return self.logs["fraction"] + self.base.log_pdf_by(mode, x)

    def log_cdf(self, x: Tensor) -> Tensor:
        return self.logs["fraction"] + self.base.log_cdf(x)

    def log_sf(self, x: Tensor) -> Tensor:
        return self.xp.log1mexp(self.log_cdf(x))

    def log_within(self, first: Tensor, last: Tensor) -> Tensor:
        return self.logs["fraction"] + self.base.log_within(first, last)

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        xp = self.xp
        log_share = xp.log1mexp(log_sf) - self.logs["fraction"]
        return xp.where(log_share < 0, self.base.log_quantile(xp.log1mexp(xp.minimum(log_share, -1e-16))), math.inf)

    def mean(self) -> Tensor:
        return self.xp.where(self.logs["fraction"] < 0, math.inf, self.base.mean())


class Shifted(Around):
    def _since(self, x: Tensor) -> Tensor:
        """The time since the threshold. That of the first failure comes from the sampler's own coordinate."""
        xp, location = self.xp, self.parameter("location")
        spare = location * xp.expm1(self.logs.get("location" + SPARE, xp.constant(1e-16)))
        after_bound = self.time(x) - location - spare
        after_bound = xp.where(xp.abs(after_bound) < 1e-12 * location, 0.0, after_bound)
        if "location" + SPARE in self.logs:
            # A failure at other conditions can near the threshold too, and its pole's gradient would make NUTS diverge.
            # The value stays exact, and with it the posterior that is drawn.
            fixed = xp.held(after_bound)
            after_bound = fixed + (after_bound - fixed) * xp.held(
                xp.minimum(xp.abs(fixed + spare) / (NEAR * location), 1)
            )
        return after_bound + spare

    def _after(self, of_base: Callable[[Tensor], Tensor], x: Tensor, before: float) -> Tensor:
        xp, since = self.xp, self._since(x)
        if self.signed:
            return of_base(since)
        return xp.where(since > 0, of_base(xp.log(xp.where(since > 0, since, 1.0))), before)

    def _shifted(self, place: Tensor) -> Tensor:
        return place + self.parameter("location") if self.signed else self.xp.logaddexp(place, self.logs["location"])

    @property
    def least(self) -> Tensor | None:
        if self.base.least is None:
            return None if self.signed else self.logs["location"]
        return self._shifted(self.base.least)

    def log_pdf(self, x: Tensor) -> Tensor:
        return self._after(self.base.log_pdf, x, -math.inf)

    def log_pdf_by(self, mode: str, x: Tensor) -> Tensor:
        return self._after(lambda since: self.base.log_pdf_by(mode, since), x, -math.inf)

    def log_sf(self, x: Tensor) -> Tensor:
        return self._after(self.base.log_sf, x, 0.0)

    def log_cdf(self, x: Tensor) -> Tensor:
        return self._after(self.base.log_cdf, x, -math.inf)

    def log_quantile(self, log_sf: Tensor) -> Tensor:
        return self._shifted(self.base.log_quantile(log_sf))

    def mean(self) -> Tensor:
        return self.parameter("location") + self.base.mean()


class Modes(Around):
    def _owner(self, name: str) -> tuple[Density, str]:
        for mode, life in wrappers.lives_within(self.life).items():
            if (own := name.removeprefix(f"{mode}_")) != name and own in parameter_names(life):
                return self.inner[mode], own
        raise KeyError(name)

    def parameter(self, name: str) -> Tensor:
        density, own = self._owner(name)
        return density.parameter(own)

    def power_of_time(self, name: str) -> Tensor:
        density, own = self._owner(name)
        return density.power_of_time(own)

    def alone(self, mode: str) -> Density:
        return self.inner[mode]

    def log_speed(self) -> Tensor:
        return 0.0

    @property
    def least(self) -> Tensor | None:
        ends = [one.least for one in self.inner.values() if one.least is not None and not one.signed]
        return reduce(self.xp.minimum, ends) if len(ends) == len(self.inner) else None

    def log_sf(self, x: Tensor) -> Tensor:
        return sum(one.log_sf(as_place_of(one, self, x)) for one in self.inner.values())

    def log_pdf_by(self, mode: str, x: Tensor) -> Tensor:
        return sum(
            (one.log_pdf if name == mode else one.log_sf)(as_place_of(one, self, x)) for name, one in self.inner.items()
        )

    def log_pdf(self, x: Tensor) -> Tensor:
        return reduce(
            self.xp.logaddexp, (self.xp.maximum(self.log_pdf_by(str(mode), x), -1e300) for mode in self.inner)
        )


AROUND: dict[type, type[Around]] = {
    wrappers.Accelerated: Accelerated,
    wrappers.Limited: Limited,
    wrappers.Shifted: Shifted,
    wrappers.Modes: Modes,
}
