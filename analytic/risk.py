"""The exact sampling behaviour of an estimator, where the sufficient statistic's law is known.

In a complete, Type-II or progressive test the exposure times the true rate is Gamma(r, 1). So the mean, the risk and
the width are integrals over one statistic, and the coverage is the probability of an interval of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..core.data import LifeData
from ..core.distribution import Distribution
from ..core.families import Gamma
from ..core.losses import Entropy, Loss, Squared
from ..core.numerics.laws import Law, LogGammaLaw, NumericLaw, difference, probit, repeated
from ..core.numerics.panels import Function, interpolant
from ..core.numerics.roots import solve
from ..core.numerics.search import Domain
from ..core.numerics.special import Array, log_distance, log_gamma_pdf, quiet
from ..core.plan import Plan
from ..core.posterior import QuantityLaw
from ..core.priors import Prior
from ..core.problem import Model, Part
from ..core.quantities import Functional, Quantity
from ..core.stress_strength import ROLES, StressStrength
from .conditional import Likelihood
from .conjugate import RateLikelihood
from .life import OneUnknown
from .solve import solve_part
from .stress_strength import of_difference
from .transforms import Constant, Joint, JointMonotone, Map, Monotone


@lru_cache(maxsize=256)
def _log_exposure_law(failures: float) -> NumericLaw:
    """Its panels are finer than it needs itself, so that most estimators need no second pass."""
    domain = Domain(np.log(failures), (failures + 1) ** -0.5, 200.0)
    return NumericLaw(lambda y: log_gamma_pdf(failures, y), domain, tolerance=1e-13)


def _remembering(f: Function) -> Function:
    """Several integrals visit the same nodes."""
    cached = lru_cache(maxsize=None)(lambda key: f(np.frombuffer(key)))
    return lambda x: cached(x.tobytes()).reshape(x.shape)


@dataclass(frozen=True)
class Experiment:
    """One life test, seen through y, the log of its exposure times the true rate."""

    likelihood: Likelihood
    failures: float
    slope: float
    true_x: float

    @classmethod
    def of(cls, life: Distribution, truth: Distribution, plan: Plan) -> Experiment | None:
        if type(life) is not type(truth) or len(life._unknown) != 1 or plan.until is not None or life._earlier:
            return None
        (v, k), in_scale = truth._point, isinstance(life._scale, Prior)
        if (life._shape != k if in_scale else life._scale != truth._scale) or (
            isinstance(life, Gamma) and plan._failures < plan.n
        ):
            return None
        typical = LifeData([np.exp(v + life._quantile(-1.0, k))], counts=[plan._failures])
        if (likelihood := Likelihood(Part(life, typical))).rate is None:
            return None
        rate = likelihood.rate(k)
        return cls(likelihood, rate.failures, rate.slope, v if in_scale else np.log(k))

    @property
    def law(self) -> Law:
        return _log_exposure_law(self.failures)

    def rate(self, y: Array) -> RateLikelihood:
        return RateLikelihood(self.failures, np.reshape(y, (-1, 1)), self.slope, self.true_x)

    def gamma_posterior(self, y: Array) -> LogGammaLaw | None:
        life = self.likelihood.life
        if not isinstance(life._scale, Prior):
            return None
        return self.rate(y).update(life._scale._kernel, *life._line(life._names[-1], life._shape))


@dataclass(frozen=True)
class Study:
    """A statistic s, and the quantity's posterior and log estimate at each s of an array."""

    statistic: QuantityLaw  # the law of exp(s)
    posterior: Callable[[Array], QuantityLaw] | None  # None for maximum likelihood
    log_estimate: Function
    log_truth: float
    smooth: Callable[[Function], Function] = _remembering
    bounded: bool = False  # whether the quantity is a probability, so that no tail can make an average diverge

    @cached_property
    def _log_estimate(self) -> Function:
        return self.smooth(self.log_estimate)

    @quiet
    def average(self, log_f: Callable[[Array, float], Array], bounded: bool = True) -> float:
        """E[f(estimate, truth)], for f given in logs. `bounded` says that f is bounded wherever the estimate is."""
        log_mean = self.statistic.log_expect(
            lambda s: log_f(self._log_estimate(s), self.log_truth), self.bounded and bounded
        )
        return np.exp(log_mean).item()

    def moments(self, loss: Loss) -> tuple[float, float, float]:
        """The mean, the mean squared error and the risk."""
        mean, mse = self.average(lambda estimate, _: estimate), self.average(Squared()._log_loss)
        return mean, mse, mse if loss == Squared() else self.average(loss._log_loss, not isinstance(loss, Entropy))

    @quiet
    def interval(self, prob: float) -> tuple[float, float]:
        """The coverage and the mean width of the equal-tailed interval."""
        posterior, tails, truth = self.posterior, np.array([1 - prob, 1 + prob]) / 2, np.exp([self.log_truth])
        assert posterior is not None
        marks = self.statistic.log_ppf(np.array([0.16, 0.84]))[0]
        if isinstance(first := posterior(marks), Constant):
            return float(np.isclose(first.log_value, self.log_truth, rtol=1e-12, atol=0)), 0.0
        sign = np.sign(np.diff(first.log_ppf(np.array([0.5]))[:, 0]))
        ends = solve(
            lambda s: sign * (probit(tails) - probit(posterior(s).cdf(truth)[:, 0])),
            np.full(2, marks.mean()),
            np.ptp(marks),
            *self.statistic.log_ppf(np.array([1e-13, 1 - 1e-13]))[0],
            ftol=1e-10,
        )
        log_width = self.smooth(lambda s: log_distance(*posterior(s).log_ppf(tails).T))
        coverage = float(np.ptp(self.statistic.cdf(np.exp(ends))))
        return coverage, np.exp(self.statistic.log_expect(log_width, self.bounded)).item()


