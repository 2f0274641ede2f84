"""A model with its data, checked against each other once for every engine. The checks refuse; they compute nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Mask
from .data import NO_DATA, LifeData, as_data, first_failure, floor_of, is_totals
from .distribution import (
    POSITIVE,
    Distribution,
    can_be_negative,
    check_quantity,
    earlier,
    is_positive,
    parameter_range,
    parameters,
    stated,
    support,
    title,
    unknowns,
)
from .families import Exponential
from .matching import check_sample, review, with_levels
from .priors import Prior, allows_above, allows_below
from .quantities import PredictCount, PredictFailure, Quantity, situation_of
from .samples import only_at
from .sharing import aliases
from .stress_strength import ROLES, StressStrength, side_of, stated_on_both
from .values import settle
from .wrappers import anchored, effects_of, may_never_fail, one_mode

Model: TypeAlias = Distribution | StressStrength
Data: TypeAlias = LifeData | ArrayLike
Point: TypeAlias = Mapping[str, Array]  # each unknown under its name, as its log unless it can be negative

LIFE = "life"  # the role of a life model's one distribution, beside "strength" and "stress"


@dataclass(frozen=True)
class Part:
    """One life distribution with its sample."""

    life: Distribution
    data: LifeData
    role: str = LIFE
    ties: tuple[tuple[str, str], ...] | None = None  # the whole model's `aliases`, if this is a side of one

    def __post_init__(self) -> None:
        if self.ties is None:
            settle(self, ties=tuple(aliases(stated(self.life)).items()))
        family = title(self.life)
        if floor_of(self.data) < 0 and not can_be_negative(self.life):
            raise ValueError(f"The data reach 0 or below, and a {family} life cannot. Use a family on the whole line.")
        if isinstance(self.life, Exponential):
            return
        if is_totals(self.data):
            raise ValueError(
                f"Totals determine the likelihood of an Exponential, not a {family}. Pass each unit's time."
            )
        first = first_failure(self.data)
        check_sample(self.life, self.data)
        for mode, life in anchored(self.life):
            if support(life) != POSITIVE:
                _check_support(life, self.data, first_failure(self.data, mode), self._must_fail(mode))
        if first == 0 and not can_be_negative(self.life):
            raise ValueError(
                f"A failure at time zero has no {family} density. If it failed before a first reading at time h, pass "
                "it as LifeData.intervals([0, ...], [h, ...]); if it was dead on arrival, count it apart."
            )

    def _must_fail(self, mode: str | None) -> Mask:
        """The rows whose units surely have a life by this mode."""
        if not may_never_fail(one_mode(self.life, mode)):
            return np.ones(self.data.times.size, bool)
        return self.data.failed if mode is None else self.data.failed & (self.data.modes == mode)

    @property
    def samples(self) -> list[LifeData]:
        """All the data behind the posterior: an earlier test's, if any, then this one's."""
        before = earlier(self.life)
        return [self.data] if before is None else [before, self.data]

    def name(self, parameter: str) -> str:
        """A parameter's name in the whole model. A shared unknown goes by that of its first place."""
        own = prefixed(self.role, parameter)
        return dict(self.ties or ()).get(own, own)

    @property
    def unknown(self) -> dict[str, Prior]:
        return {self.name(parameter): prior for parameter, prior in unknowns(self.life).items()}


def _check_support(life: Distribution, data: LifeData, first: float, must_fail: Mask) -> None:
    (start, end), values, family = support(life), parameters(life), title(life)
    lowest, highest = (values[one] if isinstance(one, str) else one for one in (start, end))
    if isinstance(lowest, Prior):
        if not allows_below(lowest, first):
            raise ValueError(
                f"A failure at or before {first:g} is below every {family} {start} that {lowest!r} allows. "
                "Lower the prior's bound."
            )
    elif first < lowest or (first == lowest and (data.upper[data.upper > data.times] == lowest).any()):
        what, remedy = (
            (start, f"Lower the {start}, or give it a prior") if isinstance(start, str) else ("support", "Correct it")
        )
        raise ValueError(
            f"A failure at or before {first:g} is below the {family} {what} {lowest:g}, where none can occur. {remedy}."
        )
    last = float(data.times[must_fail].max(initial=-np.inf)) if highest != np.inf else -np.inf
    if not (allows_above(highest, last) if isinstance(highest, Prior) else last < highest):
        raise ValueError(f"A unit reached {last:g}, and every {family} life is below {highest!r}. Correct one of them.")


def _check_ties(parts: Mapping[str, Part]) -> None:
    ranges: dict[str, object] = {}
    for part in parts.values():
        for name in unknowns(part.life):
            own = parameter_range(part.life, name)
            if ranges.setdefault(part.name(name), own) != own:
                raise ValueError(f"{part.name(name)} is shared with {name}, which has another range. Give them one.")


