"""Tables as one Excel workbook, written whole or not at all. Text is never a formula, a link or a number."""

import datetime as dt
import math
import re
import secrets
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from markets.errors import InputError, Problem
from markets.remarks import warnings_in, without_warnings
from markets.tables.writing import UNFINISHED, failures_named
from markets.wording import ROUNDING

type Front = Sequence[tuple[str, Sequence[str]]]
"""The first sheet: headings, each with its sentences."""

MOST_ROWS = 1_048_575
"""What a sheet holds under its headings. A longer table goes on over further sheets."""
_LONGEST_NAME, _LONGEST_TEXT, _WIDEST, _FRONT_WIDTH = 31, 32_767, 45, 130
# A spreadsheet drops an archive's comment on saving, so this marks a workbook that nobody has edited.
_RECEIPT = b"Written by Knockon"
_FORMULA_START = ("=", "+", "-", "@")
GUIDE = "Guide"
_ON_THE_GUIDE = (
    "How to read the other sheets",
    [f"The last sheet, {GUIDE}, explains every sheet and column. Point at a heading to see its meaning."],
)


def is_workbook(path: str | PathLike[str]) -> bool:
    """Whether a place to write to names a workbook rather than a folder."""
    return Path(path).suffix.lower() == ".xlsx" and not Path(path).is_dir()


