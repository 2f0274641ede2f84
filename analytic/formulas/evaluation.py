"""The value of a SymPy expression, in arithmetic that keeps the tails."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce

import numpy as np
import sympy
from scipy import special as sp

from ..numerics.numbers import MINUS_ONE, ONE, Exp, Number, Plain, Product, Sum, probability
from ..numerics.series import polygamma
from ..numerics.special import log_gamma_cdf, log_gamma_sf
from .symbolic import Constant


def _normal_cdf(score: Number) -> Number:
    return probability(sp.log_ndtr(score.value), sp.log_ndtr(-score.value))


def _gamma_cdf(shape: Number, x: Number) -> Number:
    log_x = x.where_positive().value
    log_above = log_gamma_sf(shape.value, log_x)
    log_below = np.where(log_above < -1, np.log1p(-np.exp(log_above)), log_gamma_cdf(shape.value, log_x))
    return probability(log_below, log_above)


def _gamma(x: Number) -> Number:
    is_tiny = x.log < -40
    return Exp(Plain(np.where(is_tiny, -x.log, sp.gammaln(x.value))), np.where(is_tiny, x.sign, sp.gammasgn(x.value)))


def _cos(x: Number) -> Number:
    return ONE + Plain(-2 * np.sin(x.value / 2) ** 2)


def _sum(*terms: Number) -> Number:
    """A 1 comes first in SymPy's order, and is added last."""
    return terms[0] + reduce(Sum, terms[1:])


def _of_values(function: Callable[..., np.ndarray]) -> Callable[..., Number]:
    return lambda *arguments: Plain(function(*(argument.value for argument in arguments)))


OPERATIONS: dict[str, Callable[..., Number]] = {
    "Add": _sum,
    "Mul": Product,
    "Pow": pow,
    "exp": Exp,
    "log": Number.where_positive,
    "Abs": lambda x: Exp(x.logarithm),
    "sign": lambda x: Plain(x.sign),
    "Phi": _normal_cdf,
    "GammaCdf": _gamma_cdf,
    "erf": lambda x: Plain(x.sign) * _gamma_cdf(Plain(0.5), x * x),
    "gamma": _gamma,
    "polygamma": _of_values(polygamma),
    "ScoreOfLog": _of_values(sp.ndtri_exp),
    "cos": _cos,
    "cot": lambda x: Plain(1 / np.tan(x.value)),
    **{name: _of_values(getattr(np, name)) for name in ("sin", "tan")},
    **{f"a{name}": _of_values(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
}


def operation(expression: sympy.Expr) -> Callable[..., Number]:
    kind = type(expression).__name__
    if kind not in OPERATIONS:
        raise ValueError(f"The formula simplifies to one that holds {expression}, which is not known. Restate it.")
    return OPERATIONS[kind]


@lru_cache(maxsize=4096)
def constant(expression: sympy.Expr) -> Number | None:
    if expression in (1, -1):
        return ONE if expression == 1 else MINUS_ONE
    if isinstance(expression, Constant):
        return Plain(float(expression.name))
    if expression.is_number:
        return Plain(float(expression) if expression.is_extended_real else np.nan)
    return None


class Evaluation:
    """Expressions at one set of values of their symbols. What they have in common is computed once."""

    def __init__(self, values: Mapping[str, Number]) -> None:
        self.values, self._found = values, dict[sympy.Expr, Number]()

    def __call__(self, expression: sympy.Expr) -> Number:
        if expression not in self._found:
            self._found[expression] = constant(expression) or self._computed(expression)
        return self._found[expression]

    def _computed(self, expression: sympy.Expr) -> Number:
        if expression.is_Symbol:
            return self.values[expression.name]
        return operation(expression)(*map(self, expression.args))
