"""A posterior as ArviZ takes it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..core.arrays import quiet
from ..core.data import NO_DATA
from ..core.problem import Part, Point
from ..core.quantities import Parameter, Quantity
from .engines import Fit

DIMS = ("chain", "draw")


def observed_parts(fit: Fit) -> list[Part]:
    return [part for part in fit.problem.parts.values() if part.data is not NO_DATA]


def _observed_data(fit: Fit) -> xr.Dataset:
    return xr.Dataset(
        {
            part.name(name): (part.name("row"), column.to_numpy())
            for part in observed_parts(fit)
            for name, column in part.data.to_frame().items()
        }
    )


def _log_likelihood(fit: Fit, point: Point) -> xr.Dataset:
    each = {}
    for part in observed_parts(fit):
        by_unit = np.repeat(fit.solution.pointwise(part.role, point), part.data.counts, axis=-1)
        each[part.role] = ((*DIMS, part.name("unit")), by_unit)
    return xr.Dataset(each)


def _sample_stats(stats: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(
        {name: (DIMS, x.values) for name, x in stats.items() if x.dims == DIMS and x.dtype.kind in "biuf"}
    )


@quiet
def to_datatree(
    fit: Fit, quantities: Sequence[Quantity], draws: int, log_likelihood: bool, rng: np.random.Generator
) -> xr.DataTree:
    point = fit.solution.draws((4, draws), rng)
    asked = dict.fromkeys([*map(Parameter, fit.problem.unknown), *quantities])
    groups = {"posterior": xr.Dataset({one.label: (DIMS, fit.solution.values(one, point, rng)) for one in asked})}
    if log_likelihood:
        groups["log_likelihood"] = _log_likelihood(fit, point)
    if fit.run is not None:
        groups["sample_stats"] = _sample_stats(fit.run.stats)
    coords = {name: np.arange(groups["posterior"].sizes[name]) for name in DIMS}
    groups = {name: group.assign_coords(coords) for name, group in groups.items()}
    tree = xr.DataTree.from_dict({**groups, "observed_data": _observed_data(fit)})
    tree.attrs = {"inference_library": "relibayes", "model": repr(fit.problem.model), "method": fit.method}
    return tree
