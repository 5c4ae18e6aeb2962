"""The parts of a story. All hold finished text, which whoever shows them must escape."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from markets.wording import ROUNDING, amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HAPPENED, SPREAD = "What happened", "How it spread"
REMEDY, RESTS_ON = "What would have stopped it", "What it rests on"


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """A table of finished text. The first ``words`` columns are set left and the others right."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    words: int = 1
    caption: str = ""
    on_screen: int | None = None
    """How many rows the terminal shows: all if None. With 0 the table is for the report alone."""
    of: int | None = None
    """How many rows there are in all, if these are only the first."""

    @property
    def total(self) -> int:
        """The number of rows, with those that it leaves out."""
        return self.of or len(self.rows)


@dataclass(frozen=True)
class Chart:
    """A chart that is drawn only if a page shows it, so that the terminal never loads matplotlib."""

    title: str
    draw: Callable[[], "Figure"]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """Sentences under a heading, and the tables and charts that bear them out, in the order shown."""

    heading: str
    sentences: Sequence[str] = ()
    exhibits: Sequence[Table | Chart] = ()
    detail: Sequence[Table | Chart] = ()
    """More evidence, which a report gives once the whole story is told, and the terminal leaves out."""

    def __bool__(self) -> bool:
        return bool(self.sentences or self.exhibits or self.detail)


@dataclass(frozen=True)
class Story:
    """A result for reading. Its parts are shown in the order of these fields."""

    read: str
    """The line on what was read."""
    title: str
    setting: Sequence[str]
    """What was run, in what unit, and under what shock."""
    warnings: Sequence[str]
    sections: Sequence[Section]
    """The answer. The first sentence of the first section is the verdict."""
    tiles: Sequence[Tile] = ()
    """Headline figures, which a page shows with the first section."""
    caveats: Sequence[str] = ()
    """What the answer leaves out. With the next two, it makes "What it rests on"."""
    assumptions: Sequence[str] = ()
    """The assumptions in force, in plain words."""
    notes: Sequence[str] = ()
    """What was generated or estimated."""
    appendix: Sequence[Section] = ()
    """Research measures and other detail, which stay off the first screen."""


def table(
    title: str,
    frame: pd.DataFrame,
    *,
    words: int = 1,
    caption: str = "",
    on_screen: int | None = None,
    of: int | None = None,
) -> Table:
    """A frame without its index. Numbers are rounded for reading, and what arithmetic left over is 0."""
    sizes = np.abs(frame.select_dtypes("float").to_numpy(float, na_value=np.nan))
    dust = 1e-3 * ROUNDING * sizes[np.isfinite(sizes)].max(initial=0.0)
    rows = [[_cell(value, dust) for value in row] for row in frame.itertuples(index=False)]
    return Table(title, [str(name).replace("_", " ") for name in frame], rows, words, caption, on_screen, of)


def chart(heading: str, function: str, /, *arguments: Any, caption: str = "", **options: Any) -> Chart:
    """A chart that the ``function`` of that name in ``experiments.charts`` draws from these arguments."""

    def draw() -> "Figure":
        home, _, name = f"experiments.charts.{function}".rpartition(".")
        figure: Figure = getattr(importlib.import_module(home), name)(*arguments, **options)
        return figure

    return Chart(heading, draw, caption)


def named(frame: pd.DataFrame, institutions: pd.DataFrame) -> pd.DataFrame:
    """A copy in which each ``id`` is followed by its institution's name, if it has one."""
    names = frame["id"].map(institutions.set_index("id")["name"]).astype("str")
    ids = frame["id"].astype("str")
    has_one = names.notna() & (names != "") & (names != ids)
    return frame.assign(id=(ids + " (" + names + ")").where(has_one, ids))


def headed(frame: pd.DataFrame, institutions: pd.DataFrame) -> pd.DataFrame:
    """A frame of institutions for reading: ``named``, under the heading "institution"."""
    return named(frame, institutions).rename(columns={"id": "institution"}).replace({"type": {"ccp": "CCP"}})


def _cell(value: Any, dust: float) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return amount(0.0 if abs(value) < dust else value)
    return amount(value) if isinstance(value, int) else str(value)
