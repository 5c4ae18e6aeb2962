"""Numbers as people write them. The decimal mark is proved from the cells, never guessed."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from markets.arrays import Floats
from markets.tables.cells.codes import by_code, chunks_of
from markets.tables.cells.raw import CellError, Cells, Percent, blank, is_blank, text_of
from markets.tables.cells.units import CURRENCIES, SCALES, UNITS, factor, is_time
from markets.tables.findings import Place, ask
from markets.tables.formats.threads import side_by_side
from markets.tables.schema import Column

_CURRENCY = "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*)(?P<currency>{_CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<exponent>e[-+]?[0-9]{1,3})?"
    r"(?P<after>[-) ]*)(?P<suffix>[^-() 0-9]*)(?P<last>[-) ]*)"
)
_SIGNS = {"|": 1, "+|": 1, "-|": -1, "|-": -1, "(|)": -1}
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+|[1-9][0-9]?(?:{re.escape(other)}[0-9]{{2}})+"
        rf"{re.escape(other)}[0-9]{{3}})(?:{re.escape(mark)}[0-9]*)?"
    )
    for mark, other in _OTHER.items()
}
# A mark is decimal unless it could be grouping thousands: after one to three digits, before exactly three.
_PROOF = {
    mark: rf"[{mark}](\d\d?|\d{{4,}})([^\d.,]|$)|(^|[^\d.,])0?[{mark}]\d"
    rf"|(\d{{4}}|\d[^\d{mark}]\d{{3}})[{mark}]\d|[{mark}]\d+[eE][-+]?\d|[{other}]\d+[{other}]\d{{3}}"
    for mark, other in _OTHER.items()
}


@dataclass
class Notation:
    """How a column's numbers are written. Reading adds the currencies that its cells show."""

    mark: str | None
    unit: str | None
    currencies: set[str] = field(default_factory=set)


def _strings(cells: Cells) -> Any:
    if cells.is_text:
        return cells.arrow
    return pa.array(
        [] if cells.arrow is not None else [v for v in cells.values if type(v) is str], pa.string()
    )


def first_with(cells: Cells, mark: str) -> int | None:
    """The first row of text that has this mark between digits."""
    if not has_mark(cells, mark):
        return None
    values, codes = cells.distinct
    found = (code for code, v in enumerate(values) if isinstance(v, str) and re.search(rf"\d[{mark}]\d", v))
    code = next(found, None)
    return None if code is None else int(np.argmax(codes == code))


def has_mark(cells: Cells, mark: str) -> bool:
    """Whether any text in the column has this mark."""
    # Looking through the raw bytes settles the usual answer, no, far sooner than cell by cell.
    return any(
        (text := chunk.buffers()[2])
        and mark.encode() in text.to_pybytes()
        and pc.any(pc.match_substring(chunk, mark)).as_py()
        for chunk in chunks_of(_strings(cells.stored[0]))
    )


def proven_marks(cells: Cells) -> dict[str, int]:
    """How many cells can be read only with a decimal point, and how many only with a decimal comma."""
    strings, marks = _strings(cells), _PROOF if has_mark(cells, ".") or has_mark(cells, ",") else {}
    # The first cells usually settle it, and a later one that disagrees is refused when it is read.
    for part in (strings[:1000], strings):
        counts = {mark: pc.sum(pc.match_substring_regex(part, _PROOF[mark])).as_py() for mark in marks}
        if any(counts.values()):
            break
    return {mark: number for mark, number in counts.items() if number}


