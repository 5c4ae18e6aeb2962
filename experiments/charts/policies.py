"""Each policy's cost beside its benefit."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, SMALL, name_rows, number_axis, panels, short, unit_of
from markets.wording import amount

if TYPE_CHECKING:
    from experiments.policy import Comparison


def policies_chart(comparison: "Comparison", *, most: int = 24) -> Figure:
    """Each policy's change from the baseline in what is tied up, in shortfall and in defaults.

    Whiskers are the paired intervals of many paths. Past ``most`` policies, those that do best are drawn.
    """
    others, unit = comparison.policies.iloc[1:], unit_of(comparison)
    names = others.nsmallest(most, ["shortfall", "default_count"]).sort_index()["policy"].tolist()
    labels = {
        "tied_up": f"Change in collateral and cash\ntied up ({unit})",
        "shortfall": f"Change in shortfall\n({unit})",
        "default_count": "Change in defaults\n(institutions)",
    }
    title = f"The {most} of {len(others):,} policies with the least shortfall" if len(others) > most else ""
    figure, three = panels(1, 3, title=title, size=(8, 1.1 + 0.28 * max(len(names), 2)))
    changes, rows = comparison.differences.set_index(["outcome", "policy"]), np.arange(len(names))
    for axes, (outcome, label) in zip(three, labels.items(), strict=True):
        change, low, high = changes.xs(outcome).loc[names, ["change", "low", "high"]].to_numpy(float).T
        bars = axes.barh(rows, change, 0.7, color=[COLOURS[int(step > 0)] for step in change])
        bounded = np.isfinite(low) & np.isfinite(high) & (high > low)
        axes.hlines(rows[bounded], low[bounded], high[bounded], color="black", lw=1.2)
        if not bounded.any():
            axes.bar_label(bars, fmt=amount, padding=2, fontsize=SMALL - 1)
        axes.margins(x=0.08 if bounded.any() else 0.35)
        axes.axvline(0, color="black", lw=0.8)
        axes.use_sticky_edges = False
        axes.spines["left"].set_visible(False)
        number_axis(axes, "x", label)
        axes.locator_params(axis="x", nbins=3)
        name_rows(axes, [short(name, 40) if axes is three[0] else "" for name in names])
        axes.tick_params(axis="x", labelsize=SMALL - 1)
        if not change.any():
            axes.set(xlim=(-1, 1), xticks=[0])
    return figure
