"""A solvency cascade: who loses what, and how many fail in each round."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, SMALL, key_above, name_rows, number_axis, panels, short
from markets.wording import amount


def losses_chart(losses: pd.DataFrame, equity: pd.Series, unit: str) -> Figure:
    """A bar for each row of ``losses``, stacked by its columns, with a mark at the opening ``equity``."""
    figure, (axes,) = panels(size=(7.5, 1.2 + 0.24 * len(losses)))
    rows, left, keys = np.arange(len(losses)), np.zeros(len(losses)), {}
    for colour, (source, lost) in zip((COLOURS[0], COLOURS[3], COLOURS[1]), losses.items(), strict=False):
        if lost.any():
            keys[f"Lost on {source}"] = axes.barh(rows, lost, 0.65, left, color=colour)[0]
            left = left + lost.to_numpy()
    (keys["Equity before"],) = axes.plot(
        equity.to_numpy(), rows, "|", color="black", markersize=13, markeredgewidth=2
    )
    for row, (total, had) in enumerate(zip(left, equity, strict=True)):
        beside = axes.get_yaxis_transform()
        axes.text(
            1.01,
            row,
            f"lost {amount(total)}, had {amount(had)}" + ": fails" * bool(total > had),
            size=SMALL - 1,
            va="center",
            transform=beside,
        )
    name_rows(axes, [short(name, 36) for name in losses.index])
    number_axis(axes, "x", f"Loss ({unit})")
    key_above(figure, keys)
    return figure


def rounds_chart(rounds: pd.DataFrame) -> Figure:
    """The number that fail in each round. Round 0 is the trigger, and the rest is contagion."""
    figure, (axes,) = panels(size=(7.5, 2.2))
    colours = np.where(rounds["round"] == 0, COLOURS[7], COLOURS[1])
    bars = axes.bar(rounds["round"], rounds["defaults"], color=colours)
    if len(rounds) <= 30:
        axes.bar_label(bars, fmt="{:,.0f}", fontsize=SMALL, padding=2)
    axes.margins(y=0.15)
    number_axis(axes, "x", "Round of contagion (0 is the trigger)", whole=True)
    number_axis(axes, "y", "Defaults", whole=True)
    axes.set_xticks(rounds["round"].iloc[:: 1 + len(rounds) // 20])
    axes.grid(visible=False, axis="x")
    return figure
