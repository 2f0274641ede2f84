"""The log-likelihood, observation by observation, from a life's density and survival function."""

import math

import numpy as np

from ..core.arrays import Array, Real
from ..core.data import LifeData
from .evidence import Term, kinds
from .life import Life
from .numerics.special import log1mexp


def _log_between(life: Life, start: Array, end: Array) -> Array:
    """Subtracts in whichever tail keeps the digits."""
    survived, failed = life.log_survival(start), life.log_failed(end)
    early = failed + log1mexp(life.log_failed(start) - failed)
    late = survived + log1mexp(life.log_survival(end) - survived)
    return np.fmax(np.where(survived > -0.7, early, late), -np.inf)


def log_term(life: Life, kind: str, times: Array) -> Array:
    """What each observation of one kind adds to the log-likelihood."""
    match kind:
        case "exact":
            return life.log_density(times[0])
        case "right":
            return life.log_survival(times[0])
        case "left":
            return life.log_failed(times[0])
        case "interval":
            return _log_between(life, *times)
    return -life.log_survival(times[0])


def log_likelihood(life: Life, terms: dict[str, Term], start: Real = 0.0) -> Array:
    """`start` plus the sum over observations, at each of the life's parameter values."""
    total, returned = np.zeros(life.size) + start, np.zeros(())
    block, life = max(2**16 // math.prod(life.size), 1), life.widened()
    for kind, term in terms.items():
        for first in range(0, term.weights.size, block):
            rows = slice(first, first + block)
            added = log_term(life, kind, term.times[:, rows]) @ term.weights[rows]
            total = total + added
            if kind == "entry":
                returned = returned + added
    # Truncation gives back part of the survival term. Absurdly far out, only rounding noise is left of the two.
    noise = (returned > 1e11) & (returned > 1e12 * np.abs(total))
    return np.where(noise | ~(total < np.inf), -np.inf, total)


def pointwise(life: Life, data: LifeData) -> Array:
    """The log-likelihood of one unit from each row, along a new last axis."""
    out = np.zeros((*life.size, data.times.size))
    for kind, (rows, times) in kinds(data).items():
        out[..., rows] += log_term(life.widened(), kind, times)
    return out
