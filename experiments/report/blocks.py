"""The pieces from which the report and the app make their pages. Templates escape all their text."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from markets.wording import amount

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("experiments.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)

# Neither matplotlib's settings nor its caches are safe to share between the app's threads.
_DRAWING = threading.Lock()
_FLAGS = {
    "generated": "generated|simulated",
    "estimated": "estimat|reconstruct|not observed|sized to cover|value at risk",
}


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Picture:
    """A drawn chart, as a data address."""

    title: str
    source: str
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """A table of finished text. The first ``words`` columns are set left and the others right."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    words: int = 1
    caption: str = ""


def picture(title: str, draw: Callable[[], Figure], caption: str = "") -> Picture:
    """Draw a chart as SVG whose text stays text, so that the reader's fonts supply any script."""
    svg = io.BytesIO()
    with (
        _DRAWING,
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "knockon"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = draw()
        if engine := figure.get_layout_engine():
            # Saving would otherwise draw it all twice.
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(title, f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", caption)


def table(title: str, frame: pd.DataFrame, *, words: int = 1, caption: str = "") -> Table:
    """A frame without its index, with numbers rounded as the command line rounds them."""
    rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
    return Table(title, [str(name).replace("_", " ") for name in frame], rows, words, caption)


def named(frame: pd.DataFrame, institutions: pd.DataFrame) -> pd.DataFrame:
    """A copy in which each ``id`` is followed by its institution's name, if it has one."""
    names = frame["id"].map(institutions.set_index("id")["name"]).astype("str")
    return frame.assign(id=(frame["id"] + " (" + names + ")").where(names != frame["id"]).fillna(frame["id"]))


def flagged(notes: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each note after its flag: ``generated``, ``estimated`` or else ``note``."""
    return [
        (next((flag for flag, words in _FLAGS.items() if re.search(words, note)), "note"), note)
        for note in notes
    ]


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    return amount(value) if isinstance(value, int | float) else str(value)
