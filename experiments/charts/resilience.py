"""Institutions ranked by what their failure sets off, on one network or over many."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, SMALL, name_rows, note_below, number_axis, panels, short
from markets.wording import amount, count


def ranking_chart(ranked: pd.DataFrame, unit: str) -> Figure:
    """For each row, the ``defaults_caused`` by its failure, if any are, and the ``loss_caused``."""
    labels = _labels(ranked, unit)
    figure, sides = panels(1, len(labels), size=(7.5, 0.9 + 0.24 * len(ranked)))
    for axes, column in zip(sides, labels, strict=True):
        counts = column == "defaults_caused"
        bars = axes.barh(np.arange(len(ranked)), ranked[column], 0.65, color=COLOURS[counts])
        axes.bar_label(bars, [amount(value) for value in ranked[column]], fontsize=SMALL, padding=3)
        axes.margins(x=0.2)
        name_rows(axes, [short(name, 36) if axes is sides[0] else "" for name in ranked.index])
        number_axis(axes, "x", labels[column], whole=counts)
    return figure


def ranges_chart(ranked: pd.DataFrame, column: str, label: str) -> Figure:
    """For each row, a bar for the mean in ``column``, and a line from its low to its high."""
    figure, (axes,) = panels(size=(7.5, 0.9 + 0.24 * len(ranked)))
    rows = np.arange(len(ranked))
    axes.barh(rows, ranked[column], 0.65, color=COLOURS[5])
    axes.hlines(rows, ranked[f"{column}_low"], ranked[f"{column}_high"], color="black", linewidth=1.2)
    name_rows(axes, [short(name, 36) for name in ranked.index])
    number_axis(axes, "x", label)
    return figure


def profile_chart(ranked: pd.DataFrame, unit: str) -> Figure:
    """What every row's failure sets off, from the worst to the mildest."""
    labels = _labels(ranked, unit)
    figure, sides = panels(1, len(labels), size=(7.5, 2.5))
    for axes, column in zip(sides, labels, strict=True):
        counts = column == "defaults_caused"
        axes.stairs(np.sort(ranked[column])[::-1], fill=True, color=COLOURS[counts])
        number_axis(axes, "x", "Institutions, most harmful first", whole=True)
        number_axis(axes, "y", labels[column], whole=counts)
    note = f"Each of {len(ranked):,} institutions is made to fail alone."
    if worst := ranked["defaults_caused"].max():
        alike = int((ranked["defaults_caused"] == worst).sum())
        who = "The worst brings" if alike == 1 else f"The worst {alike:,} each bring"
        note += f" {who} down {count(int(worst), 'other')}."
    note_below(figure, note)
    return figure


def _labels(ranked: pd.DataFrame, unit: str) -> dict[str, str]:
    labels = {"defaults_caused": "Others it brings down", "loss_caused": f"Loss it causes ({unit})"}
    return {column: label for column, label in labels.items() if ranked[column].any()}
