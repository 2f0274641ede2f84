"""Out to PyMC and back."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from ._fit import exact_or_none
from ._posterior import OWN_MODEL, Posterior, check_quantities
from .analytic.solve import solve
from .core.numerics.special import Array
from .core.problem import Data, Model, Problem, prefixed
from .core.quantities import MeanLife, Quantity, Reliability
from .core.stress_strength import StressStrength


def to_pymc(
    life: Model,
    data: Data | None = None,
    *,
    strength: Data | None = None,
    stress: Data | None = None,
    quantities: Sequence[Quantity] | None = None,
    name: str = "",
    given: Mapping[str, Any] | None = None,
) -> Any:
    """The problem as a `pm.Model`, with each unknown and each of `quantities` (`mean_life`, or `R`) under its name.

    The observed variable, `life` (or `strength` and `stress`), has one entry a unit, so that pointwise log-likelihoods
    are per unit; its predictive draws are uncensored lives.

    Inside a `with pm.Model():` block this adds to that model, with variables prefixed `name::`. `given` maps unknowns
    to your own PyMC variables, which replace their priors: that is how groups come to share parameters.

    >>> model = rb.to_pymc(rb.Exponential(scale=priors.Jeffreys()), [30, 70, 110])
    >>> sorted(model.named_vars)
    ['life', 'mean_life', 'scale', 'scale_z']
    """
    from .models import export

    problem = Problem.of(life, data, strength, stress)
    for role in () if given else problem.parts:
        solve(problem.side(role))  # refuses an improper posterior
    default = [Reliability()] if isinstance(life, StressStrength) else [MeanLife()]
    return export.to_pymc(
        problem, default if quantities is None else check_quantities(quantities), name, dict(given or {})
    )


def from_pymc(
    trace: Any,
    life: Model,
    data: Data | None = None,
    *,
    strength: Data | None = None,
    stress: Data | None = None,
    name: str = "",
    seed: int | None = 0,
) -> Posterior:
    """The posterior in the draws of a PyMC model, where each unknown of `life` is a variable of its name.

    `name` is the one that `to_pymc` was given. Whether a moment exists is judged from the priors of `life`.

    >>> import pymc as pm
    >>> life, data = rb.Exponential(scale=priors.Jeffreys()), [30, 70, 110]
    >>> trace = pm.sample(model=rb.to_pymc(life, data), nuts_sampler="nutpie", progressbar=False, random_seed=1)
    >>> rb.from_pymc(trace, life, data).method
    'mcmc'
    """
    from .models.draws import Sampled
    from .models.samplers import Run, as_datatree

    problem, tree = Problem.of(life, data, strength, stress), as_datatree(trace)
    posterior = tree["posterior"]
    shape = posterior.sizes["chain"], posterior.sizes["draw"]

    def draws(role: str, parameter: str, stated: Any) -> Array:
        if (key := prefixed(role, parameter)) not in problem.unknown:
            return np.full(shape, stated)
        key = f"{name}::{key}" if name else key
        if key not in posterior or set(posterior[key].dims) != {"chain", "draw"}:
            raise ValueError(f"The trace has no scalar variable {key!r}, only {list(posterior)}. Check `name`.")
        values = posterior[key].transpose("chain", "draw").values
        if not (valid := (values > 0) & (values < np.inf)).all():
            raise ValueError(f"A draw of {key} is {values[~valid][0]}, not positive and finite. Tighten its prior.")
        return values

    points = {}
    for role, part in problem.parts.items():
        own = part.life
        k = draws(role, own._shape_name or "", own._shape)
        points[role] = own._log_scale(np.log(draws(role, own._names[-1], own._scale)), k), k
    stats = tree["sample_stats"].to_dataset() if "sample_stats" in tree else xr.Dataset()
    solution = Sampled(
        problem, points, int(np.random.default_rng(seed).integers(2**32)), cache(lambda: exact_or_none(problem))
    )
    return Posterior(problem, solution, "mcmc", Run(OWN_MODEL, points, stats))
