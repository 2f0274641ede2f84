"""Exact posteriors of one life distribution, with no, one or two unknowns and mixture-free priors."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special as sp

from ..core.families import Pareto
from ..core.families.weibull import ExtremeValue
from ..core.forecasts import OrderStatistic
from ..core.likelihood import shape_domain
from ..core.numerics.laws import Law, LogGammaLaw, NumericLaw
from ..core.numerics.special import Array
from ..core.posterior import Draws, QuantityLaw, Solution
from ..core.priors import Prior
from ..core.problem import Part
from ..core.quantities import Functional, Hazard, Parameter, Prediction, Quantity, Reliability
from .conditional import Likelihood
from .predictive import FutureCount, FutureTime
from .transforms import Constant, Joint, JointMonotone, Map, Monotone, transformed

OfPoint = Callable[[Array, Array], Array]  # a function of the log scale and the shape


class LifeSolution(Solution):
    log_norm: Array  # the log integral of likelihood times unnormalised prior
    error: Array = 0.0

    def __init__(self, part: Part) -> None:
        self.life, self.data = part.life, part.data

    @property
    @abstractmethod
    def centre(self) -> tuple[Array, Array]:
        """A typical point."""

    @abstractmethod
    def expect(self, g: OfPoint) -> Array: ...

    @abstractmethod
    def log_expect(self, log_h: OfPoint, bounded: bool = False) -> Array: ...

    @abstractmethod
    def _functional(self, quantity: Functional) -> QuantityLaw: ...

    def law(self, quantity: Quantity) -> QuantityLaw:
        if isinstance(quantity, Prediction):
            forecast = quantity._forecast(self.life, self.data)
            return FutureTime(self, forecast) if isinstance(forecast, OrderStatistic) else FutureCount(self, forecast)
        assert isinstance(quantity, Functional)
        return self._functional(quantity)

    def _in_scale(self, quantity: Functional, k: Array) -> Map:
        life = self.life
        return Map(
            lambda v: quantity._log_value(life, v, k),
            quantity._sign(life),
            quantity._is_probability,
            lambda log_q: quantity._log_scale_at(life, log_q, k),
        )


class Known(LifeSolution):
    """The known side of a stress-strength model."""

    def __init__(self, part: Part, log_likelihood: Array) -> None:
        super().__init__(part)
        self.log_norm = np.reshape(log_likelihood, 1)

    @property
    def centre(self) -> tuple[Array, Array]:
        return self.life._point

    def expect(self, g: OfPoint) -> Array:
        return g(*np.reshape(self.centre, (2, 1, 1)))[..., 0]

    def log_expect(self, log_h: OfPoint, bounded: bool = False) -> Array:
        return self.expect(log_h)

    def _functional(self, quantity: Functional) -> QuantityLaw:
        return Constant(quantity._log_value(self.life, *self.centre))

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        return {"": (np.full(shape, self.centre[0]), np.full(shape, self.centre[1]))}


class OneUnknown(LifeSolution):
    """`unknown` is the law of the log scale if the shape is known, and else of the log shape."""

    def __init__(self, part: Part, unknown: Law) -> None:
        super().__init__(part)
        self.unknown, self.log_norm, self.error = unknown, unknown.log_norm, unknown.error
        self.in_scale = isinstance(self.life._scale, Prior)

    def point(self, x: Array) -> tuple[Array, Array]:
        if self.in_scale:
            return x, self.life._shape
        k = np.exp(x.clip(-700, 700))
        return self.life._log_scale(np.log(self.life._scale), k) + np.zeros(k.shape), k

    @property
    def centre(self) -> tuple[Array, Array]:
        return self.point(self.unknown.home.start[0])

    def expect(self, g: OfPoint) -> Array:
        return self.unknown.expect(lambda x: g(*self.point(x)))

    def log_expect(self, log_h: OfPoint, bounded: bool = False) -> Array:
        return self.unknown.log_expect(lambda x: log_h(*self.point(x)), bounded)

    def _functional(self, quantity: Functional) -> QuantityLaw:
        life, law = self.life, self.unknown

        def log_value(x: Array) -> Array:
            return quantity._log_value(life, *self.point(x))

        if not self.in_scale:
            found = transformed(law, log_value, quantity._is_probability)
        elif quantity._sign(life):
            found = Monotone(law, self._in_scale(quantity, life._shape))
        else:
            found = Constant(log_value(0.0), len(law.log_norm))
        if isinstance(found, Monotone) and isinstance(law, LogGammaLaw):
            found.moment = self._moment(quantity, law, log_value(law.origin))
        return found

    def _moment(self, quantity: Functional, law: LogGammaLaw, at_one: Array) -> Callable[[float], Array] | None:
        """Closed-form moments, where the quantity is exp(−c·G) or c·G^power for the posterior's gamma variable G."""
        proportional = isinstance(self.life, ExtremeValue | Pareto)
        if proportional and isinstance(quantity, Reliability):
            return lambda m: np.where(m * at_one < 1, -law.a * np.log1p(-m * at_one), np.inf)[:, 0]
        if (proportional and isinstance(quantity, Hazard)) or (not self.in_scale and isinstance(quantity, Parameter)):
            power = 1.0
        elif self.in_scale and (line := quantity._line(self.life, self.life._shape)):
            power = line[1] / law.slope
        else:
            return None

        def moment(m: float) -> Array:
            ratio = np.log(sp.poch(law.a, m * power))  # keeps its digits for a large shape, but can overflow
            ratio = np.where(np.abs(ratio) < 600, ratio, sp.gammaln(law.a + m * power) - sp.gammaln(law.a))
            return np.where(law.a + m * power > 1e-12, m * at_one + ratio, np.inf)[:, 0]

        return moment

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        v, k = self.point(self.unknown.ppf(rng.random((1, shape[0] * shape[1]))).reshape(shape))
        return {"": (v, k + np.zeros(shape))}


