"""The survival curve that the data give with no model."""

import numpy as np

from ..core.arrays import Array, Integers
from ..core.data import LifeData, has_intervals


def _weight_before(x: Array, weights: Integers, at: Array) -> Array:
    order = np.argsort(x)
    return np.concatenate([[0], np.cumsum(weights[order])])[np.searchsorted(x[order], at)]


def kaplan_meier(data: LifeData) -> tuple[Array, Array]:
    times, index = np.unique(data.times[data.failed], return_inverse=True)
    failures = np.bincount(index, data.counts[data.failed])
    entered = data.n_units if data.entry is None else _weight_before(data.entry, data.counts, times)
    at_risk = entered - _weight_before(data.times, data.counts, times)
    return times, np.cumprod(1 - failures / np.maximum(at_risk, failures))


def turnbull(data: LifeData) -> tuple[Array, Array]:
    """The self-consistent estimate. Mass that may lie anywhere in an interval is put at the interval's upper end."""
    upper, exact = data.upper, data.upper == data.times
    ends = np.unique(np.append(upper, np.inf))
    first = np.where(exact, np.searchsorted(ends, data.times), np.searchsorted(ends, data.times, "right"))
    last = np.searchsorted(ends, upper) + 1
    seen = np.zeros_like(first) if data.entry is None else np.searchsorted(ends, data.entry, "right").clip(max=first)
    mass = np.full(ends.size, 1 / ends.size)
    for _ in range(2000):
        below = np.concatenate([[0], np.cumsum(mass)])
        inside = data.counts / np.maximum(below[last] - below[first], 1e-300)
        unseen = data.counts / np.maximum(1 - below[seen], 1e-300)  # units lost before their entry ages
        edges = np.bincount(
            np.concatenate([first, last, seen]), np.concatenate([inside, -inside, -unseen]), ends.size + 1
        )
        expected = mass * np.maximum(unseen.sum() + np.cumsum(edges)[:-1], 0)
        mass, before = expected / expected.sum(), mass
        if np.abs(mass - before).max() < 1e-6:
            break
    return ends[:-1], (1 - np.cumsum(mass)[:-1]).clip(0)


def survival_steps(data: LifeData) -> tuple[Array, Array]:
    """The times at which the estimate falls, and its value from each on."""
    return turnbull(data) if has_intervals(data) else kaplan_meier(data)
