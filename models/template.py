"""The model that the samplers run: one for each structure, with data and hyperparameters as `pm.Data`."""

import itertools
import threading
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ..core.numerics.special import Array
from ..core.problem import Problem, prefixed
from . import parameters
from .densities import DENSITIES
from .operations import Tensor, vector_exp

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


def prepare(problem: Problem) -> tuple[Callable[[], Template], Array]:
    """A function that gives the problem's template, building it the first time; and the problem's numbers for it."""
    groups = {role: parameters.constants(part) for role, part in problem.parts.items()}
    key = tuple((role, parameters.structure(part, groups[role])) for role, part in problem.parts.items())

    def template() -> Template:
        with _BUILDING:
            _TEMPLATES[key] = _TEMPLATES.get(key) or Template(problem, groups)
            return _TEMPLATES[key]

    return template, _pack(problem, groups)
