"""The log-likelihood, observation by observation, from a family's density and survival function."""

import numpy as np

from .data import LifeData, Term, kinds
from .distribution import Distribution
from .numerics.search import Domain
from .numerics.special import Array, log1mexp
from .priors import Prior
from .problem import Part

SHAPE_REACH = 18.0  # an unknown shape is sought between exp(−18) and exp(18)


def log_term(life: Distribution, kind: str, log_times: tuple[Array, ...], v: Array, k: Array) -> Array:
    """What each observation of one kind adds to the log-likelihood."""
    w = log_times[0] - v
    if kind == "exact":
        return life._log_density(log_times[0], v, k)
    if kind == "left":
        return life._log_cdf(w, k)
    log_sf = life._log_sf(w, k)
    if kind != "interval":
        return log_sf if kind == "right" else -log_sf
    end = log_times[1] - v  # subtract in whichever tail keeps the digits
    log_cdf = life._log_cdf(end, k)
    early = log_cdf + log1mexp(life._log_cdf(w, k) - log_cdf)
    return np.fmax(np.where(log_sf > -0.7, early, log_sf + log1mexp(life._log_sf(end, k) - log_sf)), -np.inf)


def log_likelihood(life: Distribution, terms: dict[str, Term], v: Array, k: Array, start: Array = 0.0) -> Array:
    """`start` plus the sum over observations, at each of any array of points."""
    v, k = np.expand_dims(v, -1), np.expand_dims(k, -1)
    shape = np.broadcast_shapes(v.shape, k.shape)[:-1]
    block = max(2**16 // int(np.prod(shape)), 1)
    total, returned = np.zeros(shape) + start, 0.0
    for kind, term in terms.items():
        for i in range(0, term.weights.size, block):
            rows = slice(i, i + block)
            added = log_term(life, kind, tuple(x[rows] for x in term.log_times), v, k) @ term.weights[rows]
            total, returned = total + added, returned + (added if kind == "entry" else 0.0)
    # Truncation gives back part of the survival term. Absurdly far out, only rounding noise is left of the two.
    noise = (returned > 1e11) & (returned > 1e12 * np.abs(total))
    return np.where(noise | ~(total < np.inf), -np.inf, total)


def pointwise(life: Distribution, data: LifeData, v: Array, k: Array) -> Array:
    """The log-likelihood of one unit from each row, along a new last axis."""
    out = np.zeros((*np.shape(v), data.times.size))
    for kind, (rows, log_times) in kinds(data).items():
        out[..., rows] += log_term(life, kind, log_times, np.expand_dims(v, -1), np.expand_dims(k, -1))
    return out


def shape_domain(prior: Prior) -> Domain:
    """Where the log shape is sought."""
    return Domain(0.0, 0.5, SHAPE_REACH, *prior._log_support)


def scale_domain(part: Part, prior: Prior, k: Array) -> Domain:
    """Where the log scale is sought at each shape: in the prior's support, and a threshold below the failures."""
    life, data = part.life, part.evidence
    ends = [life._log_scale(end, k) for end in prior._log_support]
    lo, hi = np.minimum(*ends), np.maximum(*ends)
    if life._least > -np.inf:
        hi = np.minimum(hi, np.log(part.earliest_failure) - life._least)
    typical = data.times @ data.counts / data.n_units or (part.earliest_failure if data.n_failures else 0) or 1.0
    spread = life._spread(k)
    start = np.log(typical) - life._centre(k)
    return Domain(start, spread / np.sqrt(data.n_failures + 1), 1e7 + 100 * spread**2, lo, hi)


def log_scale_prior(life: Distribution, prior: Prior, v: Array, k: Array) -> Array:
    """The log prior density of v at shape k, from the prior on the parameter that the user stated."""
    a, b = life._line(life._names[-1], k)
    return prior._log_density(np.clip(a + b * v, *prior._log_support)) + np.log(np.abs(b))
