"""Exact posteriors of a scale family, with no, one or two unknowns."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import special as sp

from ...core import quantities as q
from ...core.arrays import Array, Real
from ...core.problem import Point
from ..conjugate import RateLikelihood
from ..families.scaled import Scaled
from ..life_posterior import LifePosterior, OfLife, Rule
from ..numerics.laws import Law, LogGammaLaw, NumericLaw
from ..numerics.panels import Function
from ..priors import Component
from ..quantity_law import ExactLaw
from ..transforms import Constant, Joint, JointMonotone, Map, Monotone, ZeroOr, transformed
from .conditional import Likelihood, shape_domain
from .targets import Target

LEAST_LOG = -700.0  # below this, a shape would underflow
SCORES = np.linspace(-6, 6, 97)  # quantiles are good as far as these normal scores


def _quantile_curve(law: Law) -> Function:
    from scipy.interpolate import make_interp_spline

    quantiles = law.ppf(sp.ndtr(SCORES)[None])[0]
    spline = make_interp_spline(SCORES, quantiles, k=5)
    return lambda scores: spline(scores.clip(SCORES[0], SCORES[-1])).clip(quantiles[0], quantiles[-1])


class ScalePosterior(LifePosterior):
    def __init__(self, likelihood: Likelihood, priors: dict[str, Component]) -> None:
        self.likelihood, self.priors, self.family = likelihood, priors, likelihood.family

    @property
    @abstractmethod
    def centre(self) -> Scaled: ...

    @abstractmethod
    def law_of(self, target: Target) -> ExactLaw: ...

    @abstractmethod
    def at_scores(self, scores: Array) -> Scaled:
        """The distribution at these normal scores of the unknowns, which lie along the first axis. Standard normal
        scores give the posterior."""

    def functional(self, quantity: q.Quantity) -> ExactLaw:
        return self.law_of(Target.of(quantity, self.family))

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.family.point_of(self.at_scores(rng.standard_normal((len(self.priors), *size))))


class Known(ScalePosterior):
    """The known side of a stress-strength model."""

    def __init__(self, likelihood: Likelihood) -> None:
        super().__init__(likelihood, {})
        self.log_norm = np.reshape(likelihood(self.centre), 1)

    @property
    def centre(self) -> Scaled:
        return self.family.at({})

    def expect(self, g: OfLife) -> Array:
        return g(self.centre.map(lambda value: value.reshape(1, 1)))[..., 0]

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.expect(log_h)

    def law_of(self, target: Target) -> ExactLaw:
        return Constant(target.log_value(self.centre))

    def at_scores(self, scores: Array) -> Scaled:
        return self.centre


class OneUnknown(ScalePosterior):
    """`unknown` is the law of the log scale if the shape is known, and else of the log shape."""

    def __init__(self, likelihood: Likelihood, priors: dict[str, Component], unknown: Law) -> None:
        super().__init__(likelihood, priors)
        self.unknown, self.log_norm, self.error = unknown, unknown.log_norm, unknown.error

    def life_at(self, x: Real) -> Scaled:
        if self.family.scale_unknown:
            return self.family.scaled(x, self.family.fixed_shape)
        return self.family.at_shape(np.exp(np.maximum(x, LEAST_LOG)))

    @property
    def centre(self) -> Scaled:
        return self.life_at(np.ravel(self.unknown.home.start)[:1])

    def outskirts(self) -> Scaled:
        return self.life_at(self.unknown.ppf(sp.ndtr([[-4.0, 0.0, 4.0]])))

    def expect(self, g: OfLife) -> Array:
        return self.unknown.expect(lambda x: g(self.life_at(x)))

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.unknown.log_expect(lambda x: log_h(self.life_at(x)), bounded)

    def law_of(self, target: Target) -> ExactLaw:
        family, law = self.family, self.unknown

        def log_value(x: Real) -> Array:
            value = target.log_value(self.life_at(x))
            if family.scale_unknown or not np.any(x < LEAST_LOG):
                return value
            # Down there each log value is straight or huge, and a moment's existence can hang on it.
            last, before = (target.log_value(self.life_at(LEAST_LOG + step)) for step in (0, 1))
            further = (last - before) * np.maximum(LEAST_LOG - x, 0)
            return value + np.where(np.isnan(further), 0, further)

        if not family.scale_unknown:
            found = transformed(law, log_value, target.bounded)
        elif target.sign:
            found = Monotone(law, target.in_log_scale(family, family.fixed_shape))
        else:
            found = Constant(log_value(0.0), len(law.log_norm))
        if isinstance(found, Monotone) and isinstance(law, LogGammaLaw):
            found.moment = self._moment(target, law, log_value(law.origin))
        return found

    def _moment(self, target: Target, law: LogGammaLaw, at_one: Array) -> Callable[[float], Array] | None:
        """Closed-form moments, where the quantity is exp(−c·G) or c·G^power for the posterior's gamma variable G.
        `at_one` is its log at G = 1."""
        family, quantity = self.family, target.quantity
        if family.proportional and isinstance(quantity, q.Reliability):
            return lambda order: np.where(order * at_one < 1, -law.shape * np.log1p(-order * at_one), np.inf)[:, 0]
        is_hazard = family.proportional and isinstance(quantity, q.Hazard)
        power: Real = 1.0
        if family.scale_unknown and (line := target.line(family, family.fixed_shape)):
            power = line.slope / law.slope
        elif not is_hazard and not isinstance(quantity, q.Parameter):
            return None

        def moment(order: float) -> Array:
            raised = law.shape + order * power
            ratio = np.log(sp.poch(law.shape, order * power))  # keeps its digits for a large shape, but can overflow
            ratio = np.where(np.abs(ratio) < 600, ratio, sp.gammaln(raised) - sp.gammaln(law.shape))
            return np.where(raised > 1e-12, order * at_one + ratio, np.inf)[:, 0]

        return moment

    @cached_property
    def _curve(self) -> Function:
        return _quantile_curve(self.unknown)

    def at_scores(self, scores: Array) -> Scaled:
        return self.life_at(self._curve(scores[0]))


class TwoUnknowns(ScalePosterior):
    """The log shape is integrated outside, and the log scale inside, in closed form where it is conjugate."""

    def __init__(self, likelihood: Likelihood, priors: dict[str, Component]) -> None:
        super().__init__(likelihood, priors)
        shape_prior, scale_prior = priors.values()
        laws: dict[bytes, Law] = {}  # the inner laws at the outer one's nodes, to which the questions come back
        inner: list[tuple[Array, Array]] = []  # their log integrals and their errors
        building = True

        def conditional(log_shape: Array, refine: bool = True) -> Law:
            return laws.get(log_shape.tobytes()) or likelihood.scale_law(scale_prior, np.exp(log_shape), refine=refine)

        def log_f(log_shape: Array, refine: bool = True) -> Array:
            law = conditional(log_shape.T, refine)
            values = law.log_norm + shape_prior.log_density(log_shape[0])
            if refine and building:
                laws[log_shape.tobytes()] = law
                inner.append((values, law.error + np.zeros(values.shape)))
            return values[None]

        outer = NumericLaw(log_f, shape_domain(shape_prior), rough=lambda log_shape: log_f(log_shape, False))
        building = False
        values, errors = map(np.concatenate, zip(*inner, strict=True))
        self.log_norm = outer.log_norm
        self.error = outer.error + np.fmax.reduce(errors * np.exp(values - outer.peak.y[0]))
        self.joint = Joint(conditional, outer)

    def _life_at(self, log_scale: Array, log_shape: Array) -> Scaled:
        return self.family.scaled(log_scale, np.exp(log_shape))

    @property
    def centre(self) -> Scaled:
        log_scale, log_shape = self.joint.cloud
        return self._life_at(log_scale[3, 3], log_shape[3, 0])

    def expect(self, g: OfLife) -> Array:
        return self.joint.expect(lambda *point: g(self._life_at(*point)))

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.joint.log_expect(lambda *point: log_h(self._life_at(*point)), bounded)

    def law_of(self, target: Target) -> ExactLaw:
        if not target.sign:
            return Monotone(self.joint.outer, Map(lambda log_shape: log_shape, 1.0, inverse=lambda log_q: log_q))
        if isinstance(target.quantity, q.Hazard) and self.family.least == 0:
            return self._hazard_with_threshold(target.quantity.t)
        return JointMonotone(
            self.joint, lambda log_shape: target.in_log_scale(self.family, np.exp(log_shape)), target.bounded
        )

    def _hazard_with_threshold(self, t: float) -> ExactLaw:
        """It is 0 if the threshold is later than t, and otherwise depends on the shape alone."""
        outer, log_t = self.joint.outer, np.log(np.full((1, 1), t))

        def log_f(log_shape: Array) -> Array:
            return (
                outer.log_pdf(log_shape)
                + np.log(self.joint.given(log_shape).cdf(log_t + np.zeros(log_shape.T.shape))).T
            )

        def log_hazard(log_shape: Array) -> Array:
            return self.family.log_hazard(log_t, log_t, np.exp(log_shape))

        started = NumericLaw(log_f, outer.home)
        log_chance = started.log_norm.clip(None, 0)
        if not log_chance > -700:
            return Constant(-np.inf)
        after = Monotone(started, Map(log_hazard, 1.0))
        return after if log_chance > -1e-9 else ZeroOr(log_chance, after)

    @cached_property
    def _splines(self) -> tuple[Function, Callable[[Array, Array], Array]]:
        """The log shape at its score, and the log scale at both scores."""
        from scipy.interpolate import RectBivariateSpline

        surface = RectBivariateSpline(SCORES, SCORES, self.joint.grid(SCORES)[0], kx=5, ky=5)
        return _quantile_curve(self.joint.outer), surface.ev

    def at_scores(self, scores: Array) -> Scaled:
        log_shape, log_scale = self._splines
        return self._life_at(log_scale(*scores), log_shape(scores[0]))

    def outskirts(self) -> Scaled:
        return self._life_at(*self.joint.grid(np.array([-3.5, 0.0, 3.5])))

    def rules(self) -> Iterator[Rule]:
        """The trapezoid rule in the normal scores."""
        for outer, inner in ((0.8, 0.7), (0.55, 0.45), (0.4, 0.25), (0.25, 0.12), (0.15, 0.05)):
            first, second = (step * np.arange(-(6.4 // step), 6.4 // step + 1) for step in (outer, inner))
            log_shape = self.joint.outer.ppf(sp.ndtr(first)[None])
            log_scale = self.joint.given(log_shape).ppf(sp.ndtr(second)[None])
            weights = sp.softmax(-np.add.outer(first**2, second**2) / 2).ravel()
            kept = weights > 1e-12
            yield Rule(self._life_at(log_scale, log_shape.T).flattened().take(kept), weights[kept])


def solve_scale(
    likelihood: Likelihood, priors: dict[str, Component], closed: bool = True, rate: RateLikelihood | None = None
) -> ScalePosterior:
    """`closed` allows the conjugate formula for a single unknown. `rate` gives a batch of sufficient statistics."""
    family = likelihood.family
    if len(priors) != 1:
        return TwoUnknowns(likelihood, priors) if priors else Known(likelihood)
    [prior] = priors.values()
    if family.scale_unknown:
        return OneUnknown(likelihood, priors, likelihood.scale_law(prior, family.fixed_shape, closed=closed, rate=rate))
    return OneUnknown(likelihood, priors, likelihood.shape_law(prior, closed=closed, rate=rate))
