"""From a sheet of raw cells to typed columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.errors import Problem
from markets.tables.cells.dates import proven_order, read_dates
from markets.tables.cells.numbers import Notation, first_with, has_mark, proven_marks, read_numbers
from markets.tables.cells.raw import Cells, cells_of, is_blank
from markets.tables.cells.words import read_flags, read_text, read_trade_ids
from markets.tables.findings import Findings, Place, ask
from markets.tables.formats.sheet import Sheet, is_total
from markets.tables.layouts.headings import Match, money_in, stated_unit
from markets.tables.layouts.locating import Located
from markets.tables.options import TableSettings
from markets.tables.schema import AS_REPORTED, Column
from markets.wording import some

_LEAST_RECOVERY_PCT = 5
ALL_BLANK = " (all blank)"


@dataclass
class Table:
    """Typed columns with text as categoricals, and what the file said of its money, by heading."""

    frame: pd.DataFrame
    place: Place
    rest: Sheet
    """The columns that were not read, and the count of the rows that were left out."""
    used: dict[str, str] = field(default_factory=dict)
    """What each other heading was used for."""
    currencies: dict[str, set[str]] = field(default_factory=dict)
    scales: dict[str, str | None] = field(default_factory=dict)
    title: Match = field(default_factory=Match)
    """The scale and currency that the rows above the headings state."""
    vouched: set[str] = field(default_factory=set)
    """The columns whose unit the settings confirm, with a scale of 1."""
    filled: Collection[str] = ()
    """The columns whose blanks the settings fill."""
    rightly_blank: Collection[str] = ()
    """In a wide layout, the headings under which a want of values is no sign that any were lost."""

    def column(self, name: str) -> pd.Series:
        """A column, or blanks if the file lacks it."""
        if name in self.frame:
            return self.frame[name]
        return pd.Series(np.broadcast_to(np.nan, len(self.frame)), self.frame.index, name=name, copy=False)

    def with_frame(self, frame: pd.DataFrame) -> "Table":
        """The table with other records, indexed by the rows that they came from."""
        return replace(self, frame=frame, place=replace(self.place, rows=frame.index.to_numpy()))


type Tables = Mapping[str, Table]


def names_in(tables: Tables, table: str, column: str) -> set[str]:
    """The distinct values of a column of text, or none if the table or the column is missing."""
    return set(tables[table].column(column).dropna().unique()) if table in tables else set()


class Slot(NamedTuple):
    """A column of the sheet, what to read it as, and what its heading says of its unit."""

    position: int
    column: Column
    how: Match


def typed(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> Table:
    """Read the located columns, and those that the settings fill."""
    return typed_with(sheet, columns, located, (), settings, findings)[0]


def typed_with(
    sheet: Sheet,
    columns: Sequence[Column],
    located: Located,
    others: Sequence[Slot],
    settings: TableSettings,
    findings: Findings,
) -> tuple[Table, list[Any]]:
    """As ``typed``, and also the values of other slots, of which several may be of one column."""
    sheet = _without_total(sheet, [column for column in columns if column.required], located, findings)
    own = [Slot(located[c.name][0], c, located[c.name][1]) for c in columns if c.name in located]
    slots = [*own, *others]
    read = {slot.position for slot in slots}
    # pandas and R write their row numbers first, without a heading.
    if not sheet.headings[0] and all(map(str.isdigit, sheet.columns[0].sample)):
        read.add(0)
    headings = {slot.column.name: sheet.headings[slot.position] for slot in own}
    table = Table(
        pd.DataFrame(index=pd.Index(sheet.rows, copy=False)),
        Place(findings, sheet.file, sheet.rows, headings, sheet.table),
        rest=sheet.keep_columns([at for at in range(len(sheet.headings)) if at not in read]),
        title=money_in(sheet.title),
        vouched={name for name, factor in settings.scale.items() if factor == 1},
        filled=settings.fill.keys(),
    )
    numbers = {slot.position: sheet.columns[slot.position] for slot in slots if slot.column.kind == "number"}
    marks = _decimal_marks(numbers, sheet, settings, table.place)
    dates = [sheet.columns[slot.position] for slot in slots if slot.column.kind == "date"]
    values = [
        _numbers(sheet, slot, marks[slot.position], settings, table)
        if slot.column.kind == "number"
        else _others(sheet, slot, dates, settings, table)
        for slot in slots
    ]
    table.frame = pd.DataFrame(dict(zip(headings, values, strict=False)), index=table.frame.index, copy=False)
    for slot, cells in zip(slots, values, strict=True):
        unfilled = len(cells) and pd.isna(cells[:100]).all() and pd.isna(cells).all()
        table.used[sheet.headings[slot.position] or "(no heading)"] = slot.column.name + ALL_BLANK * bool(
            unfilled
        )
    fill(table, columns, settings)
    return table, values[len(own) :]


def _as_read(sheet: Sheet, slot: Slot, settings: TableSettings, table: Table) -> tuple[Column, Place]:
    """A slot's column, which may have blanks if they will be filled, and a place under its own heading."""
    column = replace(slot.column, required=False) if slot.column.name in settings.fill else slot.column
    return column, replace(table.place, headings={column.name: sheet.headings[slot.position]})


