"""A costly function of one variable at many places, from its values at a few."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from ...core.arrays import Array
from .panels import Function

KNOTS, ORDER = 400, 8
MAX_DIFFERENCE = 1e-6  # of that order, in a cell that is trusted; the error is about a thousandth of it
TO_POLYNOMIAL = np.linalg.inv(polynomial.polyvander(np.arange(ORDER) - (ORDER // 2 - 1), ORDER - 1))


def interpolated(f: Function, x: Array) -> Array:
    """`f` takes a vector. It is called for the places at either end, and for those near which it is not smooth."""
    if x.size < 2 * KNOTS or not 0 < np.ptp(x) < np.inf:
        return f(x)
    knots, spacing = np.linspace(x.min(), x.max(), KNOTS, retstep=True)
    around = sliding_window_view(f(knots), ORDER + 1)
    is_smooth = np.abs(np.diff(around, ORDER)[:, 0]) < MAX_DIFFERENCE
    curves = around[:, :ORDER] @ TO_POLYNOMIAL.T
    cells, within = np.divmod((x - x.min()) / spacing - (ORDER // 2 - 1), 1)
    rows = cells.clip(0, len(curves) - 1).astype(int)
    found = polynomial.polyval(within, curves[rows].T, tensor=False)
    if (is_left := ~is_smooth[rows] | (rows != cells)).any():
        found[is_left] = f(x[is_left])
    return found
