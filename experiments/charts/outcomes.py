"""Defaults, shortfall, sales and losses by type and over time, and one institution's path."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import InputError, Result
from abm.results.findings import has_unbooked_losses
from abm.setup.selection import no_institution
from experiments.charts.style import (
    COLOURS,
    SMALL,
    TYPE_COLOURS,
    Size,
    key_above,
    name_rows,
    note_below,
    number_axis,
    panels,
    plural,
    say_empty,
    short,
    unit_of,
)
from markets.wording import ROUNDING, amount

_STEPS_MARKED = 40
_MEASURES = {
    "defaults": "Institutions in default",
    "shortfall": "What they fail to pay",
    "holdings_sold": "Holdings sold",
    "raised": "Loans and capital raised",
    "equity_lost": "Equity lost",
}
"""In the order in which they earn a panel."""
_INCHES_PER_PANEL = 1.8
_DUST = 1e-4
"""Beside the largest sum of money, one under this share of it earns no panel."""


def timeline_chart(result: Result, *, last_day: int | None = None, size: Size = (7.5, 2.8)) -> Figure:
    """Defaults and shortfall so far, stacked by type, and any sales. Where none fails, it shows equity lost.

    ``last_day`` leaves room for days still to come.

    ``result`` is that of one run. ``size`` is the width and height in inches.
    """
    timeline, today = result.timeline, result.run["days"]
    measures = _telling([timeline], most=int(size[0] / _INCHES_PER_PANEL))
    figure, row = panels(1, len(measures), size=size)
    kinds = [kind for kind in TYPE_COLOURS if kind in set(result.by_type["type"])]
    days = np.unique(timeline["day"])
    last = max(last_day or today, 1)
    # In a long run, the latest day would be too thin to see.
    latest = max(1, last / _STEPS_MARKED)
    edges, keys = np.append(days, today + latest) - 0.5, {}
    for axes, measure in zip(row, measures, strict=True):
        by_day = timeline.pivot(index="day", columns="type", values=measure).reindex(columns=kinds)
        below = np.zeros(len(days))
        for kind in kinds:
            above = below + by_day[kind].to_numpy(float)
            low, high = (np.append(side, side[-1:] if len(days) else 0) for side in (below, above))
            keys[plural(kind)] = axes.fill_between(
                edges, low, high, step="post", color=TYPE_COLOURS[kind], lw=0
            )
            below = above
        if len(days) <= _STEPS_MARKED:
            axes.vlines(edges, 0, below.max(initial=0), color="white", lw=1)
        number_axis(axes, "x", "Business day", whole=True)
        label = _label(measure, result, narrow=True, when=" so far" * (measure != "equity_lost"))
        number_axis(axes, "y", label, whole=measure == "defaults")
        axes.set(xlim=(0.5, last + latest - 0.5), ylim=(0, 1.05 * below.max(initial=0) or 1))
        if not below.any():
            axes.set_yticks([])
            say_empty(axes, "None")
    drawn = {plural(kind) for kind in timeline["type"][timeline[measures].gt(ROUNDING).any(axis=1)]}
    key_above(figure, {name: key for name, key in keys.items() if name in drawn} or keys)
    if "equity_lost" in measures:
        note_below(figure, "Equity lost is as at each close, so it falls if prices recover.")
    return figure


def types_chart(results: Result | Mapping[str, Result], *, size: Size = (7.5, 2.6)) -> Figure:
    """Defaults and shortfall by type, and any sales or cash raised. Where none fails, it shows equity lost.

    It takes one result, or several named ones to set side by side.

    ``results`` is that result, or a mapping of names to results. ``size`` is the width and height in inches.
    """
    cases = {"": results} if isinstance(results, Result) else results
    tables = {name: _by_type(result) for name, result in cases.items()}
    kinds = [kind for kind in TYPE_COLOURS if any(kind in table.index for table in tables.values())]
    measures = _telling(list(tables.values()), most=int(size[0] / _INCHES_PER_PANEL))
    if len(cases) > 1:
        # Rows of noughts, several to a type, would crowd out the rest.
        both = pd.concat(tables.values())[measures]
        kinds = [kind for kind in kinds if kind in both.index[both.gt(ROUNDING).any(axis=1)]] or kinds
    figure, row = panels(1, len(measures), size=size)
    thickness, first, keys = 0.8 / len(cases), next(iter(cases.values())), {}
    for axes, measure in zip(row, measures, strict=True):
        largest = 0.0
        for place, (name, table) in enumerate(tables.items()):
            values = table[measure].reindex(kinds, fill_value=0)
            alone = [TYPE_COLOURS[kind] for kind in kinds]
            colour = alone if len(cases) == 1 else COLOURS[(place - 1) % len(COLOURS)]
            rows = np.arange(len(kinds)) - 0.4 + thickness * (place + 0.5)
            bars = axes.barh(rows, values, thickness, color=colour, label=short(name))
            said = [amount(value) for value in values]
            if measure == "defaults" and len(cases) == 1:
                said = [
                    f"{n} of {table['institutions'][kind]:,}" for n, kind in zip(said, kinds, strict=True)
                ]
            axes.bar_label(bars, said, padding=2, fontsize=SMALL - 1)
            largest, keys[short(name)] = max(largest, values.max()), bars[0]
        number_axis(
            axes,
            "x",
            _label(measure, first, narrow=len(measures) > 2 or size[0] < 6),
            whole=measure == "defaults",
        )
        name_rows(axes, [plural(kind) for kind in kinds])
        axes.tick_params(labelleft=axes is row[0] or len(row) == 2)
        axes.set_xlim(0, (1.7 if size[0] / len(row) < 3 else 1.35) * largest or 1)
    if len(cases) > 1:
        key_above(figure, keys)
    return figure


def institution_chart(result: Result, id: str, *, size: Size = (7.5, 2.4)) -> Figure:
    """One institution's cash and equity at each close, with the day of its default marked.

    ``result`` is that of one run. ``id`` names the institution. ``size`` is the width and height in inches.
    """
    sheets = result.balance_sheets[result.balance_sheets["id"] == id]
    if sheets.empty:
        raise InputError(no_institution(result.institutions["id"], id))
    items = ["cash", "equity"] if sheets["cash"].any() else ["equity"]
    figure, row = panels(1, len(items), size=size)
    for axes, item in zip(row, items, strict=True):
        held = sheets[item].where(
            sheets[item].abs() > ROUNDING * sheets[["cash", "equity"]].abs().max().max(), 0
        )
        axes.axhline(0, color="black", lw=0.6)
        axes.plot(sheets["day"], held, marker="o" if len(sheets) <= _STEPS_MARKED else None, markersize=3.5)
        for day in result.defaults["day"][result.defaults["id"] == id]:
            axes.axvline(day, color=COLOURS[1], linestyle="--", lw=1)
            above = axes.get_xaxis_transform()
            axes.text(day, 1.02, "default", color=COLOURS[1], size=SMALL, ha="center", transform=above)
        number_axis(axes, "x", "Business day", whole=True)
        number_axis(axes, "y", f"{item.capitalize()} ({unit_of(result)})")
        span = max(result.run["days"], 1)
        axes.set_xlim(-0.04 * span, 1.04 * span)
    notes = ["It never has any cash."] * (len(items) == 1)
    if has_unbooked_losses(result.losses[result.losses["id"] == id]):
        notes.append("Bad luck and the state of the economy count towards a default, but are not in equity.")
    if notes:
        note_below(figure, " ".join(notes))
    return figure


def _by_type(result: Result) -> pd.DataFrame:
    own = result.institutions.reindex(
        columns=["shortfall", "holdings_sold", "borrowed", "recapitalised"], fill_value=0.0
    )
    measured = own.assign(
        institutions=1,
        defaults=result.institutions["defaulted"],
        raised=own["borrowed"] + own["recapitalised"],
        equity_lost=result.institutions["loss"].clip(lower=0),
    )
    return measured.groupby(result.institutions["type"]).sum()


def _telling(tables: list[pd.DataFrame], most: int) -> list[str]:
    """The measures that have something to show. Equity lost only stands in where the others say little."""
    sizes = {name: max(table[name].max() if name in table else 0 for table in tables) for name in _MEASURES}
    dust = max(_DUST * max(size for name, size in sizes.items() if name != "defaults"), ROUNDING)
    moved = [name for name, size in sizes.items() if size > (0 if name == "defaults" else dust)]
    if len(moved) > 2 and ("defaults" in moved or "shortfall" in moved):
        moved = [name for name in moved if name != "equity_lost"]
    return moved[: max(most, 2)] or ["defaults"]


def _label(measure: str, result: Result, *, narrow: bool, when: str = "") -> str:
    if measure == "defaults":
        return _MEASURES[measure]
    return f"{_MEASURES[measure]}{when}{'\n' if narrow else ' '}({unit_of(result)})"
