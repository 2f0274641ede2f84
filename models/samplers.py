"""Running NUTS, by nutpie, PyMC or NumPyro."""

import importlib.util
import logging
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ..core.arrays import Array
from ..core.coordinates import Coordinates
from ..core.problem import Point, Problem
from .run import Run, as_datatree
from .template import COMPILING, Job, Template, template_for

Chains = tuple[dict[str, Array], xr.Dataset, float]  # each coordinate's draws, the statistics, the seconds of compiling
NUTPIE_STATS = {  # its names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@contextmanager
def _hushed() -> Iterator[None]:
    """Keep the libraries' notices from the user. Divergences and poor mixing are judged from the draws instead."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _jax_compile_times() -> Iterator[list[float]]:
    """JAX compiles inside the sampling call, and reports how long that took."""
    if importlib.util.find_spec("numpyro") is None:
        raise ImportError("The sampler 'numpyro' is not installed. Install relibayes with its extra, [numpyro].")
    from jax import monitoring

    seconds: list[float] = []

    def listen(event: str, duration: float, **_: Any) -> None:
        if event.endswith(("backend_compile_duration", "jaxpr_to_mlir_module_duration")):
            seconds.append(duration)

    monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seconds
    finally:
        monitoring.unregister_event_duration_listener(listen)


def _nutpie(template: Template, packed: Array, seed: int, progress: bool, **options: Any) -> Chains:
    import nutpie
    import pyarrow

    start = time.perf_counter()
    with COMPILING, _hushed():
        compiled = template.nutpie.with_data(packed=packed)
    compiling = time.perf_counter() - start
    # Its raw tables, because building a DataTree of them takes twice as long as sampling a small model.
    raw = nutpie.sample(compiled, **options, seed=seed, progress_bar=progress, return_raw_trace=True)
    points, stats = raw.get_arrow_trace()
    if any(chain.num_rows < options["tune"] + options["draws"] for chain in stats):
        raise KeyboardInterrupt  # nutpie answers an interruption with the draws so far

    def stacked(chains: list[Any], name: str) -> Array:
        return np.array([pyarrow.array(chain.column(name)).to_numpy(False)[options["tune"] :] for chain in chains])

    found = {ours: (("chain", "draw"), stacked(stats, theirs)) for theirs, ours in NUTPIE_STATS.items()}
    return {name: stacked(points, free) for name, free in template.free.items()}, xr.Dataset(found), compiling


def _pymc(template: Template, packed: Array, seed: int, progress: bool, sampler: str, **options: Any) -> Chains:
    start = time.perf_counter()
    with COMPILING, _hushed(), template.model:
        pm.set_data({"packed": packed})
        options |= {"random_seed": seed, "progressbar": progress, "compute_convergence_checks": False}
        if sampler == "numpyro":
            with _jax_compile_times() as seconds:
                tree = as_datatree(pm.sample(**options, nuts_sampler="numpyro"))
            compiling = math.fsum(seconds)
        else:
            tree = as_datatree(pm.sample(**options, nuts_sampler="pymc", cores=1))
            compiling = time.perf_counter() - start - tree["sample_stats"].attrs["sampling_time"]
    points = {name: np.asarray(tree["posterior"][free]) for name, free in template.free.items()}
    return points, tree["sample_stats"].to_dataset(), compiling


def _acceptance_targets(problem: Problem) -> list[float]:
    """Few failures leave one side of the posterior a doubly exponential wall, and a long step into it diverges. So the
    steps start shorter then, and a run that diverges all the same is replaced by one with the next target."""
    fewest = min(sum(data.n_failures for data in part.samples) for part in problem.parts.values() if part.unknown)
    return [0.8 if fewest >= 25 else 0.9 if fewest >= 8 else 0.97, 0.998, 0.9999]


def sample(
    problem: Problem,
    coordinates: Coordinates | None,
    *,
    sampler: str,
    draws: int,
    tune: int,
    chains: int,
    seed: int,
    progress: bool,
) -> tuple[Point, Run]:
    """Draws of the posterior. `coordinates` can only speed the sampler; with none it takes plain ones of its own."""
    start = time.perf_counter()
    job = Job.of(problem, coordinates)
    packed = job.packed
    prepared = time.perf_counter()
    with COMPILING, _hushed():
        template = template_for(job)
    compiling = time.perf_counter() - prepared

    run = _nutpie if sampler == "nutpie" else partial(_pymc, sampler=sampler)
    for target in _acceptance_targets(problem):
        free, stats, seconds = run(
            template, packed, seed, progress, draws=draws, tune=tune, chains=chains, target_accept=target
        )
        compiling += seconds
        if not stats["diverging"].values.any():
            break
    return job.point_at(free), Run(sampler, stats, compiling, time.perf_counter() - start - compiling)