def _others(sheet: Sheet, slot: Slot, dates: list[Cells], settings: TableSettings, table: Table) -> Any:
    cells, (column, place) = sheet.columns[slot.position], _as_read(sheet, slot, settings, table)
    if column.kind != "date":
        return _read(cells, column, place, None)
    day_first = proven_order(cells, dates) if settings.day_first is None else settings.day_first
    return read_dates(cells, column, place, day_first, sheet.counts_from_1904)


def _numbers(sheet: Sheet, slot: Slot, mark: str | None, settings: TableSettings, table: Table) -> Floats:
    cells, (column, place) = sheet.columns[slot.position], _as_read(sheet, slot, settings, table)
    heading, how, scale = sheet.headings[slot.position], slot.how, settings.scale.get(column.name)
    if column.unit and not (how.unit or how.scale) and (unit := sheet.units.get(heading)):
        how = stated_unit(f"{column.name} {unit}", column)
    notation = Notation(mark, how.unit, {how.currency} if how.currency else set())
    values = read_numbers(cells, column, place, notation)
    if scale is not None:
        with np.errstate(over="ignore"):
            return _in_range(values * scale, column, place)
    if not sheet.shows_formats:
        _refuse_unseen_percentages(cells, column, how.unit, place)
    if column.name == "recovery" and how.unit in (None, "fraction"):
        values = _recoveries(values, place)
    values = _in_range(values, column, place)
    if column.unit == "amount" and column.name not in AS_REPORTED and not np.isnan(values).all():
        table.currencies[heading], table.scales[heading] = notation.currencies, how.scale
    return values


def _refuse_unseen_percentages(cells: Cells, column: Column, unit: str | None, place: Place) -> None:
    """Without its format, a cell that shows 1.5% cannot be told from one that shows 0.015."""
    sizes = [abs(value) for value in cells.distinct[0] if isinstance(value, int | float)]
    if (unit or column.unit) in ("pct", "bp") and 0 < max(sizes, default=0) <= 1:
        shown = 100 if (unit or column.unit) == "pct" else 10_000
        place.error(
            "These may be formatted as percentages, which can be seen only in .xlsx. Save the workbook as "
            f".xlsx, or {place.ask(f'scale.{column.name}')}: to {shown:g} if they show as percentages, and "
            "to 1 if they are plain numbers.",
            column.name,
        )


def _recoveries(values: Floats, place: Place) -> Floats:
    """Recoveries as fractions, where the whole column can only be percentages."""
    given = values[values > 0]
    if not len(given) or given.min() < _LEAST_RECOVERY_PCT or given.max() > 100:
        return values
    message = (
        f"A recovery of {given[0]:g} was read as {given[0]:g}%. Write fractions, or put % in the heading."
    )
    place.warn(message, "recovery")
    return values / 100


def _read(cells: Cells, column: Column, place: Place, day_first: bool | None) -> Any:
    match column.kind:
        case "number":
            return _in_range(read_numbers(cells, column, place, Notation(".", column.unit)), column, place)
        case "date":
            return read_dates(cells, column, place, day_first)
        case "flag":
            return read_flags(cells, column, place)
        case _ if column.form == "trade_id":
            return read_trade_ids(cells)
        case _:
            return read_text(cells, column, place)


