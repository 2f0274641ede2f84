"""Running NUTS. A model is compiled once for each structure; data and hyperparameters enter as `pm.Data`."""

import importlib.util
import itertools
import logging
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from ..core.numerics.special import Array
from ..core.posterior import Draws
from ..core.problem import Problem, prefixed
from . import parameters
from .densities import DENSITIES, Tensor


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


def _inputs(problem: Problem, groups: dict[str, dict[str, Any]]) -> dict[str, Array]:
    """The values of a model's `pm.Data`, by name."""
    inputs = {"constants": np.array([x for part in groups.values() for group in part.values() for x in group], float)}
    for role, part in problem.parts.items():
        for kind, term in part.evidence._terms.items():
            inputs[prefixed(role, kind)] = np.array([*term.log_times, term.weights])
    return inputs


class Template:
    """The model of one structure, and what has been compiled from it."""

    def __init__(self, problem: Problem, groups: dict[str, dict[str, Any]]) -> None:
        self.lock = threading.Lock()
        with pm.Model(model=None) as self.model:
            data = {name: pm.Data(name, values) for name, values in _inputs(problem, groups).items()}
            position, outputs = itertools.count(), []
            for role, part in problem.parts.items():

                def declare(
                    name: str, unknown: Callable[[Tensor], parameters.Unknown], k: Tensor, role: str = role
                ) -> Tensor:
                    x = pm.Flat(prefixed(role, f"{name}_z"))
                    pm.Potential(prefixed(role, f"{name}_prior"), unknown(k).log_density(x))
                    return x

                tensors = {
                    key: [data["constants"][next(position)] for _ in group] for key, group in groups[role].items()
                }
                v, k = parameters.build(part, groups[role], tensors, declare, {})
                for kind, term in part.evidence._terms.items():
                    *log_times, weights = (data[prefixed(role, kind)][i] for i in range(len(term.log_times) + 1))
                    terms = DENSITIES[type(part.life)].log_term(kind, log_times, v, k)
                    pm.Potential(prefixed(role, f"{kind}_likelihood"), pt.sum(weights * terms))
                outputs += [v, k]
            pm.Deterministic("point", pt.stack(outputs))

    @cached_property
    def nutpie(self) -> Any:
        import nutpie

        return nutpie.compile_pymc_model(self.model)


_TEMPLATES: dict[Hashable, Template] = {}
_BUILDING = threading.Lock()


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


def sample(problem: Problem, sampler: str, draws: int, tune: int, chains: int, seed: int, progress: bool) -> Run:
    start = time.perf_counter()
    groups = {role: parameters.constants(part) for role, part in problem.parts.items()}
    inputs = _inputs(problem, groups)
    key = tuple((role, parameters.structure(part, groups[role])) for role, part in problem.parts.items())
    # Few failures leave one side of the posterior doubly exponential, and a long step into that wall diverges.
    fewest = min(part.evidence.n_failures for part in problem.parts.values() if part.life._unknown)
    accept = 0.8 if fewest >= 25 else 0.9 if fewest >= 8 else 0.97
    options = {"draws": draws, "tune": tune, "chains": chains, "target_accept": accept}
    prepared = time.perf_counter()

    with _BUILDING, _hushed():
        if key not in _TEMPLATES:
            _TEMPLATES[key] = Template(problem, groups)
        template = _TEMPLATES[key]
        compiled = template.nutpie if sampler == "nutpie" else None
    compiling = time.perf_counter() - prepared
    if compiled is not None:
        import nutpie

        trace = nutpie.sample(
            compiled.with_data(**inputs), **options, seed=seed, progress_bar=progress, save_warmup=False
        )
    else:
        with template.lock, _hushed(), template.model:
            pm.set_data(inputs)
            options |= {"random_seed": seed, "progressbar": progress, "compute_convergence_checks": False}
            if sampler == "numpyro":
                with _jax_compile_times() as seconds:
                    trace = pm.sample(**options, nuts_sampler="numpyro")
                compiling += sum(seconds)
            else:
                trace = pm.sample(**options, nuts_sampler="pymc", cores=1)
                compiling = time.perf_counter() - prepared - trace.sample_stats.attrs["sampling_time"]

    tree = as_datatree(trace)
    points = np.moveaxis(tree["posterior"]["point"].values, -1, 0).reshape(-1, 2, chains, draws)
    found = {role: (v, k) for role, (v, k) in zip(problem.parts, points, strict=True)}
    return Run(sampler, found, tree["sample_stats"].to_dataset(), compiling, time.perf_counter() - start - compiling)
