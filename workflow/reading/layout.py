"""Finding the header among title rows, and the role of each column."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from . import words
from .numbers import MISSING, looks_numeric, refuse

OPTIONS = ("time", "status", "count", "lower", "upper", "entry")


@dataclass(frozen=True)
class Table:
    headers: list[str]  # empty where a column has none
    columns: list[pd.Series]  # each named as messages call it
    skipped: list[int]  # the row numbers of titles, units and comments


def _is_heading(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return not any(
        re.match(r"""['"=\s<>~]*[+\-−.,]?\d[\d.,:/\s]*\w{0,3}[\d+*]*"?$""", cell) for cell in cells
    ) and not all(cell.lower() in MISSING for cell in cells)


def _header_row(rows: list[list[str]]) -> int:
    """The position of the text row that names the most columns, and of equals the last before the data; or -1."""
    best, most = -1, -1
    for i, row in enumerate(rows):
        if looks_numeric(next(cell for cell in row if cell)) or (best >= 0 and not _is_heading(row) and most > 1):
            break
        if _is_heading(row):
            cells = [cell for cell in row if cell]
            named = sum(bool(words.role(cell)) for cell in cells)
            could_be = len(cells) > 1 or most < 1 or words.role(cells[0]) == "time"
            if named >= most + (most > 1) and could_be and not (best >= 0 and _is_units(row, rows[best])):
                best, most = i, named
    return best


def _is_units(row: list[str], header: list[str]) -> bool:
    """Whether a row gives the units of the header above it. Under a one-cell title, "hours" is the header itself."""
    bare = words.UNITS if sum(map(bool, header)) > 1 else frozenset()
    return all(cell in ("", "-") or re.fullmatch(r"[(\[].*[)\]]", cell) or cell.lower() in bare for cell in row)


def split(grid: pd.DataFrame, delimiter: str, decimal: str | None) -> Table:
    if grid.empty:
        raise ValueError("It holds no data. Pass a table with a time in each row.")
    comment = grid.iloc[:, 0].str.match(r"#+\s|//") & (grid.iloc[:, 1:] == "").all(axis=1)
    rows = grid[~comment]
    at = _header_row(rows.head(60).to_numpy().tolist())
    header = rows.iloc[at].tolist() if at >= 0 else [""] * grid.shape[1]
    body = rows.iloc[at + 1 :]
    if at >= 0 and len(body) and _is_units(body.iloc[0].tolist(), header) and body.iloc[0].tolist() != ["-"]:
        body = body.iloc[1:]
    if body.empty:
        raise ValueError("It holds no rows of numbers. Pass a table with a time in each row.")
    if not any(header[1:]) and (body != "").any().sum() > 1:
        body, header = _one_heading(body, header, delimiter, decimal)
    if any(header):
        last = max(i for i, name in enumerate(header) if name)
        for i in range(last + 1, body.shape[1]):
            cause = "has no header. If a comma splits a number, quote the number; else name the column."
            refuse(body.iloc[:, i].rename(f"column {i + 1}"), body.iloc[:, i] != "", cause)
    kept = [i for i, name in enumerate(header) if name or (body.iloc[:, i] != "").any()]
    columns = [body.iloc[:, i].rename(f"column {repr(header[i]) if header[i] else n + 1}") for n, i in enumerate(kept)]
    skipped = grid.index.difference(body.index).difference(rows.index[[at]] if any(header) else [])
    return Table([header[i] for i in kept], columns, skipped.tolist())


