"""The exact sampling behaviour of an estimator, where the sufficient statistic's law is known.

In a complete, Type-II or progressive test the exposure times the true rate is Gamma(r, 1). So the mean, the risk and
the width are integrals over one statistic, and the coverage is the probability of an interval of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special as sp

from ..core import losses
from ..core.arrays import Array, Real, quiet
from ..core.data import LifeData
from ..core.distribution import Distribution, earlier, parameters, restated, title, unknowns
from ..core.errors import warn, withholding_warnings
from ..core.losses import Entropy, Loss, Squared
from ..core.plan import Plan, planned_failures
from ..core.problem import Model, Part
from ..core.quantities import Formula, Quantity, is_probability
from ..core.sharing import aliases
from ..core.stress_strength import ROLES, StressStrength, side_of, stated_on_both
from .conjugate import RateLikelihood
from .families import family_of, scale_family_of
from .families.scaled import Scaled, ScaleFamily
from .functionals import is_signed, log_value
from .life import Life
from .likelihood import SampleLikelihood
from .mixed import likelihood_of, solve_part
from .numerics.laws import Law, LogGammaLaw, NumericLaw, difference, probit, repeated
from .numerics.panels import Function, interpolant
from .numerics.roots import solve
from .numerics.search import Domain
from .numerics.special import log_distance, log_gamma_pdf
from .overlap import Overlap
from .priors import components
from .quantity_law import ExactLaw
from .scale.conditional import Likelihood
from .scale.solutions import OneUnknown
from .transforms import Constant, Joint, JointMonotone, Map, Monotone

LogEstimator = Callable[[ExactLaw], Array]  # from a batch of posteriors to the log of an estimate for each


def log_loss(loss: Loss, log_estimate: Array, log_truth: float) -> Array:
    """A risk integral reaches samples for which the estimate and the loss overflow."""
    match loss:
        case losses.Squared():
            return 2 * log_distance(log_estimate, log_truth)
        case losses.WeightedSquared():
            return 2 * log_distance(log_estimate, log_truth) - log_truth
        case losses.Absolute():
            return log_distance(log_estimate, log_truth)
        case losses.Linex(a=a):
            gap = a * (np.exp(log_estimate) - np.exp(log_truth))
        case losses.Entropy(c=c):
            gap = c * (log_estimate - log_truth)
    return np.fmin(np.where(gap > 40, gap, np.log(np.expm1(gap) - gap)), np.inf)


def _warn_of_infinity(value: str, chance: float, measures: str) -> None:
    size = f"{chance:.1g}" if chance else "below 1e-300"
    warn(
        f"The estimate is {value} with probability {size}, so its {measures} inf. A simulation that meets no such "
        "sample, as a paper's table may, gives a finite figure; method='simulation' shows it."
    )


def bayes(loss: Loss) -> LogEstimator:
    return lambda law: law.log_estimate(loss)


@lru_cache(maxsize=256)
def _log_exposure_law(failures: float) -> NumericLaw:
    """Its panels are finer than it needs itself, so that most estimators need no second pass."""
    domain = Domain(np.log(failures), (failures + 1) ** -0.5, 200.0)
    return NumericLaw(lambda y: log_gamma_pdf(failures, y), domain, tolerance=1e-13)


def _remembering(f: Function) -> Function:
    """Several integrals visit the same nodes."""
    cached = lru_cache(maxsize=None)(lambda key: f(np.frombuffer(key)))
    return lambda x: cached(x.tobytes()).reshape(x.shape)


def _true_x(life: Distribution, truth: Distribution, true: Life) -> float | None:
    """The log of the truth's scale, or else of the unknown; None unless the model holds the truth."""
    [name] = unknowns(life)
    if isinstance(true, Scaled):
        family = scale_family_of(life)
        if family.scale_unknown:
            return float(true.log_scale) if family.shape == true.family.shape else None
        return float(np.log(true.shape)) if family.scale == true.family.scale else None
    return (
        float(true.parameter(name).log) if restated(life, **{name: parameters(truth).get(name, 1.0)}) == truth else None
    )


