"""A sheet without the clutter round its table."""

import re
from dataclasses import replace

import numpy as np

from markets.arrays import Ints
from markets.errors import InputError, Problem
from markets.tables.cells.contents import is_number
from markets.tables.cells.dates import is_date
from markets.tables.cells.raw import text_of
from markets.tables.findings import Findings, Place
from markets.tables.formats.sheet import Sheet, is_footnote, is_total, require_short_cells
from markets.tables.layouts.headings import is_unit
from markets.wording import count

_MOST_GAPS = 2


def tidied(sheet: Sheet, findings: Findings) -> Sheet:
    """A sheet without its blank rows, empty unnamed columns, footnotes and row of units."""
    require_short_cells(sheet)
    given = sheet.rows
    filled = _without_blank_rows(sheet)
    sheet = _without_repeated_headings(_without_footnotes(filled))
    if len(filled.rows) < len(given):
        _doubt_emptied_rows(sheet, given, filled.rows, findings)
    used = [at for at, cells in enumerate(sheet.columns) if sheet.headings[at] or not cells.empty().all()]
    if not used:
        raise InputError(Problem("This has no columns. Give it headings, or remove it.", sheet.file))
    _doubt_rows_above(sheet, findings)
    if sheet.separator is None and len(used) > 1:
        _doubt_unsplit_rows(sheet.keep_columns(used), findings)
    return _with_units(_without_field_names(sheet.keep_columns(used)), findings)


def _without_blank_rows(sheet: Sheet) -> Sheet:
    empty = np.flatnonzero(sheet.columns[0].empty()) if sheet.columns else np.arange(len(sheet.rows))
    for cells in sheet.columns[1:]:
        if len(empty):
            candidates = cells if len(empty) == len(sheet.rows) else cells.take(empty)
            empty = empty[candidates.empty()]
    kept = np.ones(len(sheet.rows), dtype=bool)
    kept[empty] = False
    return sheet.keep(kept, None)


def _doubt_emptied_rows(sheet: Sheet, given: Ints, filled: Ints, findings: Findings) -> None:
    """A row of empty cells among the records may have been one of them. Many such gaps are spacing."""
    empty = np.setdiff1d(np.setdiff1d(given, filled, assume_unique=True), sheet.blank_lines)
    if not len(empty) or not len(sheet.rows):
        return
    has_total = any(map(is_total, sheet.texts(len(sheet.rows) - 1))) and len(sheet.rows) > 1
    last_record = sheet.rows[-1 - has_total]
    among, below = empty[empty < last_record], empty[empty > last_record]
    # A sheet that is laid out with titles also sets its headings off.
    among = among[among > sheet.rows[0]] if sheet.title.strip() else among
    # Below the records, empty rows set off a total or a footnote, or pad a sheet that was once longer.
    is_last_emptied = len(below) == 1 and filled[-1] == last_record
    rows = np.append(among, below) if is_last_emptied else among
    if (np.diff(rows, prepend=-1) > 1).sum() <= _MOST_GAPS:
        message = "This row is empty. If it held a record, restore it. If not, delete the row."
        Place(findings, sheet.file, rows).doubt(np.ones(len(rows), dtype=bool), None, message)


def _without_footnotes(sheet: Sheet) -> Sheet:
    kept = np.ones(len(sheet.rows), dtype=bool)
    for position in reversed(range(len(kept))):
        filled = [text for text in sheet.texts(position) if text]
        if len(filled) > 1 or len(sheet.columns) == 1 or not all(map(is_footnote, filled)):
            break
        kept[position] = False
    return sheet.keep(kept, "footnotes")


def _without_repeated_headings(sheet: Sheet) -> Sheet:
    """Exports that were joined end to end, or printed by the page, repeat their headings."""
    named = [at for at, heading in enumerate(sheet.headings) if heading]
    if len(named) < 2:
        return sheet
    kept = np.ones(len(sheet.rows), dtype=bool)
    for position in np.flatnonzero(sheet.columns[named[0]].equal(sheet.headings[named[0]])).tolist():
        kept[position] = sheet.texts(position) != sheet.headings
    return sheet.keep(kept, "repeated headings")


def _doubt_rows_above(sheet: Sheet, findings: Findings) -> None:
    """Whatever is above the headings is taken for a title, but it may be records or another table."""
    least = min(max(sum(map(bool, sheet.headings)), 2), 3)
    records = []
    for number, row in enumerate(sheet.top[:-1], 1):
        filled = [text for text in map(text_of, row) if text]
        is_labelled = any(text.endswith(":") for text in filled)
        numbers = [text for text in filled if is_number(text) and not is_unit(text)]
        if len(filled) >= least and numbers and not is_labelled:
            records.append(number)
    if records:
        message = (
            f"The headings are in row {len(sheet.top)}, and {count(len(records), 'row')} of figures above "
            "them went unread. Move records below the headings, and another table to a sheet of its own."
        )
        findings.warnings.append(Problem(message, sheet.file, records[0]))


def _doubt_unsplit_rows(sheet: Sheet, findings: Findings) -> None:
    """Text that is pasted into a spreadsheet may stay whole in its first cell."""
    rows = np.flatnonzero(sheet.columns[1].empty())
    for cells in sheet.columns[2:]:
        rows = rows[cells.take(rows).empty()] if len(rows) else rows
    if len(rows):
        several = re.compile(r"[;|\t]|,-?[\d.]+($|,)| -?[\d.]+ -?\d").search
        place = Place(findings, sheet.file, sheet.rows[rows])
        message = (
            "This row is all in its first cell, and the others were read as blank. Split it into columns."
        )
        place.doubt(sheet.columns[0].take(rows).where(several), None, message)


def _without_field_names(sheet: Sheet) -> Sheet:
    """A vendor's history has a second row of headings, such as ``Dates,PX_LAST,PX_LAST``."""
    if (
        len(sheet.rows) < 2
        or len(sheet.headings) < 2
        or sheet.columns[0].text_at(0).lower() not in ("date", "dates")
    ):
        return sheet
    field, *others = sheet.texts(0)[1:]
    if (
        set(others) - {field}
        or is_number(field)
        or is_unit(field)
        or not is_date(sheet.columns[0].text_at(1))
    ):
        return sheet
    return replace(sheet, headings=["Date", *sheet.headings[1:]]).keep(
        np.arange(len(sheet.rows)) > 0, "repeated headings"
    )


def _with_units(sheet: Sheet, findings: Findings) -> Sheet:
    units = sheet.texts(0) if len(sheet.rows) else []
    filled = [text for text in units if text]
    # Short ids such as M and B are also units, so a row of units must leave its first cell empty.
    if (
        not filled
        or units[0]
        or not all(text == "-" or (is_unit(text) and not text.isdigit()) for text in filled)
    ):
        return sheet
    findings.notes.append(Problem("This row was read as the columns' units.", sheet.file, int(sheet.rows[0])))
    headings = [
        heading if unit == "-" else f"{heading} {unit}".strip()
        for heading, unit in zip(sheet.headings, units, strict=True)
    ]
    return replace(sheet, headings=headings).keep(np.arange(len(sheet.rows)) > 0, "units")
