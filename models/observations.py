"""From the raw rows of a sample to its log-likelihood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Integers, quiet
from ..core.data import LifeData
from .algebra import Tensor
from .densities import Density


class Observed(NamedTuple):
    """The rows that say one kind of thing: their places in the sample, their log times, and the units in each."""

    rows: Integers
    log_times: list[Array]  # two arrays for "between", and else one
    units: Array


@quiet
def observations(samples: Sequence[LifeData]) -> dict[str, Observed]:
    """What the rows of these samples say, by kind. Kinds that no row has are left out."""
    earliest = np.concatenate([data.times for data in samples])
    latest = np.concatenate([data.upper for data in samples])
    units = np.concatenate([data.counts for data in samples]).astype(float)
    entered = np.concatenate([np.zeros(data.times.size) if data.entry is None else data.entry for data in samples])
    uncertain = (earliest < latest) & (latest < np.inf)
    said = {
        "failed_at": (earliest == latest, [earliest]),
        "survived": ((latest == np.inf) & (earliest > 0), [earliest]),
        "failed_by": (uncertain & (earliest == 0), [latest]),
        "between": (uncertain & (earliest > 0), [earliest, latest]),
        "entered": (entered > 0, [entered]),
    }
    return {
        kind: Observed(np.flatnonzero(rows), [np.log(column[rows]) for column in times], units[rows])
        for kind, (rows, times) in said.items()
        if rows.any()
    }


def without_ties(observed: Observed) -> list[Array]:
    """The columns of log times, then the units, with equal rows as one."""
    order = np.lexsort(observed.log_times)
    columns = np.array(observed.log_times)[:, order]
    starts = np.flatnonzero(np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0)))
    return [*columns[:, starts], np.add.reduceat(observed.units[order], starts)]


def log_likelihood(density: Density, kind: str, log_times: Sequence[Tensor]) -> Tensor:
    """What one unit of each row adds."""
    if kind == "failed_at":
        return density.log_pdf(log_times[0])
    if kind == "failed_by":
        return density.log_cdf(log_times[0])
    survived = density.log_sf(log_times[0])
    if kind != "between":
        return -survived if kind == "entered" else survived
    xp = density.xp
    before, after = map(density.log_cdf, log_times)
    late = survived + xp.log1mexp(density.log_sf(log_times[1]) - survived)
    return xp.where(survived > -1e-3, after + xp.log1mexp(before - after), late)
