"""The exact posterior of a problem."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from ..core.arrays import Array, quiet
from ..core.data import NO_DATA, LifeData
from ..core.distribution import after, earlier, support, unknowns
from ..core.errors import Doubt, NoExactMethodError, remembered, withholding_warnings
from ..core.posterior import Solution
from ..core.problem import LIFE, Part, Point, Problem, parts_of
from ..core.quantities import Formula, Prediction, Quantity, is_probability
from ..core.stress_strength import StressStrength
from . import priors
from .forecasts import forecast_of
from .functionals import OfModel
from .general.over import Over
from .general.posterior import GeneralPosterior
from .general.whole import Whole
from .life import Life
from .likelihood import SampleLikelihood, pointwise
from .mixed import Mixed, likelihood_of, mixed_draws, solve_jointly, solve_part
from .overlap import Overlap
from .quantity_law import ExactLaw
from .scale.conditional import Likelihood
from .system import system_law
from .transforms import blended


class Exact(Solution):
    """`requested` is the method asked for. A pickled copy holds only the statement, and solves it when it is used."""

    def __init__(self, problem: Problem, requested: str, fast: bool, parts: dict[str, Mixed] | None = None) -> None:
        self.problem, self.requested, self.fast, self._parts = problem, requested, fast, parts
        self._laws: dict[Quantity, tuple[ExactLaw, list[Doubt]]] = {}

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
        return "closed_form" if closed and _has_closed_form(self._likelihoods) else "quadrature"

    @property
    def error(self) -> float:
        """The estimated relative error of the posterior's integral, which every probability may inherit."""
        return (max if self.problem.has_ties else sum)([part.error for part in self.parts.values()])

    @property
    def _likelihoods(self) -> list[SampleLikelihood]:
        return [one.likelihood for one in self.parts.values()]

    @cached_property
    def _together(self) -> tuple[Whole, Array, list[Over]]:
        """All the unknowns in one posterior by the general engine: its pieces, and their log weights."""
        mixed = next(iter(self.parts.values()))
        if not (self.problem.has_ties or (len(self.parts) == 1 and isinstance(mixed.posteriors[0], GeneralPosterior))):
            with withholding_warnings():  # each side has had its say
                mixed, *_ = solve_jointly(Whole(self._likelihoods), check=False).values()
        views = [one for one in mixed.posteriors if isinstance(one, GeneralPosterior)]
        return views[0].whole, mixed.log_weights, [view.over for view in views]

    def _law_by_overlap(self, quantity: Quantity) -> ExactLaw:
        assert isinstance(self.problem.model, StressStrength)
        overlap, (strength, stress) = Overlap.of(self.problem.model, quantity), self.parts.values()
        pairs = itertools.product(strength.posteriors, stress.posteriors)
        log_weights = np.add.outer(strength.log_weights[:, 0], stress.log_weights[:, 0]).reshape(-1, 1)
        return blended(log_weights, [system_law(overlap, *pair) for pair in pairs])

    def _joint_law(self, quantity: Quantity) -> ExactLaw:
        if not isinstance(quantity, Formula) and all(isinstance(one, Likelihood) for one in self._likelihoods):
            return self._law_by_overlap(quantity)
        (whole, log_weights, overs), function = self._together, OfModel(self.problem.model, quantity)
        roles = {role: one.likelihood.part.role for role, one in self.parts.items()}

        def value(point: Point) -> Array:
            found = function({role: whole.life(there, point) for role, there in roles.items()})
            return (found.value if function.signed else found.log) + np.zeros(next(iter(point.values())).shape)

        if function.signed:
            return blended(log_weights, [over.signed_law(value, quantity.label) for over in overs])
        # R is an integral at each point, and a slow one where an end of one side's support lies within the other's.
        is_costly = (
            not isinstance(quantity, Formula) and len({support(one.life) for one in self.problem.parts.values()}) > 1
        )
        laws = [over.law(value, is_probability(quantity), quantity.label, is_costly) for over in overs]
        return blended(log_weights, laws)

    @quiet
    def law(self, quantity: Quantity) -> ExactLaw:
        part, own = self.problem.locate(quantity)
        if part is not None and not isinstance(own, Formula):
            return remembered(self._laws, quantity, partial(self.parts[part.role].law, own))
        return remembered(self._laws, quantity, partial(self._joint_law, own))

    def side(self, role: str) -> Exact:
        if role == LIFE:
            return self
        return Exact(self.problem.side(role), self.requested, self.fast, {LIFE: self.parts[role]})

    @quiet
    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        if self.problem.has_ties and len(self.parts) > 1:
            whole, log_weights, overs = self._together
            point = whole.stated(mixed_draws(log_weights, [over.draws(size, rng) for over in overs], size, rng))
            return {name: point[name] for name in whole.priors}
        return {
            part.name(name): values
            for role, part in self.problem.parts.items()
            for name, values in self.parts[role].draws(size, rng).items()
        }

    def life_at(self, role: str, point: Point) -> Life:
        """One distribution at these draws."""
        part = self.problem.parts[role]
        size = np.shape(next(iter(point.values()), 0))
        life = self.parts[role].likelihood.family.at({name: point[part.name(name)] for name in unknowns(part.life)})
        return life.map(lambda values: np.broadcast_to(values, size))

    @quiet
    def values(self, quantity: Quantity, point: Point, rng: np.random.Generator) -> Array:
        part, own = self.problem.locate(quantity)
        lives = {role: self.life_at(role, point) for role in self.parts}
        if part is not None and isinstance(own, Prediction):
            forecast, situation = forecast_of(own, part.life, part.data)
            return forecast.draw(lives[part.role].seen(situation), rng)
        return OfModel(self.problem.model, quantity)(lives).value + np.zeros(next(iter(lives.values())).size)

    @quiet
    def lives(self, role: str, point: Point, ages: Array, rng: np.random.Generator) -> Array:
        life, data = self.life_at(role, point), self.problem.parts[role].data
        conditions = {name: np.repeat(levels, data.counts) for name, levels in data.covariates.items()}
        return life.widened().given(conditions).draw((*life.size, ages.size), rng, ages)

    @quiet
    def pointwise(self, role: str, point: Point, data: LifeData | None = None) -> Array:
        part = self.problem.parts[role]
        return pointwise(part.life, self.life_at(role, point), part.data if data is None else data)


