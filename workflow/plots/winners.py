"""Which alternative does best at each setting."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...core.arrays import quiet
from .canvas import EXACT, label, subplots


@quiet
def plot(table: pd.DataFrame, measure: str) -> Figure:
    values = table.to_numpy()
    best = np.nanmin(values, axis=1, keepdims=True)
    ratios = np.where(values == best, 1.0, values / best)
    rows, columns = ratios.shape
    figure, [[axes]] = subplots(1, 1, (max(3 + 0.95 * columns, 5), 1.9 + 0.3 * rows))
    axes.imshow(np.log(ratios.clip(1, 1e9)), cmap="Oranges", vmin=0, vmax=np.log(4), aspect="auto")
    for (i, j), ratio in np.ndenumerate(ratios):
        won = ratio == 1 and np.isfinite(best[i, 0])
        style = {"color": "white" if won or ratio > 2.5 else "black", "weight": "bold" if won else "normal"}
        axes.text(
            j,
            i,
            "best" if won else f"{ratio:.2f}" if np.isfinite(values[i, j]) else f"{values[i, j]}",
            style,
            ha="center",
            va="center",
            size=9,
        )
        if won:
            axes.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, color=EXACT, lw=0))
    axes.set_xticks(range(columns), map(label, table.columns), rotation=25, ha="right", rotation_mode="anchor")
    axes.set_yticks(
        range(rows), [", ".join(map(label, key)) if isinstance(key, tuple) else label(key) for key in table.index]
    )
    axes.set(
        title=f"{measure} over the best {table.columns.name}'s",
        ylabel=", ".join(str(n) for n in table.index.names if n),
    )
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure
