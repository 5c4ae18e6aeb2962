"""Figures V.8 and V.9."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.charts.style import panels
from experiments.studies.central_clearing.setups import CDS_MEMBERS, SWAPS

_TITLES = dict(
    zip(SWAPS, ("Swaps uncleared", "Swaps at their own CCP", "Swaps at the CDS' CCP"), strict=True)
)


def _label(members: int) -> str:
    return f"CDS cleared, {members} members" if members else "CDS uncleared"


def transitions(sample: pd.DataFrame) -> Figure:
    """Illiquid banks and resilience against the liquidity shock, in one network."""
    figure, axes = panels(2, 3, title="Illiquid banks and resilience in one generated network (figure V.8)")
    for swaps, above, below in zip(SWAPS, axes[:3], axes[3:], strict=True):
        for members, style in zip(CDS_MEMBERS, ("-", "--", ":"), strict=True):
            rows = sample[(sample["swaps"] == swaps) & (sample["cds_members"] == members)]
            above.plot(100 * rows["shock"], rows["illiquid"], style, label=_label(members))
            below.plot(100 * rows["shock"], rows["resilience"], style)
        above.set(title=_TITLES[swaps], ylabel="Illiquid banks")
        below.set(xlabel="Liquidity shock (% of cash)", ylabel="Resilience")
        below.axhline(0, color="black", linewidth=0.8)
    axes[0].legend()
    return figure


def networks(results: pd.DataFrame, shock: float) -> Figure:
    """Each network's illiquid banks with CDS cleared, against the number without."""
    figure, axes = panels(
        2, 3, title=f"Illiquid banks in each generated network, shock of {shock:.0%} (figure V.9)"
    )
    illiquid = results.set_index(["swaps", "cds_members", "network"])["illiquid"].sort_index()
    cases = [(swaps, members) for members in CDS_MEMBERS[1:] for swaps in SWAPS]
    for panel, (swaps, members) in zip(axes, cases, strict=True):
        panel.scatter(illiquid[swaps, 0], illiquid[swaps, members], s=10, alpha=0.4, linewidths=0)
        panel.axline((0, 0), slope=1, color="black", linewidth=0.8)
        panel.set(title=_TITLES[swaps], xlabel=_label(0), ylabel=_label(members))
    return figure