def fill(table: Table, columns: Sequence[Column], settings: TableSettings) -> None:
    """Give those columns the values that the settings have for their blanks."""
    for column in columns:
        if column.name in settings.fill:
            table.frame[column.name] = _filled(table, column, settings)


def _filled(table: Table, column: Column, settings: TableSettings) -> "pd.Series[Any]":
    place = Place(table.place.findings, table.place.file, np.array([1]), {column.name: f"fill.{column.name}"})
    cells = cells_of([settings.fill[column.name]])
    value = _read(cells, column, place, settings.day_first)
    filler = pd.Series(value.take(np.zeros(len(table.frame), dtype=np.intp)), index=table.frame.index)
    if column.name not in table.frame:
        return filler
    if column.kind in ("text", "institution"):
        return table.frame[column.name].astype("str").fillna(filler.astype("str")).astype("category")
    return table.frame[column.name].fillna(filler)


def _without_total(sheet: Sheet, required: Sequence[Column], located: Located, findings: Findings) -> Sheet:
    """Drop a last row that says Total and could not be a record."""
    last = sheet.texts(len(sheet.rows) - 1) if len(sheet.rows) else []
    if not any(map(is_total, last)):
        return sheet
    keys = [last[located[c.name][0]] for c in required if c.kind != "number" and c.name in located]
    # Total is also an oil company, and nobody adds up spreads.
    if not all(is_blank(key) or is_total(key) for key in keys) or [c.name for c in required] == ["reference"]:
        return sheet
    findings.notes.append(Problem("This row of totals was left out.", sheet.file, int(sheet.rows[-1])))
    return sheet.keep(sheet.rows != sheet.rows[-1], "totals")


def _decimal_marks(
    numbers: Mapping[int, Cells], sheet: Sheet, settings: TableSettings, place: Place
) -> Mapping[int, str | None]:
    """Each column's decimal mark: as set, or as it proves, or as the table's other columns do."""
    if settings.decimal:
        return dict.fromkeys(numbers, settings.decimal)
    commas = any(has_mark(cells, ",") for cells in numbers.values())
    if not commas and sheet.separator == ",":
        return dict.fromkeys(numbers, ".")
    proofs = {at: proven_marks(cells) for at, cells in numbers.items()}
    proven = {mark for proof in proofs.values() for mark in proof}
    shared = next(iter(proven)) if len(proven) == 1 else None
    if len(proven) > 1 and all(len(proof) < 2 for proof in proofs.values()):
        points, others = (some([sheet.headings[at] for at in proofs if mark in proofs[at]]) for mark in ".,")
        place.warn(f"The decimal mark was read as a point in {points} and a comma in {others}. Check them.")
    if not proven and not commas and sheet.separator != ";":
        shared = "."
        for at, cells in numbers.items():
            if (row := first_with(cells, ".")) is not None:
                message = f"The point in {cells.text_at(row)!r} was read as a decimal mark."
                place.warn(
                    f"{message} If it marks thousands, {ask('decimal = ","')}.", sheet.headings[at], row
                )
    return {at: max(proof, key=proof.__getitem__) if proof else shared for at, proof in proofs.items()}


def _in_range(values: Floats, column: Column, place: Place) -> Floats:
    """Report the numbers that a column cannot hold, and blank them so that no later check repeats it."""

    def fault(position: int) -> str:
        value = values[position]
        if np.isinf(value):
            return "This is not a finite number. Give its value."
        if value < column.low:
            least = "cannot be negative" if column.low == 0 else f"must be at least {column.low:g}"
            return f"{column.name} {least}, and this is {value:g}. Correct it."
        # A recovery of 100% is refused in most tables, so it is never advised.
        if column.unit == "fraction" and value < 100 and np.nanmax(values) <= 100:
            return (
                f"{value:g} looks like a percentage, and {column.name} is a fraction from 0 to 1. "
                f"Write {value / 100:g} or {value:g}%, or put % in the heading."
            )
        cure = "Check its unit, and that it is under the right heading."
        return f"{column.name} must be at most {column.high:g}, and this is {value:g}. {cure}"

    faulty = np.isinf(values) | (values < column.low) | (values > column.high)
    place.refuse(faulty, column.name, fault)
    return np.where(faulty, np.nan, values) if faulty.any() else values
