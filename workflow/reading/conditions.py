"""The columns that a user names as covariates, or as the failure mode."""

import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.columns import Column as Levels
from . import numbers, words
from .table import Column

WITH_UNIT = r"^(?P<sign>[-−]?)(?P<number>[\d.,][\d.,e+\- ]*?)\s*(?P<unit>[°º%]?\s*[^\W\d_][^\d]{0,7}|[°%])?$"
UNKNOWN = numbers.MISSING | {"unknown", "unbekannt", "inconnu", "desconocido"}


def _split(column: Column) -> pd.DataFrame:
    return numbers.plain(column.cells).str.extract(WITH_UNIT)


def number_cells(column: Column) -> pd.Series:
    """Those of its cells that can bear on the file's decimal mark."""
    return _split(column)["number"].dropna()


def levels(column: Column, decimal: str) -> tuple[Levels, str]:
    """A column of numbers, which may all carry one unit, or else of groups; and how it was understood."""
    cells, parts = column.cells, _split(column)
    lacking = cells.str.lower().isin(numbers.MISSING - {"none"}) | (cells == numbers.UNCALCULATED)
    numbers.refuse(cells, lacking, "gives no level. Fill it in, or remove its row.")
    units = parts["unit"].dropna().str.replace(" ", "").unique()
    are_labels = len(units) > 1 and parts["unit"].notna().all() and parts["unit"].str.len().max() == 1
    if parts["number"].notna().mean() <= 0.5 or are_labels:  # as "1A" and "1B" are
        return cells.to_numpy(object), f"groups {', '.join(column.values[:6])}"
    if len(units) > 1:
        raise ValueError(f"{column.name} has the units {sorted(units)}. Convert it to one.")
    sizes = numbers.parse(cells, decimal, text=parts["number"].fillna("text"))
    return np.where(parts["sign"] == "", sizes, -sizes), f"numbers in {units[0]}" if len(units) else "numbers"


def doubts_of_spelling(column: Column, labels: Levels) -> list[str]:
    """Groups or modes that differ only as "Seal" and "seal." do are most likely one."""
    spellings: dict[str, list[str]] = {}
    for label in pd.unique(labels) if labels.dtype == object else ():
        if label is not None:
            spellings.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip(". "), []).append(label)
    return [
        f"{column.name} holds {' and '.join(map(repr, alike))}, which are read as different. If they are one, spell "
        "them alike."
        for alike in spellings.values()
        if len(alike) > 1
    ]


def as_status(column: Column, is_listed: bool) -> Column:
    """A column of modes that is all there is to tell failures by. A blank is then a survivor. Unless the user has
    listed the failures, a word for an unknown cause is one."""
    blank = column.cells.str.lower().isin(("", "-", "--", "none"))
    unknown = column.cells.str.lower().isin(() if is_listed else UNKNOWN)
    cells = column.cells.mask(unknown, "failure").mask(blank, "running")
    return replace(column, header="mode", cells=cells)


def modes(column: Column) -> Levels:
    """Each row's mode, or None where the cell names none."""
    names_none = column.cells.str.lower().isin(UNKNOWN) | column.cells.map(
        lambda cell: len(cell) > 1 and words.flag_text(cell) in words.KINDS
    )
    return np.array(
        [None if is_blank else cell for cell, is_blank in zip(column.cells, names_none, strict=True)], object
    )
