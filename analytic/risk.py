"""The exact sampling behaviour of an estimator, where the sufficient statistic's law is known.

In a test with a fixed number of failures the exposure times the true rate is Gamma(r, 1). So the mean, the risk and
the width are integrals over one statistic, and the coverage is the probability of an interval of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special as sp

from ..core.arrays import Array, Real, quiet
from ..core.data import LifeData
from ..core.distribution import Distribution, earlier, parameter_range, parameters, restated, title, unknowns
from ..core.errors import warn, withholding_warnings
from ..core.losses import Custom, DeGroot, Entropy, Loss, Precautionary, Squared, SquaredLog
from ..core.plan import AnyPlan, Plan, has_fixed_failures, planned_failures
from ..core.problem import Model, Part
from ..core.quantities import Formula, Quantity, is_probability
from ..core.sharing import aliases
from ..core.stress_strength import ROLES, StressStrength, side_of, stated_on_both
from ..core.wrappers import Wrapper
from .conjugate import RateLikelihood
from .decisions import log_loss
from .families import family_of, scale_family_of
from .families.scaled import Scaled, ScaleFamily
from .functionals import is_signed, log_value
from .life import Life
from .likelihood import SampleLikelihood
from .mixed import likelihood_of, solve_part
from .numerics.laws import Law, LogGammaLaw, NumericLaw, difference, repeated
from .numerics.panels import Function, interpolant
from .numerics.roots import solve
from .numerics.search import Domain
from .numerics.special import log_distance, log_gamma_pdf
from .overlap import Overlap
from .priors import components
from .quantity_law import ExactLaw
from .scale.conditional import Likelihood
from .scale.solutions import OneUnknown
from .simulation import records
from .transforms import Joint, JointMonotone, Map, Monotone

LogEstimator = Callable[[ExactLaw], Array]  # from a batch of posteriors to the log of an estimate for each


def _warn_of_infinity(value: str, chance: float, measures: str) -> None:
    size = f"{chance:.1g}" if chance else "below 1e-300"
    warn(
        f"The estimate is {value} with probability {size}, so its {measures} inf. A simulation that meets no such "
        "sample, as a paper's table may, gives a finite figure; method='simulation' shows it."
    )


def punishes_zero(loss: Loss) -> bool:
    """Whether it grows without limit as the estimate falls to 0."""
    return isinstance(loss, Entropy | SquaredLog | Precautionary | DeGroot) or (
        isinstance(loss, Custom) and loss(0.0, 0.5) == np.inf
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


def _typical_sample(true: Life, plan: Plan) -> LifeData:
    """One with each kind of row that the plan gives. If its likelihood is conjugate, so is that of every sample."""
    if plan.records is not None:
        return records(true, plan.records, np.full(plan.n, 2 / plan.n))
    failures, time = planned_failures(plan), true.quantile(-1.0).item()
    return LifeData([time, time], [True, False], [failures, plan.n * (plan.group or 1) - failures], signed=True)


@dataclass(frozen=True)
class Experiment:
    """One life test, seen through y, the log of its exposure times the true rate."""

    likelihood: SampleLikelihood
    failures: float
    slope: float
    true_x: float  # the variable of the `RateLikelihood`, at the truth

    @classmethod
    def of(cls, life: Distribution, truth: Distribution, plan: AnyPlan) -> Experiment | None:
        if (
            title(life) != title(truth)
            or type(life) is not type(truth)
            or len(unknowns(life)) != 1
            or not has_fixed_failures(plan)
            or earlier(life)
            or isinstance(life, Wrapper)
        ):
            return None
        true = family_of(truth).at({})
        assert isinstance(plan, Plan)
        true_x = _true_x(life, truth, true)
        if true_x is None or any(one.has_pole for prior in unknowns(life).values() for one in components(prior)):
            return None
        likelihood = likelihood_of(Part(life, _typical_sample(true, plan)))
        rate = likelihood.conjugate
        return None if rate is None else cls(likelihood, float(rate.failures), float(rate.slope), true_x)

    def life_at(self, x: Array) -> Life:
        if isinstance(self.likelihood, Likelihood):
            return OneUnknown(self.likelihood, {}, self.law).life_at(x)
        return self.likelihood.family.at(dict.fromkeys(unknowns(self.likelihood.part.life), x))

    @property
    def ends(self) -> Array:
        """Those of the unknown's range, as logs. Only a formula's `bounds` make them finite."""
        life = self.likelihood.part.life
        return np.log(parameter_range(life, *unknowns(life)))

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
    spread: float  # the standard error of s, by the observed information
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
        return self.average(lambda *logs: power * log_loss(loss, *logs), not punishes_zero(loss))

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
            is_bounded = isinstance(loss, DeGroot)
            _warn_of_infinity("infinite", chance, f"mean and {'mse' if is_bounded else 'risk'} are")
            return np.inf, np.inf, self.risk(loss) if is_bounded else np.inf
        mean, mse = self.average(lambda log_estimate, _: log_estimate), self.risk(Squared())
        if punishes_zero(loss) and (chance := self.chance_of(-np.inf)) is not None:
            _warn_of_infinity("0", chance, "risk under this loss is")
            return mean, mse, np.inf
        return mean, mse, mse if loss == Squared() else self.risk(loss)

    def _log_wald_width(self, s: Array, prob: float) -> Array:
        step = self.spread / 200
        slope = sum(weight * self._log_estimate(s + i * step) for i, weight in ((-2, 1), (-1, -8), (1, 8), (2, -1)))
        return self._log_estimate(s) + np.log(np.abs(slope) / (6 * step) * self.spread * sp.ndtri((1 + prob) / 2))

    def _log_ends(self, s: Array, prob: float, kind: str) -> Array:
        """The interval at each s, as (2, s). That of maximum likelihood is Wald's, and may reach below 0."""
        if self.posterior is None:
            log_estimate = self._log_estimate(s)
            half = np.exp(self._log_wald_width(s, prob) - log_estimate) / 2
            return log_estimate + np.log1p(np.maximum([-half, half], -1))
        law = self.posterior(s)
        return law.log_ppf(law.shortest_tails(prob) if kind == "hdi" else np.array([1 - prob, 1 + prob]) / 2).T

    def _coverage(self, prob: float, kind: str) -> float:
        """The interval starts or ceases to cover wherever one of its ends passes the truth."""
        first, last = self.statistic.log_ppf(np.array([1e-13, 1 - 1e-13]))[0]
        grid = np.linspace(first, last, 65)
        is_above = np.fmax(self._log_ends(grid, prob, kind), -np.inf) > self.log_truth
        end, cell = np.nonzero(is_above[:, 1:] != is_above[:, :-1])
        rises = np.where(is_above[end, cell], -1.0, 1.0)

        def excess(s: Array) -> Array:
            return rises * (np.fmax(self._log_ends(s, prob, kind), -np.inf)[end, np.arange(s.size)] - self.log_truth)

        covered = float(is_above[1, -1]) - float(is_above[0, -1])
        if not end.size:
            return covered
        passes = solve(excess, grid[cell], grid[1] - grid[0], grid[cell], grid[cell + 1], xtol=1e-9)
        return covered - float(self.statistic.cdf(np.exp(passes))[0] @ (rises * (2 * end - 1)))

    @quiet
    def interval(self, prob: float, kind: str = "eti") -> tuple[float, float]:
        """The coverage and the mean width."""
        marks = self.statistic.log_ppf(np.array([0.16, 0.84]))[0]
        ends = self._log_ends(marks, prob, kind)
        if np.allclose(ends, ends[0, 0], rtol=1e-12, atol=0):  # the quantity does not depend on the unknown
            return float(np.isclose(ends[0, 0], self.log_truth, rtol=1e-12, atol=0)), 0.0

        def log_width(s: Array) -> Array:
            return log_distance(*self._log_ends(s, prob, kind)) if self.posterior else self._log_wald_width(s, prob)

        log_mean_width = self.statistic.log_expect(self.smooth(log_width), self.bounded)
        return self._coverage(prob, kind), np.exp(log_mean_width).item()


