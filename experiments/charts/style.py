"""The look of every chart. Figures are made without pyplot, so they need no display or global state."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")


def panels(
    rows: int = 1, columns: int = 1, *, title: str = "", size: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=size or (1.5 + 4.5 * columns, 0.5 + 3.4 * rows), dpi=110, layout="constrained")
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
