"""What every figure starts from."""

import re
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

EXACT, DATA, FAINT = "#1f6fb2", "#222222", "#9aa5b1"
FORMULA = r"\$(?!\s)[^$]*(?<!\s)\$(?!\d)"  # as Pandoc tells mathematics from prices


class ShownOnce(Figure):
    """A notebook shows a cell's result, and then every open figure. This one closes once it is shown as a result."""

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        if "inline" in matplotlib.get_backend():
            plt.close(self)
        return {}


def subplots(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    """A figure, and its axes as a table."""
    options: dict[str, Any] = {"figsize": size, "layout": "constrained", "FigureClass": ShownOnce}
    return plt.subplots(rows, columns, squeeze=False, **options, **shared)


def label(key: object) -> str:
    """A user's label. Its dollar signs mark mathematics if they can, and are otherwise shown as they are."""
    text = str(key)
    literal = re.sub(r"(?<!\\)\$", r"\\$", text)
    if "$" not in text or "$" in re.sub(FORMULA, "", text.replace(r"\$", "")):
        return literal
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return literal
    return text
