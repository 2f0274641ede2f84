"""A parameter given as text: a number or a prior, in Python's syntax. The text is parsed, and never evaluated."""

import ast
from typing import Any

from .. import priors

NAMES = {name: getattr(priors, name) for name in priors.__all__ if name != "Prior"}
MAX_LENGTH = 2000


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return number
        case ast.Name(id="inf"):
            return float("inf")
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="priors"), attr=name) if name in NAMES:
            return NAMES[name]
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _prior(left) * _prior(right)
        case ast.Call(func=ast.Attribute(value=inner, attr="truncated"), args=[], keywords=keywords):
            return _prior(inner).truncated(**{str(k.arg): _value(k.value) for k in keywords})
        case ast.Call(func=function, args=arguments, keywords=keywords) if callable(make := _value(function)):
            return make(*map(_value, arguments), **{str(k.arg): _value(k.value) for k in keywords})
    raise ValueError(f"{ast.unparse(node)!r} is not a number, nor one of {', '.join(NAMES)}")


def _prior(node: ast.expr) -> priors.Prior:
    value = _value(node)
    value = value() if value is priors.Jeffreys else value
    if not isinstance(value, priors.Prior):
        raise ValueError(f"{ast.unparse(node)!r} is not a prior with its arguments")
    return value


def parse(text: str) -> float | priors.Prior:
    try:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than {MAX_LENGTH} characters")
        node = ast.parse(text.strip(), mode="eval").body
        return _value(node) if isinstance(node, ast.Constant | ast.UnaryOp) else _prior(node)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error).rstrip(".")
        raise ValueError(
            f"Cannot use {text[:80]!r}: {cause}. Give a number, or a prior such as 'LogNormal(median=2, sigma=0.5)'."
        ) from None
