"""Each policy's cost beside its benefit, and what each use of a budget leaves unpaid."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from experiments.charts.style import (
    COLOURS,
    MUTED,
    SMALL,
    key_above,
    label_ends,
    leave_room,
    name_rows,
    note_below,
    number_axis,
    panels,
    unit_of,
    whiskered,
    wrapped,
)
from experiments.wording import signed
from markets.arrays import Floats
from markets.wording import ROUNDING, amount, joined

if TYPE_CHECKING:
    from experiments.policy import Allocation, Comparison

_HATCH = "/////"


def policies_chart(comparison: "Comparison", *, most: int = 24) -> Figure:
    """Each policy's change from the baseline in cost, in shortfall, in defaults and in any fire-sale losses.

    Cost is what is tied up, new capital and public support. Where self-funding changes a policy's answer,
    a hatched bar gives that one too. Whiskers are the paired intervals of many paths. Past ``most``
    policies, those that do best are drawn. A measure that no policy changes has no panel.

    ``comparison`` is what ``compare`` returned.
    """
    # A chart of one run has no need of the policy package.
    from experiments.policy.display import COST, has_fire_sales, sides
    from experiments.policy.effects import FIRE_SALE_LOSS

    (given, *funded), unit = sides(comparison), unit_of(comparison)
    others = given.policies.iloc[1:]
    on_sales = [FIRE_SALE_LOSS] if has_fire_sales(given.policies) else []
    names = (
        others.nsmallest(most, ["shortfall", "default_count", *on_sales, "cost"])
        .sort_index()["policy"]
        .tolist()
    )
    twice = np.isin(names, [name for side in funded for name in side.names])
    nouns = {"shortfall": "missed payments", "default_count": "defaults"}
    nouns |= dict.fromkeys(on_sales, "fire-sale losses")
    changes = pd.concat([side.differences for side in (given, *funded)])
    moved = set(changes["outcome"][changes["policy"].isin(names) & (changes["change"].abs() > ROUNDING)])
    labels = {"cost": f"Extra cost\n({unit})"}
    for outcome in (outcome for outcome in nouns if outcome in moved):
        counted = "institutions" if outcome == "default_count" else unit
        labels[outcome] = (
            f"Change in {nouns[outcome]}\nfrom {amount(given.policies[outcome].iloc[0])}\n({counted})"
        )
    height = 1.4 + 0.42 * max(len(names), 2) if twice.any() else 1.1 + 0.32 * max(len(names), 2)
    figure, row = panels(1, len(labels), size=(8.4, height))
    rows, thickness = np.arange(len(names), dtype=np.float64), 0.38 if twice.any() else 0.7
    upper, lower = np.where(twice, rows - thickness / 2, rows), rows[twice] + thickness / 2
    again = [name for name, differs in zip(names, twice, strict=True) if differs]
    for axes, (outcome, label) in zip(row, labels.items(), strict=True):
        drawn = [_bars(axes, upper, thickness, given.differences, outcome, names)]
        if twice.any():
            drawn.append(_bars(axes, lower, thickness, funded[0].differences, outcome, again, hatched=True))
        axes.axvline(0, color="black", lw=0.8)
        leave_room(axes, 0.17 * len(labels))
        axes.spines["left"].set_visible(False)
        number_axis(axes, "x", label, whole=outcome == "default_count" and comparison.run["paths"] == 1)
        name_rows(axes, [wrapped(name, 28) if axes is row[0] else "" for name in names])
        if not np.concatenate(drawn).any():
            axes.set(xlim=(-1, 1), xticks=[0])
    if twice.any():
        keys = {
            "Solid: paid for with outside money": Patch(facecolor=MUTED),
            "Hatched: self-funded, from institutions' own cash": Patch(
                facecolor="white", edgecolor=MUTED, hatch=_HATCH
            ),
        }
        key_above(figure, keys)
    still = [noun for outcome, noun in nouns.items() if outcome not in labels]
    notes = [f"The {most} of {len(others):,} policies with the least missed are drawn."] * (
        len(others) > most
    )
    notes += [COST, *[f"No policy changes {' or '.join(still)}."] * bool(still)]
    note_below(figure, " ".join(notes))
    return figure


def budget_chart(allocation: "Allocation") -> Figure:
    """The payments that are missed with no lending, under the best plan, and under each simple rule.

    ``allocation`` is what ``allocate_budget`` returned.
    """
    from experiments.policy.budget import BEST, plan_in_words

    plans = allocation.plans
    figure, (axes,) = panels(size=(7, 0.9 + 0.3 * len(plans)))
    colours = [COLOURS[0] if plan == BEST else COLOURS[7] for plan in plans["plan"]]
    bars = axes.barh(range(len(plans)), plans["shortfall"], 0.7, color=colours)
    missed = plans["shortfall"].to_numpy()
    said = [amount(size) + f" ({amount(missed[0] - size)} less)" * bool(size < missed[0]) for size in missed]
    axes.bar_label(bars, said, padding=2, fontsize=SMALL)
    axes.margins(x=0.3)
    name_rows(axes, [plan_in_words(plan) for plan in plans["plan"]])
    number_axis(axes, "x", f"Missed payments ({unit_of(allocation)})")
    if len(grants := allocation.grants):
        to = joined(grants["id"].tolist(), 3)
        note_below(
            figure,
            f"The best plan lends {allocation.money(grants['grant'].sum())} to {to}.",
        )
    return figure


def _bars(
    axes: Axes,
    places: Floats,
    thickness: float,
    differences: pd.DataFrame,
    outcome: str,
    names: list[str],
    *,
    hatched: bool = False,
) -> Floats:
    """Draw those policies' changes in one outcome, with figures and any whiskers, and return them."""
    changes = differences[differences["outcome"] == outcome].set_index("policy")
    change, low, high = changes[["change", "low", "high"]].reindex(names, fill_value=0.0).to_numpy(float).T
    colours = [COLOURS[int(step > 0)] for step in change]
    if hatched:
        axes.barh(places, change, thickness, color="white", edgecolor=colours, hatch=_HATCH, lw=0.6)
    else:
        axes.barh(places, change, thickness, color=colours)
    label_ends(axes, places, whiskered(axes, places, change, low, high), map(signed, change))
    return np.asarray(change)
