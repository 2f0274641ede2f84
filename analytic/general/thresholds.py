"""Coordinates for the unknown thresholds of a wrapped life.

A threshold lies below the first failure, where the density may have a pole, and that limit may move with the other
unknowns. So the engine integrates over the log odds of the threshold's place in its range, and the distance to the
failure is handed to the life as a number of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy import special as sp

from ...core.arrays import Array, Real
from ...core.distribution import Distribution, parameters
from ...core.errors import ImproperPosteriorError, warn
from ...core.families import Gamma, Weibull
from ...core.priors import Prior, allows_below
from ...core.problem import Point
from ...core.wrappers import Shifted, Wrapper, layers
from ..evidence import FAILURES, Term
from ..priors import Component, merged
from ..wrappers.shifted import GAP
from .density import Density, Unknown
from .over import Over
from .whole import Whole

JACOBIAN = "log jacobian"
TIED_REACH = 30.0  # the greatest log odds, where tied failures may make the pole too steep to integrate


def _earliest(term: Term) -> Term:
    """The first failure at each of its conditions."""
    ends = replace(term, times=term.times[-1:]).merged()
    return ends[ends.condition_starts()]


class Charted(Whole):
    @cached_property
    def firsts(self) -> dict[str, list[Term]]:
        terms = {role: one.evidence.terms.values() for role, one in self.likelihoods.items()}
        return {role: [_earliest(term) for term in each if term.kind in FAILURES] for role, each in terms.items()}

    @cached_property
    def places(self) -> dict[str, list[tuple[str, str]]]:
        """For each threshold that a failure limits, the roles and the names under which it stands."""
        found: dict[str, list[tuple[str, str]]] = {}
        for role, one in self.likelihoods.items():
            for own in one.family.thresholds():
                if self._ceiling(role, own, dict.fromkeys(self.priors, np.zeros(()))) < np.inf:
                    found.setdefault(self.names[role][own], []).append((role, own))
        return found

    @cached_property
    def _prior_ends(self) -> dict[str, Array]:
        return {name: np.exp([(prior := merged(self.priors[name])).lower, prior.upper]) for name in self.places}

    def _ceiling(self, role: str, own: str, point: Point) -> Real:
        family = self.likelihoods[role].family
        columns = {key: np.asarray(point[name])[..., None] for key, name in self.names[role].items()}
        each = (family.ceiling(own, columns, term.times[0], term.conditions, term.mode) for term in self.firsts[role])
        return reduce(np.minimum, (np.min(np.atleast_1d(one), axis=-1) for one in each), np.asarray(np.inf))

    def stated(self, point: Point) -> Point:
        found, log_jacobian = dict(point), np.zeros(())
        for name, places in self.places.items():
            ceiling = reduce(np.minimum, (self._ceiling(role, own, found) for role, own in places))
            (lowest, highest), odds = self._prior_ends[name], point[name]
            log_length = np.log(np.maximum(np.minimum(ceiling, highest) - lowest, 0))
            log_above, log_below = log_length + sp.log_expit(odds), log_length + sp.log_expit(-odds)
            found[name] = np.logaddexp(np.log(lowest), log_above)
            found[name + GAP] = np.logaddexp(np.log(np.maximum(ceiling - highest, 0)), log_below)
            log_jacobian = log_jacobian + log_above + sp.log_expit(-odds) - found[name]
        return found | {JACOBIAN: log_jacobian}

    @cached_property
    def ties(self) -> dict[str, int]:
        """For a threshold whose pole may have no integral, the failures that tie at the first time."""
        found = {}
        for name, places in self.places.items():
            for role, own in places:
                likelihood, zeros = self.likelihoods[role], dict.fromkeys(self.names[role], np.zeros(()))
                for term in (term for term in self.firsts[role] if term.kind == "exact" and own.endswith("location")):
                    ceilings = likelihood.family.ceiling(own, zeros, term.times[0], term.conditions, term.mode)
                    lowest = self._ceiling(role, own, dict.fromkeys(self.priors, np.zeros(())))
                    tied = int((term.weights * (ceilings == lowest)).max())
                    if tied > 1 and _may_be_steep(likelihood.part.life, 1 - 1 / tied):
                        found[name] = tied
        return found

    def density(self, priors: Mapping[str, Component], rough: bool = False) -> Density:
        plain = super().density(self._others(priors), rough)

        def log_prior(point: Point) -> Array:
            stated = self.stated(point)
            total = stated[JACOBIAN]
            for name in self.places:
                prior, value = priors[name], stated[name]
                inside = (prior.lower - 1e-12 <= value) & (value <= prior.upper + 1e-12)
                total = total + np.where(inside, prior.log_density(value.clip(prior.lower, prior.upper)), -np.inf)
            return np.fmax(total, -np.inf)

        uppers = {name: TIED_REACH if name in self.ties else np.inf for name in self.places}
        odds = {name: Unknown(0.1, upper=upper, is_odds=True) for name, upper in uppers.items()}
        return replace(plain.times(log_prior), unknowns=plain.unknowns | odds, stated=self.stated)

    def _others(self, priors: Mapping[str, Component]) -> dict[str, Component]:
        return {name: prior for name, prior in priors.items() if name not in self.places}

    def starts(self, density: Density, priors: Mapping[str, Component]) -> Array:
        return super().starts(density, self._others(priors))


def _may_be_steep(life: Distribution, limit: float) -> bool:
    """Whether a shifted life's density can start as a power of time below limit − 1."""
    for inner in (inner for one in layers(life) if isinstance(one, Shifted) for inner in layers(one)):
        shape = parameters(inner)["shape"] if isinstance(inner, Weibull | Gamma) else np.inf
        if allows_below(shape, limit) if isinstance(shape, Prior) else shape <= limit:
            return True
    return False


def charted(whole: Whole) -> Whole:
    if not any(isinstance(one.part.life, Wrapper) for one in whole.likelihoods.values()):
        return whole
    found = Charted(whole.likelihoods.values())
    return found if found.places else whole


def check_ties(whole: Whole, overs: Sequence[Over]) -> None:
    if not isinstance(whole, Charted):
        return
    for name, tied in whole.ties.items():
        cause = (
            f"{tied} failures tie at the first time, so as {name} nears it the posterior has no integral for a shape "
            f"below {1 - 1 / tied:.3g}."
        )
        remedy = "State the rounded times as LifeData.intervals, or truncate the shape's prior above that."
        weights = sp.softmax([over.log_norm.item() for over in overs])
        near = [over.expect(lambda point, name=name: sp.expit(point[name] - TIED_REACH + 8)).item() for over in overs]  # type: ignore[misc]
        if weights @ near > 1e-5:
            raise ImproperPosteriorError(f"{cause} {remedy}")
        warn(f"{cause} The answers leave out that corner, within 1e-13 of the failure. {remedy}")
