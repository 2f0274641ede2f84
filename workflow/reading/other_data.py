"""Tables that look like life data and are not. Each is refused under its own name."""

import numpy as np
import pandas as pd

from . import words
from .numbers import rough
from .roles import Roles
from .table import Column


def refuse_warranty_chart(columns: list[Column]) -> None:
    """Its columns of counts have fewer and fewer cells."""
    filled = [int((column.cells != "").sum()) for column in columns if column.is_numeric]
    steps = np.diff(filled)
    for direction in (1, -1):
        if len(filled) > 4 and (steps[-3:] == direction).all():
            raise ValueError(
                "It looks like a warranty (Nevada) chart, with a row for each lot and a column for each month. Load "
                "it with pandas, and pass the numbers shipped and the table of returns to rb.LifeData.nevada."
            )


def _refuse_totals(chosen: Roles, left: list[Column]) -> None:
    """A number of failures in each row's total time."""
    failures = [one for one in [*chosen.values(), *left] if one.role == "failures" and one.is_whole]
    exposures = [one for one in [*chosen.values(), *left] if "exposure" in words.words(one.header) and one.is_numeric]
    if failures and exposures and not failures[0].flags <= {"0", "1"} and failures[0] is not chosen.get("status"):
        raise ValueError(
            f"{failures[0].name} counts the failures in each row's total time, {exposures[0].name}; these are not "
            "lives. For a constant rate, pass their sums to rb.LifeData.from_totals(failures=, exposure=)."
        )


def _refuse_readouts(chosen: Roles, left: list[Column]) -> None:
    """The same units, counted again at each inspection."""
    counted = [one for one in [*chosen.values(), *left] if one.role == "failures" and one.is_whole]
    if "time" not in chosen or not counted or counted[0] is chosen["time"]:
        return
    failures, times = rough(counted[0].cells), rough(chosen["time"].cells)
    for column in [*left, *([chosen["suspensions count"]] if "suspensions count" in chosen else [])]:
        if not column.is_whole or column is counted[0]:
            continue
        units = rough(column.cells)
        lost = -np.diff(units)
        dwindling = (np.diff(times) > 0).all() and lost.size > 1 and lost.any()
        follows = dwindling and ((lost == failures[:-1]).all() or (lost == failures[1:]).all())
        if follows or (words.AT_RISK.search(words.plain(column.header)) and column in left):
            raise ValueError(
                f"{column.name} counts the units on test, so each row is an inspection and not a unit. Pass each "
                "inspection's new failures between its time and the one before, and the units left at the end with no "
                "upper end, to rb.LifeData.intervals."
            )


def is_unit_name(column: Column) -> bool:
    found = words.words(column.header)
    return bool(found & words.NAMES or "number" in found) and not found & (words.GROUPS | words.STRESSES)


def _refuse_histories(chosen: Roles, left: list[Column]) -> None:
    """Several rows for one unit, at rising ages."""
    if "time" not in chosen or "entry" in chosen or "count" in chosen:
        return
    times = pd.Series(rough(chosen["time"].cells))
    for column in filter(is_unit_name, left):
        units = column.cells.to_numpy(object)
        steps = times.groupby(units).diff().dropna()
        if len(steps) < 2 or not (steps > 0).all() or "" in units:
            continue
        if "status" in chosen:
            running = chosen["status"].cells.map(words.flag_text).map(words.KINDS).eq("running").to_numpy()
            if column.cells.nunique() > 1 and (running == ~column.cells.duplicated(keep="last")).all():
                raise ValueError(
                    f"{column.name} repeats, with each unit's failures at rising ages and then its end of watching. "
                    "That is a repair log, and its ages are not lives. If each repair makes a unit as good as new, "
                    "pass the times between a unit's events to rb.LifeData."
                )
        elif times.duplicated().mean() >= 0.4 and any(other.is_numeric for other in left if other is not column):
            raise ValueError(
                f"{column.name} repeats, with a reading of each unit at the same times. These are degradation data, "
                "and their times are not lives. Find when each unit crosses your limit, and pass those times."
            )


def refuse_other_data(chosen: Roles, left: list[Column]) -> None:
    _refuse_totals(chosen, left)
    _refuse_readouts(chosen, left)
    _refuse_histories(chosen, left)
