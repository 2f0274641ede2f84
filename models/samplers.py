"""Running NUTS, by nutpie, PyMC or NumPyro."""

import importlib.util
import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ..core.numerics.special import Array
from ..core.posterior import Draws
from ..core.problem import Problem
from .template import Template, prepare

Chains = tuple[list[Array], xr.Dataset, float]  # each free variable's draws, the statistics, the seconds of compiling
NUTPIE_STATS = {  # its names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Run:
    sampler: str
    draws: Draws
    stats: xr.Dataset  # the sampler's own statistics, `diverging` among them
    compile_seconds: float = np.nan
    sample_seconds: float = np.nan


def as_datatree(trace: Any) -> xr.DataTree:
    """PyMC 5 gives `InferenceData`, and PyMC 6 a `DataTree`."""
    return trace if isinstance(trace, xr.DataTree) else xr.DataTree.from_dict({g: trace[g] for g in trace.groups()})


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
    with template.lock, _hushed():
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
    return [stacked(points, name) for name in template.free], xr.Dataset(found), compiling


def _pymc(template: Template, packed: Array, seed: int, progress: bool, sampler: str, **options: Any) -> Chains:
    start = time.perf_counter()
    with template.lock, _hushed(), template.model:
        pm.set_data({"packed": packed})
        options |= {"random_seed": seed, "progressbar": progress, "compute_convergence_checks": False}
        if sampler == "numpyro":
            with _jax_compile_times() as seconds:
                tree = as_datatree(pm.sample(**options, nuts_sampler="numpyro"))
            compiling = sum(seconds)
        else:
            tree = as_datatree(pm.sample(**options, nuts_sampler="pymc", cores=1))
            compiling = time.perf_counter() - start - tree["sample_stats"].attrs["sampling_time"]
    return [tree["posterior"][name].values for name in template.free], tree["sample_stats"].to_dataset(), compiling


def _acceptance_targets(problem: Problem) -> list[float]:
    """Few failures leave one side of the posterior a doubly exponential wall, and a long step into it diverges. So the
    steps start shorter then, and a run that diverges all the same is replaced by one with the next target."""
    fewest = min(part.evidence.n_failures for part in problem.parts.values() if part.life._unknown)
    return [0.8 if fewest >= 25 else 0.9 if fewest >= 8 else 0.97, 0.998, 0.9999]


def sample(problem: Problem, sampler: str, draws: int, tune: int, chains: int, seed: int, progress: bool) -> Run:
    start = time.perf_counter()
    build, packed = prepare(problem)
    prepared = time.perf_counter()
    with _hushed():
        template = build()
    compiling = time.perf_counter() - prepared

    run = _nutpie if sampler == "nutpie" else partial(_pymc, sampler=sampler)
    for target in _acceptance_targets(problem):
        free, stats, seconds = run(
            template, packed, seed, progress, draws=draws, tune=tune, chains=chains, target_accept=target
        )
        compiling += seconds
        if not stats["diverging"].values.any():
            break
    with template.lock, np.errstate(all="ignore"):
        flat = template.to_points(packed, *free)
    points = np.array([values + np.zeros((chains, draws)) for values in flat]).reshape(-1, 2, chains, draws)
    found = {role: (v, k) for role, (v, k) in zip(problem.parts, points, strict=True)}
    return Run(sampler, found, stats, compiling, time.perf_counter() - start - compiling)
