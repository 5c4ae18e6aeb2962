"""Who contributes most to the shortfall."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.charts.style import SMALL, panels, plain, short
from markets.wording import percent

_LEAST = 5e-4
"""A smaller share would read as 0.0%."""


def contributions_chart(
    shares: pd.Series | pd.DataFrame, *, most: int = 15, title: str = "Marginal contributions to contagion"
) -> Figure:
    """Bars for the ``most`` largest contributors. ``shares`` has a row per id and a column per case.

    ``title`` says what the bars measure.
    """
    cases = pd.DataFrame(shares)
    largest = cases.max(axis=1).sort_index()
    shown = cases.loc[largest[largest >= _LEAST].nlargest(most).index]
    height = 1.0 + 0.16 * max(len(shown), 4) * (1 + cases.shape[1] / 2)
    figure, (axes,) = panels(title=title, size=(7.5, height))
    rows, thickness = np.arange(len(shown)), 0.8 / cases.shape[1]
    for place, (case, values) in enumerate(shown.items()):
        bars = axes.barh(rows - 0.4 + thickness * (place + 0.5), values, thickness, label=plain(case))
        axes.bar_label(bars, fmt="{:.1%}", padding=3, fontsize=8)
    axes.set_yticks(rows, [short(name, 40) for name in shown.index])
    axes.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    axes.set_xlim(0, 1.1 * largest.max() if len(shown) else 1)
    axes.xaxis.set_major_formatter(lambda share, _: percent(share))
    axes.tick_params(labelsize=SMALL)
    axes.set_xlabel("Fall in total shortfall if this institution's payments are guaranteed", fontsize=SMALL)
    axes.grid(visible=False, axis="y")
    if shown.empty:
        axes.text(
            0.5,
            0.5,
            "No guarantee helps." if largest.any() else "There is no shortfall.",
            ha="center",
            transform=axes.transAxes,
        )
    elif cases.shape[1] > 1:
        axes.legend(loc="lower right", frameon=False)
    return figure
