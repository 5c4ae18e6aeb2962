"""A column of raw cells, and what counts as a blank one.

A column is parsed once per distinct value, which is what makes a million rows cheap.
"""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from markets.arrays import Bools, Ints
from markets.tables.cells.codes import chunks_of, coded
from markets.tables.findings import Place
from markets.tables.formats.threads import side_by_side
from markets.tables.schema import Column

_NOT_AVAILABLE = re.compile(r"#(N/A|NA|NV|N/D)\b.*", re.IGNORECASE)
_FORMULA_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|WERT!|BEZUG!)")
_BLANK_WORDS = {"", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none", "nd", "-", "--", "–", "—", "."}
_LONGEST_BLANK = max(map(len, _BLANK_WORDS))
_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\x00\u200b\u200e\u200f\ufeff")
_ORDINARY = r"\A[0-9A-Za-z]([ -~]*[!-~])?\z"
_END = 1 << 30
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # any odd number with well-mixed bits
FORMULA_START = r"'*[=+\-@\t\r]"
"""Text that a spreadsheet would run. It is written behind an apostrophe, which reading takes off."""
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a workbook's formula that has no result saved with it."""
NEVER_CALCULATED = (
    "This formula was never calculated, so the file holds no value for it. Open the workbook in a "
    "spreadsheet, recalculate it and save it."
)
UNPROVEN = "#UNPROVEN!"
"""Marks a formula whose saved result may be true, or may be a placeholder."""
_SAMPLED = 200
_ESCAPED = re.compile("'" + FORMULA_START)


class CellError(ValueError):
    """A cell that cannot be read. The message gives the cure."""


class Percent(float):
    """A number that its cell shows as a percentage: 0.015 shown as 1.5%."""


class Merged(str):
    """The empty part of a merged cell that holds a number, which may be each row's or their sum."""


class _UnprovenZero(float):
    pass


class _UnprovenBlank(str):
    pass


def unproven(result: object) -> object:
    """A formula's saved zero or empty text, as a value that draws a warning wherever it is read."""
    return _UnprovenZero() if result == 0 else _UnprovenBlank()


class Cells:
    """One column as it came: an Arrow array, or a list where the cells are of mixed types."""

    def __init__(self, values: Any) -> None:
        self.values = values

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def arrow(self) -> Any:
        """The Arrow array, if the column is one."""
        return None if isinstance(self.values, list) else self.values

    @property
    def is_text(self) -> bool:
        return self.arrow is not None and self.arrow.type in (pa.string(), pa.large_string())

    @property
    def stored(self) -> "tuple[Cells, Ints | None]":
        """The cells as they are held and, if that is without their repeats, each row's code."""
        return self, None

    @cached_property
    def distinct(self) -> tuple[list[object], Ints]:
        """The distinct values, and each row's position among them."""
        if self.stored[0].arrow is None:
            seen: dict[tuple[type, object], int] = {}
            codes = [seen.setdefault((type(value), value), len(seen)) for value in self.values]
            return [value for _, value in seen], np.array(codes, dtype=np.intp)
        return self._encoded[0].to_pylist(), self._encoded[1]

    @cached_property
    def _encoded(self) -> tuple[Any, Ints]:
        return coded(self.arrow if len(self.arrow) else pa.array([], pa.string()))

    def ordinary_words(self) -> tuple[Any, Ints] | None:
        """``distinct`` as an Arrow array, if each value is text that reads just as it is written."""
        if not self.stored[0].is_text:
            return None
        ordinary = pc.match_substring_regex(self._encoded[0], _ORDINARY)
        return self._encoded if pc.all(ordinary, skip_nulls=False).as_py() else None

    def is_trimmed(self) -> bool:
        """Whether every cell of a column of text is visible ASCII, and none is blank."""
        for chunk in filter(len, chunks_of(self.arrow)):
            if chunk.null_count or pc.min(pc.binary_length(chunk)).as_py() == 0:
                return False
            width = np.int64 if chunk.type == pa.large_string() else np.int32
            ends = np.frombuffer(chunk.buffers()[1], width)[chunk.offset :][[0, len(chunk)]]
            letters = np.frombuffer(chunk.buffers()[2], np.uint8)[ends[0] : ends[1]]
            # The space, the # of an error and the apostrophe of an escape all come before this.
            if letters.min() < ord("(") or letters.max() > ord("~"):
                return False
            if pc.min(pc.binary_length(chunk)).as_py() <= _LONGEST_BLANK:
                short = chunk.filter(pc.less_equal(pc.binary_length(chunk), _LONGEST_BLANK))
                if pc.any(pc.is_in(pc.ascii_lower(short), pa.array(_BLANK_WORDS, chunk.type))).as_py():
                    return False
        return True

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct texts that are not blank: enough to tell what a column holds, at little cost."""
        stored = self.stored[0]
        first = stored.values[: 5 * _SAMPLED]
        texts = _filled(first if stored.arrow is None else first.to_pylist())
        if len(texts) < _SAMPLED and stored.size > len(first):
            texts = _filled(
                self.distinct[0] if stored.arrow is None else self._encoded[0][: _SAMPLED * 2].to_pylist()
            )
        return texts[:_SAMPLED]

    @property
    def keywords(self) -> list[str]:
        """Every distinct text that is not blank, if they are few. Ids and amounts give none."""
        return self.sample if len(self.sample) < _SAMPLED else []

    def texts_with(self, pattern: str) -> list[str]:
        """Every distinct text in which a pattern is found, in any case. Ids and amounts give none."""
        stored, search = self.stored[0], re.compile(pattern, re.IGNORECASE).search
        if len(self.sample) < _SAMPLED:
            return list(filter(search, self.sample))
        if not any(re.search(r"[^\W\d] | [^\W\d]|^\D+$", text) for text in self.sample):
            return []
        if not stored.is_text:
            return list(filter(search, _filled(self.distinct[0])))

        def found_in(texts: Any) -> list[object]:
            found = texts.filter(pc.match_substring_regex(texts, pattern, ignore_case=True))
            return list(pc.unique(found).to_pylist())

        return _filled(list(chain.from_iterable(side_by_side(found_in, chunks_of(stored.arrow)))))

    def first_longer_than(self, characters: int) -> int | None:
        """The first row whose text is longer than that."""
        stored, codes = self.stored
        if stored.arrow is None:
            long = np.array([isinstance(cell, str) and len(cell) > characters for cell in stored.values])
        elif stored.is_text and (pc.max(pc.binary_length(stored.arrow)).as_py() or 0) > characters:
            long = np.array(pc.greater(pc.utf8_length(stored.arrow), characters).fill_null(False))
        else:
            return None
        return int(np.argmax(long if codes is None else long[codes])) if long.any() else None

    def repeated(self) -> Bools:
        """The rows whose value is in an earlier row."""
        if self.is_text and len(self.arrow) and _endings_differ(self.arrow):
            return np.zeros(len(self.arrow), dtype=bool)
        codes = self.distinct[1] if self.arrow is None else self._encoded[1]
        # Codes are handed out in order, so a new value has a higher code than any before it.
        repeats: Bools = np.diff(np.maximum.accumulate(codes), prepend=-1) == 0
        return repeats

    def text_at(self, position: int) -> str:
        return text_of(self.values[position] if self.arrow is None else self.arrow[position].as_py())

    def take(self, positions: Ints) -> "Cells":
        if self.arrow is None:
            return Cells([self.values[position] for position in positions.tolist()])
        return Cells(self.arrow.take(positions))

    def where(self, test: Callable[[str], object]) -> Bools:
        """The rows whose text passes a test."""
        values, codes = self.distinct
        passed: Bools = np.array([bool(test(text_of(value))) for value in values], dtype=bool)[codes]
        return passed

    def texts(self) -> NDArray[np.object_]:
        """Each row's text, with ``""`` for a blank of any spelling."""
        values, codes = self.distinct
        return np.array(["" if is_blank(text) else text for text in map(text_of, values)], dtype=object)[
            codes
        ]

    def empty(self) -> Bools:
        """The rows with nothing in them."""
        if self.arrow is None:
            return self.where(lambda text: not text)
        if not self.is_text:
            return np.array(self.arrow.is_null(nan_is_null=True))
        texts = self.arrow.fill_null("")
        empty = np.array(pc.equal(pc.binary_length(texts), 0), dtype=bool)
        # Arrow is slow to build its table of Unicode, and most text starts with a visible ASCII letter.
        odd = ~empty & np.array(pc.or_(pc.less(texts, "!"), pc.greater(texts, "\x7f")), dtype=bool)
        if odd.any():
            empty[odd] = pc.utf8_is_space(texts.filter(odd))
        return empty

    def spelt_blanks(self) -> Bools:
        """The rows with a word for no value, such as ``n/a``. A dash is not one."""
        stored = self.stored[0]
        if stored.arrow is not None and not (
            stored.is_text and pc.any(pc.match_substring_regex(stored.arrow, "[#nN]")).as_py()
        ):
            return np.zeros(self.size, dtype=bool)
        return self.where(lambda text: is_blank(text) and text.strip("-–—."))

    def equal(self, text: str) -> Bools:
        """The rows that hold just this text."""
        if self.is_text:
            return np.array(pc.equal(self.arrow, text).fill_null(False), dtype=bool)
        return self.where(text.__eq__) if self.arrow is None else np.zeros(len(self.arrow), dtype=bool)

    def among(self, *texts: str) -> Bools:
        """The rows that hold one of these texts, in any case."""
        wanted = {text.casefold() for text in texts}
        return self.where(lambda text: text.casefold() in wanted)

    def parse[T](self, read: Callable[[object], T], name: str, place: Place) -> tuple[list[T | None], Ints]:
        """Read each distinct value. One that raises ``CellError`` is reported and becomes None."""
        values, codes = self.distinct
        parsed: list[T | None] = []
        faults: dict[int, str] = {}
        for code, value in enumerate(values):
            try:
                if isinstance(value, Merged):
                    raise CellError("This cell is merged with another. Unmerge them, and fill each.")
                if isinstance(value, str) and value == UNCALCULATED:
                    raise CellError(NEVER_CALCULATED)
                parsed.append(read(value))
            except CellError as error:
                parsed.append(None)
                faults[code] = _brief(str(error))
        if faults:
            place.refuse(np.isin(codes, list(faults)), name, lambda position: faults[codes[position]])
        failed = [code for code, value in enumerate(values) if _FORMULA_ERROR.fullmatch(str(value))]
        if failed := [code for code in failed if code not in faults]:
            place.doubt(np.isin(codes, failed), name, "A formula's error was read as a blank. Mend the cell.")
        if doubtful := [
            code for code, v in enumerate(values) if isinstance(v, _UnprovenZero | _UnprovenBlank)
        ]:
            message = (
                "This formula's saved result is zero or blank, and it may never have been calculated. "
                "Open the workbook in a spreadsheet, recalculate it and save it as .xlsx."
            )
            place.doubt(np.isin(codes, doubtful), name, message)
        return parsed, codes


def _brief(message: str) -> str:
    """A message without the middle of a very long cell that it quotes."""
    return message if len(message) < 400 else f"{message[:60]}…{message[-150:]}"


def _filled(values: Sequence[object]) -> list[str]:
    return [text for text in dict.fromkeys(map(text_of, values)) if not is_blank(text)]


def _endings_differ(texts: Any) -> bool:
    """Whether the last 16 bytes tell all texts apart. Sorting those as numbers is quicker than hashing."""
    keys = np.concatenate(list(side_by_side(_endings, filter(len, chunks_of(texts)))))
    keys.sort()
    return bool((keys[1:] != keys[:-1]).all())


def _endings(texts: Any) -> Any:
    padded = pc.ascii_lpad(texts.fill_null(""), 16).cast(pa.binary())
    endings = pc.binary_slice(padded, -16, _END).cast(pa.binary(16))
    halves = np.frombuffer(endings.buffers()[1], np.uint64, 2 * len(endings))
    return halves[::2] * _MIXER + halves[1::2]


def text_of(value: object) -> str:
    """A cell as text: trimmed, with accents composed, and a whole number without its ``.0``."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = unicodedata.normalize("NFC", value.translate(_INVISIBLE))
        value = value.strip()
        return value[1:] if _ESCAPED.match(value) else value
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return text_of(value.decode(errors="replace")) if isinstance(value, bytes) else str(value)


def is_error(text: str) -> bool:
    """Whether this is ``#N/A`` or one of its kin."""
    return text.startswith("#") and bool(_NOT_AVAILABLE.fullmatch(text) or _FORMULA_ERROR.fullmatch(text))


def is_blank(text: str) -> bool:
    """Whether this means "no value" where a number, a date or a keyword is expected."""
    return text.lower() in _BLANK_WORDS or is_error(text)


def blank(text: str, column: Column) -> None:
    """Accept a blank cell, unless the column needs a value."""
    if column.required:
        fault = f"{text!r} is no value" if text else "This is blank"
        raise CellError(f"{fault}. Fill it, or delete the row.")


def cells_of(values: Sequence[object]) -> Cells:
    """A column from Python values, held by Arrow if they are all text."""
    if all(type(value) is str for value in values):
        return Cells(pa.array(values, pa.string()))
    return Cells(list(values))
