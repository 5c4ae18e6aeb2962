"""Outcomes against the size of the shock: a reverse stress test, and a CCP's frontier."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, MUTED, SMALL, key_above, number_axis, panels, unit_of, wrapped
from markets.errors import InputError, suggest
from markets.wording import amount

if TYPE_CHECKING:
    from experiments.policy import Frontier, ReverseStress

_MULTIPLE = "Size of the shock (1× is the scenario's)"
_MOST_LABELLED = 11


def reverse_chart(found: "ReverseStress") -> Figure:
    """What the limit measures at each multiple tried, with its break, and then the other harms.

    ``found`` is what ``reverse_stress`` returned.
    """
    # A chart of one run has no need of the policy package.
    from experiments.policy.effects import BENEFIT_NOUNS
    from experiments.policy.limits import Limit

    runs, limit, multiple = found.runs, Limit.restored(found.totals["limit"]), found.totals["multiple"]
    nouns = {limit.total: limit.noun} | {
        name: noun for name, noun in BENEFIT_NOUNS.items() if runs[name].any()
    }
    figure, row = panels(1, len(nouns), size=(8.4 if len(nouns) > 1 else 6, 3.2))
    keys = {}
    for axes, (name, noun) in zip(row, nouns.items(), strict=True):
        axes.plot(runs["multiple"], runs[name], color=MUTED, lw=1)
        for broken, words in enumerate(("The limit holds", "The limit is broken")):
            own = runs[runs["broken"] == bool(broken)]
            if len(own):
                (keys[words],) = axes.plot(own["multiple"], own[name], "o", color=COLOURS[broken], ms=4)
        if multiple is not None:
            keys[f"It breaks at {amount(multiple)}×"] = axes.axvline(multiple, color=COLOURS[1], lw=0.9)
        if name == limit.total and limit.value:
            keys[f"The limit set: {amount(limit.value)} ({limit.noun})"] = axes.axhline(
                limit.value, color="black", lw=0.9, ls="--"
            )
        counted = name == "default_count"
        unit = (
            "institutions"
            if counted
            else "share"
            if name == limit.total and limit.is_share
            else unit_of(found)
        )
        axes.set_title(wrapped(noun[0].upper() + noun[1:], 34), fontsize=SMALL + 1)
        number_axis(axes, "x", _MULTIPLE if len(nouns) < 3 else _MULTIPLE.replace(" (", "\n("))
        axes.xaxis.set_major_formatter(_times)
        number_axis(axes, "y", unit, whole=counted)
    key_above(figure, keys)
    return figure


def frontier_chart(found: "Frontier", ccp: str | None = None) -> Figure:
    """The shock that exhausts a CCP's prefunded resources, against the number of members that default.

    ``ccp`` is the first unless given. A triangle marks a point at which no multiple tried exhausts them.

    ``found`` is what ``ccp_frontier`` returned.
    """
    ccps = list(found.totals["ccps"])
    if ccp is not None and ccp not in ccps:
        raise InputError(f"This frontier has no CCP {ccp!r}. {suggest(ccp, ccps)}")
    points = found.frontier[found.frontier["ccp"] == (ccp or ccps[0])]
    figure, (axes,) = panels(size=(7.5, 3.6))
    keys, written = dict[str, Artist](), set[tuple[int, str]]()
    for knock_on, words in enumerate(("If all other members pay", "If other members can fail too")):
        line, colour = points[points["knock_on"] == bool(knock_on)], COLOURS[knock_on]
        defaults, unbroken = line["defaults"].to_numpy(), line["multiple"].isna().to_numpy()
        edge = line["multiple"].fillna(line["holds_at"]).to_numpy(float)
        (keys[words],) = axes.plot(defaults, edge, color=colour, ls="--" if knock_on else "-", lw=1.6)
        if knock_on:
            keys["Survived even then"] = axes.fill_between(defaults, edge, color=COLOURS[2], alpha=0.12, lw=0)
        axes.plot(defaults[~unbroken], edge[~unbroken], "o", color=colour, ms=6 - 2 * knock_on)
        axes.plot(defaults[unbroken], edge[unbroken], "^", color=colour, ms=8 - 2 * knock_on)
        said = ["over " * bool(over) + _times(size) for size, over in zip(edge, unbroken, strict=True)]
        for number, size, words in zip(defaults, edge, said, strict=True):
            if (number, words) not in written and len(line) <= _MOST_LABELLED:
                # The lines fall to the right, so a figure is clear above on that side, or below on the other.
                side: dict[str, Any] = (
                    {"ha": "right", "va": "top"} if knock_on else {"ha": "left", "va": "bottom"}
                )
                away = (-3, -4) if knock_on else (3, 4)
                backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6}
                axes.annotate(
                    words,
                    (number, size),
                    away,
                    textcoords="offset points",
                    size=SMALL,
                    color=colour,
                    bbox=backing,
                    **side,
                )
                written.add((number, words))
    keys["The scenario's shock"] = axes.axhline(1, color="black", lw=0.9, ls=":")
    number_axis(axes, "x", "Number of members put in default, taking the worst for the CCP", whole=True)
    number_axis(axes, "y", _MULTIPLE)
    axes.set_xticks(np.unique(points["defaults"])[:: 1 + len(points) // 40])
    axes.yaxis.set_major_formatter(_times)
    axes.margins(x=0.11, y=0.14)
    axes.set_title(
        "Each point is the shock at which the CCP's prefunded resources run out",
        size=SMALL,
        color=MUTED,
        loc="right",
    )
    key_above(figure, keys)
    return figure


def _times(multiple: float, _: object = None) -> str:
    return f"{amount(multiple)}×" if multiple >= 0 else ""