@dataclass(frozen=True)
class Experiment:
    """One life test, seen through y, the log of its exposure times the true rate."""

    likelihood: SampleLikelihood
    failures: float
    slope: float
    true_x: float  # the variable of the `RateLikelihood`, at the truth

    @classmethod
    def of(cls, life: Distribution, truth: Distribution, plan: Plan) -> Experiment | None:
        if (
            title(life) != title(truth)
            or type(life) is not type(truth)
            or len(unknowns(life)) != 1
            or plan.until is not None
            or earlier(life)
        ):
            return None
        true = family_of(truth).at({})
        failures, time = planned_failures(plan), true.quantile(-1.0).item()
        true_x = _true_x(life, truth, true)
        if true_x is None or any(one.has_pole for prior in unknowns(life).values() for one in components(prior)):
            return None
        typical = LifeData([time, time], [True, False], [failures, plan.n - failures], signed=True)
        likelihood = likelihood_of(Part(life, typical))
        rate = likelihood.conjugate
        return None if rate is None else cls(likelihood, float(rate.failures), float(rate.slope), true_x)

    def life_at(self, x: Array) -> Life:
        if isinstance(self.likelihood, Likelihood):
            return OneUnknown(self.likelihood, {}, self.law).life_at(x)
        return self.likelihood.family.at(dict.fromkeys(unknowns(self.likelihood.part.life), x))

    @property
    def law(self) -> Law:
        return _log_exposure_law(self.failures)

    def rate(self, y: Real) -> RateLikelihood:
        return RateLikelihood(self.failures, np.reshape(y, (-1, 1)), self.slope, self.true_x)

    def gamma_posterior(self, y: Real) -> LogGammaLaw | None:
        family = self.likelihood.family
        assert isinstance(family, ScaleFamily)
        [stated] = unknowns(family.statement).values()
        prior, *others = components(stated)
        if others or not family.scale_unknown:
            return None
        return self.rate(y).update(prior.kernel, *family.stated_line(family.fixed_shape))


@dataclass(frozen=True)
class Study:
    """A statistic s, and the quantity's posterior and log estimate at each s of an array."""

    statistic: ExactLaw  # the law of exp(s)
    posterior: Callable[[Array], ExactLaw] | None  # None for maximum likelihood
    log_estimate: Function
    log_truth: float
    smooth: Callable[[Function], Function] = _remembering
    bounded: bool = False  # whether the quantity is a probability, so that no tail can make an average diverge
    failures: float | None = None  # the shape of the gamma law of exp(s), if it has one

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

    def risk(self, loss: Loss, power: float = 1.0) -> float:
        """The mean of a power of the loss."""
        return self.average(lambda *logs: power * log_loss(loss, *logs), not isinstance(loss, Entropy))

    @quiet
    def chance_of(self, log_estimate: float) -> float | None:
        """The probability that the estimate is 0 or infinite, if it is so for some samples and not for all. Those lie
        at one end, since an estimate is monotone in the statistic."""
        if self.failures is None:
            return None
        ends = np.log(self.failures) + np.array([-200.0, 12.0])
        at_start, at_end = self.log_estimate(ends) == log_estimate
        if at_start == at_end:
            return None
        lo, hi = ends
        with withholding_warnings():  # at the very edge, the estimate's own integral barely converges
            for _ in range(4):
                grid = np.linspace(lo, hi, 17)
                turn = int(((self.log_estimate(grid) == log_estimate) == at_end).argmax())
                lo, hi = grid[turn - 1], grid[turn]
        return float((sp.gammainc if at_start else sp.gammaincc)(self.failures, np.exp(hi)))

    def moments(self, loss: Loss) -> tuple[float, float, float]:
        """The mean, the mean squared error and the risk."""
        if not self.bounded and (chance := self.chance_of(np.inf)) is not None:
            _warn_of_infinity("infinite", chance, "mean and risk are")
            return np.inf, np.inf, np.inf
        mean, mse = self.average(lambda log_estimate, _: log_estimate), self.risk(Squared())
        if isinstance(loss, Entropy) and (chance := self.chance_of(-np.inf)) is not None:
            _warn_of_infinity("0", chance, "risk under this loss is")
            return mean, mse, np.inf
        return mean, mse, mse if loss == Squared() else self.risk(loss)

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


