"""The exact posterior of a problem: one solution for each choice among its priors' mixture components."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..core.errors import ImproperPosteriorError, NoExactMethodError
from ..core.numerics.laws import check_accuracy
from ..core.numerics.special import Array, log_sum, quiet
from ..core.posterior import Draws, QuantityLaw, Solution
from ..core.priors import Prior
from ..core.problem import Part, Problem
from ..core.quantities import Quantity
from ..core.stress_strength import StressStrength
from .conditional import Likelihood
from .conjugate import RateLikelihood
from .life import Known, LifeSolution, OneUnknown, TwoUnknowns
from .predictive import CountBlend, FutureCount
from .stress_strength import SystemSolution, check_solvable
from .transforms import Blend


class Mixed(Solution):
    """Solutions with their posterior log weights (components, rows), which need not be normalised."""

    def __init__(self, log_weights: Array, solutions: Sequence[Solution]) -> None:
        self.log_norm = log_sum(log_weights)
        self.log_weights, self.solutions = log_weights - self.log_norm, solutions

    def law(self, quantity: Quantity) -> QuantityLaw:
        laws = [solution.law(quantity) for solution in self.solutions]
        if len(laws) == 1:
            return laws[0]
        return (CountBlend if isinstance(laws[0], FutureCount) else Blend)(self.log_weights, laws)

    def part(self, role: str) -> Solution:
        return Mixed(self.log_weights, [solution.part(role) for solution in self.solutions])

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        each = [solution.draws(shape, rng) for solution in self.solutions]
        choice = rng.choice(len(each), (1, 1, *shape), p=np.exp(self.log_weights[:, 0]))
        return {role: tuple(np.take_along_axis(np.array([d[role] for d in each]), choice, 0)[0]) for role in each[0]}


def _improper(part: Part) -> ImproperPosteriorError:
    life, failures = part.life, part.evidence.n_failures
    culprits = [name for name, prior in life._unknown.items() if not prior.proper]
    name = (culprits or list(life._unknown))[-1]
    remedy = {"rate": "Gamma(shape=, rate=)", life._shape_name: "LogNormal(median=, sigma=)"}
    cause = "is improper" if culprits else "is spread too widely to integrate"
    return ImproperPosteriorError(
        f"The posterior of {life!r} {cause} with {failures} failure{'' if failures == 1 else 's'} in these data. "
        f"Give {' and '.join(culprits) or name} a proper prior that reflects what you know, such as "
        f"{name}=priors.{remedy.get(name, 'InverseGamma(shape=, scale=)')}."
    )


def solve_part(likelihood: Likelihood, closed: bool = True, rate: RateLikelihood | None = None) -> Mixed:
    """`closed` allows the conjugate formula for a single unknown. `rate` gives a batch of sufficient statistics."""
    part, life = likelihood.part, likelihood.life
    log_weights, solutions = [], []
    for choice in itertools.product(*(prior._components for prior in life._unknown.values())):
        priors: list[Prior] = [prior for _, prior in choice]
        solution: LifeSolution
        if len(priors) == 2:
            solution = TwoUnknowns(likelihood, *priors)
        elif not priors:
            solution = Known(part, likelihood(*life._point))
        elif isinstance(life._scale, Prior):
            solution = OneUnknown(part, likelihood.scale_law(priors[0], life._shape, closed=closed, rate=rate))
        else:
            solution = OneUnknown(part, likelihood.shape_law(priors[0], closed=closed, rate=rate))
        if np.isposinf(solution.log_norm).any():
            raise _improper(part)
        if rate is None:
            check_accuracy(solution.error, f"the posterior of {life!r}")
        if np.isfinite(solution.log_norm).any():
            log_weights.append(sum(weight for weight, _ in choice) + solution.log_norm)
            solutions.append(solution)
    if not solutions:
        raise ValueError(f"The data are impossible everywhere that {life!r} allows. Widen the priors' bounds.")
    return Mixed(np.array(log_weights), solutions)


@quiet
def solve(problem: Problem, method: str = "auto") -> tuple[Mixed, str]:
    """The solution, and the method that gave it."""
    likelihoods = [Likelihood(part) for part in problem.parts.values()]
    closed = method != "quadrature" and all(likelihood.has_closed_form() for likelihood in likelihoods)
    if method == "closed_form" and not closed:
        raise NoExactMethodError(f"{problem.model!r} has no closed form on these data. Use method='auto'.")
    sides = [solve_part(likelihood, method != "quadrature") for likelihood in likelihoods]
    solution = sides[0]
    if isinstance(system := problem.model, StressStrength):
        check_solvable(system)
        pairs = itertools.product(*(side.solutions for side in sides))
        log_weights = np.add.outer(*(side.log_weights[:, 0] + side.log_norm for side in sides)).reshape(-1, 1)
        solution = Mixed(log_weights, [SystemSolution(system, *pair) for pair in pairs])  # type: ignore[arg-type]
    return solution, "closed_form" if closed else "quadrature"


@quiet
def log_evidence(part: Part) -> float:
    """The log probability of a sample under its prior, which may be an earlier posterior."""
    life = part.life
    if life._earlier is not None:
        before = solve_part(Likelihood(Part(life._given(None), life._earlier))).log_norm.item()
    elif improper := [name for name, prior in life._unknown.items() if not prior.proper]:
        raise ValueError(
            f"The prior on {improper[0]} is improper, so there is no marginal likelihood. Use a proper one."
        )
    else:
        before = sum(prior._log_norm for prior in life._unknown.values())
    return solve_part(Likelihood(part)).log_norm.item() - before
