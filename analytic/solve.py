"""The exact posterior of a problem: one solution for each choice among its priors' mixture components."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, quiet
from ..core.distribution import Distribution, after, earlier, unknowns
from ..core.errors import ImproperPosteriorError, NoExactMethodError
from ..core.families import Exponential, Weibull
from ..core.posterior import Solution
from ..core.problem import LIFE, Part, Point, Problem
from ..core.quantities import Parameter, Prediction, Quantity
from ..core.stress_strength import StressStrength
from ..core.text import describe
from . import priors
from .conjugate import RateLikelihood
from .families.scaled import Scaled
from .forecasts import OrderStatistic, forecast_of
from .functionals import log_value
from .general.posterior import GeneralPosterior, posterior_density
from .general.search import LostError
from .life_posterior import LifePosterior
from .likelihood import log_likelihood, pointwise
from .numerics.laws import check_accuracy
from .numerics.special import log_sum
from .overlap import Overlap
from .predictive import CountBlend, FutureCount, FutureTime
from .quantity_law import ExactLaw
from .scale.conditional import Likelihood
from .scale.point import mode
from .scale.solutions import solve_scale
from .system import system_law
from .transforms import Blend


@dataclass(frozen=True)
class Mixed:
    """One distribution's posterior: a posterior for each choice of components, with log weights (choices, rows)."""

    likelihood: Likelihood
    posteriors: list[LifePosterior]
    log_weights: Array
    log_norm: Array

    def law(self, quantity: Quantity) -> ExactLaw:
        if not isinstance(quantity, Prediction):
            return _blended(self.log_weights, [one.functional(quantity) for one in self.posteriors])
        forecast = forecast_of(quantity, self.likelihood.part.data)
        if isinstance(forecast, OrderStatistic):
            return _blended(self.log_weights, [FutureTime(one, forecast) for one in self.posteriors])
        counts = [FutureCount(one, forecast) for one in self.posteriors]
        return counts[0] if len(counts) == 1 else CountBlend(self.log_weights, counts)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        each = [one.draws(size, rng) for one in self.posteriors]
        choice = rng.choice(len(each), (1, *size), p=np.exp(self.log_weights[:, 0]))
        return {name: np.take_along_axis(np.array([one[name] for one in each]), choice, 0)[0] for name in each[0]}


def _blended(log_weights: Array, laws: list[ExactLaw]) -> ExactLaw:
    return laws[0] if len(laws) == 1 else Blend(log_weights, laws)


def _improper(likelihood: Likelihood) -> ImproperPosteriorError:
    life, failures = likelihood.part.life, likelihood.evidence.data.n_failures
    culprits = [name for name, prior in unknowns(life).items() if not prior.proper]
    name = (culprits or list(unknowns(life)))[-1]
    family, cause = likelihood.family, "is improper" if culprits else "is spread too widely to integrate"
    usual = {"rate": "Gamma(shape=, rate=)", family.shape_name: "LogNormal(median=, sigma=)"}
    weibayes = ""
    if not failures and isinstance(life, Exponential | Weibull) and not family.shape_unknown:
        weibayes = " For the textbook Weibayes bound, state rate=priors.Power(c=0) in its place."
    return ImproperPosteriorError(
        f"The posterior of {describe(life)} {cause} with {failures} failure{'' if failures == 1 else 's'} in these "
        f"data. Give {' and '.join(culprits) or name} a proper prior that reflects what you know, such as "
        f"{name}=priors.between(lower, upper) or {name}=priors.{usual.get(name, 'InverseGamma(shape=, scale=)')}."
        + weibayes
    )


def _solve_generally(likelihood: Likelihood, chosen: dict[str, priors.Component]) -> LifePosterior:
    family, evidence = likelihood.family, likelihood.evidence
    density = posterior_density(family, evidence, chosen, lambda life: log_likelihood(life, evidence.terms))
    try:
        return GeneralPosterior(family, density)
    except LostError:
        raise _improper(likelihood) from None


def solve_part(
    likelihood: Likelihood, closed: bool = True, rate: RateLikelihood | None = None, fast: bool = True
) -> Mixed:
    """`closed` allows the conjugate formula for a single unknown. `rate` gives a batch of sufficient statistics.
    Without `fast`, the family's fast paths are passed over for the general engine."""
    life = likelihood.part.life
    stated = unknowns(life)
    log_masses, posteriors = [], []
    for choice in itertools.product(*map(priors.components, stated.values())):
        chosen = dict(zip(stated, choice, strict=True))
        posterior = solve_scale(likelihood, chosen, closed, rate) if fast else _solve_generally(likelihood, chosen)
        if np.isposinf(posterior.log_norm).any():
            raise _improper(likelihood)
        if rate is None and np.max(posterior.error) > posterior.warn_above:
            check_accuracy(posterior.error, f"the posterior of {describe(life)}", posterior.warn_above)
        if np.isfinite(posterior.log_norm).any():
            log_masses.append(sum(component.log_weight for component in choice) + posterior.log_norm)
            posteriors.append(posterior)
    if not posteriors:
        raise ValueError(f"The data are impossible everywhere that {life!r} allows. Widen the priors' bounds.")
    log_norm = log_sum(np.array(log_masses))
    return Mixed(likelihood, posteriors, np.array(log_masses) - log_norm, log_norm)


