"""Text files with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from markets.errors import InputError, Problem
from markets.limits import LIMITS, require_within
from markets.tables.cells.contents import is_number
from markets.tables.cells.raw import text_of
from markets.tables.findings import Findings, Place
from markets.tables.formats.regular import lines_in, pieces_of, regular_columns
from markets.tables.formats.sheet import (
    ROWS_SEARCHED,
    Recogniser,
    Sheet,
    find_headings,
    is_footnote,
    sheet_of,
    titled,
)
from markets.tables.formats.sizes import long_cell, require_width
from markets.tables.formats.text import marked_encoding

_SEPARATORS = "\t;,|"
_LINE_END = re.compile(r"\r*\n|\r")
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r|\Z)")
_HEAD_BYTES = 1 << 20
_WIDTH_BYTES = 1 << 24


def read_delimited(data: bytes, file: str, recognises: Recogniser, findings: Findings) -> Sheet:
    """The table in UTF-8 text. Raises ``InputError`` if its rows cannot be told apart."""
    head = _head(data)
    if not _is_text(head):
        raise InputError(Problem("This is not text. Save the table as .csv, .xlsx or .parquet.", file))
    require_within("rows", lines_in(data) - 1, file)
    _require_modest_lines(data, file)
    pieces = pieces_of(io.BytesIO(data))
    if sheet := read_regular(next(pieces, b""), pieces, file, recognises):
        return sheet
    separator, above, _ = _best_layout(head, recognises)
    rows, top = _rows(_LINE_END.sub("\n", data.decode()), file, separator), len(above)
    _check_widths(rows, top, Place(findings, file, np.arange(top + 2, len(rows) + 1)), separator)
    blank_lines = [number for number, row in enumerate(rows, 1) if len(row) < 2 and not "".join(row).strip()]
    return replace(sheet_of(file, rows, top, separator), blank_lines=blank_lines)


def read_regular(first: bytes, others: Iterable[bytes], file: str, recognises: Recogniser) -> Sheet | None:
    """The table in those pieces, if they are UTF-8 text with a full row on each line."""
    if not _is_text(head := _head(first)):
        return None
    _require_modest_lines(first, file)
    separator, above, headings = _best_layout(head, recognises)
    skipped = len(above) + 1
    require_width(len(headings), file, skipped)
    if not any(headings) or any(line.count('"') % 2 for line in head.split("\n")[:skipped]):
        return None
    if not (parsed := regular_columns(first, others, separator, skipped, len(headings))):
        return None
    columns, blank = parsed
    rows = np.arange(skipped + 1, skipped + 1 + columns[0].size)
    require_within("rows", skipped - 1 + len(rows), file)
    sheet = Sheet(file, headings, columns, rows, separator, blank_lines=rows[blank].tolist())
    return titled(sheet, [*above, headings])


def text_preview(start: bytes, file: str, recognises: Recogniser) -> Sheet | None:
    """The first rows of a text file, however it is encoded and whatever its faults."""
    head = _head(start.decode(marked_encoding(start) or "utf-8", "replace").encode())
    if not _is_text(head):
        return None
    _require_modest_lines(head.encode(), file)
    separator, above, _ = _best_layout(head, recognises)
    return sheet_of(file, _first_rows(head, separator), len(above), separator)


def _require_modest_lines(data: bytes, file: str) -> None:
    """Refuse a vast cell, or a vast row among the first, before any time is spent on splitting it."""
    # No character takes more than four bytes, so a stretch this long with no end of a cell is past the limit.
    stretch = 4 * LIMITS["cell_characters"] + 1
    for start in range(0, len(data) - stretch, stretch):
        if all(data.find(end, start, start + stretch) < 0 for end in f"\n\r {_SEPARATORS}".encode()):
            raise long_cell(file, data.count(b"\n", 0, start) + 1)
    for number, line in enumerate(islice(_LINE.finditer(data, 0, _WIDTH_BYTES), ROWS_SEARCHED), 1):
        if line.end() - line.start() > LIMITS["columns"]:
            unquoted = b"".join(line[0].split(b'"')[::2])
            cells = max(map(unquoted.count, _SEPARATORS.encode())) + 1
            # A matrix may be split at spaces.
            require_width(cells if cells > 1 else len(unquoted.split()), file, number)


def _head(data: bytes) -> str:
    lines = _LINE_END.split(data[:_HEAD_BYTES].decode(errors="ignore"), ROWS_SEARCHED)
    return "\n".join(lines[:ROWS_SEARCHED])


def _is_text(head: str) -> bool:
    return len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:1000])) <= 10


def _best_layout(head: str, recognises: Recogniser) -> tuple[str, list[list[str]], list[str]]:
    """The separator, the titles and the headings."""
    layouts = [_layout(head, separator, recognises) for separator in _SEPARATORS if separator in head + ","]
    return max(layouts, key=lambda layout: layout[0])[1:]


def _layout(
    head: str, separator: str, recognises: Recogniser
) -> tuple[tuple[int, ...], str, list[list[str]], list[str]]:
    """How well a separator fits, and the titles and the headings that it gives."""
    rows = _first_rows(head, separator)
    top, known = find_headings(rows, recognises)
    headings = [text_of(cell) for cell in rows[top]] if rows else []
    alike = sum(len(row) == len(headings) > 1 for row in rows)
    # Without headings, only the numbers can tell 0;2,5 from 0,2;5.
    numbers = len(headings) > 1 and all(map(is_number, filter(None, headings[:200])))
    return (known, numbers, alike, len(headings), separator == ","), separator, rows[:top], headings


def _first_rows(head: str, separator: str) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
        return list(islice(rows, ROWS_SEARCHED))
    except csv.Error:
        return [line.split(separator) for line in head.split("\n")[:ROWS_SEARCHED]]


def _rows(text: str, file: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    text = re.sub(rf'" +(?=[{separator}\n])', '"', text)
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(row)
            require_width(len(row), file, len(rows))
    except csv.Error as error:
        if "field limit" in str(error):
            raise long_cell(file, len(rows) + 1) from None
        message = 'A quotation mark here is not closed where its cell ends. Close it, or double it ("").'
        raise InputError(Problem(message, file, len(rows) + 1)) from None
    return rows


def _check_widths(rows: list[list[str]], top: int, place: Place, separator: str) -> None:
    """A row of the wrong width has its cells under the wrong headings."""
    body, width = rows[top + 1 :], len(rows[top]) if rows else 0
    widths = np.array([len(row) if any(map(str.strip, row)) else 0 for row in body], dtype=np.intp)
    spills = np.array([any(map(str.strip, row[width:])) for row in body], dtype=bool)
    usual = Counter(widths[widths > 1].tolist()).most_common(1)
    allowed = max(width, usual[0][0]) if usual else width
    faults = Findings()
    Place(faults, place.file, place.rows).refuse(
        spills | (widths > allowed),
        None,
        lambda at: (
            f"This row has {widths[at]} cells under {width} headings. "
            f"Put quotation marks round any cell that holds a {separator!r}."
        ),
    )
    faults.raise_errors()
    named = max((at + 1 for at, cell in enumerate(rows[top] if rows else []) if cell.strip()), default=0)
    short = (widths > 0) & (widths < named)
    for at in np.flatnonzero(widths == 1).tolist():
        short[at] &= not is_footnote(text_of(body[at][0]))

    def doubt(at: int) -> str:
        if widths[at] > 1:
            return f"This row has {widths[at]} cells under {named} headings, and the last were read as blank."
        return (
            f"This row does not split at {separator!r} as its {named} headings do, so all of it was read "
            f"under the first: {body[at][0][:60]!r}. Use one separator throughout."
        )

    place.doubt(short, None, doubt)
