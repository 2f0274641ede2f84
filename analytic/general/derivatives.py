"""Derivatives to the third order, of the polynomial through eleven values along each of a few directions.

The directions are in units of a peak's own width, so that neither units nor correlation cost digits. A second, shorter
stencil checks the first, and both shrink until they agree.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ...core.arrays import Array

OFFSETS = np.arange(-5, 6)
STEPS = 0.1 / 3.0 ** np.arange(6)
TOLERANCE = 1e-7


class NotSmoothError(ValueError):
    """The function has a kink or an edge at the point."""


class Derivatives(NamedTuple):
    value: float
    gradient: Array
    hessian: Array
    skew: Array  # the gradient of the Hessian's trace


@cache
def _weights(reach: int) -> Array:
    """From the values at `OFFSETS` to the first three derivatives, by those within `reach`."""
    used, weights = np.abs(OFFSETS) <= reach, np.zeros((3, OFFSETS.size))
    for column in np.flatnonzero(used):
        others = OFFSETS[used & (OFFSETS[column] != OFFSETS)]
        weights[:, column] = polynomial.polyfromroots(others)[1:4] * [1, 2, 6] / np.prod(OFFSETS[column] - others)
    return weights


def _along(f: Callable[[Array], Array], place: Array, directions: Array) -> tuple[float, Array]:
    """The value, and the derivatives (directions, 3)."""
    best, least = np.zeros(0), np.inf
    for step in STEPS:
        values = f(place + step * OFFSETS[:, None] * directions[:, None])
        value = values[0, OFFSETS.size // 2]
        fine, coarse = ((values - value) @ _weights(reach).T / step ** np.arange(1, 4) for reach in (5, 4))
        error = np.abs(fine - coarse).max() / max(np.abs(fine).max(), 1e-300)
        noise = 1e-14 * abs(value) / step**3 / max(np.abs(fine).max(), 1e-300)
        if error < least:
            best, least = fine, error
        if error < max(TOLERANCE, noise):
            return float(value), fine
    if not least < 1e3 * TOLERANCE:
        raise NotSmoothError
    return float(value), best


def derivatives(f: Callable[[Array], Array], place: Array, axes: Array) -> Derivatives:
    """Those of z ↦ f(place + axes·z) at 0. `f` takes places along its last axis."""
    count = axes.shape[1]
    units, pairs = np.eye(count), list(itertools.combinations(range(count), 2))
    slanted = [units[i] + sign * units[j] for i, j in pairs for sign in (1, -1)]
    value, found = _along(f, place, np.array([*units, *slanted]) @ axes.T)
    gradient, second, third = found[:count].T
    hessian, skew = np.diag(second), third.copy()
    for (i, j), (plus, minus) in zip(pairs, found[count:].reshape(-1, 2, 3), strict=True):
        hessian[i, j] = hessian[j, i] = (plus[1] - minus[1]) / 4
        skew[i] += (plus[2] + minus[2] - 2 * third[i]) / 6
        skew[j] += (plus[2] - minus[2] - 2 * third[j]) / 6
    return Derivatives(value, gradient, hessian, skew)


class Summit(NamedTuple):
    """A maximum, with axes along which the Hessian is minus the identity."""

    place: Array
    axes: Array
    height: float
    skew: Array

    @property
    def log_volume(self) -> float:
        """The log root of the determinant of the inverse curvature."""
        return float(np.linalg.slogdet(self.axes)[1])


def sharpened(f: Callable[[Array], Array], place: Array, axes: Array) -> Summit:
    """Newton's method, from close by."""
    for _ in range(12):
        found = derivatives(f, place, axes)
        curvatures, turn = np.linalg.eigh(-found.hessian)
        if not curvatures.min() > 1e-6:
            break
        step = turn @ (found.gradient @ turn / curvatures)
        change = turn * curvatures**-0.5
        is_there = np.abs(step).max() < 1e-9 + 1e-13 * abs(found.value) and np.abs(
            curvatures - 1
        ).max() < 1e-8 + 1e-11 * abs(found.value)
        if is_there:
            return Summit(place + axes @ step, axes @ change, found.value, found.skew @ turn)
        place, axes = place + axes @ step, axes @ change
    raise NotSmoothError