class TwoUnknowns(LifeSolution):
    """The log shape u is integrated outside, and the log scale inside, in closed form where it is conjugate."""

    def __init__(self, likelihood: Likelihood, shape_prior: Prior, scale_prior: Prior) -> None:
        super().__init__(likelihood.part)

        def conditional(u: Array, refine: bool = True) -> Law:
            return likelihood.scale_law(scale_prior, np.exp(u), refine=refine)

        errors: list[tuple[Array, Array]] | None = []  # the inner integrals' errors, while the outer one is built

        def log_f(u: Array, refine: bool = True) -> Array:
            law = conditional(u.T, refine)
            values = law.log_norm + shape_prior._log_density(u[0])
            if refine and errors is not None:
                errors.append((values, law.error + np.zeros(values.shape)))
            return values[None]

        outer = NumericLaw(log_f, shape_domain(shape_prior), rough=lambda u: log_f(u, False))
        values, inner = map(np.concatenate, zip(*errors or [], strict=True))
        errors = None
        self.log_norm, self.error = (
            outer.log_norm,
            outer.error + np.fmax.reduce(inner * np.exp(values - outer.peak.y[0])),
        )
        self.joint = Joint(conditional, outer)

    @property
    def centre(self) -> tuple[Array, Array]:
        v, u = self.joint.cloud
        return v[3, 3], np.exp(u[3, 0])

    def expect(self, g: OfPoint) -> Array:
        return self.joint.expect(lambda v, u: g(v, np.exp(u)))

    def log_expect(self, log_h: OfPoint, bounded: bool = False) -> Array:
        return self.joint.log_expect(lambda v, u: log_h(v, np.exp(u)), bounded)

    def _functional(self, quantity: Functional) -> QuantityLaw:
        if not quantity._sign(self.life):
            return Monotone(self.joint.outer, Map(lambda u: u, 1.0, inverse=lambda log_k: log_k))
        return JointMonotone(self.joint, lambda u: self._in_scale(quantity, np.exp(u)), quantity._is_probability)

    @cached_property
    def _quantile_surface(self) -> Callable[[Array, Array], Array]:
        from scipy.interpolate import RectBivariateSpline

        z = np.linspace(-6, 6, 97)
        return RectBivariateSpline(z, z, self.joint.grid(z)[0], kx=5, ky=5).ev

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        z = rng.standard_normal((2, *shape))
        u = self.joint.outer.ppf(sp.ndtr(z[0]).reshape(1, -1)).reshape(shape)
        return {"": (self._quantile_surface(*z), np.exp(u))}
