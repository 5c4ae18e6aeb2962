"""Defaults and shortfall by type and over time, and one institution's path."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from abm import InputError, Result
from abm.setup.selection import no_institution
from experiments.charts.style import (
    COLOURS,
    SMALL,
    TYPE_COLOURS,
    Size,
    name_rows,
    number_axis,
    panels,
    plural,
    say_empty,
    short,
    unit_of,
)
from markets.wording import amount

_STEPS_MARKED = 40


def timeline_chart(result: Result, *, last_day: int | None = None, size: Size = (7.5, 2.8)) -> Figure:
    """Defaults and shortfall so far, stacked by type. ``last_day`` leaves room for days still to come."""
    figure, both = panels(1, 2, size=size)
    timeline, today = result.timeline, result.run["days"]
    kinds = [kind for kind in TYPE_COLOURS if kind in set(result.by_type["type"])]
    days = np.unique(timeline["day"])
    last = max(last_day or today, 1)
    # In a long run, the latest day would be too thin to see.
    latest = max(1, last / _STEPS_MARKED)
    edges = np.append(days, today + latest) - 0.5
    for axes, (measure, label) in zip(both, _measures(result).items(), strict=True):
        by_day = timeline.pivot(index="day", columns="type", values=measure).reindex(columns=kinds)
        below = np.zeros(len(days))
        for kind in kinds:
            above = below + by_day[kind].to_numpy(float)
            low, high = (np.append(side, side[-1:] if len(days) else 0) for side in (below, above))
            axes.fill_between(
                edges, low, high, step="post", color=TYPE_COLOURS[kind], lw=0, label=plural(kind)
            )
            below = above
        if len(days) <= _STEPS_MARKED:
            axes.vlines(edges, 0, below.max(initial=0), color="white", lw=1)
        number_axis(axes, "x", "Business day", whole=True)
        number_axis(axes, "y", label, whole=measure == "defaults")
        axes.set(xlim=(0.5, last + latest - 0.5), ylim=(0, 1.05 * below.max(initial=0) or 1))
        if not below.any():
            say_empty(axes, f"No {measure}")
    figure.legend(
        *both[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=len(kinds),
        frameon=False,
        fontsize=SMALL,
        handlelength=0.9,
        handletextpad=0.4,
        columnspacing=1.1,
        borderpad=0,
    )
    return figure


def types_chart(results: Result | Mapping[str, Result], *, size: Size = (7.5, 2.6)) -> Figure:
    """Defaults and shortfall by type: of one result, or of several named ones side by side."""
    cases = {"": results} if isinstance(results, Result) else results
    tables = {name: result.by_type.set_index("type") for name, result in cases.items()}
    kinds = [kind for kind in TYPE_COLOURS if any(kind in table.index for table in tables.values())]
    figure, both = panels(1, 2, size=size)
    thickness = 0.8 / len(cases)
    for axes, (measure, label) in zip(both, _measures(next(iter(cases.values()))).items(), strict=True):
        largest = 0.0
        for place, (name, table) in enumerate(tables.items()):
            values = table[measure].reindex(kinds, fill_value=0)
            alone = [TYPE_COLOURS[kind] for kind in kinds]
            colour = alone if len(cases) == 1 else COLOURS[(place - 1) % len(COLOURS)]
            rows = np.arange(len(kinds)) - 0.4 + thickness * (place + 0.5)
            bars = axes.barh(rows, values, thickness, color=colour, label=short(name))
            axes.bar_label(bars, fmt=amount, padding=2, fontsize=SMALL - 1)
            largest = max(largest, values.max())
        number_axis(axes, "x", label, whole=measure == "defaults")
        name_rows(axes, [plural(kind) for kind in kinds])
        axes.set_xlim(0, 1.35 * largest or 1)
    if len(cases) > 1:
        keys: list[Any] = both[0].containers
        names = [short(name) for name in cases]
        figure.legend(keys, names, loc="outside upper center", ncols=4, frameon=False, fontsize=SMALL)
    return figure


def institution_chart(result: Result, id: str, *, size: Size = (7.5, 2.4)) -> Figure:
    """One institution's cash and equity at each close, with the day of its default marked."""
    sheets = result.balance_sheets[result.balance_sheets["id"] == id]
    if sheets.empty:
        raise InputError(no_institution(result.institutions["id"], id))
    figure, both = panels(1, 2, size=size)
    for axes, item in zip(both, ("cash", "equity"), strict=True):
        axes.axhline(0, color="black", lw=0.6)
        axes.plot(
            sheets["day"], sheets[item], marker="o" if len(sheets) <= _STEPS_MARKED else None, markersize=3.5
        )
        for day in result.defaults["day"][result.defaults["id"] == id]:
            axes.axvline(day, color=COLOURS[1], linestyle="--", lw=1)
            above = axes.get_xaxis_transform()
            axes.text(day, 1.02, "default", color=COLOURS[1], size=SMALL, ha="center", transform=above)
        number_axis(axes, "x", "Business day", whole=True)
        number_axis(axes, "y", f"{item.capitalize()} ({unit_of(result)})")
        span = max(result.run["days"], 1)
        axes.set_xlim(-0.04 * span, 1.04 * span)
    return figure


def _measures(result: Result) -> dict[str, str]:
    return {"defaults": "Institutions in default", "shortfall": f"Shortfall ({unit_of(result)})"}