def read_numbers(cells: Cells, column: Column, place: Place, notation: Notation) -> Floats:
    """A column of numbers in its own unit, with NaN for blanks and faults."""
    if notation.mark is None:
        for mark in ",.":
            if (position := first_with(cells, mark)) is not None:
                cure = ask('decimal = "." or ","')
                message = f"In {cells.text_at(position)!r} the {mark!r} could mark decimals or thousands."
                place.error(f"{message} To say which, {cure}.", column.name, position)
                return np.full(len(place.rows), np.nan)
    ratio = factor(notation.unit, column.unit) if notation.unit else None
    plain = None if is_time(column.unit) and ratio is None else _plain(cells, notation.mark or ".")
    if plain is not None and not (column.required and np.isnan(plain).any()):
        return plain if ratio in (None, 1) else _converted(plain, ratio)

    stated: set[bool] = set()
    capped: list[str] = []

    def read(value: object) -> float | None:
        text = text_of(value)
        if is_blank(text):
            blank(text, column)
            return None
        if column.unit == "amount" and text.endswith("+"):
            capped.append(text)
            text = text.removesuffix("+")
        native = isinstance(value, int | float | Decimal) and not isinstance(value, bool)
        number, suffix = (float(text), "") if native else _number(text, column, notation)
        if isinstance(value, Percent):
            if not factor("fraction", column.unit):
                raise CellError(
                    f"This shows as {number * 100:g}%, and {column.name} is not a percentage. "
                    "Give the number itself, or change the cell's format."
                )
            suffix = "fraction"
        stated.add(bool(suffix) and factor(UNITS[suffix], column.unit) != (ratio or 1))
        if suffix:
            return _converted(number, factor(UNITS[suffix], column.unit))
        if is_time(column.unit) and ratio is None:
            raise CellError(f"{text!r} could be months or years. Write it as {text}M or {text}Y.")
        return _converted(number, ratio)

    numbers, codes = cells.parse(read, column.name, place)
    if capped:
        message = (
            "A + marks an amount that was capped for publication. It was read as the cap, so it is too small."
        )
        place.doubt(cells.among(*capped), column.name, message)
    if len(stated) > 1 and column.unit in ("bp", "pct"):
        unit = notation.unit or column.unit
        place.warn(
            f"Only some cells state a unit, and the others were read as {unit}. Check them.", column.name
        )
    return by_code(np.array(numbers, dtype=np.float64), codes)


def _converted[T: (float, Floats)](number: T, ratio: Fraction | None) -> T:
    # Dividing by 100 gives the nearest float, which multiplying by 0.01 may not.
    with np.errstate(over="ignore"):
        return number if ratio is None else number * ratio.numerator / ratio.denominator


def _plain(cells: Cells, mark: str) -> Floats | None:
    """The whole column at once, if it holds nothing but bare numbers and empty cells."""
    cells, codes = cells.stored
    values = cells.arrow
    if cells.is_text:
        if mark == "," and has_mark(cells, "."):
            return None
    elif values is None or not (pa.types.is_floating(values.type) or pa.types.is_integer(values.type)):
        return None
    chunks, numbers = chunks_of(values), np.empty(len(values))

    def convert(part: tuple[Any, int]) -> None:
        chunk, first = part
        if cells.is_text and mark == ",":
            chunk = pc.replace_substring(chunk, ",", ".")
        if cells.is_text and pc.min(pc.binary_length(chunk)).as_py() == 0:
            chunk = pc.if_else(pc.equal(chunk, ""), None, chunk)
        numbers[first : first + len(chunk)] = chunk.cast(pa.float64(), safe=False).to_numpy(False)

    try:
        list(side_by_side(convert, zip(chunks, accumulate(map(len, chunks), initial=0), strict=False)))
    except pa.ArrowInvalid:
        return None
    return numbers if codes is None else by_code(numbers, codes)


def _number(text: str, column: Column, notation: Notation) -> tuple[float, str]:
    """A cell's number, and its unit if it states one."""
    word = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).lower()
    if is_time(column.unit) and word in ("on", "o/n", "overnight"):
        return 1, "d"
    if word.lstrip("+-") in ("inf", "infinity", "∞"):
        return math.inf, ""
    # Accounting formats show zero as a dash beside the currency sign.
    found = _NUMBER.fullmatch(re.sub(rf"^({_CURRENCY}) *-$", r"\g<1>0", word) if word.endswith("-") else word)
    signs = found and f"{found['before']}{found['between']}|{found['after']}{found['last']}".replace(" ", "")
    if not found or signs not in _SIGNS:
        example = "a tenor. Write it as 6M or 5Y" if is_time(column.unit) else "a number. Write it as 1234.5"
        raise CellError(f"{text!r} is not {example}.")
    mark = notation.mark or "."
    if not _GROUPED[mark].fullmatch(found["digits"]):
        raise CellError(
            f"{text!r} is not a number with {mark!r} as its decimal mark. Write all cells one way."
        )
    digits = re.sub(rf"[{_OTHER[mark]}' ]", "", found["digits"]).replace(",", ".")
    number = _SIGNS[signs] * float(digits + (found["exponent"] or ""))
    suffix, currency = found["suffix"], found["currency"]
    if suffix in CURRENCIES and not currency:
        suffix, currency = "", suffix
    if currency and column.unit not in ("amount", None):
        raise CellError(f"{text!r} is money, which {column.name} is not. Check the columns.")
    if currency:
        notation.currencies.add(CURRENCIES[currency])
    if suffix and (suffix not in UNITS or factor(UNITS[suffix], column.unit) is None):
        cure = "Write it in full, on the scale of the other amounts" if suffix in SCALES else "Remove it"
        raise CellError(f"{text!r} ends in {suffix!r}, which is no unit of {column.name}. {cure}.")
    return number, suffix
