"""The tails of many paths."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from agents.books.portfolios import FIRE_SALES
from experiments.charts.style import (
    COLOURS,
    SMALL,
    Size,
    note_below,
    nothing_to_draw,
    number_axis,
    panels,
    unit_of,
)
from markets.wording import ROUNDING, amount, percent

if TYPE_CHECKING:
    from experiments.montecarlo import Simulation

_MEASURES = {
    "default_count": "Institutions in default",
    "shortfall": "Shortfall",
    f"loss_by_channel.{FIRE_SALES}": "Losses from fire sales",
}
_RARE = 0.01
"""A smaller chance than this can be read only on a logarithmic scale."""


def tail_chart(simulation: "Simulation", *, size: Size = (7.5, 2.9)) -> Figure:
    """The chance of at least so many defaults, and of at least so large a shortfall, with the means.

    A measure that is the same on every path gives its panel up, to losses from fire sales if they vary.

    ``simulation`` is what ``simulate`` returned. ``size`` is the width and height in inches.
    """
    # A chart of one run has no need of that package.
    from experiments.montecarlo.facts import flattened

    every, unit = simulation.paths, unit_of(simulation)
    varied = [
        name
        for name in _MEASURES
        if name in every and np.ptp(every[name]) > ROUNDING * every[name].abs().max()
    ][:2]
    same = " ".join(
        f"{_MEASURES[name]}: {amount(every[name].iloc[0])} on every path."
        for name in list(_MEASURES)[:2]
        if name not in varied
    )
    if not varied:
        return nothing_to_draw(same, size[0])
    figure, row = panels(1, len(varied), size=size)
    for axes, outcome in zip(row, varied, strict=True):
        paths = every.groupby(outcome)["weight"].sum()
        at_least = paths[::-1].cumsum()[::-1] / paths.sum()
        counted, mean = outcome == "default_count", flattened(simulation.totals)[outcome]
        number_axis(axes, "x", _MEASURES[outcome] + f" ({unit})" * (not counted), whole=counted)
        axes.set_ylabel(f"Chance of this {'many' if counted else 'much'} or more", fontsize=SMALL)
        axes.step(np.asarray(paths.index), at_least, where="pre")
        axes.axvline(mean, color=COLOURS[1], linestyle="--", lw=1)
        above = axes.get_xaxis_transform()
        axes.text(
            mean, 1.02, f"mean {amount(mean)}", color=COLOURS[1], size=SMALL, ha="center", transform=above
        )
        if at_least.min() < _RARE:
            axes.set(yscale="log", ylim=(0.8 * at_least.min(), 1.2))
        else:
            axes.set_ylim(0, 1.04)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: percent(chance)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    note_below(
        figure, f"From {len(every):,} paths, each under the same scenario with other random draws. {same}"
    )
    return figure