class Exact(Solution):
    """`requested` is the method asked for. A pickled copy holds only the statement, and solves it when it is used."""

    def __init__(self, problem: Problem, requested: str, fast: bool, parts: dict[str, Mixed] | None = None) -> None:
        self.problem, self.requested, self.fast, self._parts = problem, requested, fast, parts
        self._system_laws: dict[Quantity, ExactLaw] = {}

    def __reduce__(self) -> tuple[type[Exact], tuple[Problem, str, bool]]:
        return Exact, (self.problem, self.requested, self.fast)

    @property
    def parts(self) -> dict[str, Mixed]:
        if self._parts is None:
            self._parts = solve(self.problem, self.requested, self.fast).parts
        return self._parts

    @property
    @quiet
    def method(self) -> str:
        closed = self.fast and self.requested != "quadrature"
        return (
            "closed_form"
            if closed and _has_closed_form(one.likelihood for one in self.parts.values())
            else "quadrature"
        )

    def _overlap(self, quantity: Quantity) -> Overlap:
        assert isinstance(self.problem.model, StressStrength)
        return Overlap.of(self.problem.model, quantity)

    def _system_law(self, quantity: Quantity) -> ExactLaw:
        strength, stress = self.parts.values()
        pairs = itertools.product(strength.posteriors, stress.posteriors)
        log_weights = np.add.outer(strength.log_weights[:, 0], stress.log_weights[:, 0]).reshape(-1, 1)
        return _blended(log_weights, [system_law(self._overlap(quantity), *pair) for pair in pairs])

    @quiet
    def law(self, quantity: Quantity) -> ExactLaw:
        part, own = self.problem.locate(quantity)
        if part is not None:
            return self.parts[part.role].law(own)
        if own not in self._system_laws:
            self._system_laws[own] = self._system_law(own)
        return self._system_laws[own]

    def side(self, role: str) -> Exact:
        return Exact(self.problem.side(role), self.requested, self.fast, {LIFE: self.parts[role]})

    @quiet
    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return {
            part.name(name): values
            for role, part in self.problem.parts.items()
            for name, values in self.parts[role].draws(size, rng).items()
        }

    def life_at(self, role: str, point: Point) -> Scaled:
        """One distribution at these draws."""
        part = self.problem.parts[role]
        size = np.shape(next(iter(point.values()), 0))
        life = self.parts[role].likelihood.family.at({name: point[part.name(name)] for name in unknowns(part.life)})
        return life.map(lambda values: np.broadcast_to(values, size))

    @quiet
    def values(self, quantity: Quantity, point: Point, rng: np.random.Generator) -> Array:
        part, own = self.problem.locate(quantity)
        if part is None:
            return np.exp(self._overlap(own).log_chance(*(self.life_at(role, point) for role in self.parts)))
        life = self.life_at(part.role, point)
        if isinstance(own, Prediction):
            return forecast_of(own, part.data).draw(life, rng)
        return np.exp(log_value(own, life))

    @quiet
    def lives(self, role: str, point: Point, ages: Array, rng: np.random.Generator) -> Array:
        life = self.life_at(role, point)
        return life.widened().draw((*life.size, ages.size), rng, ages)

    @quiet
    def pointwise(self, role: str, point: Point) -> Array:
        return pointwise(self.life_at(role, point), self.problem.parts[role].data)


def _has_closed_form(likelihoods: Iterable[Likelihood]) -> bool:
    return all(likelihood.has_closed_form() for likelihood in likelihoods)


@quiet
def solve(problem: Problem, method: str = "auto", fast: bool = True) -> Exact:
    likelihoods = {role: Likelihood(part) for role, part in problem.parts.items()}
    if method == "closed_form" and not _has_closed_form(likelihoods.values()):
        raise NoExactMethodError(f"{problem.model!r} has no closed form on these data. Use method='auto'.")
    parts = {role: solve_part(one, method != "quadrature", fast=fast) for role, one in likelihoods.items()}
    return Exact(problem, method, fast, parts)


@quiet
def posterior_mode(part: Part) -> Distribution:
    likelihood, bulk = Likelihood(part), None
    if likelihood.family.shape_unknown:
        shape = solve_part(likelihood).law(Parameter(str(likelihood.family.shape_name)))
        bulk = shape.log_ppf(np.array([1e-4, 1 - 1e-4]))[0]
    return mode(part, bulk)


@quiet
def log_integral(part: Part) -> float:
    """The log integral of likelihood times unnormalised prior."""
    return solve_part(Likelihood(part)).log_norm.item()


@quiet
def log_evidence(part: Part) -> float:
    """The log probability of a sample under its prior, which may be an earlier posterior."""
    if (before := earlier(part.life)) is not None:
        return log_integral(part) - log_integral(Part(after(part.life, None), before))
    stated = unknowns(part.life)
    if improper := [name for name, prior in stated.items() if not prior.proper]:
        raise ValueError(
            f"The prior on {improper[0]} is improper, so there is no marginal likelihood. Use a proper one."
        )
    return log_integral(part) - sum(map(priors.log_norm, stated.values()))
