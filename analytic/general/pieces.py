"""The posterior of a `Whole`: a piece for each choice among its priors' components."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special as sp

from ...core.arrays import Array
from ...core.errors import warn
from ..conjugate import RateLikelihood
from ..numerics.laws import Law, NumericLaw
from ..numerics.search import Domain
from ..priors import Component, components
from .blocks import OverBlocks
from .density import Density
from .importance import ByImportance
from .integral import MAX_UNKNOWNS, check_count
from .ladder import FAR, Ladder, usual_routes
from .over import Over, OverLine, OverSpace
from .peaks import Peaks, find_peaks, partition, split
from .search import LostError
from .survey import Survey
from .whole import TRIALS, Whole

NOTABLE = 1e-3  # the share of the probability from which a second mode is mentioned


class Piece(NamedTuple):
    log_weight: float
    over: Over


def choices(whole: Whole) -> Iterator[dict[str, Component]]:
    each = (components(prior, whole.is_log[name]) for name, prior in whole.priors.items())
    return (dict(zip(whole.priors, choice, strict=True)) for choice in itertools.product(*each))


def peaks_of(whole: Whole, priors: Mapping[str, Component], rough: bool = False) -> tuple[Density, Peaks]:
    density = whole.density(priors, rough)
    return density, find_peaks(density, whole.density(priors, True), whole.starts(density, priors))


def _is_at_wall(density: Density, peak: Peaks) -> bool:
    """Whether the data are impossible just beside a peak, which is then no sign that the climb ran away. Far out in a
    log, a density of 0 is only an underflow."""
    if (np.abs(peak.place[0]) > FAR)[[unknown.is_log for unknown in density.unknowns.values()]].any():
        return False
    steps = 1e-3 * np.diag([unknown.step for unknown in density.unknowns.values()])
    return bool(np.isneginf(density.height(peak.place + np.vstack([steps, -steps]))).any())


def _check_proper(survey: Survey) -> None:
    for row, tails in enumerate(survey.tails):
        is_finite, peak = tails.is_finite(), survey.peaks[[row]]
        if is_finite is False or (is_finite is None and not peak.settled and not _is_at_wall(survey.density, peak)):
            raise LostError("does not fall in a tail")
        if is_finite is None:
            warn("Quadrature cannot tell whether this posterior is proper. Give every unknown a proper prior.")


def _warn_of_modes(density: Density, peaks: Peaks, shares: Array) -> None:
    rows = np.flatnonzero(shares > NOTABLE)
    if rows.size > 1:
        modes = (f"{100 * shares[row]:.3g}% near {density.shown(peaks.place[row])}" for row in rows)
        warn(
            f"The posterior has {rows.size} modes: {'; '.join(modes)}. The exact answers cover them all, but one "
            "interval describes them badly, and MCMC may find only one. Use priors that tell them apart."
        )


def _integrated(density: Density, peaks: Peaks, surely_proper: bool) -> list[Over]:
    """For unknowns that are not integrated apart."""
    if len(density.unknowns) == 1:
        lines: list[Over] = [OverLine.around(part, peaks[[row]]) for row, part in enumerate(split(density, peaks))]
        _warn_of_modes(density, peaks, sp.softmax([line.log_norm.item() for line in lines]))
        return lines
    survey = Survey(density, peaks)
    if not surely_proper:
        _check_proper(survey)
    over = OverSpace(Ladder(survey, usual_routes(survey) if len(density.unknowns) <= MAX_UNKNOWNS else [ByImportance]))
    if len(peaks.height) > 1:
        nodes = over.ladder.rule.nodes
        _warn_of_modes(density, peaks, np.exp(partition(density, peaks)(nodes.point)) @ nodes.shares)
    return [over]


def _by_search(whole: Whole, priors: Mapping[str, Component]) -> list[Over]:
    if any(not unknown.lower < unknown.upper for unknown in whole.density(priors).unknowns.values()):
        return []
    density, peaks = peaks_of(whole, priors)
    if not np.isfinite(peaks.height[0]):
        return []
    whole.mend(density, peaks)
    shared, blocks = whole.blocks
    if shared or len(priors) <= MAX_UNKNOWNS:
        return _integrated(density, peaks, all(prior.is_proper for prior in priors.values()))
    starts = np.concatenate([whole.starts(density, priors), np.tile(peaks.place[0], (1, TRIALS, 1))])

    def solve_block(block: Density) -> list[Over]:
        own = starts[..., [list(priors).index(name) for name in block.unknowns]]
        surely_proper = all(priors[name].is_proper for name in block.unknowns)
        overs = _integrated(block, find_peaks(block, block, own), surely_proper)
        if any(np.isposinf(over.log_norm).any() for over in overs):
            raise LostError("does not fall in a tail")
        return overs

    return [OverBlocks(Survey(density, peaks[[0]]), blocks, solve_block)]


def _by_update(name: str, prior: Component, rate: RateLikelihood, closed: bool) -> Over:
    """A batch, if the statistics of `rate` are a column."""
    line: Law | None = rate.update(prior.kernel, 0.0, 1.0) if closed else None
    if line is None:
        start = np.nan_to_num(
            rate.origin - (rate.log_exposure - np.log1p(rate.failures)) / rate.slope, posinf=0, neginf=0
        )
        domain = Domain(start, 0.5 / np.abs(rate.slope), 1e7, prior.lower, prior.upper)
        line = NumericLaw(lambda log: rate(log) + prior.log_density(log), domain)
    return OverLine(line, lambda log: {name: log})


def _known(whole: Whole) -> Over:
    """For the known side of a stress-strength model: a uniform variable, on which nothing depends."""
    log_likelihood = whole.log_likelihood({})
    line = NumericLaw(lambda idle: log_likelihood + np.zeros(idle.shape), Domain(0.5, 0.5, 1.0, 0.0, 1.0))
    return OverLine(line, lambda idle: {"": idle})


def solve_whole(whole: Whole, closed: bool = True, rate: RateLikelihood | None = None) -> list[Piece]:
    """`rate` is the likelihood of a single unknown in the conjugate form, if it has that."""
    shared, blocks = whole.blocks
    check_count(len(shared) + max(map(len, blocks), default=0))
    pieces = []
    for priors in choices(whole):
        if not priors:
            overs: list[Over] = [_known(whole)]
        elif rate is not None and not any(prior.has_pole for prior in priors.values()):
            overs = [_by_update(name, prior, rate, closed) for name, prior in priors.items()]
        else:
            overs = _by_search(whole, priors)
        if any(np.isposinf(over.log_norm).any() for over in overs):
            raise LostError("does not fall in a tail")
        pieces += [Piece(sum(prior.log_weight for prior in priors.values()), over) for over in overs]
    if len(pieces) > 1:
        log_masses = np.array([piece.log_weight + piece.over.log_norm.max() for piece in pieces])
        for piece, share in zip(pieces, sp.softmax(log_masses), strict=True):
            piece.over.weigh(share)
    return pieces
