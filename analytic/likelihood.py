"""The log-likelihood, observation by observation, from a life's density and survival function."""

import math
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Real
from ..core.data import LifeData
from ..core.distribution import Distribution
from ..core.problem import Part
from .conjugate import RateLikelihood
from .evidence import Evidence, Term, row_terms
from .families import family_of
from .life import Life

ROUGH_ROWS = 24  # of each kind


def log_term(life: Life, term: Term) -> Array:
    """What each observation adds to the log-likelihood."""
    life, times = life.given(term.conditions) if term.conditions else life, term.times
    if term.mode is not None:
        return life.log_cause(term.mode, *([-np.inf] * (term.kind == "left")), *times)
    match term.kind:
        case "exact":
            return life.log_density(times[0])
        case "right":
            return life.log_survival(times[0])
        case "left":
            return life.log_failed(times[0])
        case "limit":
            return -life.log_failed(times[0])
        case "interval":
            return life.log_between(*times)
    return -life.log_survival(times[0])


def log_likelihood(life: Life, terms: dict[str, Term], start: Real = 0.0) -> Array:
    """`start` plus the sum over observations, at each of the life's parameter values."""
    total, returned = np.zeros(life.size) + start, np.zeros(())
    block, life = max(2**16 // math.prod(life.size), 1), life.widened()
    for term in terms.values():
        for first in range(0, term.weights.size, block):
            rows = term[first : first + block] if block < term.weights.size else term
            added = log_term(life, rows) @ rows.weights
            total = total + added
            if term.kind in ("entry", "limit"):
                returned = returned + added
    # Truncation gives back part of the survival term. Absurdly far out, only rounding noise is left of the two.
    noise = (returned > 1e11) & (returned > 1e12 * np.abs(total))
    return np.where(noise | ~(total < np.inf), -np.inf, total)


def pointwise(statement: Distribution, life: Life, data: LifeData) -> Array:
    """The log-likelihood of one unit from each row, along a new last axis."""
    out = np.zeros((*life.size, data.times.size))
    for rows, term in row_terms(statement, data):
        out[..., rows] += log_term(life.widened(), term)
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
