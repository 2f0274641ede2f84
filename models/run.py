"""What a sampler reports beside its draws."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr


@dataclass(frozen=True)
class Run:
    sampler: str
    stats: xr.Dataset  # the sampler's own statistics, `diverging` among them
    compile_seconds: float = math.nan
    sample_seconds: float = math.nan


def as_datatree(trace: Any) -> xr.DataTree:
    """PyMC 5 gives `InferenceData`, and PyMC 6 a `DataTree`."""
    return trace if isinstance(trace, xr.DataTree) else xr.DataTree.from_dict({g: trace[g] for g in trace.groups()})
