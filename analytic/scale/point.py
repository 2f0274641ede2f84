"""Point estimates: the posterior mode, maximum likelihood, and matched moments."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Mask, Real, quiet
from ...core.distribution import Distribution, is_positive, restated, unknowns
from ...core.prior_families import Power
from ...core.priors import Prior
from ...core.problem import Part
from ..evidence import Evidence
from ..families import scale_family_of
from ..numerics.panels import Function
from ..numerics.roots import solve
from ..numerics.search import Domain, Peak, Scan
from ..priors import Component, Kernel, components, merged
from .conditional import Likelihood, shape_domain

FLAT = Component(Kernel(1.0))


class Summit(NamedTuple):
    """For each row: where the top is, its log density, and whether the density goes on rising out of reach."""

    place: Array
    height: Array
    unbounded: Mask | bool = False


def _climb(height: Function, domain: Domain, fall: float) -> Summit:
    """The top of each row, to within `fall`."""
    scan = Scan.of(height, domain)
    peak = Peak.of(height, scan, fall=fall)
    ends = np.where(scan.open_ends, scan.y[:, [0, -1]], -np.inf).max(axis=1)
    return Summit(peak.x, peak.y, ends > peak.y[:, 0] - 1e-6)


def _best_scale(likelihood: Likelihood, scale: Component | float, shape: Array, fall: float = 1e-12) -> Summit:
    """The best log scale at each shape in a column, under a prior or at a fixed value of the stated parameter."""
    family, stated = likelihood.family, likelihood.family.stated_line(shape)
    if not isinstance(scale, Component):
        log_scale = stated.inverse(np.log(scale)) + np.zeros(shape.shape)
        return Summit(log_scale, likelihood(family.scaled(log_scale, shape)))
    if scale == FLAT and likelihood.rate and likelihood.evidence.data.n_failures:
        rate = likelihood.rate(shape)
        return Summit(rate.maximum(), rate(rate.maximum()) + np.zeros(shape.shape))

    def height(log_scale: Array) -> Array:
        log_value = stated(log_scale).clip(scale.lower, scale.upper)
        return likelihood(family.scaled(log_scale, shape)) + (scale.log_density(log_value) - log_value)

    return _climb(height, likelihood.scale_domain(scale, shape), fall)


def _around_peak(height: Function, prior: Component, bulk: Array) -> Domain:
    """A stretch about the highest local peak in the bulk, which counts as reaching a bound of the prior that is near.
    If the density only rises out of the bulk, it is the whole line."""
    margin = (bulk[1] - bulk[0]) / 4
    grid = np.linspace(max(bulk[0] - margin, prior.lower), min(bulk[1] + margin, prior.upper), 41)
    heights = np.fmax(height(grid[None])[0], -np.inf)
    inside = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    at_bounds = np.flatnonzero((grid == prior.lower) | (grid == prior.upper))
    peaks = [*inside, *(end for end in at_bounds if heights[end] > heights[1 if end == 0 else -2])]
    if not peaks:
        return shape_domain(prior)
    within = [peak for peak in peaks if bulk[0] - margin / 8 <= grid[peak] <= bulk[1] + margin / 8]
    best = max(within or peaks, key=lambda peak: heights[peak])
    lo, hi = grid[max(best - 1, 0)], grid[min(best + 1, 40)]
    return Domain(grid[best], (hi - lo) / 4, 2 * (hi - lo), lo, hi)


def check_one_peak(life: Distribution) -> None:
    if any(len(components(prior, is_positive(life, name))) > 1 for name, prior in unknowns(life).items()):
        raise ValueError(f"{life!r} has a mixture prior, which can give several modes. Use the median.")


def check_complete(evidence: Evidence) -> None:
    if set(evidence.terms) != {"exact"}:
        raise ValueError("Moments need a complete sample, and these data are censored or truncated. Use rb.mle.")


@quiet
def mode(part: Part, bulk: Array | None = None) -> Distribution:
    """The peak of the posterior density of the parameters as they are stated. That density can rise without limit far
    from all the mass, so the peak is sought first in the `bulk`, a range of the log shape."""
    life, likelihood = part.life, Likelihood(part)
    family = likelihood.family
    if not unknowns(life):
        return life
    scale = merged(family.scale) if isinstance(family.scale, Prior) else family.scale
    shape, unbounded = np.full((1, 1), family.fixed_shape), False
    if isinstance(family.shape, Prior):
        prior = merged(family.shape)

        def height(log_shape: Array) -> Array:
            profile = _best_scale(likelihood, scale, np.exp(log_shape.T)).height.T
            return profile + prior.log_density(log_shape) - log_shape

        summit = _climb(height, shape_domain(prior) if bulk is None else _around_peak(height, prior, bulk), 1e-12)
        shape, unbounded = np.exp(summit.place), bool(np.any(summit.unbounded))
    summit = _best_scale(likelihood, scale, shape)
    if unbounded or np.any(summit.unbounded) or not np.isfinite(summit.height).all():
        raise ValueError(
            f"With {likelihood.evidence.data.n_failures} failures, these data give {type(life).__name__} no finite "
            "maximum. Use rb.fit with proper priors, and the posterior median."
        )
    return family.statement_at(summit.place, shape)


def deviance(likelihood: Likelihood, values: dict[str, float]) -> float:
    """Twice the log-likelihood lost by holding these parameters at these values, to within a few tenths.

    The shape moves by a factor of 4 at most, since with one failure the likelihood rises without end as it grows.
    """
    family = likelihood.family
    shape = np.full((1, 1), values.get(family.shape_name or "", family.fixed_shape))
    free = FLAT if isinstance(family.scale, Prior) else family.scale
    held = _best_scale(likelihood, values.get(family.scale_name, free), shape, 0.2).height
    shapes = shape * np.geomspace(0.25, 4, 13)[:, None] if family.shape_unknown else shape
    return max(2 * float(_best_scale(likelihood, free, shapes, 0.2).height.max() - held.item()), 0.0)


def max_likelihood(part: Part) -> Distribution:
    flat = restated(part.life, **dict.fromkeys(unknowns(part.life), Power(c=0)))
    return mode(Part(flat, part.data))


@quiet
def match_moments(part: Part) -> Distribution:
    """Match the mean; and for an unknown shape the variance (divisor n), unless the mean alone fixes the shape."""
    family, evidence = scale_family_of(part.life), Evidence(part)
    data = evidence.data
    if not unknowns(part.life):
        return part.life
    check_complete(evidence)
    mean = data.times @ data.counts / data.n_units

    def log_scale(shape: Real) -> Array:
        if family.scale_unknown:
            return np.log(mean) - family.log_moment(1.0, shape)
        return family.at_shape(shape).log_scale

    def excess(log_shape: Real) -> Array:
        shape = np.exp(log_shape)
        if family.ordered_by_shape and not family.scale_unknown:
            return log_scale(shape) + family.log_moment(1.0, shape) - np.log(mean)
        log_ratio = np.fmin(family.log_moment(2.0, shape) - 2 * family.log_moment(1.0, shape), np.inf)
        return log_ratio - np.log1p((data.times / mean - 1) ** 2 @ data.counts / data.n_units)

    shape = np.asarray(family.fixed_shape)
    if family.shape_unknown:
        sign = np.sign(excess(2.0) - excess(1.0))
        log_shape = solve(lambda log_shape: sign * excess(log_shape), 1.0, 0.5, -12.0, 12.0)
        if abs(log_shape) == 12:
            raise ValueError(
                f"No {type(part.life).__name__} has the moments of these {data.n_units} values. Use rb.fit."
            )
        shape = np.exp(log_shape)
    return family.statement_at(log_scale(shape), shape)
