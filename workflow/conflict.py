"""Whether the data contradict a prior."""

import numpy as np
from scipy import special as sp

from ..analytic.numerics.laws import probit
from ..analytic.scale.conditional import Likelihood
from ..analytic.scale.point import deviance
from ..core.arrays import Array, quiet
from ..core.data import NO_DATA
from ..core.distribution import after, earlier, unknowns
from ..core.errors import PriorConflictWarning, warn
from ..core.problem import Part, Problem
from ..core.quantities import Parameter
from .engines import Fit, exact_or_none

LIMIT = 1e-3
HALF = np.array([0.5])


def prior_cdf(part: Part, name: str, x: Array) -> Array | None:
    """The distribution function of a parameter before the data, unless that is improper."""
    before = earlier(part.life)
    if before is None:
        prior = unknowns(part.life)[name]
        return prior.cdf(x) if prior.proper else None
    solution = exact_or_none(Problem.of(after(part.life, None), before))
    return None if solution is None else solution.law(Parameter(name)).cdf(x)[0]


def _check(fit: Fit, part: Part) -> None:
    """The posterior median is a compromise. Its distance from the prior, in normal scores, and its distance from the
    likelihood's peak, in deviance, add up to about a chi-square if prior and data are consistent."""
    life = part.life
    informed = [name for name, prior in unknowns(life).items() if prior.proper or earlier(life) is not None]
    if not informed or part.data is NO_DATA:
        return
    likelihood = fit.likelihood(part) if earlier(life) is None else Likelihood(Part(after(life, None), part.data))
    held = [name for name in unknowns(life) if name in informed or name == likelihood.family.shape_name]
    medians = {name: fit.solution.law(Parameter(part.name(name))).ppf(HALF)[0] for name in held}
    levels = {name: prior_cdf(part, name, medians[name]) for name in informed}
    scores = {name: probit(level).item() for name, level in levels.items() if level is not None}
    if not scores:
        return
    lost = deviance(likelihood, {name: median.item() for name, median in medians.items()})
    chance = sp.chdtrc(len(scores), sum(score**2 for score in scores.values()) + lost)
    if chance < LIMIT:
        name = max(scores, key=lambda name: abs(scores[name]))
        warn(
            f"The data put {part.name(name)} much {'higher' if scores[name] > 0 else 'lower'} than its prior "
            f"does (p ≈ {max(chance, 1e-16):.0e}), so the posterior may suit neither. Check it and its units "
            "with post.plot('prior'), or use a robust priors.Mixture.",
            PriorConflictWarning,
        )


@quiet
def warn_of_conflict(fit: Fit) -> None:
    for part in fit.problem.parts.values():
        _check(fit, part)
