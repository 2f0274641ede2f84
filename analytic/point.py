"""Point estimates: the posterior mode, maximum likelihood, and matched moments."""

import numpy as np

from ..core.distribution import Distribution, Value
from ..core.likelihood import log_scale_prior, scale_domain, shape_domain
from ..core.numerics.panels import Function
from ..core.numerics.roots import solve
from ..core.numerics.search import Domain, Peak, Scan
from ..core.numerics.special import Array, quiet
from ..core.prior_families import Power
from ..core.priors import Prior
from ..core.problem import Part
from .conditional import Likelihood

FLAT = Power(c=0)


def _climb(f: Function, domain: Domain, fall: float) -> tuple[Peak, Array]:
    """The top of each row to within `fall`, and whether it lies at an open end instead."""
    scan = Scan.of(f, domain)
    peak = Peak.of(f, scan, fall=fall)
    ends = np.where(scan.open_ends, scan.y[:, [0, -1]], -np.inf).max(axis=1)
    return peak, ends > peak.y[:, 0] - 1e-6


def _best_scale(likelihood: Likelihood, scale: Value, k: Array, fall: float = 1e-12) -> tuple[Array, Array, Array]:
    """At each shape in a column: the best log scale, the log density there, and whether it is out of reach."""
    part, life = likelihood.part, likelihood.life
    if not isinstance(scale, Prior):
        v = life._log_scale(np.log(scale), k) + np.zeros(np.shape(k))
        return v, likelihood(v, k), False
    if scale is FLAT and likelihood.rate and part.evidence.n_failures:
        rate = likelihood.rate(k)
        return rate.maximum(), rate(rate.maximum()) + np.zeros(np.shape(k)), False
    a, b = life._line(life._names[-1], k)

    def height(v: Array) -> Array:
        return likelihood(v, k) + (log_scale_prior(life, scale, v, k) - np.log(np.abs(b)) - (a + b * v))

    peak, unbounded = _climb(height, scale_domain(part, scale, k), fall)
    return peak.x, peak.y, unbounded


@quiet
def mode(part: Part) -> Distribution:
    """The highest point of the posterior density of the parameters as they are stated."""
    life, likelihood = part.life, Likelihood(part)
    scale, shape = life._scale, life._shape
    if not life._unknown:
        return life
    if any(len(prior._components) > 1 for prior in life._unknown.values()):
        raise ValueError(f"{life!r} has a mixture prior, which can give several modes. Use the median.")
    k, unbounded = np.full((1, 1), 1.0 if isinstance(shape, Prior) else shape), False
    if isinstance(shape, Prior):

        def height(u: Array) -> Array:
            return _best_scale(likelihood, scale, np.exp(u.T))[1].T + shape._log_density(u) - u

        peak, unbounded = _climb(height, shape_domain(shape), 1e-12)
        k = np.exp(peak.x)
    v, top, beyond = _best_scale(likelihood, scale, k)
    if np.any(unbounded | beyond) or not np.isfinite(top).all():
        raise ValueError(
            f"With {part.evidence.n_failures} failures, these data give {type(life).__name__} no finite maximum. "
            "Use rb.fit with proper priors, and the posterior median."
        )
    return life._at(np.ravel(v)[0], k.item())


def deviance(part: Part, values: dict[str, float]) -> float:
    """Twice the log-likelihood lost by holding these parameters at these values, to within a few tenths.

    The shape moves by a factor of 4 at most, since with one failure the likelihood rises without end as it grows.
    """
    life, likelihood = part.life, Likelihood(part)
    k = np.full((1, 1), values.get(life._shape_name or "", life._shape))
    free = FLAT if isinstance(life._scale, Prior) else life._scale
    held = _best_scale(likelihood, values.get(life._names[-1], free), k, 0.2)[1]
    if isinstance(life._shape, Prior):
        k = k * np.geomspace(0.25, 4, 13)[:, None]
    return max(2 * (_best_scale(likelihood, free, k, 0.2)[1].max() - held.item()), 0.0)


def max_likelihood(part: Part) -> Distribution:
    return mode(Part(part.life._with(**dict.fromkeys(part.life._unknown, FLAT)), part.data))


@quiet
def match_moments(part: Part) -> Distribution:
    """Match the mean; and for an unknown shape the variance (divisor n), unless the mean alone fixes the shape."""
    life, data = part.life, part.evidence
    scale, k = life._scale, life._shape
    if not life._unknown:
        return life
    if set(data._terms) != {"exact"}:
        raise ValueError("Moments need a complete sample, and these data are censored or truncated. Use rb.mle.")
    mean = data.times @ data.counts / data.n_units

    def log_scale(k: Array) -> Array:
        return (
            np.log(mean) - life._log_moment(1.0, k) if isinstance(scale, Prior) else life._log_scale(np.log(scale), k)
        )

    def excess(u: Array) -> Array:
        k = np.exp(u)
        if life._ordered_by_shape and not isinstance(scale, Prior):
            return log_scale(k) + life._log_moment(1.0, k) - np.log(mean)
        log_ratio = np.fmin(life._log_moment(2.0, k) - 2 * life._log_moment(1.0, k), np.inf)
        return log_ratio - np.log1p((data.times / mean - 1) ** 2 @ data.counts / data.n_units)

    if isinstance(k, Prior):
        sign = np.sign(excess(2.0) - excess(1.0))
        k = np.exp(u := solve(lambda u: sign * excess(u), 1.0, 0.5, -12.0, 12.0))
        if abs(u) == 12:
            raise ValueError(f"No {type(life).__name__} has the moments of these {data.n_units} values. Use rb.fit.")
    return life._at(log_scale(np.asarray(k)), k)
