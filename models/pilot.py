"""Coordinates in which the posterior is close to a standard normal.

Heavy censoring bends the posterior of shape and scale into a curved ridge, on which NUTS diverges. A quick look at a
thinned sample finds the ridge, and the sampler then moves along and across it. This changes coordinates only: a poor
pilot costs speed, and cannot change the distribution sampled.
"""

from typing import NamedTuple

import numpy as np

from ..core.data import Term
from ..core.likelihood import log_likelihood, scale_domain, shape_domain
from ..core.numerics.laws import NumericLaw
from ..core.numerics.panels import Panels
from ..core.numerics.search import Peak, Scan
from ..core.numerics.special import Array, quiet
from ..core.priors import Prior
from ..core.problem import Part
from . import priors
from .densities import DENSITIES

ROWS = 24


class Coordinates(NamedTuple):
    """log k = shape_centre + shape_width·x, and v = level + along_centre·c + along_spread·s + width·s^power·z,
    where (c, s) is the family's `frame` at k."""

    shape_centre: float = 0.0
    shape_width: float = 1.0
    level: float = 0.0
    along_centre: float = 0.0
    along_spread: float = 0.0
    width: float = 1.0
    power: float = 0.0


def _thin(term: Term) -> Term:
    if term.weights.size <= ROWS:
        return term
    starts = np.linspace(0, term.weights.size, ROWS, endpoint=False).astype(int)
    weights = np.add.reduceat(term.weights, starts)
    return Term(tuple(np.add.reduceat(x * term.weights, starts) / weights for x in term.log_times), weights)


def _moments(law: NumericLaw) -> tuple[Array, Array]:
    panels = law.panels
    x = panels.nodes.reshape(panels.values.shape)
    mean = Panels(panels.lo, panels.hi, panels.values * x).total
    variance = Panels(panels.lo, panels.hi, panels.values * (x - mean[:, None, None]) ** 2).total
    return mean, np.sqrt(np.fmax(variance, 1e-24))


@quiet
def coordinates(part: Part) -> Coordinates:
    life, shape, scale = part.life, part.life._shape, part.life._scale
    terms = {kind: _thin(term) for kind, term in part.evidence._terms.items()}
    numbers = {prior: priors.numbers(prior) for prior in life._unknown.values()}

    def log_prior(prior: Prior, y: Array) -> Array:
        return priors.log_density(prior, y, iter(numbers[prior]), np) + y

    def across(prior: Prior, k: Array) -> NumericLaw:
        a, b = life._line(life._names[-1], k)

        def log_f(v: Array) -> Array:
            return np.fmax(log_likelihood(life, terms, v, k) + log_prior(prior, a + b * v) + np.log(np.abs(b)), -np.inf)

        return NumericLaw(log_f, scale_domain(part, prior, k), tolerance=np.inf)

    if not isinstance(shape, Prior):
        if not isinstance(scale, Prior):
            return Coordinates()
        level, width = _moments(across(scale, np.full((1, 1), shape)))
        return Coordinates(level=level.item(), width=width.item())

    def along(u: Array) -> Array:
        k = np.exp(u)
        if isinstance(scale, Prior):
            return np.nan_to_num(across(scale, k.T).log_norm, posinf=-np.inf, neginf=-np.inf) + log_prior(shape, u)
        return log_likelihood(life, terms, life._log_scale(np.log(scale), k), k) + log_prior(shape, u)

    scan = Scan.of(along, shape_domain(shape))
    peak = Peak.of(along, scan)
    edges = peak.edges(along, scan)[0]
    middle = int(np.argmax(edges == peak.x.item()))
    u = np.linspace(edges[max(middle - 1, 0)], edges[edges > peak.x.item()].min(initial=edges[-1]), 11)
    ridge = across(scale, np.exp(u)[:, None]) if isinstance(scale, Prior) else None
    log_weights = along(u[None])[0] if ridge is None else ridge.log_norm + log_prior(shape, u)
    weights = np.exp(log_weights - log_weights.max()) + 1e-12
    centre = np.average(u, weights=weights)
    found = Coordinates(centre, max(np.sqrt(np.average((u - centre) ** 2, weights=weights)), (u[1] - u[0]) / 2))
    if ridge is None:
        return found

    mean, sd = _moments(ridge)
    c, s = DENSITIES[type(life)].frame(np.exp(u), np)
    trust = weights**0.25
    basis = np.stack([np.ones_like(u), c, s], axis=1)
    line = np.linalg.lstsq(basis * (trust / sd)[:, None], mean * trust / sd, rcond=1e-7)[0]
    log_s = np.log(s) - np.average(np.log(s), weights=trust)
    power = np.clip(np.sum(trust * log_s * np.log(sd)) / np.sum(trust * log_s**2), 0, 1.5)
    width = np.exp(np.average(np.log(sd) - power * np.log(s), weights=trust))
    return found._replace(level=line[0], along_centre=line[1], along_spread=line[2], width=width, power=power)
