"""Where losses came from, and how the CCPs met theirs."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from abm import InputError, Result
from abm.results.answer import Answer
from abm.results.channels import channel_words
from agents.clearing.layers import LAYERS
from experiments.charts.style import (
    COLOURS,
    MUTED,
    PALE,
    SMALL,
    TYPE_COLOURS,
    Size,
    key_above,
    label_ends,
    name_rows,
    note_below,
    nothing_to_draw,
    number_axis,
    panels,
    plain,
    plural,
    short,
    unit_of,
)
from markets.arrays import Floats
from markets.errors import suggest
from markets.wording import ROUNDING, amount

_TOO_THIN, _TOO_SHORT = 1e-3, 5e-3
_DEFAULTERS = [layer.startswith("defaulter") for layer in LAYERS]


def channels_chart(answer: Answer, *, size: Size | None = None) -> Figure:
    """Equity lost through each channel by each type, in one run or as the mean of a simulation.

    ``answer`` is the run or the simulation. ``size`` is the width and height in inches.
    """
    table = answer.channels.pivot(index="channel", columns="type", values="loss").fillna(0.0)
    moved = table.abs().sum(axis=1).sort_values(ascending=False)
    table = table.loc[moved.index[moved > max(_TOO_SHORT * moved.max(), ROUNDING)]]
    if table.empty:
        return nothing_to_draw("No equity was lost", size[0] if size else 7.5)
    seen = table.columns[table.abs().sum() > _TOO_THIN * table.abs().to_numpy().max()]
    table = table[[kind for kind in TYPE_COLOURS if kind in seen]]
    # One channel would be one bar, so the types are set apart instead.
    by_type = len(table) == 1 < len(table.columns)
    names = (
        [plural(kind) for kind in table.columns]
        if by_type
        else [short(channel_words(name), 36) for name in table.index]
    )
    figure, (axes,) = panels(size=size or (7.5, 1.0 + 0.27 * max(len(names), 2)))
    lost, gained, keys = np.zeros(len(names)), np.zeros(len(names)), dict[str, Artist]()
    for place, kind in enumerate(map(str, table)):
        values = table[kind].to_numpy() * (np.arange(len(names)) == place if by_type else 1)
        left = np.where(values >= 0, lost, gained)
        keys[plural(kind)] = axes.barh(
            range(len(names)), values, 0.7, left, color=TYPE_COLOURS[kind], label=plural(kind)
        )[0]
        lost, gained = lost + values.clip(min=0), gained + values.clip(max=0)
    for ends, verb in ((lost, "lose"), (gained, "gain")):
        rows = np.flatnonzero(np.abs(ends) > _TOO_THIN * (lost - gained).max())
        label_ends(axes, rows, ends[rows], [f"{verb} {amount(abs(end))}" for end in ends[rows]])
    reach = 1.9 / figure.get_figwidth() * (lost.max() - gained.min())
    axes.set_xlim(gained.min() - reach * bool(gained.any()), lost.max() + reach * bool(lost.any()))
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color="black", lw=0.8)
    through = f" through {channel_words(table.index[0])}" * by_type
    number_axis(axes, "x", f"Net equity lost{through} ({unit_of(answer)})")
    name_rows(axes, names)
    if not by_type:
        key_above(figure, keys)
    note_below(figure, "Within a type, gains offset losses, so those who lose can have lost far more.")
    return figure


def waterfall_chart(result: Result, *, ccp: str | None = None, size: Size = (7.5, 2.6)) -> Figure:
    """How full each layer of a CCP's waterfall is. Left out, ``ccp`` is the one that has gone deepest.

    Losses on defaulters that are not yet closed out are hatched: they are what close-out would take now.

    ``result`` is that of one run. ``size`` is the width and height in inches.
    """
    ccps = result.institutions["id"][result.institutions["type"] == "ccp"]
    if ccp is not None and not (ccps == ccp).any():
        raise InputError(f"There is no CCP {ccp!r}. {suggest(str(ccp), ccps)}")
    final, pending, holds = _layers(result, most_strained(result) if ccp is None else ccp)
    if not holds.any():
        return nothing_to_draw("No default has cost a CCP anything", size[0])
    figure, (axes,) = panels(size=size)
    rows, full = np.arange(len(LAYERS)), np.where(holds > 0, holds, np.inf)
    colours = np.where(_DEFAULTERS, COLOURS[0], COLOURS[1]).tolist()
    gauges = axes.barh(rows, 1.0 * (holds > 0), 0.72, color=PALE)
    axes.barh(rows, final / full, 0.72, color=colours)
    axes.barh(rows, pending / full, 0.72, final / full, color=colours, hatch="////", edgecolor="white", lw=0)
    name_rows(axes, [words.replace("its own", "CCP's own") for words in LAYERS.values()])
    axes.set_xlabel(plain(f"Share of layer used (amounts in {unit_of(result)})"), fontsize=SMALL)
    axes.set_xlim(0, 1 + 3.2 / size[0])
    axes.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"], fontsize=SMALL)
    axes.spines["bottom"].set_bounds(0, 1)
    used = final + pending
    said = [
        f"{amount(u)} of {amount(held)}" if held else "none available"
        for u, held in zip(used, holds, strict=True)
    ]
    axes.bar_label(gauges, [*said[:-1], amount(used[-1])], padding=3, fontsize=SMALL - 1)
    others = used[~np.array(_DEFAULTERS)].any()
    look: dict[str, Any] = {} if final.any() else {"hatch": "////", "edgecolor": "white", "lw": 0}
    keys: dict[str, Artist] = {"defaulters' money": Patch(facecolor=COLOURS[0], **look)}
    if others:
        keys["others' money"] = Patch(facecolor=COLOURS[1], **look)
    if final.any() and pending.any():
        keys["not yet closed out"] = Patch(facecolor=MUTED, edgecolor="white", hatch="////", lw=0)
    key_above(figure, keys | {"unused": Patch(color=PALE)})
    when = f", if defaulters were closed out on day {result.run['days']}" * bool(pending.any())
    stranded = others and (holds - used)[_DEFAULTERS].sum() > ROUNDING * used.sum()
    note_below(
        figure,
        f"Layers are used from the top, to meet {result.money(used.sum())}{when}."
        + " One defaulter's money cannot meet another's loss." * bool(stranded),
    )
    return figure


def most_strained(result: Result) -> str | None:
    """The CCP that has used most of the deepest layer reached, if any has met a loss."""
    if "waterfall" not in result.tables or result.waterfall.empty:
        return None
    used = result.waterfall.pivot_table("amount", "ccp", "layer", aggfunc="sum")
    return str(used.sort_values(list(reversed(LAYERS)), ascending=False).index[0])


def _layers(result: Result, ccp: str | None) -> tuple[Floats, Floats, Floats]:
    """What each layer has met, what it would meet at close-out today, and what it holds in all."""
    if "waterfall" not in result.tables:
        return np.zeros(len(LAYERS)), np.zeros(len(LAYERS)), np.zeros(len(LAYERS))
    table = result.waterfall[result.waterfall["ccp"] == ccp]
    met, available, final = (
        table[column].to_numpy(float).reshape(-1, len(LAYERS)) for column in ("amount", "available", "final")
    )
    left = np.nan_to_num(available - met).clip(min=0)
    # Each waterfall has other defaulters' money, but the same survivors'.
    unused = np.where(_DEFAULTERS, left.sum(axis=0), left[-1:].sum(axis=0))
    return (met * final).sum(axis=0), (met * (1 - final)).sum(axis=0), met.sum(axis=0) + unused
