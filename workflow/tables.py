"""Numbers and tables as they are shown."""

from html import escape

import numpy as np
import pandas as pd


def brief(value: float) -> str:
    """Five significant digits, and more where a reliability would otherwise round to 1."""
    nines = int(-np.log10(1 - value)) if 0.999 < value < 1 else 0
    return f"{value:.{max(5, nines + 3)}g}"


def as_html(lines: list[str], *tables: pd.DataFrame) -> str:
    return "<p>" + "<br>".join(map(escape, lines)) + "</p>" + "".join(t.to_html(float_format=brief) for t in tables)
