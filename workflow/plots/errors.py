"""A formula's error against the size of the sample."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .canvas import DATA, EXACT, FAINT, subplots

FLOOR = 1e-16


def plot(samples: pd.DataFrame, sizes: pd.DataFrame, rtol: float, looks_like: str) -> Figure:
    figure, [[axes]] = subplots(1, 1, (7, 4.4))
    is_number = np.isfinite(samples["error"])
    errors = samples["error"][is_number].clip(FLOOR)
    top = 30 * max(errors.max() if errors.size else 1.0, rtol)
    axes.scatter(samples["units"][is_number], errors, 12, FAINT, label="a sample")
    if not is_number.all():
        lost = samples["units"][~is_number]
        axes.scatter(lost, np.full(lost.size, top), 30, "#c0392b", "x", label="no number, or a divergent integral")
    planned, medians = sizes.index[0], sizes["median_error"].sort_index().clip(FLOOR)
    medians = medians[np.isfinite(medians)]
    axes.plot(medians.index, medians, "o-", color=EXACT, label="median")
    if (larger := medians[medians.index >= planned]).size > 1 and "approximation" in looks_like:
        for order, style in ((1, "--"), (2, ":")):
            guide = larger.iloc[0] * (larger.index[0] / larger.index) ** order
            axes.plot(larger.index, guide, style, color=DATA, lw=1, label="1/n" + "²" * (order - 1))
    axes.axhline(rtol, color="#2e8b57", lw=1, label="tolerance")
    axes.axvline(planned, color=FAINT, lw=1, zorder=0, label="the plan's size")
    axes.set(xscale="log", yscale="log", xlabel="units in the sample", ylabel="relative error of the formula")
    axes.set_title(f"The formula looks {looks_like}" if " an " not in f" {looks_like}" else looks_like.capitalize())
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