def _life_study(test: Experiment, quantity: Quantity, estimator: LogEstimator | None, log_truth: float) -> Study:
    statistic = Monotone(test.law, Map(lambda y: y, 1.0, inverse=lambda y: y))

    def posterior(y: Array) -> ExactLaw:
        return solve_part(test.likelihood, rate=test.rate(y)).law(quantity)

    def log_estimate(y: Array) -> Array:
        if estimator is not None:
            return estimator(posterior(y))
        fitted = test.life_at(test.rate(y).maximum()[:, 0].clip(*test.ends))
        return log_value(quantity, fitted) + np.zeros(y.shape)

    return Study(
        statistic,
        posterior if estimator else None,
        log_estimate,
        log_truth,
        test.failures**-0.5,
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

    error = sum(1 / (test.slope**2 * test.failures) for test in tests) ** 0.5
    if estimator is None:
        return Study(statistic, None, overlap.at_margin, log_truth, error, smooth, True)
    spread = difference(*(LogGammaLaw(form.shape, 0.0, form.slope) for form in forms if form))

    def posterior(shift: Array) -> ExactLaw:
        shifted = Map(lambda margin: overlap.at_margin(margin + shift[:, None]), overlap.sign, True)
        return Monotone(repeated(spread, shift.size), shifted)

    return Study(statistic, posterior, lambda shift: estimator(posterior(shift)), log_truth, error, smooth, True)


@quiet
def study(
    model: Model,
    truth: Model,
    plan: AnyPlan | tuple[AnyPlan, AnyPlan],
    quantity: Quantity,
    loss: Loss | LogEstimator | None,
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
        assert isinstance(truth, Distribution) and not isinstance(plan, tuple)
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
    if isinstance(loss, Entropy | SquaredLog | Custom):  # its tables cannot hold an estimate of 0
        return None
    return _system_study(Overlap.of(model, quantity), tests, estimator, np.log(truth.value(quantity)))
