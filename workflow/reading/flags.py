"""A status column, as one of "failed", "running", "left" and "interval" for each row."""

from typing import Any

import pandas as pd

from . import words
from .numbers import MISSING, UNCALCULATED, looks_numeric, refuse
from .table import Column
from .words import flag_text

ONE_MEANS_FAILED = words.ROLES["failures"] | {"status", "delta"}
ONE_MEANS_RUNNING = words.ROLES["suspensions"]
EITHER_WAY = {"cens", "censor", "censored", "censoring"}


def _truth(header: str, flags: set[str]) -> bool | None:
    """Whether true means failed under this header, if that is certain."""
    found = words.words(header)
    if found & EITHER_WAY and (flags & {"0", "1"} or "censored" not in found):
        return None
    if found & {"not", "no", "non"} or any(character.isdigit() for character in header):  # a legend, or a negation
        return None
    if found & ONE_MEANS_RUNNING:
        return None if found & words.ROLES["failures"] else False
    return True if found & ONE_MEANS_FAILED else None


def _modes(column: Column, flags: pd.Series) -> tuple[dict[str, str], str | None]:
    """In a column of modes or causes, what is not a survivor is a failure; and a doubt, unless each is a known mode."""
    from difflib import get_close_matches

    cells, present = column.cells, set(flags)
    unknown = [value for value in cells.unique() if flag_text(value) not in words.KINDS]
    misspelt = [one for one in unknown if get_close_matches(flag_text(one), ["censored", "suspended"], cutoff=0.8)]
    remedy = "List the values that are failures in failed=...."
    refuse(cells, cells.isin(misspelt), f"looks like a misspelt survivor. Correct it, or {remedy.lower()}")
    if unclear := sorted(present & {"s", "c", "r", "right", "none"}):
        raise ValueError(f"{cells.name} holds {unclear[0]!r}, a mode or a survivor. {remedy}")
    removals = [value for value in unknown if words.NOT_A_FAILURE.search(words.plain(value))]
    refuse(cells, cells.isin(removals), f"is a cause of removal that may not be a failure. {remedy}")
    doubtful = ", ".join([repr(value) for value in unknown if not words.words(value) & words.MODES][:6])
    if doubtful and "reason" in words.words(column.header):
        raise ValueError(f"{cells.name} holds {doubtful}, which may not be failures. {remedy}")
    doubt = f"{cells.name} holds {doubtful}, taken as failures, though a removal is none. {remedy}"
    meaning = {flag: "running" if words.KINDS.get(flag) == "running" else "failed" for flag in present}
    return meaning, doubt if doubtful else None


def kinds(column: Column, failed: Any) -> tuple[pd.Series, str | None]:
    """Each row's kind, and a doubt to pass on, if there is one."""
    header, cells, doubt = column.header, column.cells, None
    blank = cells.str.lower().isin(MISSING - {"none"}) | (cells == UNCALCULATED)
    refuse(cells, blank, "does not say whether the unit failed. Fill it in.")
    text = {value: flag_text(value) for value in cells.unique()}
    flags = cells.map(text)
    present = set(text.values())
    boolean = words.TRUE | words.FALSE
    shown = ", ".join(sorted(map(repr, text))[:6])
    if failed is not None:
        listed = failed if isinstance(failed, list | tuple | set) else [failed]
        marks = {flag_text(str(value)) for value in listed}
        marks |= next((set(side) for side in (words.TRUE, words.FALSE) if marks <= side and present <= boolean), set())
        if not marks & present and len(present) > 1:
            raise ValueError(f"{cells.name} holds {shown}, and none is failed={failed!r}. Pass one of its values.")
        others = flags[~flags.isin(marks)]
        if len(others) and looks_numeric(usual := others.mode().iloc[0]):
            refuse(
                cells,
                ~flags.isin(marks | {usual}),
                "is a third code. Correct it, or list every failure code in failed=....",
            )
        meaning = {flag: "failed" if flag in marks else words.KINDS.get(flag, "running") for flag in present}
        meaning |= {flag: "running" for flag in present - marks if meaning[flag] == "failed"}
    elif flags.isin(boolean - {"f"}).any() and flags.isin(boolean).mean() > 0.5 and present != {"1", "2"}:
        refuse(
            cells, ~flags.isin(boolean), "is not a true-or-false flag like the rest. Correct it, or pass failed=...."
        )
        if (truth := _truth(header, present)) is None:
            yes, no = (min(present & side, default=usual) for side, usual in ((words.TRUE, "1"), (words.FALSE, "0")))
            raise ValueError(
                f"{cells.name} holds {shown}, which mean opposite things in different tools. Name the value that marks "
                f"a failure, as failed={yes!r} or failed={no!r}."
            )
        meaning = {flag: "failed" if (flag in words.TRUE) == truth else "running" for flag in present}
    elif words.role(header) == "mode" and not any(map(looks_numeric, present)):
        meaning, doubt = _modes(column, flags)
    else:
        cause = (
            f"is not a known status. Correct it, or pass failed=... with the value among {shown} that marks a failure."
        )
        refuse(cells, ~flags.isin(words.KINDS), cause)
        meaning = {flag: words.KINDS[flag] for flag in present}
    return flags.map(meaning), doubt
