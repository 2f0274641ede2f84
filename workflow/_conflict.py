"""Whether the data contradict a prior."""

import numpy as np
from scipy import special as sp

from ._posterior import Posterior
from .analytic.solve import solve
from .core.errors import ImproperPosteriorError, PriorConflictWarning, warn
from .core.numerics.laws import probit
from .core.numerics.special import Array, quiet
from .core.problem import Part, Problem, prefixed
from .core.quantities import Parameter

LIMIT = 3.0
ONE_SIGMA = sp.ndtr([-1.0, 0.0, 1.0])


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
    """In the prior's normal scores the prior is N(0, 1) and the posterior about N(m, s²). Were the prior right, m would
    vary as N(0, 1 − s²); that variance gets a floor, since s is only approximate."""
    for role, part in post._problem.parts.items():
        for name, prior in part.life._unknown.items():
            if not prior.proper and part.life._earlier is None:
                continue
            marks = post._solution.law(Parameter(prefixed(role, name))).ppf(ONE_SIGMA)[0]
            if (levels := prior_cdf(part, name, marks)) is None:
                continue
            lower, middle, upper = probit(levels)
            if abs(middle) > LIMIT * np.sqrt(max(1 - (upper - lower) ** 2 / 4, 0.04)):
                warn(
                    f"The data put {prefixed(role, name)} much {'higher' if middle > 0 else 'lower'} than its prior "
                    f"does: the posterior median {marks[1]:.4g} lies at the prior's {levels[1]:.2%} point. Check the "
                    "prior and its units with post.plot('prior'), or use a robust priors.Mixture.",
                    PriorConflictWarning,
                )
