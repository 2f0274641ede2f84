"""The law of any function of a density's unknowns."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import special as sp

from ...core.arrays import Array, Integers
from ...core.errors import remembered
from ..numerics.laws import check_accuracy
from ..numerics.panels import Function
from ..quantity_law import ExactLaw, from_score, invert, score
from .crossings import Crossings
from .density import OfPoint
from .frame import least_squares
from .integral import NEGLIGIBLE, WARN_ABOVE, Effort, Errors, Integral, presumed, refined
from .lines import Course, Lines

LEVELS = np.array([0.025, 0.16, 0.5, 0.84, 0.975])  # at which the error is measured
ORDER = 10
LOG_VALUE = "log value"  # kept beside the unknowns at each node

FarMoment = Callable[[Function, bool], float]


def _quantiles(values: Array, weights: Array, p: Array) -> Array:
    order = np.argsort(values, axis=None)
    below = np.cumsum(weights.ravel()[order])
    return values.ravel()[order][np.searchsorted(below, p * below[-1]).clip(max=below.size - 1)]


def _steepest(scores: Array, values: Array, weights: Array) -> Array:
    """The direction in which the values rise, judged by their ranks."""
    distinct = np.unique(values, return_inverse=True)[1]
    masses = np.bincount(distinct, weights)
    ranks = (np.cumsum(masses) - masses / 2)[distinct]
    basis = np.vstack([np.ones(values.size), scores])
    slope = least_squares(basis, sp.ndtri(ranks.clip(1e-4, 1 - 1e-4)), weights)[1:] + 1e-9
    return slope / np.linalg.norm(slope)


def _where_it_matters(log_value: OfPoint, lines: Lines, log_norm: float, count: int) -> Array:
    """The function at the nodes that hold probability and at their neighbours; the rest copy the nearest of those."""
    needed = lines.log_weights > log_norm + np.log(NEGLIGIBLE * count)
    for _ in range(2):
        needed[:, 1:] |= needed[:, :-1].copy()
        needed[:, :-1] |= needed[:, 1:].copy()
    values = np.zeros(needed.shape)
    values[needed] = log_value({name: x[needed] for name, x in lines.point.items()})
    latest = np.maximum.accumulate(np.where(needed, np.arange(needed.shape[1]), 0), axis=1)
    return np.take_along_axis(values, np.maximum(latest, needed.argmax(axis=1)[:, None]), axis=1)


class GeneralLaw(ExactLaw):
    """`error` is the estimated error of a probability. `far_moment` may replace the integral's own `log_expect`."""

    def __init__(
        self,
        integral: Integral,
        log_value: OfPoint,
        bounded: bool,
        what: str,
        far_moment: FarMoment | None = None,
        is_costly: bool = False,
    ) -> None:
        self.integral, self.log_value, self.bounded, self.is_costly = integral, log_value, bounded, is_costly
        self.far_moment = far_moment or self._own_moment
        sample, weights = integral.bulk.sample, integral.bulk.weights
        held = weights > 1e-9
        rough = score(log_value({name: x[held] for name, x in sample.point.items()}), bounded) + np.zeros(held.sum())
        finite = np.isfinite(rough)
        central = _quantiles(rough[finite], weights[held][finite], LEVELS[1:4]) if finite.any() else np.zeros(3)
        self.middle = float(central[1])
        self.spread = max(float(np.ptp(central)) / 2, 1e-12)
        self.has_pole = not bounded and weights[held][rough == np.inf].sum() > 1e-6
        self.direction = _steepest(sample.scores[:, held], rough, weights[held])
        effort = integral.effort._replace(tolerance=integral.effort.tolerance * integral.slack)
        if is_costly:  # as when the function is an integral itself
            effort = Effort(max(effort.tolerance, 1e-5), effort.lines // 2, effort.nodes, effort.max_points // 4)
        self.crossing_tolerance = np.inf if is_costly and not self.has_pole else effort.tolerance
        self.lines, self.error = refined(self._lay, self._measure, effort)
        self.crossings = self._crossings(self.lines)
        check_accuracy(self.error / integral.slack, what, WARN_ABOVE)

    def _evened(self, log_q: Array) -> Array:
        """The quantity on a scale that is nearly straight along a line, however heavy its tails."""
        if self.has_pole:  # such as a mean life's, towards which its reciprocal is smooth
            return np.where(log_q < np.inf, -np.arcsinh(np.exp(np.minimum(self.middle - log_q - 3, 700))), np.inf)
        return np.arcsinh((score(log_q, self.bounded) - self.middle) / (3 * self.spread))

    def _lay(self, span: range, nodes: int) -> Lines:
        lines = Lines.through(self.integral.bulk.frame, self.direction, span, nodes)
        values = _where_it_matters(self.log_value, lines, lines.log_norm, span.stop)
        return replace(lines, point={**lines.point, LOG_VALUE: values})

    def _crossings(self, lines: Lines) -> Crossings:
        count, nodes = lines.log_weights.shape
        course = cache(partial(Course, self.direction, range(count), nodes))

        def between(line: Integers, position: Array) -> Array:
            placed = self.integral.bulk.frame.placed(*course().at(line, position))
            return self._evened(self.log_value(placed.point))

        return Crossings(lines.shares, self._evened(lines.point[LOG_VALUE]), between, self.crossing_tolerance)

    def _measure(self, lines: Lines) -> Errors:
        levels = _quantiles(self._evened(lines.point[LOG_VALUE]), lines.shares, LEVELS)
        each_line, coarser = self._crossings(lines).each_line(levels, ORDER, ORDER - 2)
        across = max(lines.error(at_level, groups=2) for at_level in each_line)
        return Errors(across, float(np.abs((each_line - coarser).sum(axis=1)).max()))

    def cdf(self, x: Array) -> Array:
        return self.crossings.each_line(self._evened(np.log(x)), ORDER).sum(axis=2).clip(0, 1)

    def _guess(self, p: Array) -> Array:
        return self.middle + self.spread * sp.ndtri(p).clip(-8, 8)

    def rough_ppf(self, p: Array) -> Array:
        return from_score(self._guess(p), self.bounded)[None]

    def ppf(self, p: Array) -> Array:
        return invert(lambda x: self.cdf(x)[0], p, self._guess(p), self.spread / 3, self.bounded)[None]

    def _tails_fall(self, power: float) -> bool | None:
        march = partial(self.integral.tails_fall, lambda point: power * self.log_value(point))
        return remembered(self._kept, ("exists", power), march)

    def is_known_finite(self, power: float) -> bool | None:
        """A mean is usually asked with an sd, and one march shows both to exist."""
        if self.has_pole and power > 0:
            return False
        if (self.bounded and power > 0) or self.far_moment != self._own_moment:
            return super().is_known_finite(power)
        if 0 < abs(power) < 2 and self._tails_fall(np.copysign(2.0, power)):
            return True
        return presumed(self._tails_fall(power))

    def _own_moment(self, log_h: Function, bounded: bool) -> float:
        return self.integral.log_expect(lambda point: log_h(self.log_value(point)), bounded)

    def log_expect(self, log_h: Function, bounded: bool = False) -> Array:
        """The lines serve if h leaves the mass among them."""
        if self.has_pole and np.isposinf(log_h(np.full(1, np.inf))).all():
            return np.array([np.inf])
        if not bounded and self.far_moment != self._own_moment:
            return np.array([self.far_moment(log_h, bounded)])
        if not bounded and not self.integral.has_mean(lambda point: log_h(self.log_value(point))):
            return np.array([np.inf])
        lines = self.lines
        held = lines.shares > NEGLIGIBLE
        log_products = np.where(held, lines.log_weights + log_h(lines.point[LOG_VALUE]), -np.inf)
        if not np.isfinite(log_products.max()):
            return np.array([log_products.max()])
        product = replace(lines, log_weights=log_products)
        outskirts = product.shares[lines.shares < 100 * NEGLIGIBLE].sum()
        error = lines.error(product.shares.sum(axis=1)) + 10 * (outskirts + product.beyond)
        is_cheap = not self.is_costly and self.far_moment == self._own_moment and lines.is_plane
        if error > (WARN_ABOVE / 10 if is_cheap else 10 * WARN_ABOVE):
            return np.array([self.far_moment(log_h, True)])
        return np.array([product.log_norm - lines.log_norm - np.log(lines.shares[held].sum())])
