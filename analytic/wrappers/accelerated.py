"""A life whose times are multiplied by a factor that the conditions set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core import effects, wrappers
from ...core.arrays import Array, Real
from ...core.columns import Conditions, level_name
from ..life import Life
from .wrapped import Wrapped

BOLTZMANN = 8.617333262e-5  # eV per kelvin
FACTOR = "log factor"  # kept beside the coefficients


def regressors(effect: effects.Effect, levels: object) -> list[Array]:
    """What multiplies each coefficient, or the log of each ratio, in the log of the factor."""
    if isinstance(effect, effects.Groups):
        names, others = np.vectorize(level_name, [object])(levels), effects.other_levels(effect)
        return [1.0 * (names != effect.use)] if others is None else [1.0 * (names == level) for level in others]
    stress = np.asarray(levels, float)
    if isinstance(effect, effects.Arrhenius):
        return [(1 / (stress + 273.15) - 1 / (effect.use + 273.15)) / BOLTZMANN]
    return [np.log(effect.use / stress) if isinstance(effect, effects.InversePower) else stress - effect.use]


def design(statement: wrappers.Accelerated, conditions: Conditions) -> Mapping[str, Array]:
    """The regressor of each coefficient whose covariate is given."""
    return {
        name: regressor
        for effect in statement.effects
        if effect.column in conditions
        for name, regressor in zip(
            effects.coefficients(effect), regressors(effect, conditions[effect.column]), strict=True
        )
    }


@dataclass(frozen=True)
class Accelerated(Wrapped):
    statement: wrappers.Accelerated

    def given(self, conditions: Conditions) -> Life:
        terms = (self.own[name] * regressor for name, regressor in design(self.statement, conditions).items())
        log_factor = sum(terms, np.zeros(()))
        return replace(self.stretched(log_factor), own={**self.own, FACTOR: log_factor})  # type: ignore[type-var]

    def log_factor(self) -> Real:
        return self.own.get(FACTOR, 0.0)

    def log_hazard(self, t: Real) -> Array:
        return self.inner.log_hazard(t)

    def log_cause(self, mode: str, start: Real, end: Real | None = None) -> Array:
        return self.inner.log_cause(mode, start, end)

    def log_between(self, start: Real, end: Real) -> Array:
        return self.inner.log_between(start, end)

    def place(self, log_survival: Real) -> Array:
        return self.inner.place(log_survival)

    def quantile(self, log_survival: Real) -> Array:
        return self.inner.quantile(log_survival)

    def log_quantile(self, log_survival: Real) -> Array:
        return self.inner.log_quantile(log_survival)

    def log_moment(self, power: float) -> Array:
        return self.inner.log_moment(power)

    def mean(self) -> Array:
        return self.inner.mean()
