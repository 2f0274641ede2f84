"""Whether the data contradict a prior."""

import numpy as np
from scipy import special as sp

from ..analytic.families import family_of
from ..analytic.general import summit
from ..analytic.general.whole import Whole
from ..analytic.likelihood import SampleLikelihood
from ..analytic.mixed import suits_fast_paths
from ..analytic.numerics.laws import probit
from ..analytic.priors import components, merged
from ..analytic.scale.conditional import Likelihood
from ..analytic.scale.point import deviance
from ..analytic.solve import before_the_data
from ..core.arrays import Array, quiet
from ..core.data import NO_DATA
from ..core.distribution import after, earlier, is_positive, unknowns
from ..core.errors import PriorConflictWarning, warn
from ..core.prior_families import Beta, Flat, Uniform
from ..core.priors import Prior, Truncated
from ..core.problem import Part, Point, Problem
from ..core.quantities import Parameter
from ..core.wrappers import Wrapper
from .engines import Fit, exact_or_none

LIMIT = 1e-3
HALF = np.array([0.5])


def prior_cdf(problem: Problem, part: Part, name: str, x: Array) -> Array | None:
    """The distribution function of a parameter before the data, unless that is improper."""
    if earlier(part.life) is None:
        prior = unknowns(part.life)[name]
        return prior.cdf(x) if prior.proper else None
    solution = exact_or_none(before_the_data(problem).side(part.role))
    return None if solution is None else solution.law(Parameter(name)).cdf(x)[0]


def _by_fast_path(fit: Fit, part: Part, informed: list[str]) -> tuple[Point, float]:
    """Posterior medians, and twice the log-likelihood that is lost there."""
    likelihood = fit.likelihood(part) if earlier(part.life) is None else Likelihood(_alone(part))
    assert isinstance(likelihood, Likelihood)
    held = [name for name in unknowns(part.life) if name in informed or name == likelihood.family.shape_name]
    medians = {name: fit.solution.law(Parameter(part.name(name))).ppf(HALF)[0] for name in held}
    return medians, deviance(likelihood, {name: median.item() for name, median in medians.items()})


def _from_draws(fit: Fit, part: Part) -> tuple[Point, float]:
    draws = fit.solution.draws((1, 255), np.random.default_rng(0))
    point = {name: np.median(draws[part.name(name)]).reshape(1) for name in unknowns(part.life)}
    medians = {name: np.exp(value) if is_positive(part.life, name) else value for name, value in point.items()}
    # With a threshold, or with few failures, the likelihood can rise without end. Shared unknowns serve other data too.
    has_threshold = any(map(family_of(part.life).bounds_life, point))
    if 0 < np.unique(part.data.upper[part.data.failed]).size < len(point) or has_threshold or part.ties:
        return medians, 0.0
    return medians, summit.deviance(Whole([SampleLikelihood(_alone(part))]), point)


def _is_even(prior: Prior) -> bool:
    whole = prior.prior if isinstance(prior, Truncated) else prior
    return isinstance(whole, Uniform | Flat) or whole == Beta(a=1, b=1)


def _alone(part: Part) -> Part:
    return Part(after(part.life, None), part.data)


def _fall(part: Part, name: str, value: Array) -> float:
    """Twice the log of the prior's greatest density over that at a value. It is next to nothing under a vague prior
    such as Gamma(0.001, 0.001), even though nearly all of its mass lies below any likely value."""
    if earlier(part.life) is not None:
        return np.inf
    prior, logged = unknowns(part.life)[name], is_positive(part.life, name)
    places = np.concatenate([one.quantile(np.linspace(0.02, 0.98, 25)) for one in components(prior, logged)])
    here, *others = merged(prior, logged).log_density(np.append(np.log(value) if logged else value, places))
    return max(2 * float(np.nanmax(others) - here), 0.0)


def _check(fit: Fit, part: Part) -> None:
    """The posterior median is a compromise. Its distance from the prior, in normal scores, and its distance from the
    likelihood's peak, in deviance, add up to about a chi-square if prior and data are consistent."""
    life = part.life
    informed = [name for name, prior in unknowns(life).items() if prior.proper or earlier(life) is not None]
    if isinstance(life, Wrapper):  # an even prior on a threshold or a fraction is a way to say nothing
        informed = [
            name
            for name in informed
            if not (name.endswith(("location", "fraction")) and _is_even(unknowns(life)[name]))
        ]
    if not informed or part.data is NO_DATA:
        return
    medians, lost = _by_fast_path(fit, part, informed) if suits_fast_paths(part) else _from_draws(fit, part)
    # A median that underflows lies on a plateau of the likelihood, where the data contradict nothing.
    informed = [name for name in informed if not is_positive(life, name) or 1e-300 < medians[name].item() < 1e300]
    levels = {name: prior_cdf(fit.problem, part, name, medians[name]) for name in informed}
    scores = {name: probit(level).item() for name, level in levels.items() if level is not None}
    if not scores:
        return
    chance = sp.chdtrc(len(scores), sum(score**2 for score in scores.values()) + lost)
    if chance < LIMIT:
        squares = (min(score**2, _fall(part, name, medians[name])) for name, score in scores.items())
        chance = sp.chdtrc(len(scores), sum(squares) + lost)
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
