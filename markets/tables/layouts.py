"""The shapes that a system's tables come in: a row per record, a heading per tenor, or a square matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from markets.errors import InputError, Problem
from markets.tables.cells import is_blank, text_of
from markets.tables.findings import Findings, Place
from markets.tables.headings import Match, match, squeezed, tenor_of, words
from markets.tables.locating import Located, check_headings, locate, recogniser, selected
from markets.tables.options import TableSettings
from markets.tables.schema import PARTIES, QUOTES, SIGNED, TABLES, Column
from markets.tables.sheet import Sheet, is_total
from markets.tables.sources import Opener, Source
from markets.tables.table import Table, typed
from markets.tables.text import ask
from markets.tables.units import CURRENCIES, SCALES
from markets.wording import some

_MATRIX_CELLS = {"loans": "amount", "obligations": "amount", "margin": "amount", "links": "impact"}
_SENIOR_TIERS = ("SNRFOR", "senior")
_TERMS_NOT_READ = {
    **dict.fromkeys(
        ("side", "direction", "buysell", "payreceive"), "the two parties' columns give the sides"
    ),
    **dict.fromkeys(("daycount", "frequency", "fixedfrequency"), "every contract has the standard terms"),
    **dict.fromkeys(
        ("spread", "spreadbp", "spreadbps"), "name it as the rate, coupon or quoted spread that it is"
    ),
    "lgd": "give recovery, which is 1 minus the loss given default",
}


def read_system_table(name: str, source: Source, settings: TableSettings, opener: Opener) -> Table:
    """One table of a system, with a row per record whatever its layout."""
    columns, findings = _columns(name, settings), opener.findings
    known = recogniser(columns, settings)
    sheet = opener.sheet(name, source, settings, lambda t: known(t) or (name in QUOTES and bool(tenor_of(t))))
    sheet = selected(sheet, name, columns, settings)
    located = locate(sheet, name, columns, settings, findings)
    if name == "spreads":
        sheet = _senior_quotes(sheet, located, findings)
    if name in QUOTES and not {"tenor_months", QUOTES[name]} <= located.keys():
        if any(map(tenor_of, sheet.headings)):
            table = _by_tenor(sheet, name, located, settings, findings)
            _read_side_columns(sheet, name, table, set())
            return table
    elif name in _MATRIX_CELLS and not set(PARTIES[name]) <= located.keys() and _is_matrix(sheet):
        return _matrix(sheet, name, settings, findings)
    # Types matter to few jobs, and a long table of quotes has gaps as a wide one does.
    checked = [replace(c, required=False) if c.name == "type" else c for c in columns]
    check_headings(sheet, name, checked, located, settings, findings)
    gaps = [replace(c, required=False) if c.name == QUOTES.get(name) else c for c in columns]
    table = typed(sheet, gaps, located, settings, findings)
    _read_side_columns(sheet, name, table, {at for at, _ in located.values()})
    if QUOTES.get(name) in table.frame:
        return _with_frame(table, table.frame.dropna(subset=QUOTES[name]))
    return table


def _columns(name: str, settings: TableSettings) -> list[Column]:
    return [
        replace(c, low=-c.high) if settings.signed and c.name == SIGNED[name] else c for c in TABLES[name]
    ]


def _with_frame(table: Table, frame: pd.DataFrame) -> Table:
    return replace(table, frame=frame, place=replace(table.place, rows=frame.index.to_numpy()))


def _read_side_columns(sheet: Sheet, name: str, table: Table, used: set[int]) -> None:
    """Columns that Knockon does not keep, but that can show that the others would be misread."""
    place = replace(table.place, rows=sheet.rows)
    for at, (heading, cells) in enumerate(zip(sheet.headings, sheet.columns, strict=True)):
        word = "" if at in used else squeezed(heading)
        if word in ("currency", "ccy", "notionalcurrency", "currencycode") and name != "spreads":
            given = {text for text in map(text_of, cells.distinct[0]) if not is_blank(text)}
            table.currencies[heading] = {CURRENCIES.get(text.lower(), text.upper()) for text in given}
        elif word in ("unit", "units") and table.scales:
            scales = {SCALES[w] for value in cells.distinct[0] for w in words(text_of(value)) if w in SCALES}
            if len(scales) > 1:
                place.error(f"Amounts are in {' and '.join(sorted(scales))}. Put them on one scale.", heading)
            elif scales:
                table.scales = dict.fromkeys(table.scales, scales.pop())
        elif word in ("tradeid", "uti") and name in PARTIES:
            message = "This trade's id is repeated, and each row counts as a trade. Remove any copy."
            if (repeated := cells.repeated()).any():
                place.doubt(repeated & ~cells.empty(), heading, message)
        elif word in _TERMS_NOT_READ and name in PARTIES:
            place.warn(f"This column was not read: {_TERMS_NOT_READ[word]}.", heading)


def _senior_quotes(sheet: Sheet, located: Located, findings: Findings) -> Sheet:
    """Where a vendor quotes a name in several tiers, keep the senior unsecured one."""
    tier = sheet.find("tier") if sheet.find("tier") is not None else sheet.find("seniority")
    if tier is None or "reference" not in located:
        return sheet
    senior = sheet.columns[tier].among(*_SENIOR_TIERS)
    names, codes = sheet.columns[located["reference"][0]].distinct
    junior = ~senior & np.isin(codes, codes[senior])
    if junior.any():
        several = some([text_of(names[code]) for code in np.unique(codes[junior])])
        cure = ask(f'where.{sheet.headings[tier]} = "…"', "spreads")
        message = f"Senior quotes were used for {several}. For another tier, {cure}."
        findings.notes.append(Problem(message, sheet.file, None, sheet.headings[tier]))
    return sheet.keep(~junior)


def _by_tenor(
    sheet: Sheet, name: str, located: Located, settings: TableSettings, findings: Findings
) -> Table:
    quote = next(column for column in TABLES[name] if column.name == QUOTES[name])
    keys = [column for column in TABLES[name] if column.name not in ("tenor_months", quote.name)]
    located = {column.name: located[column.name] for column in keys if column.name in located}
    label = "reference" if name == "spreads" else "date"
    if label not in located and squeezed(sheet.headings[0]) in ("", "name" if name == "spreads" else ""):
        located[label] = 0, Match()
    tenors: dict[float, str] = {}
    for at, heading in enumerate(sheet.headings):
        if tenor := tenor_of(heading):
            if tenor[0] in tenors or not 0 < tenor[0] <= 1200:
                fault = "repeats a tenor" if tenor[0] in tenors else "is not a tenor of up to 100 years"
                raise InputError(
                    Problem(f"This heading {fault}. Correct or remove it.", sheet.file, None, heading)
                )
            tenors[tenor[0]], located[heading] = heading, (at, Match(unit=tenor[1]))
        elif re.match(r"(spread)?\d", squeezed(heading)):
            message = "This column was not read. If it is a tenor, write it as 6M or 5Y."
            findings.warnings.append(Problem(message, sheet.file, None, heading))
    check_headings(sheet, name, keys, located, settings, findings)
    months = np.array(sorted(tenors))
    headings = [tenors[tenor] for tenor in months]
    table = _wide(sheet, keys, quote, headings, located, settings, findings)
    quotes = table.frame[headings].to_numpy()
    rows, tenor_at = np.nonzero(~np.isnan(quotes))
    frame = table.frame.drop(columns=headings).take(rows)
    return _with_frame(
        table, frame.assign(tenor_months=months[tenor_at], **{quote.name: quotes[rows, tenor_at]})
    )


def _wide(
    sheet: Sheet,
    keys: Sequence[Column],
    cell: Column,
    headings: Sequence[str],
    located: Located,
    settings: TableSettings,
    findings: Findings,
) -> Table:
    """Read a sheet in which several headings hold values of the one column ``cell``."""
    columns = [*keys, *(replace(cell, name=heading, required=False) for heading in headings)]
    if cell.name in settings.scale:
        scale = settings.scale | dict.fromkeys(headings, settings.scale[cell.name])
        settings = settings.model_copy(update={"scale": scale})
    return typed(sheet, columns, located, settings, findings)


def _labels(sheet: Sheet) -> tuple[set[str], set[str]]:
    down = {text for text in map(text_of, sheet.columns[0].distinct[0]) if not is_total(text)}
    return down, {heading for heading in sheet.headings[1:] if not is_total(heading)}


def _is_matrix(sheet: Sheet) -> bool:
    down, across = _labels(sheet)
    return len({text.casefold() for text in down} & {text.casefold() for text in across}) > len(across) / 3


def _matrix(sheet: Sheet, name: str, settings: TableSettings, findings: Findings) -> Table:
    down, across = _labels(sheet)
    totals = sheet.columns[0].where(is_total)
    if totals.any() or any(map(is_total, sheet.headings[1:])):
        findings.notes.append(Problem("The matrix's totals were left out.", sheet.file))
    sheet = sheet.keep(~totals)
    sheet = sheet.keep_columns(
        [0, *(at for at, heading in enumerate(sheet.headings) if at and heading in across)]
    )
    if down != across or not len(sheet.rows) == len(sheet.headings) - 1 == len(across):
        odd = (
            f"Only one side has {some(sorted(map(repr, down ^ across)))}"
            if down != across
            else "One is repeated"
        )
        message = f"A matrix needs each id once down its side and once across its top. {odd}."
        raise InputError(Problem(message, sheet.file))
    columns = {column.name: column for column in _columns(name, settings)}
    row_side, column_side = _sides(sheet, name, settings, Place(findings, sheet.file, sheet.rows))
    # Ids may be any text, so the columns go by names that cannot clash with the table's own.
    keys = [f"to {heading}" for heading in sheet.headings[1:]]
    located = {key: (at, Match()) for at, key in enumerate([row_side, *keys])}
    cell = columns[_MATRIX_CELLS[name]]
    others = [column for column in TABLES[name] if column.name not in (column_side, cell.name)]
    table = _wide(sheet, others, cell, keys, located, settings, findings)
    amounts = table.frame[keys].to_numpy()
    rows, across_at = np.nonzero(np.nan_to_num(amounts))
    parties = pd.Categorical.from_codes(across_at, pd.Index(sheet.headings[1:], dtype="str"))
    frame = table.frame.drop(columns=keys).take(rows)
    frame[column_side], frame[cell.name] = parties, amounts[rows, across_at]
    return _with_frame(table, frame)


def _sides(sheet: Sheet, name: str, settings: TableSettings, place: Place) -> tuple[str, str]:
    """The party that a matrix's rows name, then the one that its columns do."""
    first, second = PARTIES[name]
    if settings.rows not in (None, first, second):
        raise InputError(place.problem(f"Choose {first} or {second}.", f"input.tables.{name}.rows"))
    corner = next(iter(words(sheet.headings[0])), "").removesuffix("s")
    named = (
        column.name for column in TABLES[name] if column.name in (first, second) and match(corner, column)
    )
    rows = settings.rows or next(named, None)
    if rows is None:
        cure = f"write {second} in its corner or {ask(f'rows = "{second}"', name)}"
        place.note(f"Each row of this matrix was read as the {first}. If it is the {second}, {cure}.")
    return (second, first) if rows == second else (first, second)
