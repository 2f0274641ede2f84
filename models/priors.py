"""Each prior's log density, factor by factor as it was stated, in PyTensor or NumPy.

A prior splits into its structure, which a compiled model is built for, and a flat list of numbers, which is data.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import astuple, fields
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ..core import prior_families as named
from ..core.priors import Mixture, Prior, Product, Truncated
from .operations import Tensor


def _lgamma(xp: Any, a: Tensor) -> Tensor:
    return (special if xp is np else xp).gammaln(a)


def _gamma(xp: Any, y: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return shape * xp.log(rate) - _lgamma(xp, shape) + (shape - 1) * y - rate * xp.exp(y)


def _inverse_gamma(xp: Any, y: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * xp.log(scale) - _lgamma(xp, shape) - (shape + 1) * y - scale * xp.exp(-y)


def _lognormal(xp: Any, y: Tensor, median: Tensor, sigma: Tensor) -> Tensor:
    return -(((y - xp.log(median)) / sigma) ** 2) / 2 - y - xp.log(sigma * math.sqrt(2 * math.pi))


def _weibull(xp: Any, y: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return xp.log(shape / scale) + (shape - 1) * (y - xp.log(scale)) - xp.exp(shape * (y - xp.log(scale)))


# log p(θ) at y = log θ, given the array library and the hyperparameters in the order of the prior's fields
LOG_DENSITIES: dict[type[Prior], Callable[..., Tensor]] = {
    named.Gamma: _gamma,
    named.Erlang: _gamma,
    named.ChiSquare: lambda xp, y, df: _gamma(xp, y, df / 2, 0.5),
    named.Exponential: lambda xp, y, rate: xp.log(rate) - rate * xp.exp(y),
    named.InverseGamma: _inverse_gamma,
    named.InverseChiSquare: lambda xp, y, df: _inverse_gamma(xp, y, df / 2, 0.5),
    named.Improper: lambda xp, y, a, b: -(a + 1) * y - b * xp.exp(-y),
    named.Power: lambda xp, y, c: -c * y,
    named.Jeffreys: lambda xp, y: -y,
    named.LogNormal: _lognormal,
    named.Uniform: lambda xp, y, lower, upper: 0 * y - xp.log(upper - lower),
    named.HalfNormal: lambda xp, y, sigma: -((xp.exp(y) / sigma) ** 2) / 2 - xp.log(sigma * math.sqrt(math.pi / 2)),
    named.HalfCauchy: lambda xp, y, scale: -xp.logaddexp(0, 2 * (y - xp.log(scale))) - xp.log(scale * math.pi / 2),
    named.Weibull: _weibull,
}


def _inside(prior: Prior) -> tuple[Prior, ...]:
    if isinstance(prior, Product):
        return prior.factors
    if isinstance(prior, Mixture):
        return prior.components
    return (prior.prior,) if isinstance(prior, Truncated) else ()


def structure(prior: Prior) -> Hashable:
    return type(prior), *map(structure, _inside(prior))


def _log_mass(prior: Prior) -> float:
    """The log integral of `log_density`. A product or a truncation has no formula, and borrows the prior's own."""
    if not isinstance(prior, Product | Truncated):
        return 0.0
    y = prior._log_quantile(np.array([0.5]))
    return prior._log_norm + (log_density(prior, y, iter(numbers(prior)), np) + y - prior._log_density(y)).item()


def numbers(prior: Prior) -> list[float]:
    if isinstance(prior, Mixture):
        return [
            number
            for weight, part in zip(prior.weights, prior.components, strict=True)
            for number in (math.log(weight) - _log_mass(part), *part._log_support, *numbers(part))
        ]
    return [number for part in _inside(prior) for number in numbers(part)] if _inside(prior) else list(astuple(prior))


def log_density(prior: Prior, y: Tensor, values: Iterator[Tensor], xp: Any) -> Tensor:
    """log p(θ) at y = log θ, taking its numbers from `values`. The model's coordinates keep θ inside the support."""
    if isinstance(prior, Mixture):
        terms = []
        for part in prior.components:
            weight, lo, hi = next(values), next(values), next(values)
            term = weight + log_density(part, y, values, xp)
            terms.append(xp.where((y > lo - 1e-12) & (y < hi + 1e-12), term, -1e100))
        return reduce(xp.logaddexp, terms)
    if _inside(prior):
        return sum(log_density(part, y, values, xp) for part in _inside(prior))
    return LOG_DENSITIES[type(prior)](xp, y, *(next(values) for _ in fields(prior)))
