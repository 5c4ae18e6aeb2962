"""The network: who has failed, and through whom."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from abm import Result, Setup
from agents.books.portfolios import FIRE_SALES
from experiments.charts.amounts import labelled
from experiments.charts.cast import LEFT, Cast, Node, cast
from experiments.charts.distress import CALLED, LOST, MISSED, SHOCKED, STATE_WORDS, STATES
from experiments.charts.layout import (
    DETAIL_SIZE,
    LINE,
    NAME_GAP,
    NAME_SIZE,
    WIDTH,
    Layout,
    curves,
    layout,
)
from experiments.charts.lettering import fitted, inches
from experiments.charts.style import COLOURS, MUTED, Chart, unit_of
from experiments.spread import Round
from markets.arrays import Floats
from markets.wording import amount, share_of

_ARROWS = {MISSED: COLOURS[1], LOST: COLOURS[0], CALLED: COLOURS[2], SHOCKED: "#7C8894"}
_LINK, _AMOUNT_SIZE, _KEY_SIZE, _KEY_LINE, _EDGE = "#C3CBD3", 7.0, 7.5, 0.17, 0.04
_ALIGN = ("right", "left")
_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_DIAMOND = np.array([[-1, 0], [0, -1], [1, 0], [0, 1]])


def network_chart(result: Result, setup: Setup, *, round: Round | None = None) -> Figure:
    """Who failed on the shock, who failed through others and who stands, with arrows for what passed.

    ``setup`` is the one that the run was made from, such as ``model.setup``. In a large system those who
    matter most are named, and the rest are grouped by type. Given one of ``rounds(result)``, it sets those
    who fail in that ``round`` beside those who failed earlier, and draws only what felled them.

    ``result`` is that of one run.
    """
    shown = cast(result, setup, round)
    return draw_network(shown, layout(shown.nodes), result, round)


def draw_network(shown: Cast, plan: Layout, result: Result, round: Round | None) -> Figure:
    """The chart of a cast that has been laid out. Its height follows from what there is to show."""
    figure = Chart(dpi=130)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    has_amounts = round is None or round.cause != "imposed"
    if len(shown.arrows):
        shown = replace(shown, arrows=_draw_arrows(axes, shown, plan, has_amounts))
    else:
        sizes = shown.links["amount"].to_numpy()
        widths = 0.4 + 2.6 * np.sqrt(sizes / sizes.max(initial=0))
        links = LineCollection(list(curves(plan, shown.links)), colors=_LINK, linewidths=widths, alpha=0.8)
        axes.add_collection(links, autolim=False)
    _draw_nodes(axes, shown, plan)
    _name_nodes(axes, shown, plan)
    top = _draw_key(axes, shown, plan.bottom + 0.16)
    hints = " ".join(_hints(shown, unit_of(result) if has_amounts else "", result))
    lines = fitted(hints, 0.92 * WIDTH, DETAIL_SIZE, 9)
    for number, line in enumerate(lines):
        _write(axes, _EDGE, top + LINE * number, line, DETAIL_SIZE, color=MUTED)
    height = top + LINE * len(lines)
    figure.set_size_inches(WIDTH, height)
    axes.set(xlim=(0, WIDTH), ylim=(height, 0))
    return figure


def _write(axes: Axes, x: float, y: float, words: str, size: float, **look: Any) -> None:
    """One line, centred on ``y``."""
    axes.text(x, y + 0.36 * size / 72, words, size=size, **look)


def _draw_arrows(axes: Axes, shown: Cast, plan: Layout, has_amounts: bool) -> pd.DataFrame:
    """Returns those that there was room for."""
    sizes, paths = shown.arrows["amount"].to_numpy(), curves(plan, shown.arrows)
    halves = 0.005 + 0.026 * np.sqrt(sizes / sizes.max()) if has_amounts else np.full(len(sizes), 0.012)
    colours, amounts = [_ARROWS[kind] for kind in shown.arrows["kind"]], [amount(size) for size in sizes]
    reaches = np.array([(inches(words, _AMOUNT_SIZE) / 2 + 0.025, 0.068) for words in amounts])
    drawn, places = list(range(len(sizes))), dict[int, Floats]()
    if has_amounts:
        drawn, places = labelled(paths, halves, reaches, shown.arrows["needed"].to_numpy())
    drawn.sort(key=lambda one: -sizes[one])
    outlines, faces = [_outline(paths[one], halves[one]) for one in drawn], [colours[one] for one in drawn]
    arrows = PolyCollection(outlines, facecolors=faces, edgecolors="white", linewidths=0.4, gid="arrows")
    axes.add_collection(arrows, autolim=False)
    for one, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": colours[one], "lw": 0.6}
        axes.text(x, y, amounts[one], size=_AMOUNT_SIZE, ha="center", va="center", bbox=box)
    return shown.arrows.assign(labelled=[one in places for one in range(len(sizes))]).iloc[drawn]


def _outline(path: Floats, half: float) -> Floats:
    """A band along the path, from one corner of its tail round its head to the other."""
    tip, length = path[-1], 0.075 + 1.6 * half
    shaft = path[: np.flatnonzero(np.hypot(*(path - tip).T) >= length)[-1] + 1]
    neck = tip + length * (shaft[-1] - tip) / np.hypot(*(shaft[-1] - tip))
    along = np.gradient(np.vstack([shaft[:-1], neck, tip]), axis=0)[:-1]
    across = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
    shaft, barb = np.vstack([shaft[:-1], neck]), across[-1] * (0.024 + 1.1 * half)
    return np.vstack([shaft + half * across, neck + barb, tip, neck - barb, (shaft - half * across)[::-1]])


def _draw_nodes(axes: Axes, shown: Cast, plan: Layout) -> None:
    """A circle is one institution. A square is several, in a stripe for each state."""
    shapes, colours = [], []
    for node, place, radius in zip(shown.nodes, plan.places, plan.radii, strict=True):
        if not len(node.members):
            shapes.append(place + radius * _DIAMOND)
            colours.append(_ARROWS[SHOCKED])
            continue
        edges = 2 * np.append(0, node.counts.cumsum()) / len(node.members) - 1
        for state in np.flatnonzero(node.counts):
            stripe = np.stack([edges[[state, state + 1, state + 1, state]], _SQUARE[:, 1]], axis=1)
            shapes.append(place + radius * (_CIRCLE if len(node.members) == 1 else 0.9 * stripe))
            colours.append(list(STATES.values())[state])
    marks = PolyCollection(shapes, facecolors=colours, edgecolors=MUTED, linewidths=0.5, gid="nodes")
    axes.add_collection(marks, autolim=False)


def _name_nodes(axes: Axes, shown: Cast, plan: Layout) -> None:
    for heading, side, y in plan.headings:
        _write(axes, (_EDGE, WIDTH - _EDGE)[side], y, heading, NAME_SIZE, ha=_ALIGN[1 - side], weight="bold")
    for node, (x, y), name in zip(shown.nodes, plan.places, plan.names, strict=True):
        x, align = x + (-NAME_GAP if node.side == LEFT else NAME_GAP), _ALIGN[node.side]
        top = y - LINE * (len(name) + bool(node.detail) - 1) / 2
        for number, line in enumerate(name):
            _write(axes, x, top + LINE * number, line, NAME_SIZE, ha=align)
        if node.detail:
            _write(axes, x, top + LINE * len(name), node.detail, DETAIL_SIZE, ha=align, color=MUTED)


def _draw_key(axes: Axes, shown: Cast, y: float) -> float:
    """The colours, worst first, with the number in each state. Returns where the next line goes."""
    totals = np.sum([node.counts for node in shown.nodes], axis=0)
    keys = [
        (f"{STATE_WORDS[state]} ({total:,})", 0.05 * _CIRCLE, colour, MUTED)
        for (state, colour), total in zip(STATES.items(), totals, strict=True)
        if total and totals[1:].any()
    ][::-1]
    arrow = _outline(np.linspace([-0.09, 0], [0.09, 0], 9), 0.012)
    kinds = set(shown.arrows["kind"])
    keys += [(kind, arrow, colour, colour) for kind, colour in _ARROWS.items() if kind in kinds]
    if not kinds and len(shown.links):
        whose = (
            "exposure to a defaulter"
            if totals[[state.startswith("default") for state in STATES]].any()
            else "the largest exposures at the start"
        )
        keys.append((whose, _SQUARE * [0.09, 0.012], _LINK, _LINK))
    x, shapes = _EDGE, []
    for words, shape, *_ in keys:
        half = shape[:, 0].max()
        width = 2 * half + 0.05 + inches(words, _KEY_SIZE)
        if x + width > WIDTH - 2 * _EDGE:
            x, y = _EDGE, y + _KEY_LINE
        shapes.append(shape + np.array([x + half, y]))
        _write(axes, x + 2 * half + 0.05, y, words, _KEY_SIZE)
        x += width + 0.17
    faces, edges = [key[2] for key in keys], [key[3] for key in keys]
    axes.add_collection(PolyCollection(shapes, facecolors=faces, edgecolors=edges, lw=0.5), autolim=False)
    return y + _KEY_LINE


def _hints(shown: Cast, unit: str, result: Result) -> Iterator[str]:
    arrows, seized = shown.arrows, result.payments["margin_used"].any()
    if len(arrows) and unit:
        net = ", and missed payments are net of margin" * bool(seized and (arrows["kind"] == MISSED).any())
        yield f"An arrow points to who suffers. Amounts are in {unit}{net}."
        if (share := arrows["amount"].sum() / shown.passed) < 0.995:
            whole = "lost" if (arrows["kind"] == SHOCKED).any() else "passed on"
            yield f"Arrows are drawn for {share_of(share)} of the {amount(shown.passed)} {whole}."
        if not (thickest := arrows.iloc[0])["labelled"]:
            one, other = (_called(shown.nodes[thickest[end]]) for end in ("source", "target"))
            yield f"The thickest is {amount(thickest['amount'])}, from {one} to {other}."
        if (arrows["kind"] == LOST).any() and (result.losses["channel"] == FIRE_SALES).any():
            yield "A seller passes a loss to all who hold what it sells."
    elif len(result.defaults) and not shown.passed:
        yield "No default has passed a loss to another institution."
        if seized:
            yield "Initial margin covered every missed payment."
    yield "A larger circle has more loans and derivatives."
    if any(len(node.members) > 1 for node in shown.nodes):
        striped = any(np.count_nonzero(node.counts) > 1 for node in shown.nodes)
        yield f"A square is a group{', striped by state' * striped}."


def _called(node: Node) -> str:
    if len(node.members) == 1:
        return node.label
    return f"the {node.label}" if len(node.members) else node.label.lower()
