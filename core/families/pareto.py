from dataclasses import dataclass

import numpy as np

from ..distribution import Distribution, Value
from ..numerics.special import Array


@dataclass(frozen=True, kw_only=True, repr=False)
class Pareto(Distribution):
    """R(t) = (scale/t)^shape from the threshold `scale` on, and 1 below it.

    >>> rb.Pareto(shape=2, scale=1).reliability([0.5, 2]).values
    array([1.  , 0.25])
    """

    shape: Value
    scale: Value
    _scale_names = ("scale",)
    _least = 0.0
    _ordered_by_shape = True

    def _log_pdf(self, w: Array, k: Array) -> Array:
        # The logs of two equal numbers can differ in the last digit between NumPy's vector and scalar routines.
        return np.where(w >= -1e-14, np.log(k) + self._log_sf(w, k), -np.inf)

    def _log_sf(self, w: Array, k: Array) -> Array:
        return -np.fmax(k * w, 0)

    def _log_hazard(self, log_t: Array, v: Array, k: Array) -> Array:
        return np.where(log_t - v >= -1e-14, np.log(k) - log_t, -np.inf)

    def _quantile(self, log_sf: Array, k: Array) -> Array:
        return -log_sf / k

    def _log_moment(self, power: float, k: Array) -> Array:
        return np.where(k > power, -np.log1p(-power / k), np.inf)
