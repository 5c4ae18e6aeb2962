"""Opening a file, a sheet or a frame as raw cells."""

import hashlib
import re
import zipfile
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from markets.errors import InputError, Problem
from markets.tables.findings import Findings
from markets.tables.formats.delimited import read_delimited, text_preview
from markets.tables.formats.packed import GZIP_MARK, File, unpacked
from markets.tables.formats.sheet import ROWS_SEARCHED, Recogniser, Sheet
from markets.tables.formats.streaming import streamed
from markets.tables.formats.text import first_bytes, read_bytes, to_utf8
from markets.tables.formats.typed_sources import (
    arrow_hash,
    arrow_sheet,
    arrow_table,
    frame_hash,
    frame_sheet,
    parquet_sheet,
)
from markets.tables.formats.workbook import WORKBOOK_MARKS, Workbook
from markets.tables.options import TableSettings


class ArrowFrame(Protocol):
    """A frame of polars, pyarrow, DuckDB or any other library that has the Arrow interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


type TableSource = str | PathLike[str] | pd.DataFrame | ArrowFrame | NDArray[Any]

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *_WORKBOOKS)
_PACKING = re.compile(r"\.(gz|gzip|zip)$", re.IGNORECASE)
_PARQUET_MARK = b"PAR1"
_NOT_TEXT = (*WORKBOOK_MARKS, _PARQUET_MARK, GZIP_MARK)
_ROWS_PREVIEWED = 2 * ROWS_SEARCHED
_BYTES_PREVIEWED = 1 << 20


def suffix_of(file: File) -> str:
    """A file's ending in lower case, less that of its packing."""
    return Path(_PACKING.sub("", file.name)).suffix.lower()


def is_workbook(file: File) -> bool:
    return suffix_of(file) in _WORKBOOKS


def is_readable(file: File) -> bool:
    """Whether a file's name is that of a format that can be read."""
    packed = bool(_PACKING.search(file.name))
    return not file.is_dir() and (suffix_of(file) in _SUFFIXES or (packed and not suffix_of(file)))


def is_frame(source: object) -> bool:
    """Whether this is a table in memory."""
    is_matrix = isinstance(source, np.ndarray) and source.ndim == 2
    return isinstance(source, pd.DataFrame) or is_matrix or hasattr(source, "__arrow_c_stream__")


@dataclass(frozen=True, eq=False)
class Source:
    """A file, with the sheet if it is a workbook, or a frame."""

    file: File | None = None
    sheet: str | None = None
    frame: Any = None
    key: str | None = None
    """The name under which a mapping gave it."""
    packed_as: str | None = None
    """The name of a zip in which it is the only table."""

    @property
    def label(self) -> str:
        """The name that should say which table this is."""
        if self.sheet or self.key or self.file is None:
            return self.sheet or self.key or ""
        return Path(_PACKING.sub("", self.file.name)).stem

    @property
    def shown(self) -> str:
        """Its name in a sentence."""
        return self.label if self.sheet or self.file is None else self.file.name

    @property
    def whole(self) -> str:
        """What tells its file or frame from any other."""
        if self.file is None:
            return self.label
        return str(self.file.resolve() if isinstance(self.file, Path) else self.file)

    @property
    def packed_in(self) -> str | None:
        """The zip that holds it, or the file itself if that is gzipped."""
        if isinstance(self.file, zipfile.Path):
            return self.file.root.filename
        return str(self.file) if self.file and not self.key and _PACKING.search(self.file.name) else None

    def covers(self, other: "Source") -> bool:
        """Whether this is the other, or the workbook that holds it."""
        return self.whole == other.whole and self.sheet in (None, other.sheet)


def as_source(source: TableSource, key: str) -> Source:
    """A path or a frame that a program gave under the name ``key``."""
    if isinstance(source, str | PathLike):
        return Source(Path(source), key=key)
    if isinstance(source, pd.DataFrame) or (isinstance(source, np.ndarray) and source.ndim in (1, 2)):
        return Source(frame=source if isinstance(source, pd.DataFrame) else pd.DataFrame(source), key=key)
    if hasattr(source, "__arrow_c_stream__"):
        return Source(frame=arrow_table(source, key), key=key)
    cure = " Call its collect() first." if hasattr(source, "collect") else ""
    cure = " Give it to pandas.DataFrame first." if isinstance(source, dict | list) else cure
    message = f"A table is a DataFrame or a file's path, not a {type(source).__name__}.{cure}"
    raise InputError(Problem(message, key))


