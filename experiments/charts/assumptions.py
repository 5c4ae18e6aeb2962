"""How far an answer moves with its assumptions, and whether the ranking of policies survives."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.charts.lettering import fitted, inches
from experiments.charts.style import (
    COLOURS,
    PALE,
    SMALL,
    label_ends,
    leave_room,
    name_rows,
    note_below,
    nothing_to_draw,
    number_axis,
    panels,
    tick,
    unit_of,
    whiskered,
    wrapped,
)
from markets.errors import InputError
from markets.wording import amount

if TYPE_CHECKING:
    from experiments.policy import Comparison

_WIDTH = 8.4


def assumptions_chart(comparison: "Comparison") -> Figure:
    """Each measure with no policy, under each change of assumption, beginning with what moves it most.

    A bar runs from the scenario as it stands. Whiskers are the paired intervals of many paths. Changes and
    measures in which nothing moves enough to matter are listed underneath.

    ``comparison`` is what ``compare`` returned with ``assumptions=True``.
    """
    # A chart of one run has no need of the policy package.
    from experiments.policy.robustness import by_weight, moved, shown_measures

    answers = _answers(comparison)
    changes, measures, moves = by_weight(answers), shown_measures(answers), moved(answers)
    moves = moves.loc[changes.index, list(measures)]
    if not moves.any(axis=None):
        return nothing_to_draw("No change of assumption moves the answer enough to matter.", _WIDTH)
    idle, changes = changes[~moves.any(axis=1)], changes[moves.any(axis=1)]
    measures = {name: noun for name, noun in measures.items() if moves[name].any()}
    figure, row = panels(1, len(measures), size=(_WIDTH, 1.1 + 0.4 * len(changes)))
    places = np.arange(len(changes), dtype=float)
    for axes, (measure, noun) in zip(row, measures.items(), strict=True):
        base, values = answers[measure].iloc[0], changes[measure].to_numpy(float)
        colours = [COLOURS[int(value > base)] for value in values]
        axes.barh(places, values - base, 0.62, left=base, color=colours)
        paired = comparison.differences[comparison.differences["outcome"] == measure].set_index("policy")
        low, high = base + paired[["low", "high"]].reindex(changes["assumption"]).to_numpy(float).T
        labels = ["same" if amount(value) == amount(base) else f"to {amount(value)}" for value in values]
        label_ends(axes, places, whiskered(axes, places, values, low, high, base), labels, base)
        axes.axvline(base, color="black", lw=0.8)
        # Magnified, a small change would look like a large one.
        axes.update_datalim([(0.9 * base, 0), (1.1 * base, 0)])
        leave_room(axes, 0.25 * len(measures))
        axes.set_title(f"{noun.capitalize()}\n{amount(base)} as it stands", fontsize=SMALL)
        number_axis(axes, "x", "institutions" if measure == "default_count" else unit_of(comparison))
        axes.xaxis.set_major_formatter(lambda value, _: tick(value) if value >= 0 else "")
        axes.spines["left"].set_visible(False)
        name_rows(
            axes, [wrapped(f"If {words}", 36, 3) if axes is row[0] else "" for words in changes["words"]]
        )
    notes = [f"Nothing moves enough to matter if {'; if '.join(idle['words'])}."] * bool(len(idle))
    if unmoved := [noun for name, noun in shown_measures(answers).items() if name not in measures]:
        notes.append(f"No change moves {' or '.join(unmoved)} enough to matter.")
    if notes:
        note_below(figure, " ".join(notes))
    return figure


def ranking_chart(comparison: "Comparison", *, most: int = 10) -> Figure:
    """Each policy's place under each change of assumption, and again self-funded if that differs.

    Policies that swap places beyond doubt are coloured. Past ``most``, those that lead are drawn.

    ``comparison`` is what ``compare`` returned with ``assumptions=True``.
    """
    from experiments.policy.display import NO_POLICY
    from experiments.policy.ranking import RANKED_BY

    answers = _answers(comparison)
    grids: dict[str, pd.DataFrame] = {}
    for funding, places in comparison.ranks.groupby("funding", sort=False):
        grid = places.pivot(index="assumption", columns="policy", values="rank")
        grid = grid.loc[answers["assumption"], places["policy"].unique()]
        if not any(grid.equals(other) for other in grids.values()):
            grids[str(funding)] = grid
    policies = len(comparison.ranks["policy"].unique())
    title = f"The first {most} of {policies:,}" if policies > most else ""
    figure, column = panels(
        len(grids), 1, title=title, size=(_WIDTH, len(grids) * (0.7 + 0.22 * len(answers)))
    )
    labels = [
        fitted(f"If {words}" if words else "As the scenario stands", 4.1, SMALL, 1)[0]
        for words in answers["words"]
    ]
    order = next(iter(grids.values())).iloc[0].sort_values(kind="stable").index[:most]
    swaps = comparison.reversals[comparison.reversals["clear"]]
    for axes, (funding, grid) in zip(column, grids.items(), strict=True):
        shown = grid[order]
        _places(axes, shown, swaps[swaps["funding"] == funding])
        names = pd.Series(shown.columns).replace(answers["assumption"].iloc[0], NO_POLICY)
        across = (_WIDTH - 0.3 - max(inches(label, SMALL) for label in labels)) / len(names) - 0.04
        size = SMALL - 1 if across > 0.7 else SMALL - 2
        heads = ["\n".join(fitted(name, across, size, 4)) for name in names]
        axes.set_xticks(range(len(names)), heads, fontsize=size)
        name_rows(axes, labels)
        if len(grids) > 1:
            axes.set_title(funding.capitalize(), fontsize=SMALL + 1, fontweight="bold")
    note_below(figure, RANKED_BY)
    return figure


def _places(axes: Axes, grid: pd.DataFrame, swaps: pd.DataFrame) -> None:
    swapped = {
        (name, policy)
        for name, *pair in swaps[["assumption", "ahead", "behind"]].to_numpy()
        for policy in pair
    }
    places = grid.to_numpy()
    for (row, column), place in np.ndenumerate(places):
        moved = (grid.index[row], grid.columns[column]) in swapped and place != places[0, column]
        colour = COLOURS[int(place > places[0, column])] if moved else PALE
        axes.barh(row, 0.92, 0.86, left=column - 0.46, color=colour)
        ink = "black" if colour == PALE else "white"
        axes.text(
            column,
            row,
            _ordinal(place),
            ha="center",
            va="center",
            size=SMALL,
            color=ink,
            weight="normal" if row else "bold",
        )
    axes.set_xlim(-0.5, len(grid.columns) - 0.5)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)


def _ordinal(place: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < place % 100 < 14 else place % 10, "th")
    return f"{place}{ending}"


def _answers(comparison: "Comparison") -> pd.DataFrame:
    if "assumptions" not in comparison.tables:
        raise InputError("This comparison changed no assumption. Run it with assumptions=True.")
    return comparison.assumptions
