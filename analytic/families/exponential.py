import numpy as np

from ...core.data import has_intervals
from ..conjugate import RateLikelihood
from ..evidence import Evidence
from .scaled import AtShape
from .weibull import Weibull


class Exponential(Weibull):
    """A Weibull of shape 1, whose exposure needs no logarithms."""

    def rate_likelihood(self, evidence: Evidence) -> AtShape | None:
        data, times, entry = evidence.data, evidence.data.times, evidence.data.entry
        if has_intervals(data) or not self.scale_unknown:
            return None
        exposure = evidence.total(lambda rows: times[rows] if entry is None else times[rows] - entry[rows])
        return lambda shape: RateLikelihood(data.n_failures, np.log(exposure), -1.0)
