"""A quantity that is a formula in the parameters."""

from collections.abc import Mapping

import sympy

from ...core.expression import names_in, parse
from ...core.quantities import Formula
from ..numerics.numbers import Number
from .evaluation import Evaluation
from .symbolic import translated


def expression_of(quantity: Formula, is_positive: Mapping[str, bool]) -> sympy.Expr:
    tree = parse(quantity.text)
    return translated(tree, [name for name in names_in(tree) if is_positive[name]])


def value_of(expression: sympy.Expr, parameters: Mapping[str, Number]) -> Number:
    return Evaluation(parameters)(expression)
