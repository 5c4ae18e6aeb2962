"""From a sheet of raw cells to typed columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.errors import InputError, Problem, suggest
from markets.tables.cells import Cells, cells_of, is_blank, read_flags, read_text, text_of
from markets.tables.dates import day_orders, read_dates
from markets.tables.findings import Findings, Place
from markets.tables.headings import Match, match, names_of, squeezed, stated_unit
from markets.tables.numbers import Notation, first_with, has_mark, proven_marks, read_numbers
from markets.tables.options import TableSettings
from markets.tables.schema import Column
from markets.tables.sheet import Recogniser, Sheet, is_total
from markets.tables.text import ask
from markets.wording import some

_ORDINARY_HEADINGS = {"date", "rate", "name", "rating", "amount"}

type Located = dict[str, tuple[int, Match]]
"""For each column found: its position in the sheet, and what its heading says."""


@dataclass
class Table:
    """Typed columns with text as categoricals, and what the file said of its money, by heading."""

    frame: pd.DataFrame
    place: Place
    currencies: dict[str, set[str]] = field(default_factory=dict)
    scales: dict[str, str | None] = field(default_factory=dict)


def recogniser(columns: Sequence[Column], settings: TableSettings) -> Recogniser:
    """A test of whether a cell is one of a table's headings."""
    own = {squeezed(heading) for heading in (*settings.columns.values(), *settings.where)}
    stems = tuple(stem for column in columns for stem in names_of(column))

    def recognises(text: str) -> bool:
        word = squeezed(text)
        return word in own or (word.startswith(stems) and any(match(text, column) for column in columns))

    return recognises


def selected(sheet: Sheet, name: str, columns: Sequence[Column], settings: TableSettings) -> Sheet:
    """The rows and columns that the settings keep. Raises ``InputError`` if they name what is not there."""
    problems = []
    numeric = [column.name for column in columns if column.kind == "number"]
    for key in ("columns", "fill", "scale"):
        known = numeric if key == "scale" else [column.name for column in columns]
        for word in getattr(settings, key):
            if word not in known:
                message = f"{word!r} is not a column that this can set. {suggest(word, known)}"
                problems.append(Problem(message, sheet.file, None, f"input.tables.{name}.{key}"))
    for heading in (*settings.columns.values(), *settings.where, *settings.ignore):
        if sheet.find(heading) is None:
            message = f"The settings name a heading {heading!r} that is not here."
            problems.append(Problem(f"{message} {suggest(heading, sheet.headings)}", sheet.file))
    if problems:
        raise InputError(*problems)
    for heading, wanted in settings.where.items():
        cells = sheet.columns[sheet.find(heading) or 0]
        kept = np.zeros(len(sheet.rows), dtype=bool)
        for value in map(text_of, wanted if isinstance(wanted, list) else [wanted]):
            rows = cells.among(value, f"{value}.0")
            if not rows.any():
                hint = suggest(value, sorted(set(map(text_of, cells.distinct[0][:1000]))))
                raise InputError(
                    Problem(f"No row has the value {value!r}. {hint}", sheet.file, None, heading)
                )
            kept |= rows
        sheet = sheet.keep(kept)
    ignored = {sheet.find(heading) for heading in settings.ignore}
    used = [at for at in range(len(sheet.headings)) if at not in ignored]
    return sheet.keep_columns(used)


def locate(
    sheet: Sheet, name: str | None, columns: Sequence[Column], settings: TableSettings, findings: Findings
) -> Located:
    """Find each column under the heading that the settings give it, or its own name, or a synonym."""
    located: Located = {}
    for column in columns:
        if column.name in settings.columns and (at := sheet.find(settings.columns[column.name])) is not None:
            located[column.name] = at, stated_unit(sheet.headings[at], column)
    mapped = {at for at, _ in located.values()}
    for column in columns:
        matches = [
            (at, match(heading, column)) for at, heading in enumerate(sheet.headings) if at not in mapped
        ]
        found = [(at, how) for at, how in matches if how]
        best = [(at, how) for at, how in found if how.rank == 0] or found
        if best and column.name not in located:
            located[column.name] = best[0]
            if len(best) > 1:
                rivals = " and ".join(repr(sheet.headings[at]) for at, _ in best)
                mapping = _or_map(name, column, sheet.headings[best[0][0]])
                message = f"{rivals} could each be {column.name}. Remove one{mapping}."
                findings.errors.append(Problem(message, sheet.file, None, column.name))
    return located


def check_headings(
    sheet: Sheet,
    name: str | None,
    columns: Sequence[Column],
    located: Located,
    settings: TableSettings,
    findings: Findings,
) -> None:
    """Report the required columns that are missing, and headings that look like a misspelt one."""
    used = {at for at, _ in located.values()}
    spare = {squeezed(heading): heading for at, heading in enumerate(sheet.headings) if at not in used}
    for column in columns:
        if column.name in located or column.name in settings.fill:
            continue
        near = _near(column, spare)
        mapping = _or_map(name, column, near or "its heading")
        if column.required:
            seen = f"Is it {near!r}?" if near else f"The headings are {some(sheet.headings, 12)}."
            message = f"The column {column.name} is missing. {seen} Add or rename it{mapping}."
            findings.errors.append(Problem(message, sheet.file, None, column.name))
        elif near:
            message = f"This column was not read. Did you mean {column.name!r}? If so rename it{mapping}."
            findings.warnings.append(Problem(message, sheet.file, None, near))
    if sheet.separator == "," and not sheet.headings[-1] and len(sheet.headings) - 1 not in used:
        message = (
            "The last column has no heading, and was not read. Check that no number is split at a comma."
        )
        findings.warnings.append(Problem(message, sheet.file))


