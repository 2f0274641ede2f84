"""The best frame about a peak.

A frame straightens a ridge or a funnel only if the unknown that bends it comes first. So several orders are tried, and
the one with the least error on a few lines is kept.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special as sp

from ...core.arrays import Array
from .density import Density
from .frame import Frame, fit_coordinates
from .integral import WARN_ABOVE, Integral, errors_of_total
from .lattice import uniform_points
from .lines import Lines, refitted, trial_lines
from .peaks import Peaks
from .search import Bulk, LostError, bulk_in, find_bulk
from .tails import Tails

MAX_INTEGRALS = 3
GOOD_ENOUGH = {1: 1e-7, 2: 1e-6, 3: 3e-4, 4: 1e-3}  # the error on the trial's lines, by the number of unknowns


class Trial(NamedTuple):
    frame: Frame
    lines: Lines
    error: float


def normal_cloud(peak: Peaks) -> Array:
    """Evenly spread points (m, unknowns) of the normal law that fits a peak."""
    scores = sp.ndtri(uniform_points(0, 256, peak.place.size).clip(1e-3, 1 - 1e-3))
    return peak.place + (peak.axes[0] @ scores).T


def _frames(density: Density, peak: Peaks, order: Sequence[int]) -> Iterator[Trial]:
    """The frame that the search finds, and that frame fitted again to the nodes of its lines."""
    names, cloud = list(density.unknowns), normal_cloud(peak)
    ordered = Density({names[i]: density.unknowns[names[i]] for i in order}, density.log_density)
    free = {names[i]: cloud[:, i] for i in order}
    start = fit_coordinates(density, free, density.bent(cloud)[0], np.ones(len(cloud)))
    frame = find_bulk(ordered, start).frame
    for is_last in (False, True):
        lines = trial_lines(frame)
        halves = abs(np.subtract(*lines.shares.reshape(2, -1).sum(axis=1)))
        yield Trial(frame, lines, float(np.fmin(sum(errors_of_total(lines)) + halves + lines.beyond, np.inf)))
        frame = frame if is_last else refitted(frame, lines)


def _each_way(density: Density, peak: Peaks, order: Sequence[int]) -> Iterator[Trial]:
    """Later unknowns may lean on a threshold's odds; with many failures they follow its gap better."""
    unknowns = list(density.unknowns.values())
    has_lever = any(unknowns[i].is_odds for i in order[:-1])
    for way in [density.without_levers(), density] if has_lever else [density]:
        with contextlib.suppress(LostError):
            yield from _frames(way, peak, order)


def _ranked(density: Density, peak: Peaks, slack: float) -> Iterator[Trial]:
    """The frames whose error is good enough, times `slack`, as they are found; then the others, from the best."""
    count = len(density.unknowns)
    # Logs set the spreads, so they lead at first.
    logs_first = np.argsort([not one.is_log for one in density.unknowns.values()], kind="stable")
    orders = [np.roll(logs_first, turn)[::way] for way in (1, -1) for turn in range(count)]
    others: list[Trial] = []
    any_good = False
    for order in dict.fromkeys(map(tuple, orders)):
        for trial in _each_way(density, peak, order):
            if trial.error < slack * GOOD_ENOUGH[min(count, 4)]:
                any_good = True
                yield trial
            else:
                others.append(trial)
    if not any_good and not others:
        raise LostError("has no bulk in any frame")
    yield from sorted(others, key=lambda trial: trial.error)


def best_bulk(density: Density, peak: Peaks, slack: float = 1.0) -> Bulk:
    return bulk_in(next(_ranked(density, peak, slack)).frame)


def best_integral(density: Density, peak: Peaks, tails: Tails) -> tuple[Integral, float]:
    """With its error. A few lines can miss a far part of a ridge, so if it falls short, other orders get their turn."""
    tried: dict[object, tuple[Integral, float]] = {}
    for frame, lines, _ in _ranked(density, peak, 1.0):
        if (order := tuple(frame.density.unknowns.items())) in tried:
            continue
        integral = Integral(bulk_in(frame), laid=lines)
        log_unreached = tails.log_beyond(*np.transpose([integral.extent(name) for name in density.unknowns]))
        error = integral.error + np.exp(log_unreached - integral.log_norm)
        tried[order] = integral, error
        if error < WARN_ABOVE / 2 or len(tried) == MAX_INTEGRALS:
            break
    return min(tried.values(), key=lambda one: one[1])
