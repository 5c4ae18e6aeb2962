"""The look of every chart. Figures are made without pyplot, so they need no display or global state."""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from markets.arrays import Floats
from markets.wording import amount, plural as plural

if TYPE_CHECKING:
    from matplotlib.axis import Axis

    from abm.results.answer import Answer

type Size = tuple[float, float]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
# Its warm colours are left for the states of the network.
TYPE_COLOURS = {
    "ccp": COLOURS[6],
    "dealer": COLOURS[0],
    "bank": COLOURS[5],
    "insurer": COLOURS[4],
    "fund": COLOURS[2],
    "firm": COLOURS[7],
}
PALE, MUTED = "#DDE3E9", "#55616D"
SMALL = 8.5

_INCHES_PER_LETTER, _INCHES_PER_DIGIT = 0.062, 0.075
_PREFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


class Chart(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


class _Uncrowded(MaxNLocator):
    """As many ticks, up to six, as there is room to write side by side."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        axis = cast("Axis", self.axis)
        across, dpi = axis is axis.axes.xaxis, axis.axes.figure.dpi
        length = (axis.axes.bbox.width if across else axis.axes.bbox.height) / dpi
        for bins in range(5, 0, -1):
            self.set_params(nbins=bins, min_n_ticks=min(bins, 2))
            ticks = super().tick_values(vmin, vmax)
            letters = max(map(len, map(tick, ticks)))
            needs = 0.16 + _INCHES_PER_DIGIT * letters if across else 0.25
            if length * (ticks[1] - ticks[0]) >= needs * abs(vmax - vmin):
                return ticks
        return [value for value in ticks if min(vmin, vmax) <= value][:1]


def panels(
    rows: int = 1, columns: int = 1, *, title: str = "", size: Size | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Chart(figsize=size or (1.5 + 4.5 * columns, 0.5 + 3.4 * rows), dpi=110)
    axes: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).flat)
    figure.set_layout_engine("constrained", wspace=0.06)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    if title:
        figure.suptitle(plain(title))
    return figure, axes


def plain(text: object) -> str:
    """Users' text as a label that matplotlib will not typeset as mathematics."""
    return str(text).replace("$", r"\$")


def short(text: object, most: int = 28) -> str:
    """``plain``, cut to ``most`` characters: a name at its end, and an id or numbered one in its middle."""
    words = one_line(text)
    if len(words) <= most:
        return plain(words)
    tail = 0 if " " in words and not words[-1].isdigit() else (most - 1) // 2
    return plain(f"{words[: most - 1 - tail].rstrip()}…{words[len(words) - tail :]}")


def wrapped(text: object, width: int, most_lines: int = 2) -> str:
    """``plain``, on lines of ``width`` characters. Only what overflows the last line is cut."""
    lines = []
    for line in textwrap.wrap(one_line(text), width, break_long_words=False):
        # A word is broken only if it is well over the width.
        lines += [line] if len(line) <= width + 2 else textwrap.wrap(line, width)
    if len(lines) <= most_lines:
        return plain("\n".join(lines))
    rest = one_line(text)
    for line in lines[: most_lines - 1]:
        rest = rest.removeprefix(line).lstrip()
    return "\n".join([*map(plain, lines[: most_lines - 1]), short(rest, width)])


def unit_of(answer: "Answer") -> str:
    """What the scenario says that its amounts are in."""
    return answer.money.unit


def number_axis(axes: Axes, side: Literal["x", "y"], label: str, *, whole: bool = False) -> None:
    """Label an axis, with a few ticks written out in full."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(plain(label), fontsize=SMALL)
    axis.set_major_locator(_Uncrowded(integer=whole, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))
    axes.tick_params(labelsize=SMALL)


def key_above(figure: Figure, keys: Mapping[str, Artist]) -> None:
    """A legend over the panels, on as few lines as the figure's width allows."""
    widest = max(map(len, keys), default=0)
    columns = max(int(figure.get_figwidth() / (0.3 + _INCHES_PER_LETTER * widest)), 1)
    figure.legend(
        list(keys.values()),
        list(keys),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        handlelength=0.9,
        handletextpad=0.4,
        columnspacing=1.1,
        borderpad=0,
    )


def note_below(figure: Figure, words: str) -> None:
    """Small print under the panels. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(one_line(words), int(width / _INCHES_PER_LETTER))
    figure.supxlabel(plain("\n".join(lines)), x=0.005, ha="left", size=SMALL - 0.5, color=MUTED)
    figure.set_size_inches(width, height + 0.14 * len(lines))


def label_ends(
    axes: Axes, rows: Iterable[float], ends: Iterable[float], words: Iterable[str], start: float = 0
) -> None:
    """Write beyond the ends of horizontal bars, on the side away from their ``start``."""
    for row, end, said in zip(rows, ends, words, strict=True):
        away, side = (3, "left") if end >= start else (-3, "right")
        axes.annotate(
            said, (end, row), (away, 0), textcoords="offset points", ha=side, va="center", size=SMALL - 1
        )


def whiskered(
    axes: Axes, rows: Floats, values: Floats, low: Floats, high: Floats, start: float = 0
) -> Floats:
    """Draw any intervals, and return the right end of each bar from ``start``, with its whisker.

    A figure to the left of a bar could run into the names of the rows.
    """
    bounded = np.isfinite(low) & np.isfinite(high) & (high > low)
    axes.hlines(rows[bounded], low[bounded], high[bounded], color="black", lw=1.2)
    return np.where(bounded, high, values).clip(min=start)


def leave_room(axes: Axes, share: float) -> None:
    """Widen the panel to the right by that ``share`` of its bars' span, for the figures beside them."""
    left, right = axes.dataLim.intervalx
    span = (right - left) or 1
    axes.set_xlim(left - 0.05 * span, right + share * span)


def name_rows(axes: Axes, names: list[str]) -> None:
    """Name the rows of a chart of horizontal bars, from the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, labelsize=SMALL)
    axes.grid(visible=False, axis="y")


def nothing_to_draw(words: str, width: float) -> Figure:
    """A sentence in the place of a chart."""
    figure, (axes,) = panels(size=(width, 0.5))
    axes.set_axis_off()
    say_empty(axes, plain(words))
    return figure


def say_empty(axes: Axes, words: str) -> None:
    """Explain a panel that has nothing to draw."""
    axes.text(0.5, 0.5, words, ha="center", va="center", color=MUTED, size=SMALL, transform=axes.transAxes)


def one_line(text: object) -> str:
    """Text without line breaks or anything else that cannot be printed."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def tick(value: float) -> str:
    """A number on an axis."""
    size, prefix = next((pair for pair in _PREFIXES if abs(value) >= pair[0]), (1, ""))
    return amount(value) if abs(value) < 1e-3 else f"{value / size:,.6g}{prefix}"
