"""Text files with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from markets.errors import InputError, Problem
from markets.limits import require_within
from markets.tables.cells import Cells, text_of
from markets.tables.findings import Findings, Place
from markets.tables.sheet import ROWS_SEARCHED, Recogniser, Sheet, find_headings, sheet_of, titled

_SEPARATORS = "\t;,|"
_LINE_END = re.compile(r"\r*\n|\r")
_BLOCK_BYTES = 1 << 20


def read_delimited(data: bytes, file: str, recognises: Recogniser, findings: Findings) -> Sheet:
    """The table in UTF-8 text. Raises ``InputError`` if its rows cannot be told apart."""
    head = "\n".join(
        _LINE_END.split(data[:_BLOCK_BYTES].decode(errors="ignore"), ROWS_SEARCHED)[:ROWS_SEARCHED]
    )
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:1000])) > 10:
        raise InputError(Problem("This is not text. Save the table as .csv, .xlsx or .parquet.", file))
    layouts = [_layout(head, separator, recognises) for separator in _SEPARATORS if separator in head + ","]
    _, separator, above, headings = max(layouts, key=lambda layout: layout[0])
    top = len(above)
    lines = _count(data, "\n") + (not data.endswith(b"\n"))
    require_within("rows", lines - 1, file)
    one_line_each = not any(line.count('"') % 2 for line in head.split("\n")[: top + 1])
    if any(headings) and one_line_each and (columns := _regular(data, separator, top, len(headings), lines)):
        return titled(Sheet(file, headings, columns, np.arange(top + 2, lines + 1), separator), above)
    rows = _rows(_LINE_END.sub("\n", data.decode()), file, separator)
    _check_widths(rows, top, Place(findings, file, np.arange(top + 2, len(rows) + 1)), separator)
    return sheet_of(file, rows, top, separator)


def _layout(
    head: str, separator: str, recognises: Recogniser
) -> tuple[tuple[int, ...], str, list[list[str]], list[str]]:
    """How well a separator fits, and the titles and the headings that it gives."""
    try:
        rows = list(
            islice(csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True), ROWS_SEARCHED)
        )
    except csv.Error:
        rows = [line.split(separator) for line in head.split("\n")[:ROWS_SEARCHED]]
    top, known = find_headings(rows, recognises)
    headings = [text_of(cell) for cell in rows[top]] if rows else []
    alike = sum(len(row) == len(headings) > 1 for row in rows)
    return (known, alike, len(headings), separator == ","), separator, rows[:top], headings


def _regular(data: bytes, separator: str, top: int, width: int, lines: int) -> list[Cells] | None:
    """The columns, read at speed, if every line is one full row."""
    if b'"' in data and (_count(data, '"') % 2 or f'{separator} "'.encode() in data[:_BLOCK_BYTES]):
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, skip_rows=top + 1, use_threads=False, block_size=_BLOCK_BYTES
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [Cells(column) for column in table.columns] if table.num_rows == lines - top - 1 else None


def _count(data: bytes, letter: str) -> int:
    """As ``bytes.count``, several times faster."""
    blocks = np.array_split(np.frombuffer(data, np.uint8), len(data) // _BLOCK_BYTES + 1)
    return sum(int(np.count_nonzero(block == ord(letter))) for block in blocks)


def _rows(text: str, file: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    text = re.sub(rf'" +(?=[{separator}\n])', '"', text)
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(row)
    except csv.Error:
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
    place.doubt(
        (widths > 1) & (widths < named),
        None,
        lambda at: (
            f"This row has {widths[at]} cells under {named} headings, and the last were read as blank."
        ),
    )
