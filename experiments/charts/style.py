"""The look of every chart. Figures are made without pyplot, so they need no display or global state."""

import io
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from markets.wording import Money, amount, plural as plural

if TYPE_CHECKING:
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

_INCHES_PER_LETTER = 0.058
_PREFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


class Chart(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def panels(
    rows: int = 1, columns: int = 1, *, title: str = "", size: Size | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Chart(figsize=size or (1.5 + 4.5 * columns, 0.5 + 3.4 * rows), dpi=110, layout="constrained")
    axes: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).flat)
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
    return "input units" if answer.money == Money() else answer.money.unit


def number_axis(axes: Axes, side: Literal["x", "y"], label: str, *, whole: bool = False) -> None:
    """Label an axis, with a few ticks written out in full."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(plain(label), fontsize=SMALL)
    axis.set_major_locator(MaxNLocator(4, integer=whole, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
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


def name_rows(axes: Axes, names: list[str]) -> None:
    """Name the rows of a chart of horizontal bars, from the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, labelsize=SMALL)
    axes.grid(visible=False, axis="y")


def say_empty(axes: Axes, words: str) -> None:
    """Explain a panel that has nothing to draw."""
    axes.text(0.5, 0.5, words, ha="center", va="center", color=MUTED, size=SMALL, transform=axes.transAxes)


def one_line(text: object) -> str:
    """Text without line breaks or anything else that cannot be printed."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def _tick(value: float) -> str:
    size, prefix = next((pair for pair in _PREFIXES if abs(value) >= pair[0]), (1, ""))
    return amount(value) if abs(value) < 1e-3 else f"{value / size:,.6g}{prefix}"
