"""Quadrature on parallel lines.

The lines pass through the points of a lattice, and each has evenly spaced nodes. Where a quantity rises along them, its
distribution function is an integral up to a smooth root, which the lattice sums far more exactly than it could a step.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from ...core.arrays import Array, Integers, Mask
from ...core.problem import Point
from .frame import Frame, fit_coordinates
from .lattice import spread_over_line, stretched, uniform_points

REACH, KNEE = 8.4, 3.0  # a line runs to 25 standard deviations
BREADTH = 4.0  # in a plane, the last lines pass at 27
BLOCK = 2**15
CACHED = 2**12  # points whose arrays stay in the processor's cache


def _across(uniform: Array) -> tuple[Array, Array, Mask]:
    """Where the lines pass, the log of the area that each stands for, and which are the outer ones. In a plane they
    follow the trapezoid rule, which needs far fewer than a lattice does."""
    if len(uniform) != 1:
        return *spread_over_line(uniform, 1.1), np.zeros(uniform.shape[1], bool)
    scores, log_lengths = stretched(BREADTH * (2 * uniform - 1), 1.0)
    return scores, log_lengths + np.log(2 * BREADTH), np.abs(uniform[0] - 0.5) >= 15 / 32


@dataclass(frozen=True)
class Lines:
    """Arrays have the shape (lines, nodes)."""

    point: Point
    log_weights: Array  # each line's weights add up to an estimate of the whole integral
    is_outer: Mask  # for each line, whether it is among the last on its side

    @classmethod
    def through(cls, frame: Frame, direction: Array, span: range, nodes: int) -> Lines:
        """The lines of these numbers, in this direction of the frame's coordinates."""
        uniform = uniform_points(span.start, span.stop, direction.size)
        across, log_areas, is_outer = _across(uniform[:-1])
        spacing = 2 * REACH / nodes
        along, log_lengths = stretched(spacing * (np.arange(nodes) + uniform[-1][:, None]) - REACH, KNEE)
        others = np.linalg.qr(direction[:, None], mode="complete").Q[:, 1:]
        scores = (direction[:, None, None] * along + (others @ across)[..., None]).reshape(direction.size, -1)
        log_volumes = (log_lengths + np.log(spacing) + log_areas.sum(axis=0)[:, None]).ravel()
        blocks = (slice(start, start + CACHED) for start in range(0, log_volumes.size, CACHED))
        samples = [frame.sample(scores[:, block], log_volumes[block]) for block in blocks]
        point = {name: np.concatenate([one.point[name] for one in samples]) for name in frame.coordinates}
        log_weights = np.concatenate([one.log_weights for one in samples])
        point = {name: values.reshape(along.shape) for name, values in point.items()}
        return cls(point, log_weights.reshape(along.shape), is_outer)

    def joined(self, more: Lines) -> Lines:
        point = {name: np.vstack([values, more.point[name]]) for name, values in self.point.items()}
        return Lines(point, np.vstack([self.log_weights, more.log_weights]), np.append(self.is_outer, more.is_outer))

    @cached_property
    def log_norm(self) -> float:
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).sum() / len(self.log_weights)))

    @cached_property
    def shares(self) -> Array:
        """The weights, adding up to 1."""
        return np.exp(self.log_weights - self.log_norm) / len(self.log_weights)

    def error(self, each_line: Array, groups: int = 4) -> float:
        """The error of a posterior mean, from what each line adds to it."""
        return spread_of_groups(each_line - each_line.sum() * self.shares.sum(axis=1), groups)

    @property
    def is_plane(self) -> bool:
        """Whether there are two unknowns."""
        return bool(self.is_outer.any())

    @property
    def beyond(self) -> float:
        """About the probability past the lines' ends."""
        return float(self.shares[:, [0, -1]].sum() + self.shares[self.is_outer].sum())


def trial_lines(frame: Frame) -> Lines:
    count = len(frame.coordinates)
    return Lines.through(frame, np.eye(count)[-1], range(64 if count == 2 else 256), 40)


def refitted(frame: Frame, lines: Lines) -> Frame:
    """The frame fitted again, to nodes that reach further into the tails than a search's."""
    every_third = slice(None, None, 3)  # of forty nodes a line, which leaves every place along one
    point = {name: values.ravel()[every_third] for name, values in lines.point.items()}
    free = {name: frame.density.unknowns[name].straighten(values) for name, values in point.items()}
    return Frame(frame.density, fit_coordinates(frame.density, free, point, lines.shares.ravel()[every_third]))


def spread_of_groups(each_line: Array, groups: int = 4) -> float:
    """The standard error of a sum over the lines, were its `groups` of coarser lattices independent. They offset each
    other, so this errs on the safe side."""
    return float(each_line.reshape(groups, -1).sum(axis=1).std(ddof=1) * np.sqrt(groups))


@cache
def _stencil(order: int) -> tuple[Array, Array]:
    """Matrices from `order` values about a cell to the polynomial through them, and to its integral from the cell's
    start. The cell runs from 0 to 1."""
    to_polynomial = np.linalg.inv(polynomial.polyvander(np.arange(order) - (order // 2 - 1), order - 1))
    return to_polynomial, polynomial.polyint(to_polynomial)


class Crossings:
    """The probability that a function is at most a level, from its values at the nodes. Between nodes, it and the
    density are polynomials through `order` of them."""

    def __init__(self, shares: Array, values: Array, order: int) -> None:
        margin = ((0, 0), (order // 2 - 1, order // 2))
        self.values, self.totals = values, shares.sum(axis=1)
        self.near_values = sliding_window_view(np.pad(values, margin, mode="edge"), order, axis=1)
        self.near_shares = sliding_window_view(np.pad(shares, margin), order, axis=1)
        self.to_polynomial, self.to_integral = _stencil(order)
        cells = self.near_shares @ self.to_integral.sum(axis=0)
        self.before = np.cumsum(cells, axis=1) - cells

    def _root(self, line: Integers, cell: Integers, level: Array) -> Array:
        """Where in each cell its level is met. At a jump, that is on average in the middle."""
        start, end = self.values[line, cell], self.values[line, cell + 1]
        straight = np.where(np.isfinite(end - start), (level - start) / (end - start), 0.5)
        curve = (self.near_values[line, cell] - level[:, None]) @ self.to_polynomial.T
        order = curve.shape[1]
        slope, root = curve[:, 1:] * np.arange(1, order), straight
        for _ in range(3):
            powers = np.vander(root, order, increasing=True)
            root = (root - np.vecdot(powers, curve) / np.vecdot(powers[:, :-1], slope)).clip(0, 1)
        return np.where(np.isfinite(root), root, straight)

    def _at_once(self, levels: Array) -> Array:
        below, count = self.values <= levels[:, None, None], len(self.values)
        crossed = below[..., :-1] != below[..., 1:]
        which, line, cell = np.unravel_index(np.flatnonzero(crossed), crossed.shape)
        integral = self.near_shares[line, cell] @ self.to_integral.T
        powers = np.vander(self._root(line, cell, levels[which]), integral.shape[1], increasing=True)
        up_to_root = self.before[line, cell] + np.vecdot(powers, integral)
        signed = np.where(below[which, line, cell], up_to_root, -up_to_root)
        each = np.bincount(which * count + line, signed, levels.size * count).reshape(-1, count)
        return each + self.totals * below[..., -1]

    def each_line(self, levels: Array) -> Array:
        """What each line adds to the probability, as (levels, lines)."""
        blocks = min(1 + levels.size * self.values.size // (8 * BLOCK), levels.size)
        return np.vstack([self._at_once(some) for some in np.array_split(levels, blocks)])
