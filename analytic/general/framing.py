"""The best frame about a peak.

A frame straightens a ridge or a funnel only if the unknown that bends it comes first. So several orders are tried, and
the one with the least error on a few lines is kept.
"""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special as sp

from ...core.arrays import Array
from .density import Density
from .frame import Frame, fit_coordinates
from .integral import errors_of_total
from .lattice import uniform_points
from .lines import refitted, trial_lines
from .peaks import Peaks
from .search import Bulk, LostError, bulk_in, find_bulk

GOOD_ENOUGH = {1: 1e-7, 2: 1e-6, 3: 3e-4, 4: 1e-3}  # the error on the trial's lines, by the number of unknowns


def normal_cloud(peak: Peaks) -> Array:
    """Evenly spread points (m, unknowns) of the normal law that fits a peak."""
    scores = sp.ndtri(uniform_points(0, 256, peak.place.size).clip(1e-3, 1 - 1e-3))
    return peak.place + (peak.axes[0] @ scores).T


def _frames(density: Density, peak: Peaks, order: Sequence[int]) -> Iterator[tuple[float, Frame]]:
    """With their errors: the frame that the search finds, and that frame fitted again to the nodes of its lines."""
    names, cloud = list(density.unknowns), normal_cloud(peak)
    ordered = Density({names[i]: density.unknowns[names[i]] for i in order}, density.log_density)
    free = {names[i]: cloud[:, i] for i in order}
    start = fit_coordinates(density, free, density.bent(cloud)[0], np.ones(len(cloud)))
    frame = find_bulk(ordered, start).frame
    for is_last in (False, True):
        lines = trial_lines(frame)
        halves = abs(np.subtract(*lines.shares.reshape(2, -1).sum(axis=1)))
        yield float(np.fmin(sum(errors_of_total(lines)) + halves + lines.beyond, np.inf)), frame
        frame = frame if is_last else refitted(frame, lines)


def best_bulk(density: Density, peak: Peaks, slack: float = 1.0) -> Bulk:
    """The first frame whose error is good enough, times `slack`; or else the best."""
    count = len(density.unknowns)
    logs_first = np.argsort(
        [not one.is_log for one in density.unknowns.values()], kind="stable"
    )  # they set the spreads
    orders = [np.roll(logs_first, turn)[::way] for way in (1, -1) for turn in range(count)]
    found: list[tuple[float, Frame]] = []
    for order in dict.fromkeys(map(tuple, orders)):
        with contextlib.suppress(LostError):
            for error, frame in _frames(density, peak, order):
                if error < slack * GOOD_ENOUGH[min(count, 4)]:
                    return bulk_in(frame)
                found.append((error, frame))
    if not found:
        raise LostError("has no bulk in any frame")
    return bulk_in(min(found, key=lambda one: one[0])[1])
