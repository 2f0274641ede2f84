"""A model with its data, checked against each other once for every engine. The checks refuse; they compute nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .data import NO_DATA, LifeData, as_data, first_failure, has_intervals, is_totals
from .distribution import Distribution, check_quantity, earlier, unknowns
from .families import Exponential, Pareto
from .priors import Prior, allows_below
from .quantities import PredictCount, PredictFailure, Quantity
from .stress_strength import ROLES, StressStrength, side_of

Model: TypeAlias = Distribution | StressStrength
Data: TypeAlias = LifeData | ArrayLike
Point: TypeAlias = Mapping[str, Array]  # the log of each unknown, under its name; the arrays broadcast together

LIFE = "life"  # the role of a life model's one distribution, beside "strength" and "stress"


@dataclass(frozen=True)
class Part:
    """One life distribution with its sample."""

    life: Distribution
    data: LifeData
    role: str = LIFE

    def __post_init__(self) -> None:
        family = type(self.life).__name__
        if isinstance(self.life, Exponential):
            return
        if is_totals(self.data):
            raise ValueError(
                f"Totals determine the likelihood of an Exponential, not a {family}. Pass each unit's time."
            )
        first = first_failure(self.data)
        if isinstance(self.life, Pareto):
            _check_threshold(self.life, self.data, first)
        elif first == 0:
            raise ValueError(
                f"A failure at time zero has no {family} density. If it failed before a first reading at time h, pass "
                "it as LifeData.intervals([0, ...], [h, ...]); if it was dead on arrival, count it apart."
            )

    @property
    def samples(self) -> list[LifeData]:
        """All the data behind the posterior: an earlier test's, if any, then this one's."""
        before = earlier(self.life)
        return [self.data] if before is None else [before, self.data]

    def name(self, parameter: str) -> str:
        """A parameter's name in the whole model."""
        return prefixed(self.role, parameter)

    @property
    def unknown(self) -> dict[str, Prior]:
        return {self.name(parameter): prior for parameter, prior in unknowns(self.life).items()}


def _check_threshold(life: Pareto, data: LifeData, first: float) -> None:
    if isinstance(life.scale, Prior):
        if not allows_below(life.scale, first):
            raise ValueError(
                f"A failure at or before {first:g} is below every Pareto scale that {life.scale!r} allows. "
                "Lower the prior's bound."
            )
    elif first < life.scale or (has_intervals(data) and (data.upper[data.upper > data.times] <= life.scale).any()):
        raise ValueError(
            f"A failure at or before {first:g} is below the Pareto scale {life.scale:g}, where none can occur. "
            "Lower the scale, or give it a prior."
        )


@dataclass(frozen=True)
class Problem:
    model: Model
    parts: dict[str, Part]  # by role

    @classmethod
    def of(cls, model: Model, data: Data | None, strength: Data | None = None, stress: Data | None = None) -> Problem:
        if isinstance(model, Distribution):
            if data is None or strength is not None or stress is not None:
                raise TypeError("A life distribution takes one sample. Pass it second, as in rb.fit(life, data).")
            parts = {LIFE: Part(model, as_data(data))}
        elif isinstance(model, StressStrength):
            parts = {}
            for role, sample in zip(ROLES, (strength, stress), strict=True):
                life = getattr(model, role)
                if data is not None or (sample is None and unknowns(life) and earlier(life) is None):
                    raise TypeError("A StressStrength takes its samples by name. Pass strength=... and stress=....")
                parts[role] = Part(life, NO_DATA if sample is None else as_data(sample), role)
        else:
            raise TypeError(f"{model!r} is not a model. Pass a life distribution, such as rb.Weibull(...), first.")
        if not any(unknowns(part.life) for part in parts.values()):
            raise ValueError(f"Every parameter of {model!r} is known. Give one a prior, or call .reliability() on it.")
        return cls(model, parts)

    @property
    def unknown(self) -> dict[str, Prior]:
        return {name: prior for part in self.parts.values() for name, prior in part.unknown.items()}

    def side(self, role: str) -> Problem:
        """One side of a stress-strength problem, as a life problem."""
        part = self.parts[role]
        return Problem(part.life, {LIFE: Part(part.life, part.data)})

    def locate(self, quantity: Quantity) -> tuple[Part | None, Quantity]:
        """The part that a quantity is asked of, and its name there; a stress-strength R has no part."""
        role, own = side_of(self.model, quantity) if isinstance(self.model, StressStrength) else (LIFE, quantity)
        if role is None:
            return None, own
        part = self.parts[role]
        check_quantity(part.life, own)
        if isinstance(own, PredictFailure | PredictCount):
            _check_survivors(part.data, own)
        return part, own

    def rebuilt(self, make: Callable[[Part], Distribution]) -> Model:
        """The model with each distribution replaced by what `make` gives for its part."""
        made = {role: make(part) for role, part in self.parts.items()}
        if isinstance(self.model, StressStrength):
            return replace(self.model, strength=made["strength"], stress=made["stress"])
        return made[LIFE]


def _check_survivors(data: LifeData, quantity: PredictFailure | PredictCount) -> None:
    if is_totals(data):
        raise ValueError("Totals do not say which units are still running. Pass each unit's time to LifeData.")
    ages, end = data.times[~data.failed], data.times.max()
    if isinstance(quantity, PredictCount):
        if not ages.size:
            raise ValueError("No unit is still running, so there is nothing to count. Add the survivors to the data.")
        return
    if not np.isin(ages[ages < end], data.times[data.failed]).all():
        raise ValueError(
            f"Units are running at different ages ({ages.min():g} and others), so they are not one test with one "
            "clock. Use predict_count(within=) for a fleet."
        )
    done, left = data.n_failures, int(data.counts[~data.failed][ages == end].sum())
    if not done < quantity.s <= done + left:
        raise ValueError(
            f"s is {quantity.s}, but {done} failures are already seen and {left} units were left at the end. "
            + (f"Choose s from {done + 1} to {done + left}." if left else "Use predict_new() for a new unit.")
        )


def prefixed(role: str, name: str) -> str:
    return name if role == LIFE else f"{role}_{name}"


def lives(model: Model) -> dict[str, Distribution]:
    """A model's distributions, by role."""
    return {role: getattr(model, role) for role in ROLES} if isinstance(model, StressStrength) else {LIFE: model}
