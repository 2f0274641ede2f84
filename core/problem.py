"""A model with its data, checked against each other once for every engine."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .data import NO_DATA, LifeData, as_data, pool
from .distribution import Distribution
from .families import Exponential
from .priors import Prior
from .stress_strength import ROLES, StressStrength

Model: TypeAlias = Distribution | StressStrength
Data: TypeAlias = LifeData | ArrayLike


@dataclass(frozen=True)
class Part:
    """One life distribution with its sample."""

    life: Distribution
    data: LifeData
    statistics: dict[str, Any] = field(default_factory=dict, compare=False)  # an engine's passes over the rows

    def __post_init__(self) -> None:
        life, data, family = self.life, self.data, type(self.life).__name__
        if data._totals and not isinstance(life, Exponential):
            raise ValueError(
                f"Totals determine the likelihood of an Exponential, not a {family}. Pass each unit's time."
            )
        if life._least > -np.inf and not isinstance(life._scale, Prior):
            if self.earliest_failure < life._scale or (self._earliest_bound <= life._scale):
                raise ValueError(
                    f"A failure at or before {self.earliest_failure:g} is below the {family} scale {life._scale:g}, "
                    "where none can occur. Lower the scale, or give it a prior."
                )
        elif not isinstance(life, Exponential) and self.earliest_failure == 0:
            raise ValueError(
                f"A failure at time zero has no {family} density. If it failed before a first reading at time h, pass "
                "it as LifeData.intervals([0, ...], [h, ...]); if it was dead on arrival, count it apart."
            )
        if (
            life._least > -np.inf
            and isinstance(life._scale, Prior)
            and self.earliest_failure <= life._scale._support[0]
        ):
            raise ValueError(
                f"A failure at or before {self.earliest_failure:g} is below every {family} scale that "
                f"{life._scale!r} allows. Lower the prior's bound."
            )

    @cached_property
    def evidence(self) -> LifeData:
        """All the data behind the posterior, an earlier test's included."""
        return pool(self.life._earlier, self.data)

    @cached_property
    def earliest_failure(self) -> float:
        """The time by which some unit had certainly failed."""
        data = self.evidence
        return float(data.times.min() if data.n_failures == data.n_units and data._upper is None else data.upper.min())

    @property
    def _earliest_bound(self) -> float:
        data = self.evidence
        return np.inf if data._upper is None else float(data._upper[data._upper > data.times].min())


@dataclass(frozen=True)
class Problem:
    model: Model
    parts: dict[str, Part]  # by role; the one part of a life model has the role ""

    @classmethod
    def of(cls, model: Model, data: Data | None, strength: Data | None = None, stress: Data | None = None) -> Problem:
        if isinstance(model, Distribution):
            if data is None or strength is not None or stress is not None:
                raise TypeError("A life distribution takes one sample. Pass it second, as in rb.fit(life, data).")
            problem = cls(model, {"": Part(model, as_data(data))})
        elif isinstance(model, StressStrength):
            parts = {}
            for role, sample in zip(ROLES, (strength, stress), strict=True):
                life = getattr(model, role)
                if data is not None or (sample is None and life._unknown and life._earlier is None):
                    raise TypeError("A StressStrength takes its samples by name. Pass strength=... and stress=....")
                parts[role] = Part(life, NO_DATA if sample is None else as_data(sample))
            problem = cls(model, parts)
        else:
            raise TypeError(f"{model!r} is not a model. Pass a life distribution, such as rb.Weibull(...), first.")
        if not problem.unknown:
            raise ValueError(f"Every parameter of {model!r} is known. Give one a prior, or call .reliability() on it.")
        return problem

    @property
    def unknown(self) -> dict[str, Prior]:
        return {
            prefixed(role, name): prior
            for role, part in self.parts.items()
            for name, prior in part.life._unknown.items()
        }

    def side(self, role: str) -> Problem:
        """One side of a stress-strength problem, as a life problem."""
        return Problem(self.parts[role].life, {"": self.parts[role]})


def prefixed(role: str, name: str) -> str:
    return f"{role}_{name}" if role else name


def lives(model: Model) -> dict[str, Distribution]:
    """A model's distributions, by role."""
    return {role: getattr(model, role) for role in ROLES} if isinstance(model, StressStrength) else {"": model}
