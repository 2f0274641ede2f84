"""Life data from the tables that people keep."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.data import LifeData, pool, with_source
from ...core.errors import one_of
from . import cells, flags, layout, numbers, words

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Column = str | int | None


def _bounds(columns: dict[str, pd.Series], values: dict[str, Array], kind: Array | None) -> tuple[Array, Array]:
    """Each row's interval, from two columns whose blank ends are open."""
    lower, upper, at = values["lower"], values["upper"], columns["upper"]
    numbers.refuse(columns["lower"], np.isnan(lower) & np.isnan(upper), "leaves the row with no time. Fill in an end.")
    numbers.refuse(columns["lower"], columns["lower"].str.lower().isin(numbers.INFINITE), "cannot be a lower end.")
    if kind is not None:  # some tools write a censored unit's one time at both ends, or at the other end
        only = np.where(np.isnan(lower) | np.isnan(upper) | (lower == upper), np.fmax(lower, upper), np.nan)
        one, running, left = ~np.isnan(only), kind == "running", kind == "left"
        fits = np.select(
            [running, left, kind == "interval"],
            [one, (only > 0) | ((lower == 0) & (upper > 0)), upper > np.fmax(lower, 0)],
            ~np.isnan(upper) | one,
        )
        cause = "contradicts the row's two ends. If those are an entry age and a time, pass entry=... and time=...."
        numbers.refuse(columns["status"], ~fits, cause)
        exact = (kind == "failed") & np.isnan(upper)
        lower = np.where(left, 0, np.where(running, only, lower))
        upper = np.where(running, np.inf, np.where((left & one) | exact, only, upper))
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    numbers.refuse(at, upper < lower, "is below the row's lower end. Correct one of them.")
    return lower, upper


def _two_columns(values: dict[str, Array]) -> LifeData:
    """Failures beside suspensions: two lists of times, or with a time column, the numbers of each at that time."""
    first, second = values["failures"], values["suspensions"]
    failed = np.repeat([1, 0], first.size)
    if "time" in values:
        return LifeData(np.tile(values["time"], 2), failed, np.nan_to_num(np.concatenate([first, second])))
    times = np.concatenate([first, second])
    return LifeData(times[~np.isnan(times)], failed[~np.isnan(times)])


def _interpret(
    table: layout.Table, roles: dict[str, int], failed: Any, decimal: str, running: bool
) -> tuple[LifeData, str]:
    """The data, and how the status column was understood."""
    columns = {role: table.columns[i] for role, i in roles.items()}
    open_ended = ("lower", "upper", "failures", "suspensions")
    values = {role: numbers.parse(c, decimal, role in open_ended) for role, c in columns.items() if role != "status"}
    for role in ("count", "failures", "suspensions") if "time" in values else ("count",):
        if role in values:
            numbers.refuse(
                columns[role], np.nan_to_num(values[role]) % 1 != 0, "is not a whole number of units. Correct it."
            )
    if "failures" in values:
        return _two_columns(values), ""
    kind, legend = None, ""
    if "status" in roles:
        found = flags.kinds(table.headers[roles["status"]], columns["status"], failed)
        groups = columns["status"].groupby(found.to_numpy(object), sort=False).unique()
        kind, legend = found.to_numpy(object), "; ".join(f"{', '.join(list(v)[:5])} = {k}" for k, v in groups.items())
    elif failed is not None:
        raise ValueError(f"failed={failed!r} needs a status column, and none was found. Name it with status=....")
    if "time" not in values:
        lower, upper = _bounds(columns, values, kind)
    else:
        time = values["time"]
        if kind is None:
            kind = np.full(time.size, "running" if running else "failed")
        else:
            numbers.refuse(
                columns["status"], kind == "interval", "needs two ends. Name them with lower=... and upper=...."
            )
        lower, upper = np.where(kind == "left", 0, time), np.where(kind == "running", np.inf, time)
    if "entry" in values:
        late = (values["entry"] > lower) & ((lower > 0) | (values["entry"] >= upper) | np.isinf(upper))
        numbers.refuse(columns["entry"], late, "is an entry age later than the row's time. Correct one of them.")
    return LifeData.intervals(lower, upper, values.get("count"), values.get("entry")), legend


def _read_one(
    source: Source, running: bool, given: dict[str, Column], failed: Any, **form: Any
) -> tuple[LifeData, list[str]]:
    name = Path(source).name if isinstance(source, str | os.PathLike) else "the DataFrame"
    try:
        grid, mark = cells.load(source, form["encoding"], form["delimiter"], form["sheet"])
        table = layout.split(grid, "" if form["delimiter"] else mark, form["decimal"])
        roles = layout.assign(table, given)
        timed = [i for role, i in roles.items() if role not in ("status", "count")]
        if len(units := {words.unit(table.headers[i]) for i in timed} - {""}) > 1:
            raise ValueError(f"Its headers give different units, {sorted(units)}. Convert the columns to one unit.")
        only_times = "time" in roles and "status" not in roles and "failures" not in roles and given["status"] is None
        running = running or (only_times and words.role(table.headers[roles["time"]]) == "suspensions")
        if only_times and not running and "suspen" in name.lower():
            raise ValueError(
                "Its name speaks of suspensions, but nothing in it marks them. Read the failures' file and give this "
                "one as suspensions=..., or pass status='none' if all these units failed."
            )
        decimal = form["decimal"] or numbers.decimal_mark([table.columns[i] for i in timed], mark)
        data, legend = _interpret(table, roles, failed, decimal, running)
    except ValueError as error:
        raise ValueError(f"Cannot read {name}. {error}") from None
    used = {i: role for role, i in roles.items()}
    notes = {
        "status": f" ({legend})",
        "time": f" (all {'still running' if running else 'failed'})" if only_times else "",
    }
    lines = [
        f"Read from {name}:" + (f" (rows {table.skipped[:8]} skipped as titles or comments)" if table.skipped else "")
    ]
    lines += [
        f"  {c.name}: {used.get(i, 'ignored')}{notes.get(used.get(i, ''), '')}" for i, c in enumerate(table.columns)
    ]
    return data, lines


def read(
    source: Source,
    *,
    suspensions: Source | None = None,
    time: Column = None,
    status: Column = None,
    failed: str | int | Sequence[str | int] | None = None,
    count: Column = None,
    lower: Column = None,
    upper: Column = None,
    entry: Column = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Life data from a CSV, TSV or xlsx file of up to 50 MB, or from a DataFrame. The result shows how it was read.

    Options are needed only where the meaning is in doubt, and the error then names the one to pass. `time`, `status`,
    `count`, `lower`, `upper` and `entry` take a column's name, its position from 1, or `"none"`. `failed` is the
    status value, or the list of them, that marks a failure. `suspensions` is a second file, of the survivors' ages.

    >>> rb.read(rb.example("fans"))
    LifeData: 70 units, 12 failed, 58 still running
    Read from fans.csv:
      column 'hours': time
      column 'status': status (failed = failed; running = running)
    """
    given = dict(zip(layout.OPTIONS, (time, status, count, lower, upper, entry), strict=True))
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    form = {"decimal": decimal, "delimiter": delimiter, "encoding": encoding, "sheet": sheet}
    data, lines = _read_one(source, False, given, failed, **form)
    if suspensions is not None:
        more, more_lines = _read_one(suspensions, True, given, failed, **form)
        if more.n_failures:
            raise ValueError(f"The suspensions' table marks {more.n_failures} failures. Pass only survivors there.")
        data, lines = pool(data, more), lines + more_lines
    return with_source(data, lines)
