"""The table of returns of a warranty (Nevada) chart."""

from typing import Any

import numpy as np
import pandas as pd

from .arrays import Array


def _is_padded_with_zeros(table: Array) -> bool:
    """Whether each later lot has one more zero at an end of its row."""
    lot, month = np.indices(table.shape)
    before_shipping = month < lot
    filled = table[before_shipping].any() and table[:, ::-1][before_shipping].any()
    return bool(len(table) > 2 and table.any() and not filled)


def months_of_service(returns: Any) -> list[Array]:
    """For each lot, its returns in each month that it has been in service."""
    try:
        given = returns.to_numpy(float, na_value=np.nan) if isinstance(returns, pd.DataFrame) else returns
        lots = [np.array(list(row), float) for row in (given.to_numpy() if hasattr(given, "to_numpy") else given)]
        width = max(row.size for row in lots)
        table = np.array([np.pad(row, (0, width - row.size), constant_values=np.nan) for row in lots])
    except (TypeError, ValueError) as error:
        raise TypeError(f"returns must be a table of numbers, with a row for each lot ({error}).") from None
    if not np.isnan(table).any() and table.shape[1] >= len(table) and _is_padded_with_zeros(table):
        raise ValueError(
            "returns has a triangle of zeros, which would count as months in service with no return. Put NaN in the "
            "months that a lot has not seen. If every lot has seen them all, pass the rows to LifeData."
        )
    rows = []
    for lot, row in enumerate(table):
        seen = np.flatnonzero(~np.isnan(row))
        if seen.size and seen[-1] - seen[0] + 1 != seen.size:
            raise ValueError(f"returns[{lot}] has a blank between two months in service. Write 0 if none came back.")
        rows.append(row[seen])
    return rows