def parts_of(model: Model, samples: Mapping[str, LifeData]) -> dict[str, Part]:
    ties = tuple(aliases(stated_on_both(model)).items()) if isinstance(model, StressStrength) else None
    parts = {role: Part(life, samples[role], role, ties) for role, life in lives(model).items()}
    if any(part.ties for part in parts.values()):
        _check_ties(parts)
    return parts


@dataclass(frozen=True)
class Problem:
    model: Model
    parts: dict[str, Part]  # by role
    whole: tuple[Problem, str] | None = None  # if this is a side that shares an unknown: of which problem, and its role

    @classmethod
    def of(cls, model: Model, data: Data | None, strength: Data | None = None, stress: Data | None = None) -> Problem:
        if isinstance(model, Distribution):
            if data is None or strength is not None or stress is not None:
                raise TypeError("A life distribution takes one sample. Pass it second, as in rb.fit(life, data).")
            samples = {LIFE: as_data(data, can_be_negative(model))}
        elif isinstance(model, StressStrength):
            samples = {}
            for role, sample in zip(ROLES, (strength, stress), strict=True):
                life = getattr(model, role)
                if data is not None or (sample is None and unknowns(life) and earlier(life) is None):
                    raise TypeError("A StressStrength takes its samples by name. Pass strength=... and stress=....")
                samples[role] = NO_DATA if sample is None else as_data(sample, can_be_negative(life))
        else:
            raise TypeError(f"{model!r} is not a model. Pass a life distribution, such as rb.Weibull(...), first.")
        if isinstance(model, StressStrength):
            first, second = (with_levels(getattr(model, role), samples[role]) for role in ROLES)
            model = replace(model, strength=first, stress=second)
        else:
            model = with_levels(model, samples[LIFE])
        parts = parts_of(model, samples)
        for part in parts.values():
            review(part.life, part.data)
        if not any(unknowns(part.life) for part in parts.values()):
            raise ValueError(f"Every parameter of {model!r} is known. Give one a prior, or call .reliability() on it.")
        return cls(model, parts)

    @property
    def unknown(self) -> dict[str, Prior]:
        return {name: prior for part in self.parts.values() for name, prior in part.unknown.items()}

    @property
    def has_ties(self) -> bool:
        """Whether one unknown stands in several places."""
        return any(part.ties for part in self.parts.values())

    @property
    def positive(self) -> dict[str, bool]:
        """For each unknown, whether a `Point` holds its log."""
        parts = self.parts.values()
        return {part.name(name): is_positive(part.life, name) for part in parts for name in unknowns(part.life)}

    def side(self, role: str) -> Problem:
        """One side of a stress-strength problem, as a life problem."""
        if role == LIFE:
            return self
        part = self.parts[role]
        return Problem(part.life, {LIFE: Part(part.life, part.data)}, (self, role) if self.has_ties else None)

    def check_stands_alone(self) -> None:
        if self.whole is not None:
            raise ValueError(
                f"The {self.whole[1]} shares an unknown with the other side. Ask this of the whole posterior."
            )

    def locate(self, quantity: Quantity) -> tuple[Part | None, Quantity]:
        """The part that a quantity is asked of, and its name there; a stress-strength R has no part."""
        role, own = side_of(self.model, quantity) if isinstance(self.model, StressStrength) else (LIFE, quantity)
        if role is None:
            return None, own
        part = self.parts[role]
        check_quantity(part.life, own)
        if isinstance(own, PredictFailure | PredictCount):
            _check_survivors(part.life, only_at(part.data, dict(situation_of(own).conditions)), own)
        return part, own

    def rebuilt(self, make: Callable[[Part], Distribution]) -> Model:
        """The model with each distribution replaced by what `make` gives for its part."""
        made = {role: make(part) for role, part in self.parts.items()}
        if isinstance(self.model, StressStrength):
            return replace(self.model, strength=made["strength"], stress=made["stress"])
        return made[LIFE]


def _check_survivors(life: Distribution, data: LifeData, quantity: PredictFailure | PredictCount) -> None:
    if is_totals(data):
        raise ValueError("Totals do not say which units are still running. Pass each unit's time to LifeData.")
    ages, end = data.times[~data.failed], data.times.max()
    if isinstance(quantity, PredictCount):
        if not ages.size:
            raise ValueError("No unit is still running, so there is nothing to count. Add the survivors to the data.")
        return
    if any(np.unique(data.covariates[effect.column]).size > 1 for effect in effects_of(life)):
        raise ValueError(
            "The units are at different conditions, so they are not one test. Choose one with post.at(...)."
        )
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
