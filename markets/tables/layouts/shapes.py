"""The shapes that a table comes in: a row per record, one side of each trade, a wide layout or a matrix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from markets.errors import InputError, Problem
from markets.tables.cells.raw import is_blank, text_of
from markets.tables.findings import Findings, ask, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.across import doubt_other_curves, find_across
from markets.tables.layouts.blotters import BLOTTERS, one_sided, read_blotter
from markets.tables.layouts.composites import with_composites
from markets.tables.layouts.fx_legs import find_legs, read_legs
from markets.tables.layouts.headings import Match
from markets.tables.layouts.hints import check_headings
from markets.tables.layouts.lifecycle import live_rows
from markets.tables.layouts.locating import Located, locate, selected
from markets.tables.layouts.matrix import MATRIX_CELLS, is_matrix, read_matrix, with_ids
from markets.tables.layouts.products import PRODUCT_TABLES, covered_rows, doubt_derivatives
from markets.tables.layouts.table import Table, Tables, typed
from markets.tables.layouts.tidying import tidied
from markets.tables.layouts.wide import Across, down_the_side, read_wide
from markets.tables.options import TableSettings
from markets.tables.schema import (
    BOUGHT_AND_SOLD,
    NUMBERED_LEGS,
    ONE_SIDED,
    PARTIES,
    POSITIONS,
    QUOTES,
    SIGNED,
    TABLES,
    Column,
)
from markets.wording import some

_SENIOR_TIERS = ("SNRFOR", "senior")
_HISTORIES = {"fixings": "rate_pct", "fx": "rate"}
"""The other tables in which, with dates, a blank is a day without a quote."""


def possible_columns(name: str) -> tuple[Column, ...]:
    """The columns that a system's table may have in a file."""
    legs = (*BOUGHT_AND_SOLD, *NUMBERED_LEGS) if name == "fx_forwards" else ()
    return (*TABLES[name], *(ONE_SIDED if name in BLOTTERS else ()), *legs)


def read_system_table(sheet: Sheet, settings: TableSettings, findings: Findings, earlier: Tables) -> Table:
    """One table of a system, with a row per record whatever its layout. ``earlier`` ones are read already."""
    name = sheet.table
    columns = [
        replace(c, low=-c.high) if settings.signed and c.name == SIGNED[name] else c for c in TABLES[name]
    ]
    ids: list[str] = []
    if name in MATRIX_CELLS and not _names_parties(sheet, columns, settings):
        ids += (
            list(earlier["institutions"].column("id").dropna().unique()) if "institutions" in earlier else []
        )
        sheet = with_ids(sheet, ids, findings)
    consulted = [
        word for word, tables in (("status", POSITIONS), ("product", PRODUCT_TABLES)) if name in tables
    ]
    sheet = selected(tidied(sheet, findings), possible_columns(name), settings, consulted)
    located = locate(sheet, columns, settings, findings)
    if legs := find_legs(sheet, located, settings, findings):
        _refuse_rows(sheet, settings)
        return read_legs(_valued_rows(sheet, legs, settings, findings), columns, legs, settings, findings)
    sheet = with_composites(sheet, located, settings)
    if name == "spreads":
        sheet = _senior_quotes(sheet, located, findings)
    if name == "rates" and "kind" not in (*located, *settings.fill):
        has_swaps, has_index = "swaps" in earlier, "index" in (*located, *settings.fill)
        doubt_other_curves(sheet, findings, has_swaps=has_swaps, has_index=has_index)
    if name in MATRIX_CELLS and not set(PARTIES[name]) <= located.keys() and is_matrix(sheet, set(ids)):
        return read_matrix(sheet, columns, set(ids), settings, findings)
    _refuse_rows(sheet, settings)
    taken = [
        heading for table in earlier.values() if table.place.file == sheet.file for heading in table.used
    ]
    if across := find_across(sheet, columns, located, settings, findings, taken):
        return _read_across(sheet, columns, located, across, settings, findings)
    if blotter := one_sided(sheet, located, settings, findings):
        located, settings = blotter
    sheet = _valued_rows(sheet, located, settings, findings)
    return (read_blotter if blotter else _read_records)(sheet, columns, located, settings, findings)


