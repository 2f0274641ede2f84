"""Point estimates for any model: maximum likelihood, the posterior mode, and matched moments."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.problem import Point
from ...core.wrappers import Shifted, layers
from ..priors import merged
from .density import Density
from .peaks import Peaks, climb, climb_from, widest
from .pieces import peaks_of
from .whole import Whole

Values = dict[str, float]


def _polished(density: Density, peak: Peaks) -> Values | None:
    """The values at the very top, which may be at a bound; None if the density rises or stays level without end."""
    top = climb(density, peak.place, peak.axes, rounds=200, gain=1e-11, spacing=1e-3)
    is_flat = (top.spread > widest(density, top.place) / 2)[0]
    values = {}
    for i, (name, unknown) in enumerate(density.unknowns.items()):
        step, free = min(unknown.step, unknown.upper - unknown.lower), top.place[0, i]
        value = unknown.bend(top.place[:, i])[0].item()
        if not unknown.lower - 14 * step < free < unknown.upper + 14 * step:
            value = np.clip(free, unknown.lower, unknown.upper)
            nearer = np.where(np.arange(is_flat.size) == i, value + np.sign(free - value) * 14 * step, top.place)
            if top.height - density.height(nearer) > 0.5:
                return None
        elif is_flat[i] or not top.settled:
            return None
        values[name] = float(np.exp(value) if unknown.is_log else value)
    return values if np.isfinite([*values.values(), *top.height]).all() else None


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
    density = _bare(whole.density({}))
    peaks = _highest(whole, density, _bare(whole.density({}, rough=True)))
    is_shifted = any(isinstance(life, Shifted) for one in whole.likelihoods.values() for life in layers(one.part.life))
    tried = (_polished(density, peaks[[row]]) for row in range(len(peaks.height) if is_shifted else 1))
    return next(filter(None, tried), None)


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
