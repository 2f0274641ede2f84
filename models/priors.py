"""Each prior's log density, factor by factor as it was stated; and its bounds and integral, from those factors."""

import itertools
import math
from collections.abc import Callable, Hashable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..core import prior_families as named
from ..core.arrays import Array, quiet
from ..core.priors import Mixture, Prior, Product, Truncated
from ..core.values import arguments_of
from .algebra import NUMPY, Algebra, Tensor

Number = Callable[[float], Tensor]  # brings a number into a formula: as a constant, or as data of a compiled model


def _gamma(xp: Algebra, y: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return shape * xp.log(rate) - xp.gammaln(shape) + (shape - 1) * y - rate * xp.exp(y)


def _inverse_gamma(xp: Algebra, y: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * xp.log(scale) - xp.gammaln(shape) - (shape + 1) * y - scale * xp.exp(-y)


def _lognormal(xp: Algebra, y: Tensor, median: Tensor, sigma: Tensor) -> Tensor:
    return -(((y - xp.log(median)) / sigma) ** 2) / 2 - y - xp.log(sigma * math.sqrt(2 * math.pi))


def _weibull(xp: Algebra, y: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return xp.log(shape / scale) + (shape - 1) * (y - xp.log(scale)) - xp.exp(shape * (y - xp.log(scale)))


# log p(θ) at y = log θ, given the algebra and the prior's own arguments
LOG_DENSITIES: dict[type[Prior], Callable[..., Tensor]] = {
    named.Gamma: _gamma,
    named.Erlang: _gamma,
    named.ChiSquare: lambda xp, y, df: _gamma(xp, y, df / 2, xp.constant(0.5)),
    named.Exponential: lambda xp, y, rate: xp.log(rate) - rate * xp.exp(y),
    named.InverseGamma: _inverse_gamma,
    named.InverseChiSquare: lambda xp, y, df: _inverse_gamma(xp, y, df / 2, xp.constant(0.5)),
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
    """What a compiled model is specific to. The numbers are its data."""
    return type(prior), *map(structure, _inside(prior))


def log_density(prior: Prior, y: Tensor, xp: Algebra, number: Number) -> Tensor:
    """log p(θ) at y = log θ. The caller keeps y within `bounds`."""
    if isinstance(prior, Mixture):
        terms = []
        for weight, part in zip(prior.weights, prior.components, strict=True):
            lower, upper = map(number, bounds(part))
            term = number(math.log(weight) - log_mass(part)) + log_density(part, y, xp, number)
            terms.append(xp.where(xp.minimum(y - lower, upper - y) > -1e-12, term, -1e100))
        return reduce(xp.logaddexp, terms)
    if _inside(prior):
        return sum(log_density(part, y, xp, number) for part in _inside(prior))
    arguments = {name: number(value) for name, value in arguments_of(prior).items()}
    return LOG_DENSITIES[type(prior)](xp, y, **arguments)


class Piece(NamedTuple):
    """One choice among a prior's mixtures: a product of named priors, for log θ from `lower` to `upper`."""

    log_weight: float
    factors: tuple[Prior, ...]
    lower: float = -math.inf
    upper: float = math.inf


@quiet
def _pieces(prior: Prior) -> list[Piece]:
    if isinstance(prior, Mixture):
        return [
            piece._replace(log_weight=piece.log_weight + math.log(weight) - log_mass(part))
            for weight, part in zip(prior.weights, prior.components, strict=True)
            for piece in _pieces(part)
        ]
    sources = [_pieces(part) for part in _inside(prior)] or [[Piece(0.0, (prior,))]]
    if isinstance(prior, Truncated | named.Uniform):
        sources.append([Piece(0.0, (), np.log(prior.lower), np.log(prior.upper))])
    choices = (zip(*choice, strict=True) for choice in itertools.product(*sources))
    found = [Piece(sum(weights), sum(factors, ()), max(lows), min(highs)) for weights, factors, lows, highs in choices]
    return [piece for piece in found if piece.lower < piece.upper]


@lru_cache(maxsize=256)
def bounds(prior: Prior) -> tuple[float, float]:
    """The least and the greatest log θ."""
    pieces = _pieces(prior)
    return min(piece.lower for piece in pieces), max(piece.upper for piece in pieces)


def _nodes(piece: Piece) -> tuple[Array, Array]:
    """Values of log θ, and the log of the mass that each stands for. The density of log θ has one peak, and
    Gauss-Legendre panels in the log of the distance from it follow any width."""

    def log_f(y: Array) -> Array:
        return np.fmax(sum(log_density(factor, y, NUMPY, float) for factor in piece.factors) + y, -np.inf)

    lower, upper = max(piece.lower, -700), min(piece.upper, 700)
    for _ in range(8):
        grid = np.linspace(lower, upper, 201)
        best = int(log_f(grid).argmax())
        lower, upper = grid[max(best - 1, 0)], grid[min(best + 1, 200)]
    peak = grid[best]
    roots, weights = np.polynomial.legendre.leggauss(6)
    nodes, log_masses = [], []
    for side, room in ((-1, peak - piece.lower), (1, piece.upper - peak)):
        edges, step = np.linspace(-40, np.log(np.clip(room, 1e-17, 1e7)), 501, retstep=True)
        log_distance = (edges[:-1, None] + step * (roots + 1) / 2).ravel()
        nodes.append(peak + side * np.exp(log_distance))
        log_masses.append(log_f(nodes[-1]) + log_distance + np.log(np.tile(weights, 500) * step / 2))
    return np.concatenate(nodes), piece.log_weight + np.concatenate(log_masses)


@lru_cache(maxsize=256)
@quiet
def log_mass(prior: Prior) -> float:
    """The log integral of `log_density`, for a proper prior."""
    if not isinstance(prior, Product | Truncated | named.Improper):
        return 0.0
    return float(np.logaddexp.reduce(np.concatenate([_nodes(piece)[1] for piece in _pieces(prior)])))


@quiet
def log_quantiles(prior: Prior, levels: Array) -> Array:
    """Quantiles of log θ under a proper prior, to about 1e-5 in probability."""
    nodes, log_masses = map(np.concatenate, zip(*map(_nodes, _pieces(prior)), strict=True))
    order = np.argsort(nodes)
    masses = np.exp(log_masses[order] - log_masses.max())
    return np.interp(levels * masses.sum(), np.cumsum(masses) - masses / 2, nodes[order])
