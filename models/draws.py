"""A posterior known through draws of its parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, quiet
from ..core.data import LifeData
from ..core.distribution import unknowns
from ..core.posterior import Existence, Moment, Solution
from ..core.problem import Point, Problem
from ..core.quantities import Formula, Parameter, PredictCount, Prediction, Quantity, is_probability
from ..core.stress_strength import StressStrength
from .algebra import NUMPY
from .densities import Density
from .limits import Hold, find_holds, held
from .observations import log_likelihood, observations
from .parameters import density_of
from .predictions import life_beyond, simulate
from .quantities import of_system, quantity_of
from .sample_law import SampleLaw
from .wrappers import encoded


@dataclass(frozen=True)
class Sampled(Solution):
    problem: Problem
    point: Point  # arrays (chain, draw)
    size: tuple[int, ...]
    seed: int  # for the predictions, which take one more random number a draw
    existence: Existence

    def _exists(self, quantity: Quantity, moment: Moment) -> bool | None:
        bounded = is_probability(quantity) or isinstance(quantity, PredictCount)
        if bounded and moment.power >= 0:
            return True
        return self.existence.of(quantity, moment)

    def law(self, quantity: Quantity) -> SampleLaw:
        values = self.values(quantity, self.point, np.random.default_rng(self.seed))
        return SampleLaw(values, isinstance(quantity, PredictCount), partial(self._exists, quantity))

    def side(self, role: str) -> Sampled:
        part = self.problem.parts[role]
        own = {name: self.point[part.name(name)] for name in unknowns(part.life)}
        return replace(self, problem=self.problem.side(role), point=own, existence=self.existence.side(role))

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.point

    @cached_property
    def _holds(self) -> list[Hold]:
        return find_holds(self.problem, self.point)

    def _density(self, role: str, point: Point, is_held: bool = True) -> Density:
        logs = held(point, self._holds if is_held else [], NUMPY, NUMPY.constant)
        return density_of(self.problem.parts[role], logs, NUMPY, NUMPY.constant)

    @quiet
    def values(self, quantity: Quantity, point: Point, rng: np.random.Generator) -> Array:
        part, own = self.problem.locate(quantity)
        if part is None:
            assert isinstance(self.problem.model, StressStrength)
            sides = (self._density(role, point, not isinstance(own, Formula)) for role in self.problem.parts)
            return np.asarray(of_system(self.problem.model, own, *sides)) + np.zeros(self.size)
        density = self._density(part.role, point, is_held=not isinstance(own, Parameter | Formula))
        if isinstance(own, Prediction):
            return simulate(own, density, part, self.size, rng)
        values = np.asarray(quantity_of(own, part.life, density)) + np.zeros(self.size)
        return np.where(is_probability(own) & (values < 2e-300), 0.0, values)  # `log1mexp` stops there, short of 0

    @quiet
    def lives(self, role: str, point: Point, ages: Array, rng: np.random.Generator) -> Array:
        part = self.problem.parts[role]
        levels = {name: np.repeat(x, part.data.counts) for name, x in encoded(part.life, part.data.covariates).items()}
        return life_beyond(
            self._density(role, point).widened().under(levels), ages, -rng.exponential(size=(*self.size, ages.size))
        )

    @quiet
    def pointwise(self, role: str, point: Point, data: LifeData | None = None) -> Array:
        life, data = self.problem.parts[role].life, self.problem.parts[role].data if data is None else data
        density = self._density(role, point).widened()
        total = np.zeros((*self.size, data.times.size))
        for kind, observed in observations(life, [data]).items():
            total[..., observed.rows] += log_likelihood(density, kind, observed.log_times, observed.levels)
        return total
