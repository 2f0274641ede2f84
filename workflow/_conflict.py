"""Whether the data contradict a prior."""

import numpy as np
from scipy import special as sp

from ._posterior import Posterior
from .analytic.point import deviance
from .analytic.solve import solve
from .core.data import NO_DATA
from .core.errors import ImproperPosteriorError, PriorConflictWarning, warn
from .core.numerics.laws import probit
from .core.numerics.special import Array, quiet
from .core.problem import Part, Problem, prefixed
from .core.quantities import Parameter

LIMIT = 1e-3
HALF, ONE = np.array([0.5]), np.ones(1)


def prior_cdf(part: Part, name: str, x: Array) -> Array | None:
    """The distribution function of a parameter before the data, unless that is improper."""
    life = part.life
    if life._earlier is None:
        return prior.cdf(x) if (prior := life._unknown[name]).proper else None
    try:
        return solve(Problem.of(life._given(None), life._earlier))[0].law(Parameter(name)).cdf(x)[0]
    except ImproperPosteriorError:
        return None


@quiet
def warn_of_conflict(post: Posterior) -> None:
    """The posterior median is a compromise. Its distance from the prior, in normal scores, and its distance from the
    likelihood's peak, in deviance, add up to about a chi-square if prior and data are consistent."""
    for role, part in post._problem.parts.items():
        life = part.life
        stated = [name for name, prior in life._unknown.items() if prior.proper or life._earlier is not None]
        if not stated or part.data is NO_DATA:
            continue
        needed = [name for name in life._unknown if name in stated or name == life._shape_name]
        medians = {name: post._solution.law(Parameter(prefixed(role, name))).ppf(HALF).item() for name in needed}
        found = {name: prior_cdf(part, name, medians[name] * ONE) for name in stated}
        scores = {name: probit(level).item() for name, level in found.items() if level is not None}
        if not scores:
            continue
        own = part if life._earlier is None else Part(life._given(None), part.data)
        chance = sp.chdtrc(len(scores), sum(z**2 for z in scores.values()) + deviance(own, medians))
        if chance < LIMIT:
            name = max(scores, key=lambda name: abs(scores[name]))
            warn(
                f"The data put {prefixed(role, name)} much {'higher' if scores[name] > 0 else 'lower'} than its prior "
                f"does (p ≈ {max(chance, 1e-16):.0e}), so the posterior may suit neither. Check it and its units "
                "with post.plot('prior'), or use a robust priors.Mixture.",
                PriorConflictWarning,
            )
