"""Where each type of institution found the cash for its calls."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from abm import Result
from experiments.calls import SOURCES, UNPAID, strained_calls
from experiments.charts.lettering import inches
from experiments.charts.style import (
    COLOURS,
    MUTED,
    SMALL,
    TYPE_COLOURS,
    Size,
    key_above,
    name_rows,
    note_below,
    nothing_to_draw,
    number_axis,
    panels,
    plain,
    plural,
    unit_of,
)
from markets.wording import amount

_BLUE, _RED, _GREEN, _ORANGE, _PINK, _SKY, _BLACK, _ = COLOURS
_SOURCE_COLOURS = dict(
    zip(
        SOURCES, ("#C3CBD3", _SKY, "#F0E442", _GREEN, _BLUE, _PINK, MUTED, _ORANGE, _RED, _BLACK), strict=True
    )
)
_MOST_BARS, _WEEK = 40, 5
_NEARLY_ALL, _NARROWEST, _WORTH_SAYING = 0.95, 1.7, 0.01


def calls_chart(result: Result, *, last_day: int | None = None, size: Size = (7.5, 2.8)) -> Figure:
    """Each day's calls, stacked by how they were met, for each type that needed more than its own cash.

    Where nearly all of them fall on one day, the types are set side by side instead. A long run is summed
    over weeks. ``last_day`` leaves room for days still to come.

    ``result`` is that of one run. ``size`` is the width and height in inches.
    """
    calls = strained_calls(result)
    if calls.empty:
        return nothing_to_draw("Every call was met from cash and receipts", size[0])
    figure = _drawn(calls, unit_of(result), last_day or result.run["days"], size)
    if notes := list(_left_out(result, calls)):
        note_below(figure, " ".join(notes))
    return figure


def _left_out(result: Result, calls: pd.DataFrame) -> Iterator[str]:
    """Why the chart does not add up to the run's shortfall or sales."""
    if UNPAID in calls and result.payments["margin_used"].any():
        yield "Unpaid is before any initial margin is seized."
    later = result.institutions.get("unpaid_in_default", pd.Series()).sum()
    if later > _WORTH_SAYING * calls.to_numpy().sum():
        yield f"Those already in default leave another {result.money(later)} unpaid."
    sold = result.totals.get("holdings_sold", 0) - (calls["sales"].sum() if "sales" in calls else 0)
    if sold > _WORTH_SAYING * calls.to_numpy().sum():
        yield f"Another {result.money(sold)} is sold to cut leverage, or after a default."


def _drawn(calls: pd.DataFrame, unit: str, last: int, size: Size) -> Figure:
    kinds = [kind for kind in TYPE_COLOURS if kind in calls.index.unique("type")]
    by_day = calls.sum(axis=1).groupby("day").sum()
    if by_day.max() >= _NEARLY_ALL * by_day.sum():
        figure, (axes,) = panels(size=(size[0], min(size[1], 1.1 + 0.4 * len(kinds))))
        key_above(figure, _by_type(axes, calls.groupby("type").sum().loc[kinds]))
        when = "all" if len(by_day) == 1 else "nearly all"
        axes.set_xlabel(
            plain(f"Share of calls, {when} on day {by_day.idxmax()} (amounts in {unit})"), fontsize=SMALL
        )
        return figure
    # Past a few panels, they go on a second row.
    rows = 1 + (len(kinds) * _NARROWEST > size[0])
    columns = -(-len(kinds) // rows)
    figure, row = panels(rows, columns, size=(size[0], size[1] * (1 + 0.6 * (rows - 1))))
    if len(row) > len(kinds):
        row.pop().remove()
    span = 1 if last <= _MOST_BARS else _WEEK * -(-last // (_WEEK * _MOST_BARS))
    for axes, kind in zip(row, kinds, strict=True):
        keys = _by_day(axes, calls.xs(kind), span)
        axes.set_title(
            f"Calls on {plural(kind)}" + "\n(on its own scale)" * (axes is not row[0]), fontsize=SMALL
        )
        axes.set_xlim(0.4, span * -(-last // span) + 0.6)
        per = "" if span == 1 else f" per {span} days"
        number_axis(axes, "y", f"Calls{per}\n({unit})" if axes in row[::columns] else "")
    key_above(figure, keys)
    return figure


def _by_day(axes: Axes, calls: pd.DataFrame | pd.Series, span: int) -> dict[str, Artist]:
    """One bar for every ``span`` days. Returns the legend's keys."""
    sums = pd.DataFrame(calls).groupby(lambda day: (day - 1) // span * span + (span + 1) / 2).sum()
    below, keys = sums.cumsum(axis=1) - sums, dict[str, Artist]()
    for source in map(str, sums):
        colour = _SOURCE_COLOURS.get(source)
        keys[source] = axes.bar(
            sums.index, sums[source], 0.8 * span, below[source], color=colour, label=source
        )[0]
    axes.set_ylim(0, 1.05 * sums.sum(axis=1).max())
    number_axis(axes, "x", "Business day", whole=True)
    return keys


def _by_type(axes: Axes, calls: pd.DataFrame) -> dict[str, Artist]:
    """One bar for each type, in shares of its calls. Returns the legend's keys."""
    totals = calls.sum(axis=1)
    shares = calls.div(totals, axis=0)
    before, rows, keys = shares.cumsum(axis=1) - shares, np.arange(len(calls)), dict[str, Artist]()
    for source in map(str, calls):
        bars = axes.barh(
            rows, shares[source], 0.7, before[source], color=_SOURCE_COLOURS.get(source), label=source
        )
        # A figure goes inside its bar if it fits. That of a lone type can go in the legend.
        sums, width = [amount(size) for size in calls[source]], axes.figure.bbox.width / axes.figure.dpi - 1.8
        inside = [
            said * bool(inches(said, SMALL - 1) < width * share)
            for said, share in zip(sums, shares[source], strict=True)
        ]
        dark = _SOURCE_COLOURS.get(source) in (_BLACK, _BLUE, _RED, _GREEN, MUTED)
        if len(calls) > 1 and source != UNPAID:
            axes.bar_label(
                bars, inside, label_type="center", size=SMALL - 1, color="white" if dark else "black"
            )
        keys[source if len(calls) > 1 else f"{source}: {sums[0]}"] = bars[0]
    for row, total in enumerate(totals):
        unpaid = calls[UNPAID].iloc[row] if UNPAID in calls else 0
        said = f"{amount(unpaid)} unpaid\nof {amount(total)}" if unpaid else f"{amount(total)} in all"
        axes.text(1.015, row, said, size=SMALL - 1, va="center")
    name_rows(axes, [plural(kind) for kind in calls.index])
    axes.set(xlim=(0, 1), xticks=[0, 0.25, 0.5, 0.75, 1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(labelsize=SMALL)
    return keys
