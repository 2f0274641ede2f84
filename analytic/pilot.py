"""Coordinates for a sampler, in which the posterior is close to a standard normal.

Heavy censoring bends a posterior into a curved ridge, on which NUTS diverges. A quick look at a thinned sample finds
the ridge, and the sampler then moves along and across it. Poor coordinates cost speed, and cannot change the target.
"""

import numpy as np

from ..core.arrays import quiet
from ..core.coordinates import Coordinates
from ..core.problem import Part, Problem
from .general.frame import fit_coordinates
from .general.framing import best_bulk
from .general.pieces import peaks_of
from .general.search import Bulk, LostError, find_bulk
from .general.thresholds import charted
from .general.whole import Whole
from .likelihood import SampleLikelihood
from .mixed import suits_fast_paths
from .priors import merged
from .solve import together

SLACK = 20  # a sampler needs no fine frame, and each new order of the unknowns is a new model to compile


def _bulk(parts: list[Part]) -> tuple[Whole, Bulk]:
    whole = charted(Whole(map(SampleLikelihood, parts)))
    priors = {name: merged(prior, whole.is_log[name]) for name, prior in whole.priors.items()}
    if suits_fast_paths(parts[0]):
        return whole, find_bulk(whole.density(priors, rough=True))
    density, peaks = peaks_of(whole, priors, rough=True)
    if not np.isfinite(peaks.height[0]):
        raise LostError("is zero wherever it was sought")
    return whole, best_bulk(density, peaks[[0]], SLACK)


def _fitted(whole: Whole, bulk: Bulk) -> Coordinates:
    stated = whole.stated(bulk.sample.point)
    point = {name: stated[name] for name in bulk.sample.point}
    return fit_coordinates(bulk.frame.density.without_levers(), point, point, bulk.weights)


@quiet
def suggest_coordinates(problem: Problem) -> Coordinates | None:
    try:
        bulks = [_bulk(parts) for parts in together(problem) if any(part.unknown for part in parts)]
    except LostError:
        return None
    each = (_fitted(*found) for found in bulks)
    return {name: axis for coordinates in each for name, axis in coordinates.items()}
