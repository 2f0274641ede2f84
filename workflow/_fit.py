"""From a model and its data to a posterior, or to a point estimate."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ._agreement import diagnose
from ._conflict import warn_of_conflict
from ._posterior import Posterior, each_part
from .analytic import point
from .analytic.solve import solve
from .core.errors import ImproperPosteriorError, NoExactMethodError, one_of, warn, whole
from .core.posterior import Solution
from .core.problem import Data, Model, Problem

METHODS = ("auto", "closed_form", "quadrature", "mcmc")
SAMPLERS = ("nutpie", "pymc", "numpyro")


@dataclass(frozen=True)
class Sampling:
    sampler: str = "nutpie"
    draws: int = 1000
    tune: int = 400
    chains: int = 4
    progress: bool = True

    def __post_init__(self) -> None:
        one_of("sampler", self.sampler, SAMPLERS)
        vars(self).update({name: whole(name, getattr(self, name)) for name in ("draws", "tune", "chains")})


def exact(problem: Problem, method: str = "auto") -> Posterior:
    return Posterior(problem, *solve(problem, method))


def exact_or_none(problem: Problem) -> Solution | None:
    try:
        return solve(problem)[0]
    except (NoExactMethodError, ImproperPosteriorError):
        return None


def sampled(problem: Problem, sampling: Sampling, seed: int | None, known: Solution | None = None) -> Posterior:
    """The MCMC posterior. The exact engine only says whether the posterior and its moments exist."""
    from .models import samplers
    from .models.draws import Sampled

    if known is None and not all(prior.proper for prior in problem.unknown.values()):
        with suppress(NoExactMethodError):  # that is raised only once each side has proved proper
            known = solve(problem)[0]  # a sampler would wander off an improper posterior without a word
    first, second = map(int, np.random.SeedSequence(seed).generate_state(2))
    run = samplers.sample(problem, **vars(sampling), seed=first)
    solution = Sampled(problem, run.draws, second, cache(lambda: known or exact_or_none(problem)))
    return Posterior(problem, solution, "mcmc", run)


def fit(
    life: Model,
    data: Data | None = None,
    *,
    strength: Data | None = None,
    stress: Data | None = None,
    method: str = "auto",
    sampler: str = "nutpie",
    draws: int = 1000,
    tune: int = 400,
    chains: int = 4,
    progress: bool = True,
    seed: int | None = None,
) -> Posterior:
    """The posterior of a life distribution given `data`, or of a `StressStrength` given `strength` and `stress`.

    `method="auto"` takes the closed form, else quadrature, else MCMC. The other options are for MCMC: `sampler` is
    `"nutpie"`, `"pymc"` or `"numpyro"`, and `draws` and `tune` are per chain.

    >>> life = rb.Pareto(scale=1, shape=priors.Jeffreys() * priors.Gamma(shape=10, rate=2))
    >>> post = rb.fit(life, rb.LifeData.type2([1.01, 1.02, 1.05, 1.09, 1.12], n=20))
    >>> post.method, round(post.reliability(1.2).mean(), 4)
    ('closed_form', 0.534)
    """
    problem = Problem.of(life, data, strength, stress)
    sampling = Sampling(sampler, draws, tune, chains, progress)
    post = None
    if one_of("method", method, METHODS) != "mcmc":
        try:
            post = exact(problem, method)
        except NoExactMethodError:
            if method != "auto":
                raise
    if post is None:
        post = sampled(problem, sampling, seed)
        if faults := diagnose(post).faults:
            warn(f"These draws may not represent the posterior: {'; '.join(faults)}. Raise draws and tune.")
    warn_of_conflict(post)
    return post


def mle(life: Model, data: Data | None = None, *, strength: Data | None = None, stress: Data | None = None) -> Model:
    """The model with each unknown at its maximum-likelihood value. The priors only mark what is unknown.

    >>> round(rb.mle(rb.Exponential(scale=priors.Jeffreys()), [30, 70, 110]).scale, 6)
    70.0
    """
    return each_part(Problem.of(life, data, strength, stress), point.max_likelihood)


def moments(
    life: Model, data: Data | None = None, *, strength: Data | None = None, stress: Data | None = None
) -> Model:
    """The model with each unknown set by the method of moments, from complete samples.

    >>> round(rb.moments(rb.Gamma(shape=2, scale=priors.Jeffreys()), [30, 70, 110]).scale, 6)
    35.0
    """
    return each_part(Problem.of(life, data, strength, stress), point.match_moments)
