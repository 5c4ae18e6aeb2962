"""The chain of a default, as a diagram that runs down from the shock."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

from abm import Result
from abm.results.channels import channel_words
from abm.results.frames import names_of
from experiments.charts.distress import HIT, MISSED, SELLING, STATES, UNTOUCHED
from experiments.charts.lettering import fitted
from experiments.charts.style import COLOURS, MUTED, PALE, Chart, unit_of
from experiments.spread import Blow, Link, chain
from markets.wording import amount, count

_MOST_ROWS, _MOST_SHOCKS = 3, 2
_LEAST_SHARE = 1e-3
_LACKS = {"illiquid": "cash", "insolvent": "equity"}
# In inches.
_LINE, _PADDING, _ARROW, _GUTTER, _WIDEST = 0.135, 0.05, 0.5, 0.1, 3.2
_FONT = 7.5


@dataclass(frozen=True)
class _Box:
    """``passes_on`` labels the arrow that leaves it."""

    title: str
    lines: list[str]
    colour: str = PALE
    passes_on: str = ""


def chain_chart(result: Result, id: str, *, width: float = 7.5) -> Figure:
    """How the shock reached one institution: its largest losses, each followed back through counterparties.

    A box is an institution and an arrow a loss. The height follows from the length of the chain.
    Raises ``InputError`` if there is no such ``id``.

    ``result`` is that of one run. ``width`` is in inches.
    """
    last = chain(result, id)
    facts = result.institutions.set_index("id").assign(name=names_of(result.institutions))
    branches = [_branch(blow, facts) for blow in last.blows if blow.source]
    if (direct := _from_the_shock(last)) or not branches:
        branches.append((direct, []))
    across = min(width / len(branches), _WIDEST)
    left = (width - across * len(branches)) / 2
    span = (left + _GUTTER / 2, across * len(branches) - _GUTTER)

    figure = Chart(dpi=130)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    under_shock = _draw_box(axes, _shock_box(result, last), _GUTTER / 2, width - _GUTTER, 0.02)
    tails = [(under_shock, label) for label, _ in branches]
    rows = max(len(boxes) for _, boxes in branches)
    for row in range(-rows, 0):
        top = max(y for y, _ in tails) + _ARROW
        for column, (_, boxes) in enumerate(branches):
            if len(boxes) >= -row:
                x = left + across * column
                _draw_arrow(axes, x, across, *tails[column], top)
                bottom = _draw_box(axes, boxes[row], x + _GUTTER / 2, across - _GUTTER, top)
                tails[column] = bottom, boxes[row].passes_on
    top = max(y for y, _ in tails) + _ARROW
    for column, tail in enumerate(tails):
        _draw_arrow(axes, left + across * column, across, *tail, top)
    bottom = _draw_box(axes, _box(last, facts), *span, top, edge=1.6)
    note = f"Each arrow is a loss or a call on cash, in {unit_of(result)}."
    arrows = [box.passes_on for _, boxes in branches for box in boxes]
    if result.payments["margin_used"].any() and any(channel_words(MISSED) in label for label in arrows):
        note += " Payments not received are net of the margin that was seized."
    lines = fitted(note, width - _GUTTER, _FONT, 3)
    for number, line in enumerate(lines):
        axes.text(
            width / 2, bottom + _PADDING + (number + 0.75) * _LINE, line, size=_FONT, color=MUTED, ha="center"
        )
    height = bottom + len(lines) * _LINE + 2 * _PADDING
    figure.set_size_inches(width, height)
    axes.set(xlim=(0, width), ylim=(height, 0))
    return figure


def _branch(blow: Blow, facts: pd.DataFrame) -> tuple[str, list[_Box]]:
    """The label of the arrow from the shock, and the boxes from there down to that blow."""
    boxes, first = [], ""
    while link := blow.source:
        behind = [earlier for earlier in link.blows if earlier.source]
        boxes.append(_box(link, facts, _label(blow), unlinked=link.blows[1:] if behind else []))
        if not behind:
            first = _from_the_shock(link)
            break
        blow = behind[0]
    boxes.reverse()
    if len(boxes) > _MOST_ROWS + 1:
        skipped = boxes[1 : 1 - _MOST_ROWS]
        names = ", ".join(box.title for box in skipped)
        boxes[1 : 1 - _MOST_ROWS] = [
            _Box(f"{len(skipped)} more in turn", [names], "white", skipped[-1].passes_on)
        ]
    return first, boxes


def _from_the_shock(link: Link) -> str:
    if link.default is not None and link.default["cause"] == "imposed":
        return "default imposed"
    return next((_label(blow) for blow in link.blows if not blow.source), "")


def _label(blow: Blow) -> str:
    return f"{amount(blow.amount)}\n{channel_words(blow.channel)}"


def _box(link: Link, facts: pd.DataFrame, passes_on: str = "", unlinked: list[Blow] | None = None) -> _Box:
    """``unlinked`` are its losses that have no arrow."""
    own = facts.loc[link.id].to_dict()
    sold = link.default is None and not link.weakened and own.get("holdings_sold", 0) > 0
    lines = ["Forced to sell"] * bool(sold)
    if link.default is not None and link.default["cause"] != "imposed":
        item = _LACKS[link.default["cause"]]
        lines.append(f"Began with {item} of {amount(own[f'opening_{item}'])}")
    lines += [f"Lost {amount(blow.amount)} through {channel_words(blow.channel)}" for blow in unlinked or []]
    rest = {
        "other losses": link.other_losses,
        "gains and new capital" if link.recapitalised else "gains": link.gains,
    }
    least = _LEAST_SHARE * max((blow.amount for blow in link.blows), default=0.0)
    if said := ", ".join(f"{words} of {amount(size)}" for words, size in rest.items() if size > least):
        lines.append(said.capitalize())
    lines.append(_fate(link))
    colour = STATES[SELLING if sold else HIT if link.blows else UNTOUCHED]
    if link.default is not None:
        colour = STATES[f"default: {link.default['cause']}"]
    return _Box(own["name"], lines, colour, passes_on)


def _fate(link: Link) -> str:
    if link.default is None:
        return "Weakened by losses" if link.weakened else "Not in default"
    day, cause, gap = link.default[["day", "cause", "gap"]]
    short = f", short of {_LACKS[cause]} by {amount(gap)}" if cause in _LACKS and gap > 0 else ""
    return f"Failed on day {day}{short}"


def _shock_box(result: Result, last: Link) -> _Box:
    shocks = result.events[result.events["kind"] == "shock"]
    if last.default is not None:
        shocks = shocks[shocks["day"] <= last.default["day"]]
    lines = [f"Day {day}: {said}" for day, said in zip(shocks["day"], shocks["message"], strict=True)]
    if len(lines) > _MOST_SHOCKS + 1:
        lines[_MOST_SHOCKS:] = [f"And {count(len(lines) - _MOST_SHOCKS, 'more shock')}."]
    return _Box(
        "The shock" if lines else "No shock: only what fell due, the market and chance", lines, COLOURS[0]
    )


def _draw_box(axes: Axes, box: _Box, left: float, width: float, top: float, edge: float = 0.6) -> float:
    """Returns where it ends."""
    room = width - 3.6 * _PADDING
    title = fitted(box.title, room, _FONT, 3, bold=True)
    lines = [*title, *(part for line in box.lines for part in fitted(line, room, _FONT, 3))]
    height = len(lines) * _LINE + 2 * _PADDING
    axes.add_patch(Rectangle((left, top), width, height, facecolor="#F8F9FB", edgecolor=MUTED, lw=edge))
    axes.add_patch(
        Rectangle((left, top), 1.4 * _PADDING, height, facecolor=box.colour, edgecolor=MUTED, lw=0.6)
    )
    for number, line in enumerate(lines):
        place = left + 2.6 * _PADDING, top + _PADDING + (number + 0.75) * _LINE
        axes.text(*place, line, size=_FONT, weight="bold" if number < len(title) else "normal")
    return top + height


def _draw_arrow(axes: Axes, left: float, width: float, tail: float, label: str, head: float) -> None:
    if not label:
        return
    x = left + min(0.1 * width, 0.4)
    ends: dict[str, Any] = {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 11}
    axes.add_patch(FancyArrowPatch((x, tail), (x, head), arrowstyle="-|>", color=MUTED, lw=1.2, **ends))
    lines = [part for line in label.splitlines() for part in fitted(line, left + width - x - 0.1, _FONT, 2)]
    axes.text(x + 0.08, head - _ARROW / 2, "\n".join(lines), size=_FONT, va="center")
