"""The logs of many integrals at once, each by the cheapest rule that can show its own accuracy."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array, Integers
from .laws import NumericLaw
from .panels import SMOOTH, Function
from .search import Domain, column

SPACING = 0.1
STEPS = SPACING * np.arange(-49, 50)
# The trapezoid rule's error is the integrand's ripple at one turn a node. A smooth one's ripple at 0.45 of a turn is
# above the root of that.
TURNS = 2 * np.pi * 0.45 * np.arange(STEPS.size)
RIPPLES = np.column_stack([np.cos(TURNS), np.sin(TURNS)])
MAX_RIPPLE = 3e-6

Integrands = Callable[[Integers], Function]  # the log integrands of these rows


def _by_fixed_rule(log_f: Function, middle: Array, width: Array) -> Array:
    """By the trapezoid rule, on nodes that spread from the middle; NaN where that fails."""
    logs = log_f(middle + width * np.sinh(STEPS)) + np.log(np.cosh(STEPS))
    top = logs.max(axis=1, keepdims=True)
    terms = np.exp(logs - top)
    total = terms.sum(axis=1)
    is_fine = np.abs(terms @ RIPPLES).sum(axis=1) < MAX_RIPPLE * total
    is_whole = terms[:, 0] + terms[:, -1] < 1e-10 * total
    return np.where(is_fine & is_whole, (top + np.log(SPACING * width))[:, 0] + np.log(total), np.nan)


def log_integrals(integrands: Integrands, domain: Domain, is_smooth: bool = True, tolerance: float = SMOOTH) -> Array:
    """One for each row of the `domain`, whose step is about a standard deviation. Panels take what is left."""
    start, step, reach, lo = column(domain.start, domain.step, domain.reach, domain.lo)
    found = np.full(len(start), np.nan)
    if is_smooth:
        found = _by_fixed_rule(integrands(np.arange(found.size)), start, step)
    if (hard := np.flatnonzero(np.isnan(found))).size:
        own = Domain(start[hard], step[hard], reach[hard], lo[hard])
        found[hard] = NumericLaw(integrands(hard), own, tolerance=tolerance).log_norm
    return found
