"""How a formula's error changes with the size of the sample, and what that looks like."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.plan import AnyPlan, Plan, planned_failures

MULTIPLES = (2, 4, 8, 16, 32)  # of the plan's size
EXACT, AT_PLAN, FROM_PLAN, WRONG = (
    "exact",
    "right at the plan's size only",
    "exact but for small or extreme samples",
    "wrong",
)
ORDERS = {1: "1/n", 2: "1/n²", 3: "1/n³"}


def shrunk(plan: AnyPlan, n: int) -> AnyPlan:
    """A test of the same kind on at most n units."""
    if not isinstance(plan, Plan) or n >= plan.n:
        return plan
    if planned_failures(plan) == plan.n and not plan.stop:
        return replace(plan, n=n, failures=None, removed=None)
    failures = max(min(round(planned_failures(plan) * n / plan.n), n - 1), 1)
    if plan.removed is None:
        return replace(plan, n=n, failures=failures)
    return replace(plan, n=n, removed=[len(some) for some in np.array_split(range(n - failures), failures)])


def grown(plan: AnyPlan, times: int) -> AnyPlan:
    """A test of the same kind, on that many times the units."""
    if not isinstance(plan, Plan):
        return plan
    removed = None if plan.removed is None else np.repeat(plan.removed, times).tolist()
    return replace(plan, n=times * plan.n, failures=plan.failures and times * plan.failures, removed=removed)


def by_size(table: pd.DataFrame, planned: int) -> pd.DataFrame:
    """The samples, those that fail, and the median and the largest error at each size; the plan's own comes first."""
    errors = table.groupby("units")["error"]
    failing = (table["finding"] != "").groupby(table["units"]).sum()
    median = errors.agg(lambda each: np.quantile(each, 0.5, method="lower"))
    found = pd.DataFrame(
        {"samples": errors.size(), "failing": failing, "median_error": median, "largest_error": errors.max()}
    )
    return found.sort_index(key=lambda sizes: np.where(sizes == planned, 0, sizes))


def looks_like(ordinary: pd.DataFrame, any_fails: bool) -> str:
    """`ordinary` is `by_size` for samples from the truth itself, at the plan's size and above."""
    medians = ordinary["median_error"]
    usable = medians[np.isfinite(medians) & (medians > 1e-11)].tail(5)
    if any_fails and len(usable) >= 3 and usable.index[-1] >= 4 * usable.index[0]:
        order = -np.polyfit(np.log(usable.index), np.log(usable), 1)[0]
        if order > 0.7:
            return f"an approximation whose error falls as {ORDERS[min(ORDERS, key=lambda one: abs(one - order))]}"
    at_plan, *larger = ordinary["failing"]
    if at_plan:
        return WRONG
    return AT_PLAN if any(larger) else FROM_PLAN if any_fails else EXACT
