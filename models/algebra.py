"""The operations in which this engine's formulas are written.

Each formula is written once. With `symbolic.PYTENSOR` it builds the graph that is sampled, and with `NUMPY` it gives
values at the draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
from scipy import special as sp

from ..core.arrays import Real

if TYPE_CHECKING:
    from pytensor.tensor.variable import TensorVariable

Tensor: TypeAlias = Union[Real, "TensorVariable"]
Unary: TypeAlias = Callable[[Tensor], Tensor]
Binary: TypeAlias = Callable[[Tensor, Tensor], Tensor]
Ternary: TypeAlias = Callable[[Tensor, Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class Algebra:
    constant: Unary
    widened: Unary  # with a new last axis
    abs: Unary
    exp: Unary
    expm1: Unary
    log: Unary
    log1p: Unary
    sqrt: Unary
    softplus: Unary
    gammaln: Unary
    erfc: Unary
    erfcinv: Unary
    minimum: Binary
    maximum: Binary
    logaddexp: Binary
    gammainc: Binary
    gammaincc: Binary
    gammaincinv: Binary
    gammainccinv: Binary
    betainc: Ternary
    where: Ternary
    clip: Ternary
    row_exp: Unary  # the exponential that is taken once for each observation
    log_one_minus_exp: Unary
    held: Unary  # the value, as a constant to the gradient
    differenced: Callable[[Unary, Tensor], Tensor]  # f(x), with a finite difference for its gradient
    either: Callable[[Tensor, Callable[[], Tensor], Callable[[], Tensor]], Tensor]  # `where`, for costly branches

    def log1mexp(self, x: Tensor) -> Tensor:
        """log(1 − exp(x)), kept finite at 0."""
        return self.log_one_minus_exp(self.minimum(x, -1e-300))


def _either(condition: Tensor, first: Callable[[], Tensor], second: Callable[[], Tensor]) -> Tensor:
    if np.all(condition):
        return first()
    return np.where(condition, first(), second()) if np.any(condition) else second()


NUMPY = Algebra(
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "minimum", "maximum")},
    **{name: getattr(np, name) for name in ("logaddexp", "where", "clip", "abs")},
    **{name: getattr(sp, name) for name in ("softplus", "gammaln", "erfc", "erfcinv", "betainc")},
    **{name: getattr(sp, name) for name in ("gammainc", "gammaincc", "gammaincinv", "gammainccinv")},
    constant=lambda x: np.asarray(x, float),
    widened=lambda x: np.expand_dims(x, -1),
    row_exp=np.exp,
    log_one_minus_exp=lambda x: np.where(x > -1, np.log(-np.expm1(x)), np.log1p(-np.exp(x))),
    held=lambda x: x,
    differenced=lambda f, x: f(x),
    either=_either,
)
