"""Which table a file or a sheet looks like, by its name or by its headings and cells."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from markets.tables.cells.contents import could_hold, holds_dates, holds_numbers, is_number, mostly
from markets.tables.findings import Findings
from markets.tables.formats.sheet import Recogniser, Sheet
from markets.tables.layouts.blotters import BLOTTERS
from markets.tables.layouts.headings import squeezed, tenor_of, terms
from markets.tables.layouts.locating import locate, recogniser
from markets.tables.layouts.matrix import is_matrix
from markets.tables.layouts.series import bare_tenor, published_tenor, quoted_pair, tranche_of
from markets.tables.layouts.shapes import possible_columns
from markets.tables.options import InputSettings, TableSettings
from markets.tables.schema import BOUGHT_AND_SOLD, NUMBERED_LEGS, PARTIES, QUOTES, TABLES

_TABLE_NAMES = {
    **{name.removesuffix("s"): name for name in TABLES if name not in ("cds", "indices")},
    **{name: name for name in TABLES},
    "exposures": "loans",
    "margins": "margin",
    "indexes": "indices",
    "irs": "swaps",
    **dict.fromkeys(("fxforwards", "fxforward", "forwards"), "fx_forwards"),
    **dict.fromkeys(("fxrates", "exchangerates", "fxspot"), "fx"),
    "interestrateswaps": "swaps",
    "creditdefaultswaps": "cds",
}
_MOST_COMPARED = 300


def table_named(label: str) -> str | None:
    """The table that a file, a sheet or a key is named after, in any case and spacing."""
    return _TABLE_NAMES.get(squeezed(label))


def table_misspelt(label: str) -> str | None:
    """The table whose name a label nearly is."""
    return next(iter(get_close_matches(squeezed(label), TABLES, 1, 0.75)), None)


def table_mentioned(label: str) -> str | None:
    """The table that a label such as ``swpas`` or ``Loans 2024`` seems to speak of."""
    return (
        table_named(label)
        or table_misspelt(label)
        or next(filter(None, map(table_named, terms(label))), None)
    )


@cache
def any_heading() -> Recogniser:
    """A test of whether a cell is a heading of any table."""
    return recogniser([column for name in TABLES for column in possible_columns(name)], TableSettings())


class _Likeness(NamedTuple):
    columns: int
    """How many of the table's columns the sheet has, with contents that fit."""
    complete: bool


def _likeness(sheet: Sheet, name: str, settings: TableSettings) -> _Likeness:
    sheet = sheet.keep_columns(range(min(len(sheet.headings), _MOST_COMPARED)))
    columns = {column.name: column for column in possible_columns(name)}
    located = locate(sheet, list(columns.values()), settings, Findings())
    found = {key for key, (at, _) in located.items() if could_hold(sheet.columns[at], columns[key])}
    if name in BLOTTERS and {"counterparty", "side"} <= found:
        found |= set(PARTIES[name])
    if any({column.name for column in legs} <= found for legs in (BOUGHT_AND_SOLD, NUMBERED_LEGS)):
        found |= {"pair", "notional", "rate", *(PARTIES[name] if "counterparty" in found else ())}
    found &= {column.name for column in TABLES[name]}
    tenors = (
        tenor_of(text) or published_tenor(text) or bare_tenor(text, sheet.headings[0])
        for text in sheet.headings
    )
    if name in QUOTES and any(tenors):
        is_by_name = (
            not (holds_dates(sheet.columns[0]) or holds_numbers(sheet.columns[0])) or "reference" in found
        )
        if is_by_name == (name == "spreads"):
            found |= {"tenor_months", QUOTES[name], *(["reference"] if is_by_name else [])}
    if name == "fx" and holds_dates(sheet.columns[0]):
        pairs = [
            quoted_pair(text, "EUR" if "USD" in sheet.headings else None)
            for text in sheet.headings[1:]
            if text
        ]
        found |= {"pair", "rate"} if pairs and all(pairs) else set()
    needed = {column.name for column in TABLES[name] if column.required} - {"type", *settings.fill}
    # Ids alone, or with a name, are in tables of every kind.
    is_telling = bool(found - {"id", "name", "partner", "sector", "group", "currency"})
    return _Likeness(len(found), needed <= found and is_telling)


def fits(sheet: Sheet, name: str) -> bool:
    """Whether a sheet has all that the table ``name`` needs."""
    return _likeness(sheet, name, TableSettings()).complete


def table_like(sheet: Sheet, options: InputSettings, *, in_part: bool = False) -> str | None:
    """The one table that a sheet's columns fit best, if they fit it wholly or, ``in_part``, at all."""
    likenesses = {name: _likeness(sheet, name, _unplaced(options, name)) for name in TABLES}
    best = max(likenesses.values())
    names = [name for name, likeness in likenesses.items() if likeness == best]
    return names[0] if len(names) == 1 and (best.complete or (in_part and best.columns > 1)) else None


def _unplaced(options: InputSettings, name: str) -> TableSettings:
    """A table's settings, unless they are meant for one file or sheet."""
    settings = options.tables.get(name, TableSettings())
    return TableSettings() if settings.file or settings.sheet else settings


def holds_totals(sheet: Sheet) -> bool:
    """Whether a sheet has a row for each of some names, and figures beside them, as institutions has."""
    names, *others = sheet.columns[:_MOST_COMPARED]
    is_a_list = not (holds_numbers(names) or holds_dates(names) or names.repeated().any())
    return is_a_list and any(map(holds_numbers, others)) and not is_matrix(sheet)


def is_for_tranches(sheet: Sheet) -> bool:
    """Whether a sheet holds tranche quotes or an intensity, which a scenario may keep beside its tables."""
    headings = sheet.headings[:_MOST_COMPARED]
    said = {word for heading in headings for word in terms(heading)}
    has_points = {"attach", "detach"} <= {word.removesuffix("ment") for word in said}
    is_wide = any(tranche and tranche.quote for tranche in map(tranche_of, headings))
    return (has_points or is_wide or "intensity" in map(squeezed, headings)) and "notional" not in said


def known_headings(headings: Sequence[str]) -> int:
    return sum(map(any_heading(), headings[:_MOST_COMPARED]))


def looks_like_a_table(sheet: Sheet) -> bool:
    """Whether a sheet has headings that tables have, or a column of figures. A cover page has neither."""
    if known_headings(sheet.headings) > 1:
        return True
    filled = [cells for cells in sheet.columns[:_MOST_COMPARED] if cells.sample]
    is_a_form = any(mostly(lambda text: text.endswith(":"), cells.sample) for cells in filled[:1])
    figures = [at for at, cells in enumerate(sheet.columns[:_MOST_COMPARED]) if holds_numbers(cells)]
    # Two rows of two cells are more often "Author, X" and "Version, 2" than a table.
    is_large = len(filled) > 2 or len(sheet.rows) > 1 or any(is_number(sheet.headings[at]) for at in figures)
    return len(filled) > 1 and bool(figures) and is_large and not is_a_form
