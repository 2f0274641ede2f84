"""Priors as the exact engine sees them: a sum of components, each a density of y = log θ with one peak."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..core import prior_families as named
from ..core.arrays import Array, Real, quiet
from ..core.priors import Mixture, Prior, Product, Truncated
from .numerics.laws import Law, LogGammaLaw, NormalLaw, NumericLaw
from .numerics.roots import solve
from .numerics.search import Domain
from .numerics.special import log_sum


@dataclass(frozen=True)
class Kernel:
    """The density θ^(power−1)·exp(−rate·θ − scale/θ − curvature·log²θ). Kernels multiply by adding."""

    power: float
    rate: float = 0.0
    scale: float = 0.0
    curvature: float = 0.0

    def __call__(self, y: Array) -> Array:
        """The log density of y = log θ."""
        out = y * (self.power - self.curvature * y)
        if self.rate:
            out = out - np.exp(y + math.log(self.rate))
        if self.scale:
            out = out - np.exp(math.log(self.scale) - y)
        return out

    @property
    def proper(self) -> bool:
        falls_above = self.rate or self.power < 0
        falls_below = self.scale or self.power > 0
        return bool(self.curvature or (falls_above and falls_below))

    def law(self) -> Law | None:
        """The law of y, if it is normal or log-gamma."""
        power, rate, scale, curvature = self.power, self.rate, self.scale, self.curvature
        if curvature and not (rate or scale):
            log_norm = power**2 / (4 * curvature) + math.log(math.pi / curvature) / 2
            return NormalLaw(power / (2 * curvature), (2 * curvature) ** -0.5, log_norm)
        if not curvature and not (rate and scale) and power * (rate - scale) > 0:
            shape, sign, log_rate = abs(power), math.copysign(1, power), math.log(rate + scale)
            return LogGammaLaw(shape, -sign * log_rate, sign, math.lgamma(shape) - shape * log_rate)
        return None


@dataclass(frozen=True)
class Component:
    """exp(log_weight + log_density(y)) for y from `lower` to `upper`. The caller keeps y between those."""

    log_density: Callable[[Array], Array]
    lower: float = -math.inf
    upper: float = math.inf
    log_weight: float = 0.0

    @property
    def kernel(self) -> Kernel | None:
        """The density as a kernel, if it is one and is not truncated."""
        whole = self.lower == -math.inf and self.upper == math.inf
        return self.log_density if whole and isinstance(self.log_density, Kernel) else None

    @cached_property
    @quiet
    def law(self) -> Law:
        closed = self.kernel and self.kernel.law()
        return closed or NumericLaw(self.log_density, Domain(0.0, 1.0, 1e7, self.lower, self.upper))


def _log(bound: float) -> float:
    return math.log(bound) if bound else -math.inf


def _weibull(prior: named.Weibull) -> Component:
    def log_density(y: Array) -> Array:
        log_hazard = prior.shape * (y - math.log(prior.scale))
        return log_hazard - np.exp(log_hazard)

    return Component(log_density)


KERNELS: dict[type[Prior], Callable[[Any], Kernel]] = {
    named.Gamma: lambda prior: Kernel(prior.shape, rate=prior.rate),
    named.Erlang: lambda prior: Kernel(prior.shape, prior.rate),
    named.ChiSquare: lambda prior: Kernel(prior.df / 2, rate=0.5),
    named.Exponential: lambda prior: Kernel(1.0, rate=prior.rate),
    named.InverseGamma: lambda prior: Kernel(-prior.shape, scale=prior.scale),
    named.InverseChiSquare: lambda prior: Kernel(-prior.df / 2, scale=0.5),
    named.Improper: lambda prior: Kernel(-prior.a, scale=prior.b),
    named.Power: lambda prior: Kernel(1 - prior.c),
    named.Jeffreys: lambda prior: Kernel(0.0),
    named.LogNormal: lambda prior: Kernel(math.log(prior.median) / prior.sigma**2, curvature=0.5 / prior.sigma**2),
}
OTHERS: dict[type[Prior], Callable[[Any], Component]] = {
    named.Uniform: lambda prior: Component(Kernel(1.0), _log(prior.lower), _log(prior.upper)),
    named.HalfNormal: lambda prior: Component(lambda y: y - np.exp(2 * (y - math.log(prior.sigma))) / 2),
    named.HalfCauchy: lambda prior: Component(lambda y: y - np.logaddexp(0, 2 * (y - math.log(prior.scale)))),
    named.Weibull: _weibull,
}


def _product(factors: tuple[Component, ...]) -> Component:
    """Each factor is a density of log θ, and so holds one Jacobian θ. The product keeps one of them."""
    densities, spare = [factor.log_density for factor in factors], len(factors) - 1
    log_density: Callable[[Array], Array]
    kernels = [density for density in densities if isinstance(density, Kernel)]
    if len(kernels) == len(factors):
        power, *others = map(sum, zip(*map(astuple, kernels), strict=True))
        log_density = Kernel(power - spare, *others)
    else:

        def log_density(y: Array) -> Array:
            return sum((density(y) for density in densities), -spare * y)

    lower, upper = max(factor.lower for factor in factors), min(factor.upper for factor in factors)
    return Component(log_density, lower, upper, sum(factor.log_weight for factor in factors))


@lru_cache(maxsize=256)
def components(prior: Prior) -> tuple[Component, ...]:
    """The prior as a sum of densities that hold no mixture."""
    if isinstance(prior, Product):
        found = [_product(choice) for choice in itertools.product(*map(components, prior.factors))]
    elif isinstance(prior, Truncated):
        found = [
            replace(one, lower=max(one.lower, _log(prior.lower)), upper=min(one.upper, _log(prior.upper)))
            for one in components(prior.prior)
        ]
    elif isinstance(prior, Mixture):
        found = [
            replace(one, log_weight=one.log_weight + math.log(weight) - log_norm(part))
            for weight, part in zip(prior.weights, prior.components, strict=True)
            for one in components(part)
        ]
    elif type(prior) in KERNELS:
        found = [Component(KERNELS[type(prior)](prior))]
    else:
        found = [OTHERS[type(prior)](prior)]
    return tuple(one for one in found if one.lower < one.upper)


def merged(prior: Prior) -> Component:
    """The whole prior as one density, which may have several peaks."""
    parts = components(prior)

    def log_density(y: Array) -> Array:
        inside = [(y >= one.lower) & (y <= one.upper) for one in parts]
        return log_sum(np.where(inside, [one.log_weight + one.log_density(y) for one in parts], -np.inf))

    if len(parts) == 1:
        return parts[0]
    return Component(log_density, min(one.lower for one in parts), max(one.upper for one in parts))


def _log_masses(prior: Prior) -> Array:
    return np.array([one.log_weight + one.law.log_norm[0] for one in components(prior)])


def log_norm(prior: Prior) -> float:
    return float(log_sum(_log_masses(prior)))


def is_proper(prior: Prior) -> bool:
    return all(one.kernel.proper if one.kernel else one.law.log_norm[0] < math.inf for one in components(prior))


def _cdf_of_log(prior: Prior, y: Array) -> Array:
    shares = np.exp(_log_masses(prior) - log_norm(prior))
    return shares @ np.array([one.law.cdf(y[None])[0] for one in components(prior)])


def _check_proper(prior: Prior) -> None:
    if not is_proper(prior):
        raise ValueError(f"{prior!r} is improper, so it has no probabilities. Truncate it, or use a proper prior.")


@quiet
def cdf(prior: Prior, x: Real) -> Array:
    _check_proper(prior)
    return _cdf_of_log(prior, np.log(np.maximum(np.ravel(x), 0.0)))


@quiet
def quantile(prior: Prior, p: Array) -> Array:
    _check_proper(prior)
    each = np.array([one.law.ppf(p[None])[0] for one in components(prior)])
    lo, hi = each.min(axis=0), each.max(axis=0)
    return np.exp(lo if len(each) == 1 else solve(lambda y: _cdf_of_log(prior, y) - p, lo, hi - lo + 1e-9, lo, hi))