def _one_heading(
    body: pd.DataFrame, header: list[str], delimiter: str, decimal: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Several columns under one name or none: numbers split at their commas, or else a title and no header."""
    joined = body.iloc[:, 0].str.cat(body.iloc[:, 1:], sep=",").str.rstrip(",")
    named = words.role(header[0]) in ("time", "failures", "suspensions")
    flags = body.iloc[:, 1].isin(["0", "1"]).all()
    if delimiter == "," and joined.head(1000).map(looks_numeric).mean() > 0.8:
        if decimal or (named and not flags):
            return joined.to_frame(), header[:1]
        raise ValueError(
            f"Row {joined.index[joined.str.contains(',')][0]}: {joined[joined.str.contains(',')].iloc[0]!r} may be one "
            "number or two columns. Pass decimal=',' or decimal='.' for one number, or delimiter=',' for two columns."
        )
    return body, [""] * len(header)


def _find(table: Table, option: str, wanted: Any) -> int:
    found = [i for i, name in enumerate(table.headers) if name and name.casefold() == str(wanted).strip().casefold()]
    if not found and str(wanted).isdigit() and 1 <= int(wanted) <= len(table.columns):
        return int(wanted) - 1
    if len(found) != 1:
        raise ValueError(
            f"{len(found)} columns are named {wanted!r}. Pass {option}=... with a position or one of {table.headers}."
        )
    return found[0]


def option_for(table: Table, option: str, i: int) -> str:
    name = table.headers[i]
    return f"{option}={name!r}" if name and table.headers.count(name) == 1 else f"{option}={i + 1}"


def _guess(header: str, cells: pd.Series) -> str:
    """A column's role, from its header and from what it holds."""
    role, values = words.role(header), pd.Series(cells[cells != ""].unique()[:2000], dtype=object)
    flags = {flag_text(value) for value in values}
    numeric = values.map(looks_numeric).mean() >= 0.5 if len(values) else role in ("lower", "upper", "suspensions")
    if role != "mode" and flags and flags <= set(words.KINDS) and (role != "other" or max(map(len, flags)) > 2):
        return "status"
    if role in ("failures", "suspensions") and flags and (not numeric or flags <= {"0", "1", "2"}):
        return "status"
    if role in ("time", "count", "entry", "lower", "upper") and not numeric and not flags & {"inf"}:
        return "other" if role != "time" or len(values) else ""
    return role or ("number" if numeric and not (flags <= {"0", "1"} and len(cells) > 1) else "")


def flag_text(value: str) -> str:
    """A flag in one spelling: "1.0" is "1", and "Right-censored" is "rightcensored"."""
    return (
        re.sub(r"[.,]0*$", "", value.lstrip("'"))
        if re.fullmatch(r"'?-?\d+([.,]\d*)?", value)
        else words.squeezed(value)
    )


def assign(table: Table, given: dict[str, Any]) -> dict[str, int]:
    """The column for each role that is present. What is in doubt stops the reading, and names the option for it."""
    chosen = {role: _find(table, role, name) for role, name in given.items() if name not in (None, "none")}
    guesses = {i: _guess(table.headers[i], cells) for i, cells in enumerate(table.columns) if i not in chosen.values()}
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(f"One column is given two roles among {', '.join(chosen)}. Give each its own.")

    def having(role: str) -> list[int]:
        return [i for i, guess in guesses.items() if guess == role]

    def settle(role: str, found: list[int]) -> None:
        if given.get(role) is not None or not found:
            return
        if len(found) > 1:
            choices = " or ".join(option_for(table, role, i) for i in found)
            raise ValueError(f"{len(found)} columns could be the {role}. Choose one, as {choices}.")
        chosen[role] = found[0]

    failures = [i for i in guesses if words.words(table.headers[i]) & words.ROLES["failures"] and guesses[i] != "mode"]
    survivors = [i for i in guesses if words.role(table.headers[i]) == "suspensions"]
    failures = [i for i in failures if i not in survivors]
    if len(failures) == len(survivors) == 1 and not any(given.get(role) for role in ("status", "lower", "upper")):
        rest = [i for i in having("time") if i != failures[0]]
        counted = guesses[failures[0]] != "time" and bool(rest or "time" in chosen)
        numeric = all(
            looks_numeric(cell) or not cell for i in failures + survivors for cell in table.columns[i].head(3)
        )
        if numeric and (counted or (guesses[survivors[0]] != "status" and "time" not in chosen)):
            for role in ("count", "entry"):
                if role in chosen or (having(role) and given[role] is None):
                    raise ValueError(
                        f"It is not clear how the {role} applies to failures beside suspensions. Name one time and one "
                        f"flag, with time=..., status=... and failed=..., or pass {role}='none'."
                    )
            settle("time", rest if counted else [])
            return {role: i for role, i in chosen.items() if role == "time"} | {
                "failures": failures[0],
                "suspensions": survivors[0],
            }

    if "time" not in chosen:
        settle("lower", having("lower"))
        settle("upper", having("upper"))
        if ("lower" in chosen) != ("upper" in chosen) or (
            "lower" in chosen and having("time") and not given.get("lower")
        ):
            i = chosen.get("lower", chosen.get("upper", 0))
            raise ValueError(
                f"{table.columns[i].name} may be an end of an interval, or an entry age. Name the columns with "
                "lower=... and upper=..., or with time=... and, if units entered late, entry=...."
            )
    if "time" not in chosen and "lower" not in chosen:
        lone = [0] if len(table.columns) == 1 else []
        settle("time", having("time") or having("failures") or having("suspensions") or having("number") or lone)
        if "time" not in chosen:
            raise ValueError(f"No column of {table.headers} holds times. Name it with time=..., or correct its cells.")
    guesses = {i: guess for i, guess in guesses.items() if i not in chosen.values()}
    settle("entry", having("entry"))
    settle("count", having("count"))
    settle("status", having("status") or having("mode"))
    if "lower" in chosen and "status" in chosen and given.get("lower") is None:
        lower, upper, status = (table.columns[chosen[role]] for role in ("lower", "upper", "status"))
        if (
            status.head(2000).map(flag_text).isin(words.TRUE).any()
            and upper.map(looks_numeric).all()
            and (lower != upper).all()
        ):
            raise ValueError(
                f"{lower.name} may be an entry age, or an end of an interval. Name the columns with entry=... and "
                "time=..., or with lower=... and upper=...."
            )
    unused = {i: guess for i, guess in guesses.items() if i not in chosen.values()}
    _check_unused(table, chosen, given, unused)
    return chosen


def _check_unused(table: Table, chosen: dict[str, int], given: dict[str, Any], unused: dict[int, str]) -> None:
    """Refuse to ignore a column that may well change the meaning of the rest."""
    if "count" in chosen and given.get("count") is None:
        cells = table.columns[i := chosen["count"]]
        vague = not words.words(table.headers[i]) & words.PLAINLY_COUNTS
        numbering = len(cells) > 3 and (
            cells.is_unique if vague else cells.tolist() == [str(n + 1) for n in range(len(cells))]
        )
        if numbering or "weight" in table.headers[i].lower():
            choice = option_for(table, "count", i)
            raise ValueError(f"{cells.name} may not be a count of units. Pass count='none', or {choice} if it is.")
    for i, guess in unused.items():
        cells = table.columns[i]
        values = pd.Series(cells.unique(), dtype=object)
        totals = values[values.map(words.squeezed).isin(words.SUMMARIES)]
        refuse(
            cells,
            cells.isin(totals) & (cells.index > cells.index[-1] - 6),
            "marks a summary, not a unit. Remove its row.",
        )
        flags = set(values.head(2000).map(flag_text))
        if guess in ("failures", "suspensions") and given.get("count") is None and given.get("status") is None:
            raise ValueError(
                f"{cells.name} holds numbers that are not flags. If they count units, pass "
                f"{option_for(table, 'count', i)}; if codes, {option_for(table, 'status', i)}; else count='none'."
            )
        if "status" in chosen or "lower" in chosen or given.get("status") is not None:
            continue
        two_valued = guess in ("", "number") and (len(flags) == 2 < len(cells) or flags <= {"0", "1"})
        if two_valued or any(len(flag) > 2 for flag in flags & (words.RUNNING - {"right"})):
            raise ValueError(
                f"{cells.name} may tell failures from survivors. If so, pass {option_for(table, 'status', i)} and "
                "failed=... with the value that marks a failure; if all units failed, pass status='none'."
            )