def _life_study(test: Experiment, quantity: Functional, loss: Loss | None, log_truth: float) -> Study:
    statistic = Monotone(test.law, Map(lambda y: y, 1.0, inverse=lambda y: y))
    fitted = OneUnknown(test.likelihood.part, test.law)

    def posterior(y: Array) -> QuantityLaw:
        return solve_part(test.likelihood, rate=test.rate(y)).law(quantity)

    def log_estimate(y: Array) -> Array:
        if loss is not None:
            return loss._log_best(posterior(y))
        return quantity._log_value(fitted.life, *fitted.point(test.rate(y).maximum()[:, 0])) + np.zeros(y.shape)

    return Study(statistic, posterior if loss else None, log_estimate, log_truth, bounded=quantity._is_probability)


def _system_study(system: StressStrength, tests: list[Experiment], loss: Loss | None, log_truth: float) -> Study | None:
    """The posterior of d, the difference of the log scales, has a fixed form; the samples only shift it."""
    forms = [test.gamma_posterior(0.0) for test in tests]
    if not all(isinstance(test.likelihood.life._scale, Prior) for test in tests):
        return None
    if loss is not None and not all(form is not None and np.isfinite(form.log_norm).all() for form in forms):
        return None

    def location(test: Experiment, y: Array) -> Array:
        found = test.rate(y).maximum() if loss is None else test.gamma_posterior(y).origin  # type: ignore[union-attr]
        return found.reshape(y.shape)

    one, two = tests
    statistic = JointMonotone(
        Joint(lambda y: repeated(two.law, len(y)), one.law),
        lambda y1: Map(lambda y2: location(one, y1) - location(two, y2), -1.0),
        bounded=False,
    )
    reach = [location(test, test.law.ppf(np.array([[1e-14, 0.5, 1 - 1e-14]])))[0] for test in tests]
    edges, log_r = reach[0] - reach[1][::-1], of_difference(system).log_value

    def smooth(f: Function) -> Function:
        curve = interpolant(lambda s: f(s[0]).clip(-745)[None], edges, 1e-9)
        return lambda s: curve(s.reshape(1, -1)).reshape(s.shape)

    if loss is None:
        return Study(statistic, None, log_r, log_truth, smooth, True)
    spread = difference(*(LogGammaLaw(form.a, 0.0, form.slope) for form in forms if form))

    def posterior(shift: Array) -> QuantityLaw:
        return Monotone(repeated(spread, shift.size), Map(lambda d: log_r(d + shift[:, None]), 1.0, True))

    return Study(statistic, posterior, lambda shift: loss._log_best(posterior(shift)), log_truth, smooth, True)


@quiet
def study(
    model: Model, truth: Model, plan: Plan | tuple[Plan, Plan], quantity: Quantity, loss: Loss | None
) -> Study | None:
    """The study of the Bayes estimate under `loss`, or with no loss of maximum likelihood; None if none is exact."""
    plans = plan if isinstance(plan, tuple) else (plan, plan)
    if isinstance(model, StressStrength) and isinstance(truth, StressStrength):
        role, own = model._part_of(quantity)
        if role:
            return study(getattr(model, role), getattr(truth, role), plans[ROLES.index(role)], own, loss)
        tests = [Experiment.of(getattr(model, role), getattr(truth, role), plans[i]) for i, role in enumerate(ROLES)]
        found = [test for test in tests if test]
        known = len(found) == 2 and not isinstance(loss, Entropy)  # its tables cannot hold an estimate of 0
        return _system_study(model, found, loss, np.log(truth.reliability())) if known else None
    assert isinstance(model, Distribution) and isinstance(truth, Distribution) and isinstance(quantity, Functional)
    test = Experiment.of(model, truth, plans[0])
    return _life_study(test, quantity, loss, float(quantity._log_value(truth, *truth._point))) if test else None
