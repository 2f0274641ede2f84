"""A problem as an ordinary PyMC model, for its user to sample, check and extend."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special as sp

from ..core import quantities as q
from ..core.data import LifeData, kinds
from ..core.distribution import Distribution
from ..core.problem import Part, Problem, prefixed
from ..core.stress_strength import StressStrength
from . import parameters
from .densities import DENSITIES
from .operations import Tensor

Point = tuple[Tensor, Tensor]
SCORES = np.linspace(-6, 6, 601)


def _constant(value: Any) -> Tensor:
    return pt.constant(np.asarray(value, dtype="float64"))


def _free_variable(name: str, unknown: Callable[[Tensor], parameters.Unknown], k: Tensor) -> Tensor:
    """An unconstrained variable that carries the prior as its own density, so that the model needs no `Potential`."""

    def draw(k: Tensor, size: Tensor) -> Tensor:
        one = unknown(k)
        table = _constant(one.prior._log_quantile(sp.ndtr(SCORES)))
        at = (pt.clip(pm.Normal.dist(size=size), SCORES[0], SCORES[-2]) - SCORES[0]) / (SCORES[1] - SCORES[0])
        below = at.astype("int64")
        y = table[below] + (at - below) * (table[below + 1] - table[below])
        return one.chart.backward((y - one.line[0]) / one.line[1])

    return pm.CustomDist(
        f"{name}_z",
        k,
        dist=draw if unknown(k).prior.proper else None,
        logp=lambda x, k: unknown(k).log_density(x),
        support_point=lambda rv, size, k: _constant(0.0),
    )


def _observe(name: str, life: Distribution, data: LifeData, point: Point) -> None:
    """One observed value a unit: its failure time, or its last age known to be survived. Its draws are whole lives."""
    density = DENSITIES[type(life)]
    rows = data.to_frame().loc[np.repeat(np.arange(data.times.size), data.counts)]
    units = LifeData.intervals(rows["lower"], rows["upper"], entry=rows["entry"])

    def logp(value: Tensor, v: Tensor, k: Tensor) -> Tensor:
        total, v, k = pt.zeros_like(value), v.ravel()[0], k.ravel()[0]
        for kind, (at, log_times) in kinds(units).items():
            ends = list(map(_constant, log_times))
            ends[0] = ends[0] if kind in ("left", "entry") else pt.log(value[at])
            total = pt.inc_subtensor(total[at], density.log_term(kind, ends, v, k))
        return total

    def draw(v: Tensor, k: Tensor, size: Tensor) -> Tensor:
        survived = 0 if units.entry is None else density.log_sf(_constant(np.log(units.entry.clip(1e-300))) - v, k)
        return pt.exp(v + density.quantile(survived - pm.Exponential.dist(1.0, size=size), k))

    model = pm.modelcontext(None)
    model.add_coord(dimension := f"{model.name_for(name)}_unit".replace("::", "_"), np.arange(units.n_units))
    pm.CustomDist(name, *point, dist=draw, logp=logp, observed=units.times, dims=dimension)


def _quantity(quantity: q.Quantity, life: Distribution, point: Point) -> Tensor:
    density, (v, k) = DENSITIES[type(life)], point
    if isinstance(quantity, q.Parameter):
        quantity._line(life, 1.0)  # refuses a name that the family lacks
        if quantity.name == life._shape_name:
            return k
        a, b = density.line(life, quantity.name, k, _constant(math.log1p(-(vars(life).get("p") or 0.5))))
        return pt.exp(a + b * v)
    if isinstance(quantity, q.Reliability):
        return pt.exp(density.log_sf(_constant(quantity._log_t) - v, k))
    if isinstance(quantity, q.Hazard):
        log_t = _constant(math.log(quantity.t))
        return pt.exp(density.log_density(log_t, v, k) - density.log_sf(log_t - v, k))
    if isinstance(quantity, q.BLife):
        return pt.exp(v + density.quantile(_constant(math.log1p(-quantity.p)), k))
    if isinstance(quantity, q.MeanLife):
        return pt.exp(v + density.log_mean(k))
    raise ValueError(f"{quantity.label} is a prediction, not a function of the parameters. Ask it of rb.from_pymc.")


def _reliability(system: StressStrength, strength: Point, stress: Point) -> Tensor:
    """P(stress < strength) by a fixed midpoint rule over the log stress, stretched to reach its tails."""
    (v1, k1), (v2, k2), density = strength, stress, DENSITIES[type(system.stress)]
    centre, spread = density.frame(k2)
    steps = np.arange(-899.5, 900) / 200
    w = centre + spread * np.sinh(steps)
    weights = pt.exp(density.log_pdf(w, k2)) * np.cosh(steps)
    p = pt.exp(DENSITIES[type(system.strength)].log_sf(pt.minimum(w + v2 - v1, 600), k1))
    holds = sum(float(math.comb(system.k, j)) * p**j * (1 - p) ** (system.k - j) for j in range(system.s, system.k + 1))
    return pt.sum(weights * holds) / pt.sum(weights)


def _add_part(role: str, part: Part, given: dict[str, Tensor]) -> Point:
    life = part.life
    own = {name: pt.as_tensor(given[prefixed(role, name)]) for name in life._unknown if prefixed(role, name) in given}
    for name, variable in own.items():
        if variable.ndim:
            raise ValueError(f"given[{name!r}] has {variable.ndim} dimensions. Pass one scalar for each group's model.")
    point = parameters.build(role, part, parameters.constants(part), _constant, _free_variable, own)
    for name in life._unknown:
        pm.Deterministic(prefixed(role, name), 1.0 * _quantity(q.Parameter(name), life, point))
    if part.data._terms:
        _observe(role or "life", life, part.data, point)
    if life._earlier is not None:
        _observe(f"earlier_{role or 'life'}", life, life._earlier, point)
    return point


def to_pymc(problem: Problem, quantities: Sequence[q.Quantity], name: str, given: dict[str, Tensor]) -> Any:
    if strange := set(given) - set(problem.unknown):
        raise ValueError(
            f"given has {sorted(strange)}, but the unknowns are {list(problem.unknown)}. Name one of them."
        )
    with pm.Model(name=name) as model:
        points = {role: _add_part(role, part, given) for role, part in problem.parts.items()}
        for quantity in quantities:
            if quantity.label in problem.unknown:
                continue
            system = problem.model
            role, own = system._part_of(quantity) if isinstance(system, StressStrength) else ("", quantity)
            if isinstance(system, StressStrength) and not role:
                value = _reliability(system, *points.values())
            else:
                value = _quantity(own, problem.parts[role].life, points[role])
            pm.Deterministic(quantity.label.replace(" ", "_"), value)
    return model
