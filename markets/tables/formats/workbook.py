"""Spreadsheets. Only the values that were last saved are read: no formula or macro runs."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from python_calamine import CalamineWorkbook, SheetTypeEnum

from markets.errors import InputError, Problem, suggest
from markets.limits import require_memory
from markets.tables.cells.raw import UNPROVEN, Merged, Percent, unproven
from markets.tables.formats.binary import Xls, Xlsb
from markets.tables.formats.ods import Ods, Span
from markets.tables.formats.packed import ZIP_MARK, require_unpacked_size
from markets.tables.formats.sheet import Recogniser, Sheet, find_headings, sheet_of
from markets.tables.formats.sizes import require_width
from markets.tables.formats.xlsx import Xlsx, require_room

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_MEMORY_PER_BYTE_OF_XML = 4

type _Grid = list[list[object]]


class Workbook:
    """The sheets of an .xlsx, .xls, .xlsb or .ods file."""

    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        with self._reading():
            archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP_MARK) else None
            parts = archive.namelist() if archive else []
            if archive:
                size = sum(part.file_size for part in archive.infolist())
                require_unpacked_size(size, file)
                require_memory(size * _MEMORY_PER_BYTE_OF_XML, f"Reading {file}")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self._xlsx = Xlsx(archive) if archive and "xl/workbook.xml" in parts else None
            self._other = None if self._xlsx else _other_format(data, archive, self._book.sheet_names)
            # A sheet that is a chart has no cells, and calamine fails on it in an .xlsb.
            grids = [one.name for one in self._book.sheets_metadata if one.typ != SheetTypeEnum.ChartSheet]
            self.names = grids or self._book.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file fails in the zip, XML or Rust reader, each in its own way
            message = f"This workbook cannot be read ({error}). Save it again as .xlsx, without a password."
            raise InputError(Problem(message, self.file)) from None

    def is_empty(self, name: str) -> bool:
        with self._reading():
            return (
                self._xlsx.is_empty(name) if self._xlsx else self._book.get_sheet_by_name(name).start is None
            )

    def place(self, name: str) -> str:
        """How messages name a sheet."""
        return self.file if len(self.names) == 1 else f"{self.file}[{name}]"

    def sheet(self, name: str, recognises: Recogniser, most_rows: int | None = None) -> Sheet:
        """The table on a sheet, or only its first rows, without what their formats and formulas say."""
        if name not in self.names:
            raise InputError(Problem(f"There is no sheet {name!r}. {suggest(name, self.names)}", self.file))
        file = self.place(name)
        with self._reading():
            xml = self._xlsx.xml(name) if self._xlsx else b""
            require_room(xml, file)
            grid = self._book.get_sheet_by_name(name)
            require_width(grid.width, file)
            rows: _Grid = [list(row) for row in grid.to_python(skip_empty_area=False, nrows=most_rows)]
            if self._xlsx and most_rows is None:
                _mark(rows, self._xlsx.marked_cells(xml))
            elif self._other and most_rows is None:
                _mark(rows, self._other.marked[name])
        top = find_headings(rows, recognises)[0]
        for span in (self._other and self._other.merged[name]) or grid.merged_cell_ranges or ():
            _spread_over(rows, span, top)
        sheet = sheet_of(file, rows, top)
        from_1904 = any(book.counts_from_1904 for book in (self._xlsx, self._other) if book)
        return replace(sheet, shows_formats=bool(xml), counts_from_1904=from_1904)


def _other_format(data: bytes, archive: zipfile.ZipFile | None, names: list[str]) -> Ods | Xls | Xlsb:
    if archive is None:
        return Xls(data, names)
    return Ods(archive.read("content.xml")) if "content.xml" in archive.namelist() else Xlsb(archive, names)


def _mark(rows: _Grid, marked: Iterable[tuple[int, int, str | None]]) -> None:
    """Put in each fault's text, which calamine gives as a blank or a zero, and mark each percentage."""
    for row, column, fault in marked:
        if fault:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = unproven(rows[row][column]) if fault == UNPROVEN else fault
        elif row < len(rows) and column < len(rows[row]) and _is_number(rows[row][column]):
            rows[row][column] = Percent(str(rows[row][column]))


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _spread_over(rows: _Grid, span: Span, top: int) -> None:
    """A merged name or date holds for each of its rows that has anything else in it. A number cannot."""
    (first, left), (last, right) = span
    if not top < first < len(rows) or left >= len(rows[first]):
        return
    value = rows[first][left]
    for row in rows[first : last + 1]:
        if left >= len(row) or all(cell == "" for cell in row):
            continue
        if _is_number(value):
            row[left : right + 1] = [Merged() for _ in row[left : right + 1]]
        else:
            row[left] = value
    rows[first][left] = value
