"""The best frame about a peak.

A frame straightens a ridge or a funnel only if the unknown that bends it comes first. So several orders are tried, and
the one with the least error on a few lines is kept. If that error is large, a warp (`warp.py`) is added.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.accuracy import first_within
from .density import Density
from .frame import Frame, fit_coordinates
from .integral import Integral, errors_of_total
from .lines import Lines, refitted, trial_lines
from .peaks import Peaks, normal_cloud
from .search import Bulk, LostError, bulk_in, find_bulk
from .warp import Warp

MAX_INTEGRALS, MAX_WARPS = 2, 4  # the orders that get a whole integral, and those that get a warp
GOOD_ENOUGH = {1: 1e-7, 2: 1e-6, 3: 3e-4, 4: 1e-3}  # the error on the trial's lines, by the number of unknowns
NEEDS_WARP = {2: 1e-3, 3: 2.5e-4, 4: 3e-4}  # the error from which a warp saves more lines than it costs
WARP_LINES = {2: 128, 3: 512, 4: 1024}  # to which it is fitted
MIN_WARP_NODES = 100
WARPED_ENOUGH = 1e-4  # the error on those lines at which no other order is tried


class Attempt(NamedTuple):
    integral: Integral
    error: float


class Trial(NamedTuple):
    frame: Frame
    lines: Lines
    error: float


def _error_on(lines: Lines) -> float:
    halves = abs(np.subtract(*lines.shares.reshape(2, -1).sum(axis=1)))
    return float(np.fmin(sum(errors_of_total(lines)) + halves + lines.beyond, np.inf))


def _frames(density: Density, peak: Peaks, order: Sequence[int]) -> Iterator[Trial]:
    """The frame that the search finds, and that frame fitted again to the nodes of its lines."""
    names, cloud = list(density.unknowns), normal_cloud(peak)
    ordered = Density({names[i]: density.unknowns[names[i]] for i in order}, density.log_density)
    free = {names[i]: cloud[:, i] for i in order}
    start = fit_coordinates(density, free, density.bent(cloud)[0], np.ones(len(cloud)))
    frame = find_bulk(ordered, start).frame
    for is_last in (False, True):
        lines = trial_lines(frame)
        yield Trial(frame, lines, _error_on(lines))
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


def warped(frame: Frame) -> Trial:
    """With a warp that is fitted to the frame's nodes, and again to its own. Lines in two directions judge it."""
    count = len(frame.coordinates)
    span, last_axis = range(WARP_LINES[min(count, 4)]), np.eye(count)[-1]
    for _ in range(3):
        nodes = Lines.through(frame, last_axis, span, 40).nodes
        nodes = nodes.only(nodes.shares > 1e-10)
        scores = frame.scores_of(nodes.point)
        is_known = np.isfinite(scores).all(axis=0)
        if is_known.sum() < MIN_WARP_NODES:
            raise LostError("has its weight on too few nodes")
        frame = replace(frame, warp=Warp.fitted(scores[:, is_known], nodes.shares[is_known]))
    oblique = Lines.through(frame, np.full(count, count**-0.5), span, 40)
    lines = Lines.through(frame, last_axis, span, 40)
    return Trial(frame, lines, (_error_on(lines) + _error_on(oblique)) / 2)


def _candidates(density: Density, peak: Peaks, is_eager: bool) -> Iterator[Trial]:
    """One frame for each order of the unknowns, from the best. Once one needs a warp, the next few get one too.

    It `is_eager` to warp on a later route, where the quick way has failed already.
    """
    count, orders = len(density.unknowns), set()
    hard: list[Trial] = []
    for trial in _ranked(density, peak, 1.0):
        if (order := tuple(trial.frame.density.unknowns.items())) in orders:
            continue
        orders.add(order)
        needs_warp = NEEDS_WARP[min(count, 4)] / (10 if is_eager and count > 2 else 1)
        if trial.error < needs_warp or not np.isfinite(trial.error):
            yield trial
            continue
        with contextlib.suppress(LostError):
            trial = min(warped(trial.frame), trial, key=lambda one: one.error)
        hard.append(trial)
        if trial.error < WARPED_ENOUGH or len(hard) == MAX_WARPS:
            break
    yield from sorted(hard, key=lambda trial: trial.error)


def best_integral(
    density: Density, peak: Peaks, error_of: Callable[[Integral], float], tolerance: float, aim: float
) -> Integral:
    """A few lines can miss a far part of a ridge, so if the integral misses the `tolerance`, other orders get their
    turn. Its lines are doubled no further once their error is below the `aim`."""

    def attempts() -> Iterator[Attempt]:
        for frame, lines, _ in itertools.islice(_candidates(density, peak, aim > 0), MAX_INTEGRALS):
            integral = Integral(bulk_in(frame), laid=lines)
            integral.aim = aim
            yield Attempt(integral, error_of(integral))

    return first_within(tolerance, attempts()).integral
