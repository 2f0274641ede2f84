"""What a sampler reports beside its draws."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr

NUTS, METROPOLIS = "NUTS", "independence Metropolis"


@dataclass(frozen=True)
class Run:
    sampler: str
    stats: xr.Dataset  # the sampler's own statistics, `diverging` among them
    compile_seconds: float = math.nan
    sample_seconds: float = math.nan
    kernel: str = NUTS  # or `METROPOLIS`, where the sampler's NUTS could not cover the posterior
    faults: tuple[str, ...] = ()  # that no diagnostic of the draws could show


def as_datatree(trace: Any) -> xr.DataTree:
    """PyMC 5 gives `InferenceData`, and PyMC 6 a `DataTree`."""
    if isinstance(trace, xr.DataTree):
        return trace
    tree = xr.DataTree.from_dict({group: trace[group] for group in trace.groups()})
    tree.attrs = dict(trace.attrs)
    return tree
