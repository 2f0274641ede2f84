"""The quantities that the parameters fix."""

import math

from ..core import quantities as q
from ..core.arrays import Array
from .life import Life


def log_value(quantity: q.Quantity, life: Life) -> Array:
    match quantity:
        case q.Parameter(name):
            return life.log_parameter(name)
        case q.Reliability(float(t)):
            return life.log_survival(t)
        case q.FailureProbability(float(t)):
            return life.log_failed(t)
        case q.Hazard(t):
            return life.log_hazard(t)
        case q.BLife(p):
            return life.log_quantile(math.log1p(-p))
        case q.MeanLife():
            return life.log_moment(1.0)
    raise TypeError(f"{quantity!r} is not fixed by the parameters. Pass one such as Reliability(t) or BLife(p).")
