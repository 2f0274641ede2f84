"""A function of the parameters as the fast paths need it: at a fixed shape, it is monotone in the log scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core import quantities as q
from ...core.arrays import Array, Real
from ..families.scaled import Line, Scaled, ScaleFamily
from ..functionals import log_value
from ..numerics.special import log1mexp
from ..transforms import Map


@dataclass(frozen=True)
class Target:
    log_value: Callable[[Scaled], Array]
    sign: float  # +1 if the value rises with the scale, −1 if it falls, and 0 if it does not depend on it
    bounded: bool = False
    quantity: q.Quantity | None = None  # if it is one of the named ones, some formulas apply

    @classmethod
    def of(cls, quantity: q.Quantity, family: ScaleFamily) -> "Target":
        sign = -1.0 if isinstance(quantity, q.Hazard | q.FailureProbability) else 1.0
        if isinstance(quantity, q.Parameter):
            sign = float(np.sign(family.line(quantity.name, 1.0).slope))
        return cls(lambda life: log_value(quantity, life), sign, q.is_probability(quantity), quantity)

    def line(self, family: ScaleFamily, shape: Real) -> Line | None:
        """The log value as a line in the log scale, if it is one."""
        if isinstance(self.quantity, q.Parameter):
            return family.line(self.quantity.name, shape)
        if isinstance(self.quantity, q.BLife | q.MeanLife):
            return Line(self.log_value(family.scaled(0.0, shape)), 1.0)
        return None

    def in_log_scale(self, family: ScaleFamily, shape: Real) -> Map:
        def inverse(log_q: Array) -> Array | None:
            if isinstance(self.quantity, q.Reliability):
                log_scale = np.log(self.quantity.t or 0.0) - family.quantile(log_q, shape)
                return np.where(log_q >= 0, np.inf, np.fmax(log_scale, -np.inf))
            if isinstance(self.quantity, q.FailureProbability):
                log_scale = np.log(self.quantity.t or 0.0) - family.quantile(log1mexp(log_q), shape)
                return np.where((log_q >= 0) | (self.quantity.t == 0), -np.inf, np.fmin(log_scale, np.inf))
            line = self.line(family, shape)
            return None if line is None else line.inverse(log_q)

        return Map(lambda log_scale: self.log_value(family.scaled(log_scale, shape)), self.sign, self.bounded, inverse)
