"""The unknowns of one or two distributions as one density, with places from which to search it."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.distribution import is_positive, parameter_range, unknowns
from ...core.problem import Point
from ..life import Life
from ..likelihood import CONDENSED_ERROR, SampleLikelihood
from ..priors import Component
from ..wrappers.shifted import GAP
from .density import Density, Unknown
from .peaks import Peaks

GROUPS, TRIALS = 24, 24  # of starts


class Whole:
    def __init__(self, likelihoods: Iterable[SampleLikelihood]) -> None:
        self.likelihoods = {likelihood.part.role: likelihood for likelihood in likelihoods}
        parts = [likelihood.part for likelihood in self.likelihoods.values()]
        self.priors = {name: prior for part in parts for name, prior in part.unknown.items()}
        self.names = {part.role: {name: part.name(name) for name in unknowns(part.life)} for part in parts}
        self.is_log = {part.name(name): is_positive(part.life, name) for part in parts for name in unknowns(part.life)}

    @cached_property
    def blocks(self) -> tuple[list[str], list[list[str]]]:
        """The unknowns that several factors of the likelihood share, and those that each factor has to itself."""
        factors = [
            {self.names[role][own] for own in factor}
            for role, one in self.likelihoods.items()
            for factor in one.family.factors(one.evidence)
        ]
        shared = [name for name in self.priors if sum(name in factor for factor in factors) > 1]
        own = ([name for name in self.priors if name in factor and name not in shared] for factor in factors)
        return shared, [names for names in own if names]

    def stated(self, point: Point) -> Point:
        """A point of the density, as the problem names and holds its unknowns."""
        return point

    def own(self, role: str, point: Point) -> Point:
        """One distribution's unknowns, under its own names."""
        stated = self.stated(point)
        return {
            own + end: stated[name + end]
            for own, name in self.names[role].items()
            for end in ("", GAP)
            if name + end in stated
        }

    def life(self, role: str, point: Point) -> Life:
        return self.likelihoods[role].family.at(self.own(role, point))

    def log_likelihood(self, point: Point, rough: bool = False) -> Array:
        columns = {name: values[:, None] for name, values in point.items()}
        each = (
            (likelihood.rough if rough else likelihood)(self.life(role, columns))
            for role, likelihood in self.likelihoods.items()
        )
        return sum(map(np.ravel, each), np.zeros(()))

    def mend(self, density: Density, peaks: Peaks) -> None:
        """Give each condensed sample the nodes that it needs four standard deviations from these peaks."""
        reach = 4 * np.concatenate([peaks.axes, -peaks.axes], axis=2).swapaxes(1, 2)
        point, _ = density.bent((peaks.place[:, None] + reach).reshape(-1, 1, len(density.unknowns)))
        for role, likelihood in self.likelihoods.items():
            if likelihood.is_condensed and peaks.settled.all():
                likelihood.mend(self.life(role, point), CONDENSED_ERROR / 5)

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Where the family and the data allow each unknown to be."""
        found = dict.fromkeys(self.priors, (-np.inf, np.inf))
        for likelihood in self.likelihoods.values():
            part = likelihood.part
            for own in unknowns(part.life):
                name = part.name(own)
                ends = np.array([parameter_range(part.life, own), likelihood.family.allowed(own, likelihood.evidence)])
                lower, upper = np.vstack([np.log(ends.clip(0)) if self.is_log[name] else ends, found[name]]).T
                found[name] = lower.max(), upper.min()
        return found

    @cached_property
    def _times(self) -> tuple[float, float]:
        """The middle and the spread of the times."""
        times = [term.times.ravel() for one in self.likelihoods.values() for term in one.evidence.terms.values()]
        first, middle, third = np.quantile(np.concatenate(times), [0.1, 0.5, 0.9]) if times else (0.0, 1.0, 0.0)
        return float(middle), float(third - first) or abs(float(middle)) or 1.0

    @cached_property
    def _guesses(self) -> dict[str, float]:
        each = ((one.part, one.family.guess(one.evidence)) for one in self.likelihoods.values())
        return {part.name(name): guess for part, guesses in each for name, guess in guesses.items()}

    @cached_property
    def _steps(self) -> dict[str, float]:
        """For the unknowns that are no logs."""
        return {
            name: one.family.step(own, one.evidence) or max(self._times[1], 1.0)
            for role, one in self.likelihoods.items()
            for own, name in self.names[role].items()
            if not self.is_log[name]
        }

    def density(self, priors: Mapping[str, Component], rough: bool = False) -> Density:
        """Likelihood times prior. An unknown that has no prior here is free within its range."""

        def unknown(name: str) -> Unknown:
            (lower, upper), is_log = self.ranges[name], self.is_log[name]
            if name in priors:
                lower, upper = max(lower, priors[name].lower), min(upper, priors[name].upper)
            return Unknown(self._guesses.get(name, 0.0), self._steps.get(name, 1.0), lower, upper, is_log)

        def log_density(point: Point) -> Array:
            each = (prior.log_density(point[name]) for name, prior in priors.items())
            total = sum(each, self.log_likelihood(point, rough))
            return np.where(total < np.inf, total, -np.inf)

        return Density({name: unknown(name) for name in self.priors}, log_density)

    def starts(self, density: Density, priors: Mapping[str, Component]) -> Array:
        """Random places (groups, trials, unknowns). Each unknown is tried as a pure number, as a time, as a rate, and
        where its prior is."""
        rng, (middle, spread) = np.random.default_rng(0), self._times
        log_size = np.log(abs(middle) or spread)
        columns = []
        for name, unknown in density.unknowns.items():
            guesses = [(0.0, 1.5), (log_size, 1.5)]
            if unknown.is_log:
                guesses += [(0.0, 0.7), (-log_size, 1.5), (np.log(spread), 1.5), (0.0, 1 + 2 * abs(log_size))]
            else:
                guesses += [(middle, spread), (0.0, 1 / spread)]
            is_known_to_family = unknown.start or not (unknown.is_log or unknown.step == max(spread, 1.0))
            if is_known_to_family:
                guesses = [(unknown.start, width * unknown.step) for width in (0.5, 1.5, 4)]
            if name in priors and priors[name].is_proper:
                first, third = priors[name].quantile(np.array([0.2, 0.8]))
                guesses.append(((first + third) / 2, third - first))
            centre, width = np.array(guesses)[rng.integers(len(guesses), size=(GROUPS, TRIALS))].transpose(2, 0, 1)
            tried = centre + width * rng.standard_normal(centre.shape)
            step, inward = min(unknown.step, unknown.upper - unknown.lower), 2 * rng.standard_normal(centre.shape)
            tried = np.where(tried < unknown.lower, unknown.lower + step * inward, tried)
            columns.append(np.where(tried > unknown.upper + 2 * step, unknown.upper + step * inward, tried))
        return np.stack(columns, axis=-1)