@contextmanager
def output_workbook(path: str | PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Give the name of a file to write, which becomes ``path`` only if the block ends well.

    With ``overwrite`` it may replace a workbook that Knockon wrote and nobody has saved since, and so never
    an input. Otherwise raises ``InputError``, on entry, so enter before a long job.
    """
    target = Path(path).resolve()
    with failures_named(path):
        _require_free(target, str(path), overwrite)
        home = next(folder for folder in target.parents if folder.exists())
        staging = home / f"{UNFINISHED}{secrets.token_hex(4)}.xlsx"
        staging.touch()
    try:
        with failures_named(path, within=staging):
            yield staging
        with failures_named(path):
            _require_free(target, str(path), overwrite)
            target.parent.mkdir(parents=True, exist_ok=True)
            staging.replace(target)
    finally:
        staging.unlink(missing_ok=True)


def _require_free(target: Path, shown: str, overwrite: bool) -> None:
    if not is_workbook(target):
        raise InputError(Problem("Name a file that ends in .xlsx.", shown))
    if not target.exists():
        return
    if not _is_untouched(target):
        message = "Knockon did not write this workbook, or it has been saved since. Name another."
        raise InputError(Problem(message, shown))
    if not overwrite:
        raise InputError(Problem("This workbook holds a result. Name another, or pass --overwrite.", shown))


def _is_untouched(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.comment == _RECEIPT
    except zipfile.BadZipFile:
        return False


def write_sheets(
    file: Path, front: Front, tables: Mapping[str, pd.DataFrame], guide: pd.DataFrame | None = None
) -> None:
    """Write a sheet of sentences, and then one for each table, with its numbers in full.

    A ``guide``, from ``guide_to``, is the last sheet, and each heading shows its line of it as a note.
    """
    import xlsxwriter

    with file.open("wb") as stream:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "remove_timezone": True})
        sheets = _Sheets(book)
        sheets.add_front(front if guide is None else [*front, _ON_THE_GUIDE])
        meanings = {} if guide is None else {(sheet, name): said for sheet, name, said in guide.to_numpy()}
        titles: dict[str, str] = {}
        for name, table in tables.items():
            notes = [meanings.get((name, column), "") for column in table.columns]
            for first in range(0, max(len(table), 1), MOST_ROWS):
                titles.setdefault(name, sheets.add_table(name, table.iloc[first : first + MOST_ROWS], notes))
        if guide is not None:
            sheets.add_table(GUIDE, guide.assign(sheet=guide["sheet"].map(titles)), widest=_FRONT_WIDTH)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        except xlsxwriter.exceptions.FileSizeError:
            raise InputError("The tables are too large for a workbook. Keep them in a folder.") from None
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = _RECEIPT


class _Sheets:
    def __init__(self, book: Any) -> None:
        self._book, self._taken = book, {"history"}  # Excel keeps that name for itself
        self._heading = book.add_format({"bold": True, "bottom": 1, "quote_prefix": True})
        self._title = book.add_format({"bold": True, "font_size": 13, "quote_prefix": True})
        self._sentence = book.add_format({"text_wrap": True, "valign": "top", "quote_prefix": True})
        # The prefix keeps such text from becoming a formula when its cell is edited.
        self._quoted = book.add_format({"quote_prefix": True})
        self._date = book.add_format({"num_format": "yyyy-mm-dd"})
        self._large, self._small = (book.add_format({"num_format": way}) for way in ("#,##0.00", "0.0000"))

    def add_front(self, front: Front) -> None:
        sheet, row = self._new("Summary"), 0
        sheet.set_column(0, 0, _FRONT_WIDTH)
        sheet.hide_gridlines(2)
        for heading, sentences in front:
            for text, style in [(heading, self._title), *((said, self._sentence) for said in sentences)]:
                if text:
                    sheet.set_row(row, 4 + 15 * math.ceil(len(text) / _FRONT_WIDTH))
                    self._text(sheet, row, 0, text, style)
                    row += 1
            row += 1

    def add_table(
        self, name: str, table: pd.DataFrame, notes: Sequence[str] = (), widest: int = _WIDEST
    ) -> str:
        """Returns the name that the sheet is given."""
        sheet, columns = self._new(name), [table.iloc[:, at] for at in range(table.shape[1])]
        for at, column in enumerate(columns):
            longest = column.head(1000).astype("str").str.len().max() if column.dtype.kind == "O" else 0
            sheet.set_column(at, at, min(np.nanmax([len(str(column.name)), longest, 11]) + 3, widest))
            self._text(sheet, 0, at, str(column.name), self._heading)
            if notes and notes[at]:
                sheet.write_comment(0, at, notes[at], {"width": 300, "height": 30 + len(notes[at]) // 2})
        if columns:
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(columns) - 1)
        styles = [self._number_style(column) for column in columns]
        for row, values in enumerate(zip(*(column.tolist() for column in columns), strict=True), start=1):
            for at, value in enumerate(values):
                self._cell(sheet, row, at, value, styles[at])
        return str(sheet.name)

    def _number_style(self, column: pd.Series) -> Any:
        """Fixed decimals, so that what arithmetic leaves over reads as zero."""
        if column.dtype.kind != "f":
            return None
        sizes = np.abs(column.to_numpy(float, na_value=np.nan))
        largest = sizes[np.isfinite(sizes)].max(initial=0.0)
        return self._large if largest >= 10 else None if ROUNDING < largest < 0.01 else self._small

    def _cell(self, sheet: Any, row: int, at: int, value: Any, style: Any) -> None:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, bool):
            sheet.write_boolean(row, at, value)
        elif isinstance(value, int | float):
            if math.isfinite(value):
                sheet.write_number(row, at, value, style)
            elif math.isinf(value):
                self._text(sheet, row, at, "infinite" if value > 0 else "minus infinite", None)
        elif value is None or value is pd.NA or value is pd.NaT:
            return
        elif isinstance(value, dt.date):
            sheet.write_datetime(row, at, value, self._date)
        else:
            text = str(value)
            self._text(sheet, row, at, text, self._quoted if text.startswith(_FORMULA_START) else None)

    def _text(self, sheet: Any, row: int, at: int, text: str, style: Any) -> None:
        text = text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"
        if text.startswith("<r>") and text.endswith("</r>"):
            # The library would take this for its own markup, and write it unescaped.
            sheet.write_rich_string(row, at, text[:1], text[1:2], text[2:], *[style] * bool(style))
        else:
            sheet.write_string(row, at, text, style)

    def _new(self, wanted: str) -> Any:
        """A sheet under the nearest name that Excel allows and no other sheet has."""
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).strip() or "table"
        name, number = stem[:_LONGEST_NAME], 1
        while name.lower() in self._taken:
            number += 1
            name = f"{stem[: _LONGEST_NAME - len(f' ({number})')]} ({number})"
        self._taken.add(name.lower())
        return self._book.add_worksheet(name)


def front_of_notes(read: str, notes: Sequence[str]) -> Front:
    """The first sheet of a result that has no story: what was read, its warnings and its other notes."""
    parts = {
        "What was read": [read] * bool(read),
        "Warnings": warnings_in(notes),
        "Notes": without_warnings(notes),
    }
    return [(heading, lines) for heading, lines in parts.items() if lines]
