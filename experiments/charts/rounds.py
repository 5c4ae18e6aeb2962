"""Defaults, round by round."""

import numpy as np
from matplotlib.figure import Figure

from abm import Result
from abm.results.causes import failed_through_others
from experiments.charts.style import (
    SMALL,
    TYPE_COLOURS,
    Size,
    key_above,
    note_below,
    nothing_to_draw,
    number_axis,
    panels,
    plural,
)
from experiments.spread import Round, rounds

_MOST_NAMED = 16


def rounds_chart(result: Result, *, round: Round | None = None, size: Size = (7.5, 2.6)) -> Figure:
    """How many of each type fail in each round. Given a ``round``, it picks that out from its day.

    A round that has its day to itself is set among all the rounds.

    ``result`` is that of one run. ``size`` is the width and height in inches.
    """
    shown = [one for one in rounds(result) if round is None or round.of == 1 or one.day == round.day]
    if not shown:
        return nothing_to_draw("Nobody defaults", size[0])
    figure, (axes,) = panels(size=size)
    counts = result.defaults.groupby(["wave", "type"]).size().unstack(fill_value=0)
    counts = counts.loc[[one.wave for one in shown]]
    places, below, keys = np.arange(len(shown)), np.zeros(len(shown)), {}
    lit = shown.index(round) if round else 0
    for kind in (kind for kind in TYPE_COLOURS if kind in counts and counts[kind].any()):
        bars = axes.bar(places, counts[kind], 0.75, below, color=TYPE_COLOURS[kind])
        for bar, one in zip(bars, shown, strict=True):
            bar.set_alpha(1 if round in (None, one) else 0.45)
        below, keys[plural(kind)] = below + counts[kind].to_numpy(), bars[lit]
    if len(shown) <= 2 * _MOST_NAMED:
        axes.bar_label(bars, [f"{total:,.0f}" for total in below], padding=1, fontsize=SMALL - 1)
    number_axis(axes, "y", "New defaults", whole=True)
    room = max(5 - len(shown), 0) / 2 + 0.6
    axes.set(xlim=(-room, len(shown) - 1 + room), ylim=(0, 1.18 * below.max()))
    axes.grid(visible=False, axis="x")
    if shown[0].day == shown[-1].day:
        named, label = {place: one.number for place, one in enumerate(shown)}, f"Round of day {shown[0].day}"
    else:
        named = {place: one.day for place, one in enumerate(shown) if one.number == 1}
        label = "Business day, with a bar for each of its rounds"
    ticks = list(named)[:: -(-len(named) // _MOST_NAMED)]
    axes.set_xticks(ticks, [str(named[place]) for place in ticks])
    axes.set_xlabel(label, fontsize=SMALL)
    if len(keys) > 1:
        key_above(figure, keys)
    if round is None:
        knocked_on = len(failed_through_others(result.tables))
        note_below(
            figure,
            f"Those in a round fail together, after the round before. "
            f"Of {len(result.defaults):,} in all, {knocked_on:,} failed through others, the rest directly.",
        )
    return figure
