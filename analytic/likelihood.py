"""The log-likelihood, observation by observation, from a life's density and survival function."""

import math
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Real
from ..core.data import LifeData
from ..core.problem import Part
from .conjugate import RateLikelihood
from .evidence import Evidence, Term, kinds
from .families import family_of
from .life import Life
from .numerics.special import log1mexp

ROUGH_ROWS = 24  # of each kind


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
        case "limit":
            return -life.log_failed(times[0])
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
            if kind in ("entry", "limit"):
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


class SampleLikelihood:
    """That of all the data behind one distribution."""

    def __init__(self, part: Part) -> None:
        self.part, self.family, self.evidence = part, family_of(part.life), Evidence(part)

    def __call__(self, life: Life) -> Array:
        return log_likelihood(life, self.evidence.terms)

    @cached_property
    def _thinned(self) -> dict[str, Term]:
        return {kind: term.thinned(ROUGH_ROWS) for kind, term in self.evidence.terms.items()}

    def rough(self, life: Life) -> Array:
        """The same from a thinned sample."""
        return log_likelihood(life, self._thinned)

    @cached_property
    def conjugate(self) -> RateLikelihood | None:
        """Its conjugate form in a single unknown, if a subclass finds one."""
        return None

    def has_closed_form(self) -> bool:
        return False
