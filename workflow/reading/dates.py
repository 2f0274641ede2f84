"""Columns of dates, as ages in days."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array, Mask
from .numbers import MISSING, refuse

HOUR = r"(?:[ T]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?)?"
YEAR_FIRST = rf"\d{{4}}([-/.])\d{{1,2}}\1\d{{1,2}}{HOUR}"
YEAR_LAST = rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.](\d{{4}})({HOUR})"
MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NAMED = rf"(?:\d{{1,2}}[ -]{MONTH}[ -]|{MONTH} \d{{1,2}},? )\d{{4}}{HOUR}"
SHORT_YEAR = rf"\d{{1,2}}[-/.](?:\d{{1,2}}|{MONTH})[-/.]\d\d{HOUR}"
ANY = re.compile("|".join([YEAR_FIRST, YEAR_LAST, NAMED, SHORT_YEAR]))

Day = str | datetime.date | np.datetime64 | None


class Ages(NamedTuple):
    days: Array
    ended: Mask  # whether the row has an end date


def looks_like_date(cell: str) -> bool:
    return ANY.fullmatch(cell) is not None


def _day_comes_first(columns: list[pd.Series]) -> bool:
    """The order that the cells prove. If they prove none and it matters, that is an error."""
    cells = pd.concat(columns)
    found = [(row, match) for row, cell in cells.items() if (match := re.fullmatch(YEAR_LAST, cell))]
    first_is_day, second_is_day = (any(int(match[place]) > 12 for _, match in found) for place in (1, 2))
    if first_is_day or second_is_day:
        return first_is_day
    for row, match in found:
        if int(match[1]) != int(match[2]):
            raise ValueError(
                f"Row {row}: {match[0]!r} may have the day first or the month first, and no other date tells. Pass "
                "order='dmy' or order='mdy'."
            )
    return True


def _parse(cells: pd.Series, day_first: bool, may_be_blank: bool) -> pd.Series:
    def unmistakable(cell: str) -> str | None:
        if match := re.fullmatch(YEAR_LAST, cell):
            day, month = (match[1], match[2]) if day_first else (match[2], match[1])
            cell = f"{match[3]}-{month}-{day}{match[4]}"
        if match := re.match(r"\d{4}[-/.](\d+)", cell):
            return cell if int(match[1]) <= 12 and re.fullmatch(YEAR_FIRST, cell) else None
        return cell if re.fullmatch(NAMED, cell) else None

    text = pd.Series([unmistakable(cell) for cell in cells], cells.index, dtype=object)
    days = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
    blank = cells.str.lower().isin(MISSING - {"#error", "?"}) & may_be_blank
    order = "day" if day_first else "month"
    refuse(cells, days.isna() & ~blank, f"is not a date with a four-digit year (and the {order} first). Correct it.")
    return days


def _cutoff(as_of: Day, order: str | None) -> pd.Timestamp:
    text = re.sub(r"^(\d{4}-\d\d-\d\d)T", r"\1 ", str(as_of))
    cells = pd.Series([text], name="as_of", dtype=object)
    try:
        return _parse(cells, order == "dmy" if order else _day_comes_first([cells]), False).iloc[0]
    except ValueError:
        raise ValueError(f"{as_of!r} is not plainly a date. Write it year first, as as_of='2024-12-31'.") from None


def ages(start: pd.Series, end: pd.Series | None, as_of: Day, order: str | None) -> Ages:
    """A row with no end date is still running on the day `as_of`."""
    end = pd.Series("", start.index, name=start.name, dtype=object) if end is None else end
    day_first = order == "dmy" if order else _day_comes_first([start, end])
    began, ended = _parse(start, day_first, False), _parse(end, day_first, True)
    refuse(end, ended < began, "is before the row's start. Correct one of them.")
    if as_of is None:
        cause = "leaves the unit running until an unknown day. Pass the day of the records, as as_of='2024-12-31'."
        refuse(end, ended.isna(), cause)
        last = ended
    else:
        cutoff = _cutoff(as_of, order)
        refuse(start, began > cutoff, "is after the day given as as_of=.... Correct one of them.")
        refuse(end, ended >= cutoff + pd.Timedelta(days=1), "is after the day given as as_of=.... Correct one of them.")
        last = ended.where(ended.notna(), cutoff)
    days = [(stop - first) / pd.Timedelta(days=1) for first, stop in zip(began, last, strict=True)]
    return Ages(np.array(days, float), ended.notna().to_numpy(bool))