def _or_map(table: str | None, column: Column, heading: str) -> str:
    return "" if table is None else ", or " + ask(f'columns.{column.name} = "{heading}"', table)


def _near(column: Column, spare: Mapping[str, str]) -> str | None:
    stem = column.name.removesuffix(f"_{column.unit}")
    for word in dict.fromkeys(map(squeezed, (column.name, stem))):
        if near := get_close_matches(word, spare.keys() - _ORDINARY_HEADINGS, 1, 0.74):
            return spare[near[0]]
    # "Cash balance" or "PD 1y": the name, with words that may or may not change its meaning.
    return next(
        (heading for heading in spare.values() if heading.lower().startswith((f"{stem} ", f"{stem}_"))), None
    )


def typed(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> Table:
    """Read the located columns, and those that the settings fill."""
    sheet = _without_total(sheet, [column for column in columns if column.required], located, findings)
    place = Place(
        findings, sheet.file, sheet.rows, {name: sheet.headings[at] for name, (at, _) in located.items()}
    )
    present = [column for column in columns if column.name in located]
    cells = {column.name: sheet.columns[located[column.name][0]] for column in present}
    marks = _decimal_marks(
        {c.name: cells[c.name] for c in present if c.kind == "number"}, sheet, settings, place
    )
    dates = [cells[column.name] for column in present if column.kind == "date"]
    table = Table(pd.DataFrame(index=pd.Index(sheet.rows)), place)
    data: dict[str, Any] = {}
    for column in present:
        name, how = column.name, located[column.name][1]
        lenient = replace(column, required=False) if name in settings.fill else column
        notation = Notation(marks.get(name), how.unit, {how.currency} if how.currency else set())
        day_first = settings.day_first
        if column.kind == "date" and day_first is None:
            orders = day_orders([cells[name]]) or day_orders(dates)
            day_first = orders.pop() if len(orders) == 1 else None
        data[name] = _read(cells[name], lenient, place, notation, day_first)
        if column.kind == "number":
            with np.errstate(over="ignore", invalid="ignore"):
                data[name] = data[name] * settings.scale[name] if name in settings.scale else data[name]
            data[name] = _in_range(data[name], column, place)
        if column.unit == "amount" and name not in settings.scale and not np.isnan(data[name]).all():
            table.currencies[place.headings[name]] = notation.currencies
            table.scales[place.headings[name]] = how.scale
    table.frame = pd.DataFrame(data, index=table.frame.index, copy=False)
    for column in columns:
        if column.name in settings.fill:
            table.frame[column.name] = _filled(table, column, settings)
    return table


def _read(cells: Cells, column: Column, place: Place, notation: Notation, day_first: bool | None) -> Any:
    match column.kind:
        case "number":
            return read_numbers(cells, column, place, notation)
        case "date":
            return read_dates(cells, column, place, day_first)
        case "flag":
            return read_flags(cells, column, place)
        case _:
            return read_text(cells, column, place)


def _filled(table: Table, column: Column, settings: TableSettings) -> "pd.Series[Any]":
    place = Place(table.place.findings, table.place.file, np.array([1]), {column.name: f"fill.{column.name}"})
    cells = cells_of([settings.fill[column.name]])
    value = _read(cells, column, place, Notation(".", column.unit), settings.day_first)
    if column.kind == "number":
        value = _in_range(value, column, place)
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
    return sheet.keep(sheet.rows != sheet.rows[-1])


def _decimal_marks(
    numbers: Mapping[str, Cells], sheet: Sheet, settings: TableSettings, place: Place
) -> Mapping[str, str | None]:
    """Each column's decimal mark: as set, or as it proves, or as the table's other columns do."""
    if settings.decimal:
        return dict.fromkeys(numbers, settings.decimal)
    commas = any(has_mark(cells, ",") for cells in numbers.values())
    if not commas and sheet.separator in (",", None):
        return dict.fromkeys(numbers, ".")
    proofs = {name: proven_marks(cells) for name, cells in numbers.items()}
    proven = {mark for proof in proofs.values() for mark in proof}
    shared = next(iter(proven)) if len(proven) == 1 else None
    if not proven and not commas and sheet.separator != ";":
        shared = "."
        for name, cells in numbers.items():
            if (at := first_with(cells, ".")) is not None:
                message = f"The point in {cells.text_at(at)!r} was read as a decimal mark."
                place.warn(f"{message} If it marks thousands, {ask('decimal = ","')}.", name, at)
    return {name: max(proof, key=proof.__getitem__) if proof else shared for name, proof in proofs.items()}


def _in_range(values: Floats, column: Column, place: Place) -> Floats:
    """Report the numbers that a column cannot hold, and blank them so that no later check repeats it."""

    def fault(position: int) -> str:
        value = values[position]
        if np.isinf(value):
            return "This is not a finite number. Give its value."
        if value < column.low:
            least = "cannot be negative" if column.low == 0 else f"must be at least {column.low:g}"
            return f"{column.name} {least}, and this is {value:g}. Correct it."
        if column.unit == "fraction" and value <= 100:
            return (
                f"{value:g} looks like a percentage, and {column.name} is a fraction from 0 to 1. "
                f"Write {value / 100:g} or {value:g}%, or put % in the heading."
            )
        return f"{column.name} must be at most {column.high:g}, and this is {value:g}. Check its unit."

    faulty = np.isinf(values) | (values < column.low) | (values > column.high)
    place.refuse(faulty, column.name, fault)
    return np.where(faulty, np.nan, values) if faulty.any() else values
