"""Running NUTS, by nutpie, PyMC or NumPyro."""

import importlib.util
import itertools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ..core.arrays import Array
from ..core.coordinates import Coordinates
from ..core.hushing import hushed
from ..core.problem import Point, Problem
from ..core.progress import tick
from .guards import compiling, heeding_interrupts, uncollected
from .priors import has_jumps
from .run import Run, as_datatree
from .template import Job, Template, template_for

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


def _nutpie_columns(compiled: Any, template: Template, **options: Any) -> dict[str, list[Array]]:
    """Each coordinate's and each statistic's draws after tuning, chain by chain."""
    import nutpie
    import pyarrow

    # Its raw tables, because building a DataTree of them takes twice as long as sampling a small model.
    raw = nutpie.sample(compiled, **options, return_raw_trace=True) if _has_raw_tables() else None
    if raw is None:
        tree = as_datatree(nutpie.sample(compiled, **options, save_warmup=False))
        points = {name: list(np.asarray(tree["posterior"][name])) for name in template.free.values()}
        return points | {name: list(np.asarray(tree["sample_stats"][name])) for name in NUTPIE_STATS}
    return {
        name: [pyarrow.array(chain.column(name)).to_numpy(False)[options["tune"] :] for chain in chains]
        for chains, names in zip(raw.get_arrow_trace(), (template.free.values(), NUTPIE_STATS), strict=True)
        for name in names
    }


def _has_raw_tables() -> bool:
    """nutpie does not document them, so they may go."""
    import nutpie

    return hasattr(getattr(getattr(nutpie, "_lib", None), "PyTrace", None), "get_arrow_trace")


def _nutpie(template: Template, packed: Array, seed: int, progress: bool, **options: Any) -> Chains:
    start = time.perf_counter()
    with compiling(), uncollected():
        by_python = options["target_accept"] < 0.99 and template.goes_by_python(packed, seed)  # or steps are many
        compiled = (template.nutpie_by_python if by_python else template.nutpie).with_data(packed=packed)
        options |= {"cores": 1} if by_python else {}  # threads would only wait for one another
    seconds = time.perf_counter() - start
    try:
        with hushed():
            columns = _nutpie_columns(compiled, template, **options, seed=seed, progress_bar=progress)
    except RuntimeError as error:
        if "initialization points failed" not in str(error):
            raise
        raise RuntimeError(
            "NUTS found no point to start from at which the log posterior and its gradient are finite. Use narrower "
            "priors, or an exact method."
        ) from error
    if [chain.size for chain in columns["diverging"]] != [options["draws"]] * options["chains"]:
        raise KeyboardInterrupt  # nutpie answers an interruption with the draws so far
    stats = xr.Dataset({ours: (("chain", "draw"), np.array(columns[theirs])) for theirs, ours in NUTPIE_STATS.items()})
    return {name: np.array(columns[free]) for name, free in template.free.items()}, stats, seconds


def _pymc(template: Template, packed: Array, seed: int, progress: bool, sampler: str, **options: Any) -> Chains:
    start = time.perf_counter()
    with compiling(), template.model:
        pm.set_data({"packed": packed})
        options |= {"random_seed": seed, "progressbar": progress, "compute_convergence_checks": False}
        if sampler == "numpyro":
            with _jax_compile_times() as each:
                tree = as_datatree(pm.sample(**options, nuts_sampler="numpyro"))
            seconds = math.fsum(each)
        else:
            tree = _own_nuts(options)
            seconds = time.perf_counter() - start - tree["sample_stats"].attrs["sampling_time"]
    points = {name: np.asarray(tree["posterior"][free]) for name, free in template.free.items()}
    return points, tree.children["sample_stats"].to_dataset(), seconds


def _own_nuts(options: dict[str, Any]) -> xr.DataTree:
    """PyMC answers an interruption with the draws so far, even with one chain twice, or with an error of its own."""
    steps = itertools.count()
    try:
        trace = pm.sample(**options, nuts_sampler="pymc", cores=1, callback=lambda **_: next(steps))
    except ValueError as error:
        if "Not enough samples" not in str(error):
            raise
        raise KeyboardInterrupt from None
    if next(steps) < options["chains"] * (options["tune"] + options["draws"]):
        raise KeyboardInterrupt
    return as_datatree(trace)


def _acceptance_targets(problem: Problem) -> list[float]:
    """Few failures leave one side of the posterior a doubly exponential wall, and a long step into it diverges. So the
    steps start shorter then, and a run that diverges all the same is replaced by one with the next target.
    No step is short enough for a jump in a prior, so the targets then stay within reach."""
    fewest = min(sum(data.n_failures for data in part.samples) for part in problem.parts.values() if part.unknown)
    first = 0.8 if fewest >= 25 else 0.9 if fewest >= 8 else 0.97
    if any(has_jumps(prior, problem.positive[name]) for name, prior in problem.unknown.items()):
        return [min(first, 0.9), 0.94, 0.96]
    return sorted({first, 0.97, 0.998, 0.9999})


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
    run = _nutpie if sampler == "nutpie" else partial(_pymc, sampler=sampler)
    with heeding_interrupts(), template_for(job) as template:
        spent = time.perf_counter() - prepared
        tick()
        for target in _acceptance_targets(problem):
            free, stats, seconds = run(
                template, packed, seed, progress, draws=draws, tune=tune, chains=chains, target_accept=target
            )
            spent += seconds
            if not stats["diverging"].values.any():
                break
    return job.point_at(free), Run(sampler, stats, spent, time.perf_counter() - start - spent)
