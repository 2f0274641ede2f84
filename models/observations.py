"""From the raw rows of a sample to its log-likelihood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Integers, quiet
from ..core.data import LifeData, floor_of, limits_of
from .algebra import Tensor
from .densities import Density


class Observed(NamedTuple):
    """The rows that say one kind of thing: their places in the sample, their log times, and the units in each."""

    rows: Integers
    log_times: list[Array]  # two arrays for "between", and else one
    units: Array


def _column(data: LifeData, values: Array | None, otherwise: float) -> Array:
    return np.full(data.times.size, otherwise) if values is None else values


@quiet
def observations(samples: Sequence[LifeData], signed: bool) -> dict[str, Observed]:
    """What the rows of these samples say, by kind. Kinds that no row has are left out. For a `signed` life the times
    stay as they are, in place of their logs."""
    earliest = np.concatenate([data.times for data in samples])
    latest = np.concatenate([data.upper for data in samples])
    units = np.concatenate([data.counts for data in samples]).astype(float)
    floor = np.concatenate([np.full(data.times.size, floor_of(data)) for data in samples])
    entered = np.concatenate([_column(data, data.entry, -np.inf) for data in samples])
    limit = np.concatenate([_column(data, limits_of(data), np.inf) for data in samples])
    uncertain = (earliest < latest) & (latest < np.inf)
    said = {
        "failed_at": (earliest == latest, [earliest]),
        "survived": ((latest == np.inf) & (earliest > floor), [earliest]),
        "failed_by": (uncertain & (earliest == floor), [latest]),
        "between": (uncertain & (earliest > floor), [earliest, latest]),
        "entered": (entered > floor, [entered]),
        "limited": (limit < np.inf, [limit]),
    }
    return {
        kind: Observed(np.flatnonzero(rows), [x[rows] if signed else np.log(x[rows]) for x in times], units[rows])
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
    if kind in ("failed_by", "limited"):
        return density.log_cdf(log_times[0]) * (-1 if kind == "limited" else 1)
    survived = density.log_sf(log_times[0])
    if kind != "between":
        return -survived if kind == "entered" else survived
    xp = density.xp
    before, after = map(density.log_cdf, log_times)
    late = survived + xp.log1mexp(density.log_sf(log_times[1]) - survived)
    return xp.where(survived > -1e-3, after + xp.log1mexp(before - after), late)
