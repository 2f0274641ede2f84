"""A status column, as one of "failed", "running", "left" and "interval" for each row."""

from typing import Any

import pandas as pd

from . import words
from .layout import flag_text
from .numbers import MISSING, looks_numeric, refuse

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


def kinds(header: str, cells: pd.Series, failed: Any) -> pd.Series:
    refuse(cells, cells.str.lower().isin(MISSING - {"none"}), "does not say whether the unit failed. Fill it in.")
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
        from difflib import get_close_matches

        near = {
            flag for flag in present - words.RUNNING if get_close_matches(flag, ["censored", "suspended"], cutoff=0.8)
        }
        refuse(
            cells,
            flags.isin(near),
            "looks like a misspelt survivor. Correct it, or list the failure modes in failed=....",
        )
        if unclear := sorted(present & (words.RUNNING & {"s", "c", "r", "right"} | {"none"})):
            raise ValueError(
                f"{cells.name} holds {unclear[0]!r}, a mode or a survivor. List the failure modes in failed=...."
            )
        meaning = {flag: "running" if flag in words.RUNNING else "failed" for flag in present}
    else:
        cause = (
            f"is not a known status. Correct it, or pass failed=... with the value among {shown} that marks a failure."
        )
        refuse(cells, ~flags.isin(words.KINDS), cause)
        meaning = {flag: words.KINDS[flag] for flag in present}
    return flags.map(meaning)
