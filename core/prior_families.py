"""The named priors, and their SciPy and PreliZ counterparts."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from .errors import number, positive, whole
from .numerics.special import Array
from .priors import Kernel, Prior, check_bounds


class NamedPrior(Prior):
    """A prior stated by its hyperparameters, each positive unless `_checks` says otherwise."""

    _checks: ClassVar[dict[str, Callable[[str, Any], float]]] = {}

    def __post_init__(self) -> None:
        for field in fields(self):
            check = self._checks.get(field.name, positive)
            vars(self)[field.name] = check(f"The {field.name} of {type(self).__name__}", getattr(self, field.name))


class KernelPrior(NamedPrior):
    @property
    @abstractmethod
    def _kernel(self) -> Kernel: ...

    def _log_density(self, y: Array) -> Array:
        return self._kernel.log_density(y)


def _not_negative(name: str, value: Any) -> float:
    return number(name, value, at_least=0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Gamma(KernelPrior):
    """Density ∝ θ^(shape−1)·exp(−rate·θ).

    >>> round(priors.Gamma(shape=10, rate=2).quantile(0.5), 3)
    4.834
    """

    shape: float
    rate: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(self.shape, b=self.rate)


@dataclass(frozen=True, kw_only=True, repr=False)
class Erlang(Gamma):
    """A gamma prior with a whole shape, 2 unless stated.

    >>> priors.Erlang(rate=4)
    Erlang(shape=2, rate=4)
    """

    shape: float = 2
    _checks: ClassVar = {"shape": whole}


@dataclass(frozen=True, kw_only=True, repr=False)
class ChiSquare(KernelPrior):
    """Density ∝ θ^(df/2−1)·exp(−θ/2).

    >>> round(priors.ChiSquare(df=1).quantile(0.95), 3)
    3.841
    """

    df: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(self.df / 2, b=0.5)


@dataclass(frozen=True, kw_only=True, repr=False)
class Exponential(KernelPrior):
    """Density ∝ exp(−rate·θ).

    >>> round(priors.Exponential(rate=1).cdf(1), 3)
    0.632
    """

    rate: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(1.0, b=self.rate)


@dataclass(frozen=True, kw_only=True, repr=False)
class InverseGamma(KernelPrior):
    """Density ∝ θ^−(shape+1)·exp(−scale/θ): 1/θ is gamma with this shape and with rate `scale`.

    >>> round(priors.InverseGamma(shape=2.863, scale=1522.5).quantile(0.5))
    600
    """

    shape: float
    scale: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(-self.shape, c=self.scale)


@dataclass(frozen=True, kw_only=True, repr=False)
class InverseChiSquare(KernelPrior):
    """Density ∝ θ^−(df/2+1)·exp(−1/(2θ)). It has no scale, so it depends on the unit of time.

    >>> round(priors.InverseChiSquare(df=4).quantile(0.5), 3)
    0.298
    """

    df: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(-self.df / 2, c=0.5)


@dataclass(frozen=True, kw_only=True, repr=False)
class Improper(KernelPrior):
    """Density ∝ θ^−(a+1)·exp(−b/θ), for any a and for b ≥ 0.

    >>> priors.Improper(a=-1, b=3).proper
    False
    """

    a: float
    b: float
    _checks: ClassVar = {"a": number, "b": _not_negative}

    @property
    def _kernel(self) -> Kernel:
        return Kernel(-self.a, c=self.b)


@dataclass(frozen=True, kw_only=True, repr=False)
class Power(KernelPrior):
    """Density ∝ θ^−c, for c ≥ 0; c = 0 is flat.

    >>> priors.Power(c=2).proper, priors.Power(c=2).truncated(lower=1).proper
    (False, True)
    """

    c: float
    _checks: ClassVar = {"c": _not_negative}

    @property
    def _kernel(self) -> Kernel:
        return Kernel(1 - self.c)


@dataclass(frozen=True, kw_only=True, repr=False)
class Jeffreys(KernelPrior):
    """Density ∝ 1/θ: flat in log θ, and so the same on a scale and on a rate, in any unit.

    >>> priors.Jeffreys().proper
    False
    """

    @property
    def _kernel(self) -> Kernel:
        return Kernel(0.0)


@dataclass(frozen=True, kw_only=True, repr=False)
class LogNormal(KernelPrior):
    """log θ is normal, with mean log(median) and standard deviation `sigma`.

    >>> round(priors.LogNormal(median=2, sigma=0.5).quantile(0.975), 2)
    5.33
    """

    median: float
    sigma: float

    @property
    def _kernel(self) -> Kernel:
        return Kernel(math.log(self.median) / self.sigma**2, d=0.5 / self.sigma**2)


@dataclass(frozen=True, kw_only=True, repr=False)
class Uniform(NamedPrior):
    """Flat between `lower` (0 or more) and `upper`.

    >>> round(priors.Uniform(lower=1, upper=3).cdf(1.5), 6)
    0.25
    """

    lower: float
    upper: float
    _checks: ClassVar = {"lower": _not_negative}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_bounds(self.lower, self.upper)

    @property
    def _support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _log_density(self, y: Array) -> Array:
        return y


@dataclass(frozen=True, kw_only=True, repr=False)
class HalfNormal(NamedPrior):
    """Density ∝ exp(−θ²/(2·sigma²)).

    >>> round(priors.HalfNormal(sigma=1).quantile(0.95), 3)
    1.96
    """

    sigma: float

    def _log_density(self, y: Array) -> Array:
        return y - np.exp(2 * (y - math.log(self.sigma))) / 2


@dataclass(frozen=True, kw_only=True, repr=False)
class HalfCauchy(NamedPrior):
    """Density ∝ 1/(1 + (θ/scale)²); `scale` is its median.

    >>> round(priors.HalfCauchy(scale=5).quantile(0.5), 6)
    5.0
    """

    scale: float

    def _log_density(self, y: Array) -> Array:
        return y - np.logaddexp(0, 2 * (y - math.log(self.scale)))


@dataclass(frozen=True, kw_only=True, repr=False)
class Weibull(NamedPrior):
    """Density ∝ θ^(shape−1)·exp(−(θ/scale)^shape).

    >>> round(priors.Weibull(shape=2, scale=3).cdf(3), 3)
    0.632
    """

    shape: float
    scale: float

    def _log_density(self, y: Array) -> Array:
        z = self.shape * (y - math.log(self.scale))
        return z - np.exp(z)


# Each takes the shape arguments of a SciPy family, then its scale.
_SCIPY: dict[str, Callable[..., Prior]] = {
    "gamma": lambda a, scale: Gamma(shape=a, rate=1 / scale),
    "erlang": lambda a, scale: Gamma(shape=a, rate=1 / scale),
    "chi2": lambda df, scale: Gamma(shape=df / 2, rate=0.5 / scale),
    "expon": lambda scale: Exponential(rate=1 / scale),
    "invgamma": lambda a, scale: InverseGamma(shape=a, scale=scale),
    "lognorm": lambda s, scale: LogNormal(median=scale, sigma=s),
    "halfnorm": lambda scale: HalfNormal(sigma=scale),
    "halfcauchy": lambda scale: HalfCauchy(scale=scale),
    "weibull_min": lambda c, scale: Weibull(shape=c, scale=scale),
    "loguniform": lambda a, b, scale: Jeffreys().truncated(lower=a * scale, upper=b * scale),
}
_PRELIZ: dict[str, Callable[[Any], Prior]] = {
    "Gamma": lambda d: Gamma(shape=d.alpha, rate=d.beta),
    "ChiSquared": lambda d: ChiSquare(df=d.nu),
    "Exponential": lambda d: Exponential(rate=d.lam),
    "InverseGamma": lambda d: InverseGamma(shape=d.alpha, scale=d.beta),
    "LogNormal": lambda d: LogNormal(median=np.exp(d.mu), sigma=d.sigma),
    "Uniform": lambda d: Uniform(lower=d.lower, upper=d.upper),
    "HalfNormal": lambda d: HalfNormal(sigma=d.sigma),
    "HalfCauchy": lambda d: HalfCauchy(scale=d.beta),
    "Weibull": lambda d: Weibull(shape=d.alpha, scale=d.beta),
}


def _from_scipy(frozen: Any) -> Prior:
    name, shapes = frozen.dist.name, (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}
    if name == "uniform":
        return Uniform(lower=given["loc"], upper=given["loc"] + given["scale"])
    if name not in _SCIPY:
        raise TypeError(f"scipy.stats.{name} has no PyMC twin here. Use uniform, {', '.join(_SCIPY)}, or rb.priors.")
    if given["loc"] != 0:
        raise ValueError(f"scipy.stats.{name} has loc={given['loc']}, and a shifted prior is not supported. Use loc=0.")
    return _SCIPY[name](*(given[shape] for shape in shapes), positive("scale", given["scale"]))


def as_prior(value: Any) -> Prior:
    """`value` if it is a prior, or the prior equal to a frozen SciPy or PreliZ distribution."""
    if isinstance(value, Prior):
        return value
    package, name = type(value).__module__.partition(".")[0], type(value).__name__
    if package == "scipy" and hasattr(value, "dist"):
        return _from_scipy(value)
    if package == "preliz" and name in _PRELIZ and value.is_frozen:
        return _PRELIZ[name](value)
    raise TypeError(
        f"{value!r} is not a prior. Use one from relibayes.priors, a frozen SciPy distribution of such a family, or "
        f"a PreliZ {', '.join(_PRELIZ)} with its parameters set."
    )
