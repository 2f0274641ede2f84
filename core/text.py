"""Values as text that reads back. The text is in Python's syntax; it is parsed by a whitelist, and never evaluated."""

import ast
import math
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any, TypeAlias

from . import families, losses, prior_families, quantities
from .data import LifeData, from_rows, is_totals
from .distribution import Distribution, after, earlier
from .plan import Plan
from .priors import NAMED, Mixture, Prior, Product, Truncated, worded, wording
from .stress_strength import StressStrength
from .values import arguments_of, show

Vocabulary: TypeAlias = Mapping[str, Callable[..., Any]]

PRIORS: Vocabulary = {**NAMED, "Mixture": Mixture, "worded": worded}
STATEMENTS: Vocabulary = {
    **{name: getattr(families, name) for name in families.__all__},
    **{kind.__name__: kind for kind in quantities.Functional.__subclasses__()},
    **{kind.__name__: kind for kind in quantities.Prediction.__subclasses__()},
    **{kind.__name__: kind for kind in losses.Loss.__subclasses__()},
    "StressStrength": StressStrength,
    "Plan": Plan,
    "rows": from_rows,
    "after": after,
}


def _written(value: object, for_reader: bool) -> str:
    def write(inner: object) -> str:
        return _written(inner, for_reader)

    if isinstance(value, LifeData):
        columns = ", ".join(f"{name}={column.tolist()}" for name, column in value.to_frame().items())
        return f"rows({columns}, totals={is_totals(value)})"
    if isinstance(value, float):
        return f"{value:.6g}" if for_reader else show(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(write, value))}]"
    if isinstance(value, Product):
        return " * ".join(map(write, value.factors))
    if isinstance(value, Truncated):
        inner = f"({write(value.prior)})" if isinstance(value.prior, Product) else write(value.prior)
        bounds = {"lower": value.lower, "upper": value.upper}
        given = [f"{name}={write(end)}" for name, end in bounds.items() if 0 < end < math.inf]
        return f"{inner}.truncated({', '.join(given)})"
    if not is_dataclass(value):
        return repr(value)
    arguments = arguments_of(value)
    if isinstance(value, StressStrength) and value.k == 1:
        del arguments["s"], arguments["k"]
    call = f"{type(value).__name__}({', '.join(f'{name}={write(one)}' for name, one in arguments.items())})"
    if isinstance(value, Prior) and wording(value):
        return wording(value) if for_reader else f"worded({call}, {wording(value)!r})"
    if isinstance(value, Distribution) and (before := earlier(value)) is not None:
        return f"{call} after {before.n_units} earlier units" if for_reader else f"after({call}, {write(before)})"
    return call


def to_text(value: object) -> str:
    """The text of a model, prior, sample, quantity, loss or plan, with nothing lost."""
    return _written(value, for_reader=False)


def describe(value: object) -> str:
    """A model or a prior for a reader: as it was stated, and to a few digits. `repr` keeps every digit."""
    return _written(value, for_reader=True)


def from_text(text: str, names: Vocabulary = STATEMENTS) -> Any:
    """The value that a text stands for. A prior and a family can share a name, so a bare prior needs `PRIORS`.

    An error gives only the cause, for the caller to say where the text came from.
    """
    try:
        return _value(ast.parse(text.strip(), mode="eval").body, names)
    except (SyntaxError, ValueError, TypeError, AttributeError, OverflowError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error).rstrip(".")
        raise ValueError(cause) from None


def _value(node: ast.expr, names: Vocabulary) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() | None as constant):
            return constant
        case ast.Name(id="inf"):
            return math.inf
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="priors"), attr=name) if name in names:
            return names[name]
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item, names) for item in items]
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return called(_value(left, names)) * called(_value(right, names))
        case ast.Call(func=ast.Attribute(value=inner, attr="truncated"), args=[]):
            return _call(called(_value(inner, names)).truncated, node, names)
        case ast.Call(func=function) if callable(make := _value(function, names)):
            is_family = isinstance(make, type) and issubclass(make, Distribution)
            return _call(make, node, PRIORS if is_family else names)
    raise ValueError(f"{ast.unparse(node)!r} is not a number, nor one of {', '.join(names)}")


def _call(make: Callable[..., Any], node: ast.Call, names: Vocabulary) -> Any:
    arguments = [_value(argument, names) for argument in node.args]
    return make(*arguments, **{str(keyword.arg): _value(keyword.value, names) for keyword in node.keywords})


def called(value: object) -> Prior:
    """A parsed prior. `Jeffreys` needs no brackets."""
    if value is prior_families.Jeffreys:
        return prior_families.Jeffreys()
    if not isinstance(value, Prior):
        raise ValueError(f"{getattr(value, '__name__', value)!r} is not a prior with its arguments")
    return value
