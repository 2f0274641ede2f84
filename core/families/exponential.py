from dataclasses import dataclass

from ..distribution import Value
from .weibull import ExtremeValue


@dataclass(frozen=True, kw_only=True, repr=False)
class Exponential(ExtremeValue):
    """R(t) = exp(−t/scale) = exp(−rate·t). The scale is the mean life, or MTBF.

    State one of `scale`, `rate`, or the `b_life` by which a fraction `p` has failed.

    >>> round(rb.Exponential(rate=0.01).reliability(50), 4)
    0.6065
    """

    scale: Value | None = None
    rate: Value | None = None
    b_life: Value | None = None
    p: float | None = None
    _shape_name = None
    _scale_names = ("scale", "rate", "b_life")
