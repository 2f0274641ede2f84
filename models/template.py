"""The model that the samplers run: one for each structure, with data and hyperparameters as `pm.Data`."""

import itertools
import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from ..core.arrays import Array, quiet
from ..core.coordinates import Coordinates
from ..core.distribution import parameters
from ..core.problem import Point, Problem
from ..core.wrappers import layers
from . import priors
from .algebra import NUMPY, Algebra, Tensor
from .densities import Density
from .guards import compiling
from .observations import Kind, log_likelihood, observations, without_ties
from .parameters import Unknown, density_of, unfold, unknowns_of
from .symbolic import VECTORISED


@dataclass(frozen=True)
class Job:
    """A problem, split into a structure and the numbers that fill it."""

    problem: Problem
    unknowns: dict[str, Unknown]
    columns: dict[tuple[str, Kind, tuple[str, ...]], list[Array]]  # by role, kind of observation and names of levels

    @classmethod
    def of(cls, problem: Problem, coordinates: Coordinates | None) -> "Job":
        columns = {
            (role, kind, tuple(observed.levels)): without_ties(observed)
            for role, part in problem.parts.items()
            for kind, observed in observations(part.life, part.samples).items()
        }
        return cls(problem, unknowns_of(problem, coordinates), columns)

    @property
    def structure(self) -> Hashable:
        lives: tuple[object, ...] = tuple(
            (
                role,
                part.ties,
                *(getattr(life, "family", type(life)) for life in layers(part.life)),
                *parameters(part.life),
            )
            for role, part in self.problem.parts.items()
        )
        unknowns = tuple(
            (name, priors.structure(one.prior), math.isfinite(one.lower), math.isfinite(one.upper), *one.axis.leans)
            for name, one in self.unknowns.items()
        )
        return lives, unknowns, tuple(self.columns)

    def formulas(
        self, free: dict[str, Tensor], xp: Algebra, number: priors.Number
    ) -> tuple[Tensor, dict[str, Density]]:
        """The log prior and each part's density. Every call asks for the same numbers in the same order."""
        logs, log_prior = unfold(self.unknowns, free, xp, number)
        return log_prior, {role: density_of(part, logs, xp, number) for role, part in self.problem.parts.items()}

    @cached_property
    @quiet
    def packed(self) -> Array:
        """Hyperparameters, row counts and data as one vector: a second `pm.Data` costs nutpie seconds to compile."""
        numbers: list[float] = []

        def record(number: float) -> Tensor:
            numbers.append(number)
            return np.float64(number)

        self.formulas(dict.fromkeys(self.unknowns, 0.0), NUMPY, record)
        sizes = [columns[0].size for columns in self.columns.values()]
        return np.concatenate([numbers, sizes, *itertools.chain(*self.columns.values())])

    @quiet
    def point_at(self, free: dict[str, Array]) -> Point:
        logs, _ = unfold(self.unknowns, free, NUMPY, float)
        return {name: np.asarray(values) for name, values in logs.items() if name in self.unknowns}


class Template:
    """The model of one structure, and what has been compiled from it."""

    def __init__(self, job: Job) -> None:
        self.proven = False
        self.free = {name: f"z{i}" for i, name in enumerate(job.unknowns)}
        with pm.Model(model=None) as self.model:
            packed, places = pm.Data("packed", job.packed), itertools.count()
            free = {name: pm.Flat(variable) for name, variable in self.free.items()}
            log_prior, densities = job.formulas(free, VECTORISED, lambda _: packed[next(places)])
            pm.Potential("prior", log_prior)
            sizes = [packed[next(places)].astype("int64") for _ in job.columns]
            start = next(places)
            for i, ((role, kind, names), size) in enumerate(zip(job.columns, sizes, strict=True)):
                columns = []
                for _ in job.columns[role, kind, names]:
                    columns.append(packed[start : start + size])
                    start = start + size
                units, levels = columns.pop(), {name: columns.pop() for name in reversed(names)}
                pm.Potential(f"term{i}", (units * log_likelihood(densities[role], kind, columns, levels)).sum())

    @cached_property
    def nutpie(self) -> Any:
        import nutpie

        return nutpie.compile_pymc_model(self.model)


TEMPLATES: dict[Hashable, Template] = {}


@contextmanager
def template_for(job: Job) -> Iterator[Template]:
    """The job's template, built the first time. One whose first use fails may be broken, and is not kept."""
    with compiling():
        if job.structure not in TEMPLATES:
            TEMPLATES[job.structure] = Template(job)
        template = TEMPLATES[job.structure]
    try:
        yield template
        template.proven = True
    finally:
        if not template.proven:
            TEMPLATES.pop(job.structure, None)
