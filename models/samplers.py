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
import pytensor
import pytensor.tensor as pt
import xarray as xr

from ..core.numerics.special import Array
from ..core.posterior import Draws
from ..core.problem import Problem, prefixed
from . import parameters
from .densities import DENSITIES
from .operations import Tensor, vector_exp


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


Groups = dict[str, dict[str, Any]]  # by role: what `parameters.constants` gives


def _pack(problem: Problem, groups: Groups) -> Array:
    """Hyperparameters, row counts and data in one vector: each further `pm.Data` costs nutpie seconds to compile."""
    terms = [term for part in problem.parts.values() for term in part.evidence._terms.values()]
    head = [x for part in groups.values() for group in part.values() for x in group] + [t.weights.size for t in terms]
    return np.concatenate([head, *(column for term in terms for column in (*term.log_times, term.weights))])


def _points(
    problem: Problem, groups: Groups, packed: Tensor, declare: parameters.Declare
) -> list[tuple[Tensor, Tensor]]:
    entries = (packed[i] for i in itertools.count())
    return [
        parameters.build(role, part, groups[role], lambda _: next(entries), declare, {})
        for role, part in problem.parts.items()
    ]


def _free_variable(name: str, unknown: Callable[[Tensor], parameters.Unknown], k: Tensor) -> Tensor:
    x = pm.Flat(f"{name}_z")
    pm.Potential(f"{name}_prior", unknown(k).log_density(x))
    return x


class Template:
    """The model of one structure, and what has been compiled from it."""

    def __init__(self, problem: Problem, groups: Groups) -> None:
        self.lock = threading.Lock()
        with pm.Model(model=None) as self.model:
            packed = pm.Data("packed", _pack(problem, groups))
            sizes = itertools.count(head := sum(len(group) for part in groups.values() for group in part.values()))
            start = head + sum(len(part.evidence._terms) for part in problem.parts.values())
            points = _points(problem, groups, packed, _free_variable)
            for (role, part), point in zip(problem.parts.items(), points, strict=True):
                for kind, term in part.evidence._terms.items():
                    size, columns = packed[next(sizes)].astype("int64"), []
                    for _ in range(len(term.log_times) + 1):
                        columns.append(packed[start : (start := start + size)])
                    each = type(DENSITIES[type(part.life)])(vector_exp).log_term(kind, columns[:-1], *point)
                    pm.Potential(prefixed(role, f"{kind}_likelihood"), pt.sum(columns[-1] * each))

        # The same map from coordinates to parameters, over whole arrays of draws, and left uncompiled.
        packed, free = pt.dvector(), {f"{name}_z": pt.dmatrix() for name in problem.unknown}
        outputs = itertools.chain(*_points(problem, groups, packed, lambda name, *_: free[f"{name}_z"]))
        mode = pytensor.compile.Mode(linker="py", optimizer=None)
        self.free, self.to_points = list(free), pytensor.function([packed, *free.values()], list(outputs), mode=mode)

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


def _run(
    template: Template, packed: Array, sampler: str, seed: int, progress: bool, **options: Any
) -> tuple[Any, float]:
    """A trace, and the seconds that went into compiling for it."""
    start = time.perf_counter()
    if sampler == "nutpie":
        import nutpie

        with template.lock, _hushed():
            compiled = template.nutpie.with_data(packed=packed)
        compiling = time.perf_counter() - start
        return nutpie.sample(compiled, **options, seed=seed, progress_bar=progress, save_warmup=False), compiling
    with template.lock, _hushed(), template.model:
        pm.set_data({"packed": packed})
        options |= {"random_seed": seed, "progressbar": progress, "compute_convergence_checks": False}
        if sampler == "numpyro":
            with _jax_compile_times() as seconds:
                return pm.sample(**options, nuts_sampler="numpyro"), sum(seconds)
        trace = pm.sample(**options, nuts_sampler="pymc", cores=1)
        return trace, time.perf_counter() - start - trace.sample_stats.attrs["sampling_time"]


def _acceptance_targets(problem: Problem) -> list[float]:
    """Few failures leave one side of the posterior a doubly exponential wall, and a long step into it diverges. So the
    steps start shorter then, and a run that diverges all the same is replaced by one with the next target."""
    fewest = min(part.evidence.n_failures for part in problem.parts.values() if part.life._unknown)
    return [0.8 if fewest >= 25 else 0.9 if fewest >= 8 else 0.97, 0.998, 0.9999]


def sample(problem: Problem, sampler: str, draws: int, tune: int, chains: int, seed: int, progress: bool) -> Run:
    start = time.perf_counter()
    groups = {role: parameters.constants(part) for role, part in problem.parts.items()}
    packed = _pack(problem, groups)
    key = tuple((role, parameters.structure(part, groups[role])) for role, part in problem.parts.items())
    prepared = time.perf_counter()
    with _BUILDING, _hushed():
        template = _TEMPLATES[key] = _TEMPLATES.get(key) or Template(problem, groups)
    compiling = time.perf_counter() - prepared

    for target in _acceptance_targets(problem):
        options = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target}
        trace, seconds = _run(template, packed, sampler, seed, progress, **options)
        tree, compiling = as_datatree(trace), compiling + seconds
        if not tree["sample_stats"].dataset["diverging"].any():
            break
    with template.lock, np.errstate(all="ignore"):
        flat = template.to_points(packed, *(tree["posterior"][name].values for name in template.free))
    points = np.array([values + np.zeros((chains, draws)) for values in flat]).reshape(-1, 2, chains, draws)
    found = {role: (v, k) for role, (v, k) in zip(problem.parts, points, strict=True)}
    return Run(sampler, found, tree["sample_stats"].to_dataset(), compiling, time.perf_counter() - start - compiling)