def _life_study(test: Experiment, quantity: Quantity, estimator: LogEstimator | None, log_truth: float) -> Study:
    statistic = Monotone(test.law, Map(lambda y: y, 1.0, inverse=lambda y: y))

    def posterior(y: Array) -> ExactLaw:
        return solve_part(test.likelihood, rate=test.rate(y)).law(quantity)

    def log_estimate(y: Array) -> Array:
        if estimator is not None:
            return estimator(posterior(y))
        fitted = test.life_at(test.rate(y).maximum()[:, 0])
        return log_value(quantity, fitted) + np.zeros(y.shape)

    return Study(
        statistic,
        posterior if estimator else None,
        log_estimate,
        log_truth,
        bounded=is_probability(quantity),
        failures=test.failures,
    )


def _system_study(
    overlap: Overlap, tests: list[Experiment], estimator: LogEstimator | None, log_truth: float
) -> Study | None:
    """The posterior of the margin, the difference of the log scales, has a fixed form; the samples only shift it."""
    if not all(scale_family_of(test.likelihood.part.life).scale_unknown for test in tests):
        return None
    forms = [test.gamma_posterior(0.0) for test in tests]
    if estimator is not None and not all(form is not None and np.isfinite(form.log_norm).all() for form in forms):
        return None

    def location(test: Experiment, y: Array) -> Array:
        posterior = test.gamma_posterior(y) if estimator else None
        return (posterior.origin if posterior else test.rate(y).maximum()).reshape(y.shape)

    strength, stress = tests
    statistic = JointMonotone(
        Joint(lambda y: repeated(stress.law, len(y)), strength.law),
        lambda first: Map(lambda second: location(strength, first) - location(stress, second), -1.0),
        bounded=False,
    )
    reach = [location(test, test.law.ppf(np.array([[1e-14, 0.5, 1 - 1e-14]])))[0] for test in tests]
    edges = reach[0] - reach[1][::-1]

    def smooth(f: Function) -> Function:
        curve = interpolant(lambda s: f(s[0]).clip(-745)[None], edges, 1e-9)
        return lambda s: curve(s.reshape(1, -1)).reshape(s.shape)

    if estimator is None:
        return Study(statistic, None, overlap.at_margin, log_truth, smooth, True)
    spread = difference(*(LogGammaLaw(form.shape, 0.0, form.slope) for form in forms if form))

    def posterior(shift: Array) -> ExactLaw:
        shifted = Map(lambda margin: overlap.at_margin(margin + shift[:, None]), overlap.sign, True)
        return Monotone(repeated(spread, shift.size), shifted)

    return Study(statistic, posterior, lambda shift: estimator(posterior(shift)), log_truth, smooth, True)


@quiet
def study(
    model: Model, truth: Model, plan: Plan | tuple[Plan, Plan], quantity: Quantity, loss: Loss | LogEstimator | None
) -> Study | None:
    """The study of the Bayes estimate under `loss`, of another estimate from the posterior, or with neither of maximum
    likelihood. It is None if none is exact."""
    plans = dict(zip(ROLES, plan if isinstance(plan, tuple) else (plan, plan), strict=True))
    estimator = bayes(loss) if isinstance(loss, Loss) else loss
    if isinstance(quantity, Formula) or (isinstance(model, StressStrength) and aliases(stated_on_both(model))):
        return None
    if isinstance(model, Distribution):
        if is_signed(quantity, model):
            return None
        assert isinstance(truth, Distribution) and isinstance(plan, Plan)
        test = Experiment.of(model, truth, plan)
        log_truth = float(log_value(quantity, family_of(truth).at({})))
        return None if test is None else _life_study(test, quantity, estimator, log_truth)
    assert isinstance(truth, StressStrength)
    role, own = side_of(model, quantity)
    if role is not None:
        return study(getattr(model, role), getattr(truth, role), plans[role], own, loss)
    tests = [test for role in ROLES if (test := Experiment.of(getattr(model, role), getattr(truth, role), plans[role]))]
    if len(tests) < 2 or not all(isinstance(test.likelihood, Likelihood) for test in tests):
        return None
    if isinstance(loss, Entropy):  # its tables cannot hold an estimate of 0
        return None
    return _system_study(Overlap.of(model, quantity), tests, estimator, np.log(truth.value(quantity)))
