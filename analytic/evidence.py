"""The rows behind a posterior, sorted into the kinds of term that they add to the likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..core.arrays import Array, Integers
from ..core.data import LifeData, first_failure, floor_of, limits_of, pool
from ..core.problem import Part


@dataclass(frozen=True)
class Term:
    """Observations of one kind, with ties merged: their times (two rows for intervals), and the units at each."""

    times: Array
    weights: Array

    def thinned(self, size: int) -> "Term":
        """A rough stand-in with at most `size` times, each the mean of a run of neighbours."""
        if self.weights.size <= size:
            return self
        starts = np.linspace(0, self.weights.size, size, endpoint=False).astype(int)
        weights = np.add.reduceat(self.weights, starts)
        if self.times.min() <= 0:
            return Term(np.add.reduceat(self.times * self.weights, starts, axis=1) / weights, weights)
        return Term(np.exp(np.add.reduceat(np.log(self.times) * self.weights, starts, axis=1) / weights), weights)


def kinds(data: LifeData) -> dict[str, tuple[Integers, Array]]:
    """The rows and the times behind each kind of term that is present. Survival to age 0 needs no term."""
    lower, upper = data.times, data.upper
    floor, limits = floor_of(data), limits_of(data)
    entry = np.full_like(lower, floor) if data.entry is None else data.entry
    within = data.failed & (upper > lower)
    found = {
        "exact": (data.failed & ~within, [lower]),
        "right": (~data.failed & (lower > floor), [lower]),
        "left": (within & (lower == floor), [upper]),
        "interval": (within & (lower > floor), [lower, upper]),
        "entry": (entry > floor, [entry]),
    }
    if limits is not None:
        found["limit"] = (limits < np.inf, [limits])
    return {
        kind: (np.flatnonzero(rows), np.array([end[rows] for end in ends]))
        for kind, (rows, ends) in found.items()
        if rows.any()
    }


class Evidence:
    """All the data behind one distribution's posterior, an earlier test's included."""

    def __init__(self, part: Part) -> None:
        self.data = reduce(pool, part.samples)

    @cached_property
    def terms(self) -> dict[str, Term]:
        terms = {}
        for kind, (rows, times) in kinds(self.data).items():
            if len(times) == 1:  # far quicker than along an axis
                distinct, index = np.unique(times[0], return_inverse=True)
            else:
                distinct, index = np.unique(times, axis=1, return_inverse=True)
            units = np.bincount(index.ravel(), self.data.counts[rows])
            terms[kind] = Term(np.atleast_2d(distinct), units.astype(float))
        return terms

    @cached_property
    def first_failure(self) -> float:
        return first_failure(self.data)

    @cached_property
    def typical_time(self) -> float:
        data = self.data
        return float(data.times @ data.counts / data.n_units) or (self.first_failure if data.n_failures else 0) or 1.0

    def total(self, each: Callable[[slice], Array], width: int = 1) -> Array:
        """Σ count·each over the rows, in blocks small enough to stay in the processor's cache."""
        data, block = self.data, max(2**16 // width, 1)
        blocks = (slice(start, start + block) for start in range(0, data.times.size, block))
        if data.n_units == data.times.size:
            return reduce(np.add, (each(rows).sum(axis=-1) for rows in blocks))
        return reduce(np.add, (each(rows) @ data.counts[rows] for rows in blocks))

    def total_over_failures(self, each: Callable[[slice], Array]) -> Array:
        if self.data.n_failures == self.data.n_units:
            return self.total(each)
        return self.total(lambda rows: np.where(self.data.failed[rows], each(rows), 0.0))