@dataclass
class Opener:
    """Opens sources. It keeps each one's hash, and reads a workbook once for all its sheets."""

    findings: Findings
    hashes: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """Why each source that could not be previewed was refused."""
    _books: dict[str, Workbook] = field(default_factory=dict)
    _digests: dict[str, str] = field(default_factory=dict)

    def workbook(self, file: File) -> Workbook | None:
        """A file as a workbook, if its first bytes say that it is one."""
        if str(file) not in self._books:
            # A pipe can be read only once, and so is not looked into.
            if not file.is_file() or not first_bytes(file, 4).startswith((*WORKBOOK_MARKS, GZIP_MARK)):
                return None
            if not first_bytes(file, 4, unpack=True).startswith(WORKBOOK_MARKS):
                return None
            self._contents(file)
        return self._books.get(str(file))

    def sheets(self, file: File) -> list[Source]:
        """Each sheet of a workbook, or else the file itself."""
        book = self.workbook(file)
        return [Source(file, name) for name in book.names] if book else [Source(file)]

    def is_empty(self, source: Source) -> bool:
        """Whether this is a sheet with nothing on it."""
        book = self.workbook(source.file) if source.file and source.sheet else None
        return bool(book and source.sheet and book.is_empty(source.sheet))

    def sheet(self, source: Source, settings: TableSettings, recognises: Recogniser) -> Sheet:
        """A source's cells. A file's kind is told by its first bytes, not by its name."""
        if source.file is None:
            hashed = frame_hash if isinstance(source.frame, pd.DataFrame) else arrow_hash
            sheet = _frame_sheet(source.frame, source.label)
            self.hashes[source.label] = hashed(source.frame)
            return sheet
        file, name = source.file, str(source.file)
        parquet = suffix_of(file) == ".parquet"
        plain = not (name in self._books or parquet or source.sheet or settings.encoding)
        if plain and isinstance(file, Path) and (found := streamed(file, recognises, _NOT_TEXT)):
            sheet, self.hashes[name] = found
            return sheet
        data = b"" if name in self._books else self._contents(file)
        self.hashes[name] = self._digests[name]
        if book := self._books.get(name):
            return book.sheet(source.sheet or book.names[0], recognises)
        if source.sheet:
            message = (
                "This is not a workbook, so it has no sheets. Name the workbook, or remove the key sheet."
            )
            raise InputError(Problem(message, name))
        if parquet or data.startswith(_PARQUET_MARK):
            return parquet_sheet(data, name)
        data = to_utf8(data, name, settings.encoding, self.findings)
        return read_delimited(data, name, recognises, self.findings)

    def preview(self, source: Source, recognises: Recogniser) -> Sheet | None:
        """The first rows of a source, to tell what it is. None if it has none, or cannot be opened."""
        try:
            if source.file is None:
                return _frame_sheet(source.frame[:_ROWS_PREVIEWED], source.label)
            if not source.file.is_file():
                return None
            if book := self.workbook(source.file):
                return book.sheet(source.sheet or book.names[0], recognises, _ROWS_PREVIEWED)
            head = first_bytes(source.file, _BYTES_PREVIEWED, unpack=True)
            if head.startswith(_PARQUET_MARK):
                return parquet_sheet(self._contents(source.file), str(source.file), _ROWS_PREVIEWED)
            return text_preview(head, str(source.file), recognises)
        except InputError as error:
            self.faults[source.whole] = error.problems[0].message
            return None

    def _contents(self, file: File) -> bytes:
        """A file's bytes, unpacked. If they are a workbook, it is kept."""
        data = read_bytes(file)
        self._digests[str(file)] = hashlib.sha256(data).hexdigest()
        data = unpacked(data, str(file))
        if data.startswith(WORKBOOK_MARKS):
            self._books[str(file)] = Workbook(data, str(file))
        return data


def _frame_sheet(frame: Any, name: str) -> Sheet:
    return arrow_sheet(frame, name) if isinstance(frame, pa.Table) else frame_sheet(frame, name)
