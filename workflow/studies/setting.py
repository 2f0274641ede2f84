"""What `risk` and `validate` share: a model, the truth behind the samples, and a plan."""

from typing import TypeAlias

from ...core.arrays import Seed
from ...core.data import LifeData
from ...core.distribution import Distribution, check_known
from ...core.plan import Plan
from ...core.problem import Model, Problem, lives
from ...core.stress_strength import StressStrength

Plans: TypeAlias = Plan | tuple[Plan, Plan]


def check_setting(model: Model, truth: Model, plan: Plans) -> None:
    if not isinstance(model, Distribution | StressStrength):
        raise TypeError(f"{model!r} is not a model. Pass a life distribution with its priors first.")
    if not isinstance(truth, StressStrength if isinstance(model, StressStrength) else Distribution):
        raise TypeError(f"truth is {truth!r}. Pass a model like the first, with numbers in place of its priors.")
    for life in lives(truth).values():
        check_known(life)
    paired = isinstance(plan, tuple) and len(plan) == 2 and isinstance(model, StressStrength)
    if not all(isinstance(one, Plan) for one in (plan if paired else [plan])):  # type: ignore[union-attr]
        raise TypeError(f"plan is {plan!r}. Pass an rb.Plan; a stress-strength model also takes a pair of them.")


def simulate(truth: Model, plan: Plans, seed: Seed) -> tuple[LifeData, ...]:
    samples = truth.simulate(plan, seed)  # type: ignore[arg-type]
    return samples if isinstance(samples, tuple) else (samples,)


def problem_of(model: Model, samples: tuple[LifeData, ...]) -> Problem:
    return Problem.of(model, samples[0]) if len(samples) == 1 else Problem.of(model, None, *samples)
