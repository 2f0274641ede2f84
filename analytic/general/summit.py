"""Point estimates for any model: maximum likelihood, the posterior mode, and matched moments."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.problem import Point
from ..priors import merged
from .density import Density
from .maximum import maximum
from .peaks import Peaks, climb, climb_from
from .pieces import peaks_of
from .thresholds import Charted, charted
from .whole import Whole

Values = dict[str, float]


def _polished(density: Density, peak: Peaks, has_kinks: bool = False) -> Values | None:
    """The parameters at the very top, as a user states them; None if there is no such top."""
    point = maximum(density, peak, has_kinks)
    if point is None:
        return None
    stated = density.stated(point)
    values = {name: np.exp(stated[name]) if one.is_log else stated[name] for name, one in density.unknowns.items()}
    return {name: value.item() for name, value in values.items()} if np.isfinite([*values.values()]).all() else None


def _highest(whole: Whole, density: Density, rough: Density) -> Peaks:
    """A few peaks, the highest first."""
    found = climb_from(rough, whole.starts(rough, {}))
    order = np.argsort(-found.height)
    found = found[np.union1d(order[:4], order[found.settled[order]][:4])]
    found = climb(density, found.place, found.axes)
    return found[np.argsort(-found.height)]


def _bare(density: Density) -> Density:
    return replace(density, is_measure=False)


def max_likelihood(whole: Whole) -> Values | None:
    """With a threshold the likelihood can rise without end at the first failure, and a peak away from that is taken."""
    whole = charted(whole, heeds_priors=False)
    has_threshold, density = isinstance(whole, Charted), _bare(whole.density({}))
    peaks = _highest(whole, density, _bare(whole.density({}, rough=True)))
    tried = (
        _polished(density, peaks[[row]], has_threshold) for row in range(len(peaks.height) if has_threshold else 1)
    )
    has_failures = any(one.evidence.data.n_failures for one in whole.likelihoods.values())
    return next(filter(None, tried), None) if has_failures else None


def mode(whole: Whole) -> Values | None:
    """The peak of the density of the parameters as they are stated, sought from the bulk."""
    density, peaks = peaks_of(whole, {name: merged(prior, whole.is_log[name]) for name, prior in whole.priors.items()})
    logs = [name for name, is_log in whole.is_log.items() if is_log]
    stated = density.times(lambda point: -sum((point[name] for name in logs), np.zeros(())))
    return _polished(_bare(stated), peaks[[0]])


def match_moments(whole: Whole, role: str, log_moments: Array) -> Values | None:
    """`log_moments` are those of the sample, from the first on."""

    def closeness(point: Point) -> Array:
        life = whole.life(role, point)
        gaps = [life.log_moment(order) - due for order, due in enumerate(log_moments, 1)]
        return -1e4 * np.square(gaps).sum(axis=0)

    likelihood = _bare(whole.density({}, rough=True))
    start, density = _highest(whole, likelihood, likelihood)[[0]], replace(likelihood, log_density=closeness)
    peak = climb(density, start.place, start.axes)
    return _polished(density, peak) if peak.height > -1e-3 else None


def deviance(whole: Whole, point: Point) -> float:
    """Twice the log-likelihood that a few steps uphill gain on this point."""
    density = _bare(whole.density({}))
    unknowns = density.unknowns.items()
    place = np.array([[unknown.straighten(point[name]).item() for name, unknown in unknowns]])
    axes = np.diag([unknown.step / 10 for _, unknown in unknowns])[None]
    return max(2 * (climb(density, place, axes, rounds=12, gain=0.05).height - density.height(place)).item(), 0.0)