def _valued_rows(sheet: Sheet, located: Located, settings: TableSettings, findings: Findings) -> Sheet:
    """A sheet without the trades that have ended, or that are of a product which is not covered."""
    if sheet.table in POSITIONS:
        sheet = live_rows(sheet, located, settings, findings)
    if sheet.table == "loans":
        doubt_derivatives(sheet, located, findings)
    return covered_rows(sheet, located, settings, findings) if sheet.table in PRODUCT_TABLES else sheet


def read_lone_table(
    sheet: Sheet, columns: Sequence[Column], settings: TableSettings, findings: Findings
) -> Table:
    """A table that is no part of a system."""
    sheet = selected(tidied(sheet, findings), columns, settings)
    _refuse_rows(sheet, settings)
    located = locate(sheet, columns, settings, findings)
    if across := find_across(sheet, columns, located, settings, findings):
        return _read_across(sheet, columns, located, across, settings, findings)
    check_headings(sheet, columns, located, settings, findings)
    return typed(sheet, columns, located, settings, findings)


def _names_parties(sheet: Sheet, columns: Sequence[Column], settings: TableSettings) -> bool:
    return set(PARTIES[sheet.table]) <= locate(sheet, columns, settings, Findings()).keys()


def _refuse_rows(sheet: Sheet, settings: TableSettings) -> None:
    if settings.rows:
        message = (
            "This is not a square matrix with the same ids on both sides. Make it one, or remove the key."
        )
        raise InputError(Problem(message, sheet.file, None, f"input.tables.{sheet.table}.rows"))


def _read_across(
    sheet: Sheet,
    columns: Sequence[Column],
    located: Located,
    across: Sequence[Across],
    settings: TableSettings,
    findings: Findings,
) -> Table:
    side = down_the_side(columns, across)
    located = {column.name: located[column.name] for column in side if column.name in located}
    # The headings across the top are no candidates for a missing column.
    in_use = located | {f"across {entry.position}": (entry.position, entry.how) for entry in across}
    check_headings(sheet, side, in_use, settings, findings)
    table = read_wide(sheet, columns, located, across, settings, findings)
    for column in columns:
        if (
            column.required
            and column not in side
            and (blank := table.frame[column.name].isna().to_numpy()).any()
        ):
            keys = table.frame[list(across[0].keys)].iloc[int(blank.argmax())]
            record = ", ".join(f"{key} = {text_of(value)}" for key, value in keys.items())
            cure = table.place.ask(f"fill.{column.name} to its value")
            message = f"No cell gives the {column.name} of {record}. Add a column for it, or {cure}."
            table.place.error(message, column.name, int(blank.argmax()))
    return table


def _read_records(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> Table:
    name = sheet.table
    if name == "institutions" and "id" not in located and _begins_with_names(sheet, located):
        located["id"] = 0, Match()
    # Types matter to few jobs, and a long table of quotes has gaps as a wide one does.
    checked = [replace(c, required=False) if c.name == "type" else c for c in columns]
    check_headings(sheet, checked, located, settings, findings)
    quote = _HISTORIES[name] if name in _HISTORIES and "date" in located else QUOTES.get(name)
    gaps = [replace(c, required=False) if c.name == quote else c for c in columns]
    table = typed(sheet, gaps, located, settings, findings)
    if quote is None or quote not in table.frame:
        return table
    quoted_rows = table.frame[quote].notna().to_numpy()
    if name in QUOTES and "date" not in table.frame and QUOTES[name] in located:
        blanks = sheet.columns[located[QUOTES[name]][0]].where(is_blank)[
            np.isin(sheet.rows, table.place.rows)
        ]
        what = "rate" if name == "rates" else "spread"
        gap = f"This tenor has no {what}, and was left out of the curve. Fill it, or delete the row."
        table.place.doubt(blanks, QUOTES[name], gap)
    table.rest = table.rest.keep(quoted_rows, "no values")
    return table.with_frame(table.frame[quoted_rows])


def _begins_with_names(sheet: Sheet, located: Located) -> bool:
    """Whether the first column is headed ``name``, or has no heading and is more than row numbers."""
    if sheet.headings[0]:
        return "name" in located and located["name"][0] == 0
    return not sheet.columns[0].where(str.isdigit).all()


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
        cure = ask(f'where.{quoted(sheet.headings[tier])} = "…"', "spreads")
        message = f"Senior quotes were used for {several}. For another tier, {cure}."
        findings.notes.append(Problem(message, sheet.file, None, sheet.headings[tier]))
    return sheet.keep(~junior, "junior tier").consulting(sheet.headings[tier], "tier")
