"""Coordinates for a sampler, in which the posterior is close to a standard normal.

Heavy censoring bends a posterior into a curved ridge, on which NUTS diverges. A quick look at a thinned sample finds
the ridge, and the sampler then moves along and across it. Poor coordinates cost speed, and cannot change the target.
"""

from ..core.arrays import quiet
from ..core.coordinates import Coordinates
from ..core.distribution import unknowns
from ..core.problem import Part, Problem
from .evidence import Evidence
from .families import family_of
from .general.frame import fit_coordinates
from .general.posterior import posterior_density
from .general.search import LostError, find_bulk
from .likelihood import log_likelihood
from .priors import merged

ROWS = 24  # of each kind


def _of_part(part: Part) -> Coordinates:
    evidence = Evidence(part)
    terms = {kind: term.thinned(ROWS) for kind, term in evidence.terms.items()}
    priors = {name: merged(prior) for name, prior in unknowns(part.life).items()}
    bulk = find_bulk(
        posterior_density(family_of(part.life), evidence, priors, lambda life: log_likelihood(life, terms))
    )
    point = {part.name(name): values for name, values in bulk.sample.point.items()}
    return fit_coordinates(point, point, bulk.weights)


@quiet
def suggest_coordinates(problem: Problem) -> Coordinates | None:
    try:
        each = [_of_part(part) for part in problem.parts.values() if part.unknown]
    except LostError:
        return None
    return {name: axis for coordinates in each for name, axis in coordinates.items()}