def _has_closed_form(likelihoods: Iterable[SampleLikelihood]) -> bool:
    return all(likelihood.has_closed_form() for likelihood in likelihoods)


@quiet
def solve(problem: Problem, method: str = "auto", fast: bool = True) -> Exact:
    """Without `fast`, the families' fast paths are passed over for the general engine."""
    if problem.whole is not None:
        whole, role = problem.whole
        return solve(whole, method, fast).side(role)
    likelihoods = {role: likelihood_of(part, fast) for role, part in problem.parts.items()}
    if method == "closed_form" and not _has_closed_form(likelihoods.values()):
        raise NoExactMethodError(f"{problem.model!r} has no closed form on these data. Use method='auto'.")
    for likelihood in likelihoods.values():
        likelihood.condense()
    if problem.has_ties:
        return Exact(problem, method, fast, solve_jointly(Whole(likelihoods.values())))
    parts = {role: solve_part(one, fast and method != "quadrature") for role, one in likelihoods.items()}
    return Exact(problem, method, fast, parts)


def together(problem: Problem) -> list[list[Part]]:
    """The parts, in groups that share no unknown."""
    parts = list(problem.parts.values())
    return [parts] if problem.has_ties else [[part] for part in parts]


@quiet
def log_integral(*parts: Part) -> float:
    """The log integral of likelihood times unnormalised prior, for one part or for those that share unknowns."""
    likelihoods = [likelihood_of(part) for part in parts]
    for likelihood in likelihoods:
        likelihood.condense()
    if parts[0].ties:
        return solve_jointly(Whole(likelihoods))[parts[0].role].log_norm.item()
    return solve_part(likelihoods[0]).log_norm.item()


def before_the_data(problem: Problem) -> Problem:
    """For a model from `as_prior`, the problem of the earlier tests."""
    if problem.whole is not None:
        return before_the_data(problem.whole[0]).side(problem.whole[1])
    model = problem.rebuilt(lambda part: after(part.life, None))
    samples = {role: earlier(part.life) or NO_DATA for role, part in problem.parts.items()}
    return Problem(model, parts_of(model, samples))


@quiet
def log_evidence(problem: Problem) -> float:
    """The log probability of the samples under their prior, which may be an earlier posterior."""
    total = 0.0
    for parts, before in zip(together(problem), together(before_the_data(problem)), strict=True):
        if any(earlier(part.life) is not None for part in parts):
            total += log_integral(*parts) - log_integral(*before)
            continue
        stated = {name: prior for part in parts for name, prior in part.unknown.items()}
        if improper := [name for name, prior in stated.items() if not prior.proper]:
            raise ValueError(
                f"The prior on {improper[0]} is improper, so there is no marginal likelihood. Use a proper one."
            )
        total += log_integral(*parts) - sum(map(priors.log_norm, stated.values()))
    return total
