"""Point estimates of a whole model, by the fast paths where they apply."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import quiet
from ..core.distribution import Distribution, after, can_be_negative, restated, title, unknowns
from ..core.problem import Model, Part, Problem
from ..core.quantities import Parameter
from ..core.wrappers import effects_of, may_never_fail, modes_of
from .general import summit
from .general.whole import Whole
from .likelihood import SampleLikelihood
from .mixed import solve_part, suits_fast_paths
from .scale import point
from .scale.conditional import Likelihood
from .solve import together


def _estimated(
    problem: Problem, fast: Callable[[Part], Distribution], general: Callable[[Whole], summit.Values | None], aim: str
) -> Model:
    found: dict[str, float] = {}
    for parts in together(problem):
        if not suits_fast_paths(parts[0]) and any(part.unknown for part in parts):
            values = general(Whole(map(SampleLikelihood, parts)))
            if values is None:
                families = " and ".join(title(part.life) for part in parts)
                raise ValueError(f"These data give {families} no {aim}. Use rb.fit with proper priors, and the median.")
            found |= values

    def estimate(part: Part) -> Distribution:
        if suits_fast_paths(part):
            return fast(part)
        return after(restated(part.life, **{name: found[part.name(name)] for name in unknowns(part.life)}), None)

    return problem.rebuilt(estimate)


def _fast_mode(part: Part) -> Distribution:
    likelihood, bulk = Likelihood(part), None
    if likelihood.family.shape_unknown:
        shape = solve_part(likelihood).law(Parameter(str(likelihood.family.shape_name)))
        bulk = shape.log_ppf(np.array([1e-4, 1 - 1e-4]))[0]
    return point.mode(part, bulk)


@quiet
def posterior_mode(problem: Problem) -> Model:
    for part in problem.parts.values():
        point.check_one_peak(part.life)
    return _estimated(problem, _fast_mode, summit.mode, "single finite maximum")


@quiet
def max_likelihood(problem: Problem) -> Model:
    return _estimated(problem, point.max_likelihood, summit.max_likelihood, "single finite maximum")


def _general_moments(whole: Whole) -> summit.Values | None:
    (role, likelihood), *others = whole.likelihoods.items()
    if others or can_be_negative(likelihood.part.life):
        raise ValueError("Moments are matched for one positive life at a time, with no shared unknown. Use rb.mle.")
    if effects_of(likelihood.part.life) or modes_of(likelihood.part.life) or may_never_fail(likelihood.part.life):
        raise ValueError(f"The moments of a sample do not determine {title(likelihood.part.life)}. Use rb.mle.")
    point.check_complete(likelihood.evidence)
    data, orders = likelihood.evidence.data, np.arange(1, len(whole.priors) + 1)[:, None]
    return summit.match_moments(whole, role, np.log(data.times**orders @ data.counts / data.n_units))


@quiet
def match_moments(problem: Problem) -> Model:
    return _estimated(problem, point.match_moments, _general_moments, "parameters that match their moments")
