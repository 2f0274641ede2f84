"""From the columns, once each has its role, to life data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.arrays import Array, Integers
from ...core.columns import Column
from ...core.data import LifeData
from . import dates, flags, numbers, times, words
from .roles import Roles

TIMED = ("time", "lower", "upper", "entry", "failures", "suspensions")
Kinds = NDArray[Any]  # "failed", "running", "left" or "interval" for each row


@dataclass
class Interpretation:
    """`unmarked` is the kind of a row of which nothing says anything. The last three fields are filled by `data`."""

    roles: Roles
    failed: Any
    decimal: str
    unmarked: str
    as_of: dates.Day
    order: str | None
    covariates: dict[str, Column]
    modes: Column | None
    unit: str = ""
    notes: dict[str, str] = field(default_factory=dict)  # by role: how its column was understood
    doubts: list[str] = field(default_factory=list)

    def _times(self, role: str) -> times.Times:
        column = self.roles[role]
        found = times.parse(column.cells, column.header, self.decimal, open_end=role not in ("time", "entry"))
        if role != "time":
            marked = found.at_most | (found.at_least & (role != "suspensions"))
            numbers.refuse(column.cells, marked, "has a censoring mark, which only a column of times can have.")
        if unit := found.unit or words.unit(column.header):
            if self.unit not in ("", unit):
                raise ValueError(f"Its columns have different units, {sorted([self.unit, unit])}. Convert them to one.")
            self.unit = unit
        return found

    def _counts(self, role: str, may_be_blank: bool = False) -> Array | None:
        if role not in self.roles:
            return None
        cells = self.roles[role].cells
        counts = numbers.parse(cells, self.decimal, may_be_blank)
        numbers.refuse(cells, np.nan_to_num(counts) % 1 != 0, "is not a whole number of units. Correct it.")
        return counts

    def _kinds(self) -> Kinds | None:
        if "status" not in self.roles:
            if self.failed is not None:
                raise ValueError(f"failed={self.failed!r} needs a status column, and none was found. Pass status=....")
            return None
        column = self.roles["status"]
        found, doubt = flags.kinds(column, self.failed)
        self.doubts += [doubt] if doubt else []
        groups = column.cells.groupby(found.to_numpy(object), sort=False).unique()
        self.notes["status"] = "; ".join(f"{', '.join(list(values)[:5])} = {kind}" for kind, values in groups.items())
        return found.to_numpy(object)

    def _sample(
        self, rows: Integers, lower: Array, upper: Array, counts: Array | None, entry: Array | None
    ) -> LifeData:
        """`rows` has the table's row behind each of the sample's."""
        covariates = {name: levels[rows] for name, levels in self.covariates.items()}
        modes = None if self.modes is None else np.where(upper < np.inf, self.modes[rows], None)  # type: ignore[call-overload]
        return LifeData.intervals(lower, upper, counts, entry, covariates=covariates, modes=modes)

    def _list(self, role: str) -> tuple[Integers, Array, Array]:
        """One of two lists side by side: its rows, its times, and the units at each."""
        counts = self._counts(f"{role} count", may_be_blank=True)
        if "time" in self.roles:
            assert counts is not None
            found = self._times("time")
            numbers.refuse(self.roles["time"].cells, found.at_least | found.at_most, "has a censoring mark. Remove it.")
            return np.arange(counts.size), found.values, np.nan_to_num(counts)
        ages = self._times(role).values
        if counts is not None:
            unmatched = (np.isnan(ages) & (counts > 0)) | (~np.isnan(ages) & np.isnan(counts))
            numbers.refuse(
                self.roles[f"{role} count"].cells, unmatched, "does not go with the row's time. Fill in both."
            )
        held = ~np.isnan(ages)
        return np.flatnonzero(held), ages[held], np.ones(held.sum()) if counts is None else counts[held]

    def _side_by_side(self) -> LifeData:
        failures, suspensions = self._list("failures"), self._list("suspensions")
        rows = np.append(failures[0], suspensions[0])
        ages, counts = np.hstack([failures[1:], suspensions[1:]])
        return self._sample(rows, ages, np.where(np.arange(ages.size) < failures[0].size, ages, np.inf), counts, None)

    def _marked_times(self, kinds: Kinds | None) -> tuple[Array, Kinds]:
        found, cells = self._times("time"), self.roles["time"].cells
        marks = np.select([found.at_least, found.at_most], ["running", "left"], self.unmarked)
        if kinds is None:
            marked = found.at_least.any() or found.at_most.any()
            everyone = "all failed" if self.unmarked == "failed" else "all still running"
            self.notes["time"] = "+ or > = running; < = left" if marked else everyone
            return found.values, marks
        opposed = (found.at_least & (kinds != "running")) | (found.at_most & (kinds == "running"))
        numbers.refuse(cells, opposed, "has a mark that contradicts the row's status. Correct one of them.")
        return found.values, np.where(found.at_most, "left", kinds)

    def _dated_times(self, kinds: Kinds | None) -> tuple[Array, Kinds]:
        end = self.roles["end"].cells if "end" in self.roles else None
        days, ended = dates.ages(self.roles["start"].cells, end, self.as_of, self.order)
        self.unit = "days"
        if kinds is None:
            self.notes["end"] = f"a date = {self.unmarked}; blank = running"
            return days, np.where(ended, self.unmarked, "running")
        numbers.refuse(self.roles["status"].cells, ~ended & (kinds != "running"), "has no end date. Fill it in.")
        return days, kinds

    def _bounds(self, kinds: Kinds | None) -> tuple[Array, Array]:
        """Each row's interval, from two columns whose blank ends are open."""
        lower, upper, cells = self._times("lower").values, self._times("upper").values, self.roles["lower"].cells
        numbers.refuse(cells, np.isnan(lower) & np.isnan(upper), "leaves the row with no time. Fill in an end.")
        numbers.refuse(cells, cells.str.lower().isin(numbers.INFINITE), "cannot be a lower end.")
        numbers.refuse(self.roles["upper"].cells, upper < lower, "is below the row's lower end. Correct one of them.")
        if kinds is not None:
            if self.roles["lower"].role == "inspected":  # a survivor's age is its end time, whenever it was inspected
                lower = np.where(kinds == "running", np.fmax(lower, upper), lower)
            lower, upper = _with_kinds(lower, upper, kinds, self.roles["status"].cells)
        return np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)

    def data(self) -> LifeData:
        if "failures" in self.roles or "failures count" in self.roles:
            return self._side_by_side()
        kinds = self._kinds()
        if "lower" in self.roles and "time" not in self.roles:
            lower, upper = self._bounds(kinds)
        else:
            if kinds is not None:
                cause = "needs two ends. Name them with lower=... and upper=...."
                numbers.refuse(self.roles["status"].cells, kinds == "interval", cause)
            ages, kinds = self._dated_times(kinds) if "start" in self.roles else self._marked_times(kinds)
            lower, upper = np.where(kinds == "left", 0, ages), np.where(kinds == "running", np.inf, ages)
        entry = self._times("entry").values if "entry" in self.roles else None
        if entry is not None:
            late = (entry > lower) & ((lower > 0) | (entry >= upper) | np.isinf(upper))
            cause = "is an entry age later than the row's time. Correct one of them."
            numbers.refuse(self.roles["entry"].cells, late, cause)
        return self._sample(np.arange(lower.size), lower, upper, self._counts("count"), entry)


def _with_kinds(lower: Array, upper: Array, kinds: Kinds, status: pd.Series) -> tuple[Array, Array]:
    """Some tools write a censored unit's one time at both ends, or at the other end."""
    only = np.where(np.isnan(lower) | np.isnan(upper) | (lower == upper), np.fmax(lower, upper), np.nan)
    one, running, left = ~np.isnan(only), kinds == "running", kinds == "left"
    fits = np.select(
        [running, left, kinds == "interval"],
        [one, (only > 0) | ((lower == 0) & (upper > 0)), upper > np.fmax(lower, 0)],
        ~np.isnan(upper) | one,
    )
    cause = (
        "contradicts the row's two ends. Correct it; or if watching began at the first, pass entry=... and time=...."
    )
    numbers.refuse(status, ~fits, cause)
    exact = (kinds == "failed") & np.isnan(upper)
    new_upper = np.where(running, np.inf, np.where((left & one) | exact, only, upper))
    return np.where(left, 0, np.where(running, only, lower)), new_upper
