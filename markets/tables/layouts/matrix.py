"""Contracts as a square matrix: with ids on both sides or across the top, or in institutions' order."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from markets.arrays import Bools
from markets.errors import InputError, Problem
from markets.tables.cells.codes import chunks_of
from markets.tables.cells.contents import is_number, mostly
from markets.tables.cells.raw import Cells, cells_of, is_blank, text_of
from markets.tables.findings import Findings, Place, ask
from markets.tables.formats.sheet import ACROSS, Sheet, is_footnote, is_total
from markets.tables.formats.sizes import require_width
from markets.tables.layouts.headings import Match, match, words
from markets.tables.layouts.table import Table
from markets.tables.layouts.wide import Across, read_wide
from markets.tables.options import TableSettings
from markets.tables.schema import PARTIES, TABLES, Column
from markets.wording import count, some

MATRIX_CELLS = {"loans": "amount", "obligations": "amount", "margin": "amount", "links": "impact"}
_MOST_ROWS_PER_COLUMN = 100
_CROSSED_OUT = re.compile(r"[xX×*/\\]+")
_COUNTED = re.compile(r"(?:column_?|[vxf])?(\d+)", re.IGNORECASE)
"""The headings that pandas, R and polars give to an array's columns."""


def with_ids(sheet: Sheet, ids: Sequence[str], findings: Findings) -> Sheet:
    """A matrix that lacks ids, with those of the institutions in their order. Any other sheet as it is."""
    sheet = _split_at_spaces(sheet)
    if grid := _ids_across_the_top(sheet, ids):
        if len(grid.rows) != len(grid.columns):
            message = (
                f"This has {count(len(grid.columns), 'id')} across its top and none down its side, so it "
                f"needs a row for each, in that order. It has {len(grid.rows):,}. Correct it, or add the ids."
            )
            raise InputError(Problem(message, sheet.file))
        return _labelled(grid, grid.headings)
    grid = _numbered_grid(sheet, ids) or _bare_grid(sheet, ids)
    if grid is None:
        return sheet
    if not len(grid.rows) == len(grid.columns) == len(ids):
        cure = "Correct it, or add headings" if ids else "Give a table of institutions, or add headings"
        message = (
            f"This has no headings, so it must be a square matrix in the order of institutions. It has "
            f"{count(len(grid.rows), 'row')} and {count(len(grid.columns), 'column')}, for "
            f"{count(len(ids), 'institution')}. {cure}."
        )
        raise InputError(Problem(message, sheet.file))
    message = f"This matrix has no ids, and was read in the order of institutions: {some(ids)}."
    findings.notes.append(Problem(message, sheet.file))
    return _labelled(grid, ids)


def _ids_across_the_top(sheet: Sheet, ids: Sequence[str]) -> Sheet | None:
    """The columns of a matrix that pandas saved without its index."""
    known = {text.casefold() for text in ids}
    named = [at for at, heading in enumerate(sheet.headings) if heading]
    headed = [at for at in named if sheet.headings[at].casefold() in known]
    if len(headed) < 2 or headed != named or sheet.columns[0].among(*sheet.headings[1:]).all():
        return None
    if named[0] and sheet.columns[0].sample:
        return None
    grid = _fitted(sheet.keep_columns(named), len(named))
    # A row of numbers that happen to be ids is the first of a matrix without any.
    return None if len(grid.rows) != len(named) and all(map(_is_figure, grid.headings)) else grid


def _labelled(grid: Sheet, ids: Sequence[str]) -> Sheet:
    return replace(grid, headings=["", *ids], columns=[cells_of(ids), *grid.columns])


def _is_figure(cell: object) -> bool:
    return is_blank(text := text_of(cell)) or is_number(text)


def _are_figures(cells: Sequence[object]) -> bool:
    """Whether a row or a column begins with a figure and is mostly figures. A stray word is refused later."""
    return _is_figure(cells[0]) and sum(map(_is_figure, cells)) > len(cells) / 2


def _counts(texts: Sequence[str], size: int) -> bool:
    """Whether texts only number some rows or columns, from 0 or from 1."""
    numbers = [int(found[1]) for text in texts if (found := _COUNTED.fullmatch(text))]
    return len(texts) == size and numbers in (list(range(size)), list(range(1, size + 1)))


def _numbered_grid(sheet: Sheet, ids: Sequence[str]) -> Sheet | None:
    """An array as pandas or R holds or saves it, with its columns and perhaps its rows only numbered."""
    size = len(ids)
    if not size or len(sheet.rows) != size or set(sheet.headings[-size:]) == set(ids):
        return None
    if not _counts(sheet.headings[-size:], size) or sheet.headings[:-size] not in ([], [""]):
        return None
    if len(sheet.headings) > size and not _counts(list(map(sheet.columns[0].text_at, range(size))), size):
        return None
    return sheet.keep_columns(range(len(sheet.headings) - size, len(sheet.headings)))


def _bare_grid(sheet: Sheet, ids: Sequence[str]) -> Sheet | None:
    """A file's figures, if it has nothing else and its first row and column are not numeric ids."""
    if not sheet.top:
        return None
    if not _are_figures(sheet.top[-1]) or not _are_figures([sheet.headings[0], *sheet.columns[0].sample]):
        return None
    # The rows that were taken for titles and headings are the first of the matrix.
    first = len(sheet.top) - 1
    while first and len(sheet.top[first - 1]) > 1 and all(map(_is_figure, sheet.top[first - 1])):
        first -= 1
    top = [[*row, *[""] * (len(sheet.columns) - len(row))] for row in sheet.top[first:]]
    columns = [_below([row[at] for row in top], cells) for at, cells in enumerate(sheet.columns)]
    grid = replace(sheet, columns=columns, rows=np.r_[first + 1 : len(sheet.top) + 1, sheet.rows], top=())
    grid = _fitted(grid, len(ids))
    labels = {heading for heading in sheet.headings[1:] if heading}
    could_be_ids = labels <= set(ids) or len(grid.columns) != len(ids)
    return None if could_be_ids and len(labels) > 1 and is_matrix(sheet) and _has_each_once(sheet) else grid


def _has_each_once(sheet: Sheet) -> bool:
    across = [heading for heading in sheet.headings[1:] if heading]
    return len(set(across)) == len(across)


def _below(above: Sequence[object], cells: Cells) -> Cells:
    if cells.is_text and all(isinstance(cell, str) for cell in above):
        return Cells(pa.concat_arrays([pa.array(above, cells.arrow.type), *chunks_of(cells.arrow)]))
    return Cells([*above, *(cells.values if cells.arrow is None else cells.arrow.to_pylist())])


def _fitted(grid: Sheet, size: int) -> Sheet:
    """A matrix without footnotes, or the blank rows and columns that it does not need to be of its size."""
    grid = grid.keep(~grid.columns[0].where(is_footnote), "footnotes")
    empty = np.array([cells.empty() for cells in grid.columns])
    columns, rows = _needed(~empty.all(axis=1), size), _needed(~empty.all(axis=0), size)
    return grid.keep_columns(np.flatnonzero(columns).tolist()).keep(rows, None)


def _needed(filled: Bools, size: int) -> Bools:
    """A blank line may be an institution with no contracts, unless the others are enough."""
    places = np.arange(len(filled))
    if filled.sum() >= size:
        return filled if filled.any() else places == 0
    if not filled[size:].any():
        return places < size
    return np.isin(places, range(places[filled][0], places[filled][-1] + 1))


def _split_at_spaces(sheet: Sheet) -> Sheet:
    """A matrix as numpy, MATLAB and R save it, in columns. Any other sheet as it is."""
    if len(sheet.headings) != 1 or not sheet.top:
        return sheet
    lines = [sheet.headings[0], *map(sheet.columns[0].text_at, range(len(sheet.rows)))]
    rows = [[] if line.startswith(("#", "%")) else line.replace('"', "").split() for line in lines]
    numbers = np.r_[len(sheet.top), sheet.rows][[bool(row) for row in rows]]
    rows = list(filter(None, rows))
    # R writes no cell in the corner.
    if len(rows) > 1 and len(rows[0]) == len(rows) - 1 == len(rows[1]) - 1:
        rows[0].insert(0, "")
    if len({len(row) for row in rows}) != 1 or len(rows[0]) < 2 or not all(map(_is_figure, rows[-1][1:])):
        return sheet
    require_width(len(rows[0]), sheet.file)
    top = [*([] for _ in range(numbers[0] - 1)), rows[0]]
    columns = [cells_of(column[1:]) for column in zip(*rows, strict=True)]
    return replace(sheet, headings=rows[0], columns=columns, rows=numbers[1:], top=top)


def _labels(sheet: Sheet) -> tuple[set[str], set[str]]:
    down = {text for text in map(text_of, sheet.columns[0].distinct[0]) if not is_total(text)}
    return down, {heading for heading in sheet.headings[1:] if not is_total(heading)}


def is_matrix(sheet: Sheet, ids: Collection[str] = ()) -> bool:
    """Whether a sheet has much the same ids down its side as across its top, or only ``ids`` on both."""
    if len(sheet.rows) > _MOST_ROWS_PER_COLUMN * len(sheet.headings):
        return False
    down, across = _labels(sheet)
    # A list of contracts that lacks its headings has ids in its second column too.
    second = sheet.columns[1].sample if len(sheet.columns) > 1 else []
    if mostly(lambda text: not is_number(text) and (text in down or text in ids), second):
        return False
    if across and down | across <= set(ids):
        return True
    return len({text.casefold() for text in down} & {text.casefold() for text in across}) > len(across) / 3


def read_matrix(
    sheet: Sheet, columns: Sequence[Column], ids: Collection[str], settings: TableSettings, findings: Findings
) -> Table:
    """A contract for each cell that is neither blank nor zero."""
    sheet = _without_marks(_square(_spelt_as_its_side(sheet), ids, findings))
    place = Place(findings, sheet.file, sheet.rows, table=sheet.table)
    row_side, column_side = _sides(sheet, settings, place)
    _doubt_unknown_cells(sheet, place)
    cell = MATRIX_CELLS[sheet.table]
    across = [Across(at, cell, {column_side: heading}) for at, heading in enumerate(sheet.headings) if at]
    return read_wide(sheet, columns, {row_side: (0, Match())}, across, settings, findings)


def _spelt_as_its_side(sheet: Sheet) -> Sheet:
    """Some programs put headings in capitals. Ids that differ only in case are left as they are."""
    down = _labels(sheet)[0]
    spellings = {text.casefold(): text for text in down}
    if len(spellings) < len(down):
        return sheet
    corner, *across = sheet.headings
    return replace(sheet, headings=[corner, *(spellings.get(text.casefold(), text) for text in across)])


def _without_marks(sheet: Sheet) -> Sheet:
    """Nobody deals with itself, so a diagonal may be crossed out."""
    row_of, columns = (
        {sheet.columns[0].text_at(row): row for row in range(len(sheet.rows))},
        list(sheet.columns),
    )
    for at, heading in enumerate(sheet.headings):
        if at and heading in row_of and _CROSSED_OUT.fullmatch(columns[at].text_at(row_of[heading])):
            values, codes = columns[at].distinct
            columns[at] = cells_of(
                ["" if row == row_of[heading] else values[c] for row, c in enumerate(codes)]
            )
    return replace(sheet, columns=columns)


def _square(sheet: Sheet, ids: Collection[str], findings: Findings) -> Sheet:
    """A matrix without its totals. Raises ``InputError`` unless each id is once on a side.

    One of ``ids`` may be on one side only, as in a pivot table.
    """
    down, across = _labels(sheet)
    totals = sheet.columns[0].where(is_total)
    if totals.any() or any(map(is_total, sheet.headings[1:])):
        findings.notes.append(Problem("The matrix's totals were left out.", sheet.file))
    kept = [0, *(at for at, heading in enumerate(sheet.headings) if at and heading in across)]
    sheet = sheet.keep(~totals, "totals").keep_columns(kept)
    is_once = len(sheet.rows) == len(down) and len(sheet.headings) - 1 == len(across)
    if is_once and down != across and down | across <= set(ids):
        message = (
            f"Only one side of this matrix has {some(sorted(map(repr, down ^ across)))}. The missing row or "
            "column was read as no contracts. If that is right, add it with zeros."
        )
        findings.warnings.append(Problem(message, sheet.file))
    elif down != across or not is_once:
        odd = (
            f"Only one side has {some(sorted(map(repr, down ^ across)))}"
            if down != across
            else "One is repeated"
        )
        message = f"A matrix needs each id once down its side and once across its top. {odd}. Correct it"
        stray = f", or for a stray column {ask('ignore', sheet.table)}" if across - down else ""
        raise InputError(Problem(f"{message}{stray}.", sheet.file))
    return sheet


def _doubt_unknown_cells(sheet: Sheet, place: Place) -> None:
    """Off the diagonal, ``n/a`` says that an amount is unknown, which is not to say that it is nothing."""
    for heading, cells in zip(sheet.headings[1:], sheet.columns[1:], strict=True):
        unknown = cells.spelt_blanks()
        if unknown.any() and (unknown := unknown & ~sheet.columns[0].among(heading)).any():
            message = "This amount is not known, and it and any like it were read as no contract. Fill it."
            place.doubt(unknown, heading, message)
            return


def _sides(sheet: Sheet, settings: TableSettings, place: Place) -> tuple[str, str]:
    """The party that a matrix's rows name, then the one that its columns do."""
    name = sheet.table
    first, second = PARTIES[name]
    if settings.rows not in (None, first, second):
        raise InputError(place.problem(f"Choose {first} or {second}.", f"input.tables.{name}.rows"))
    corner = next(iter(words(sheet.headings[0].removeprefix(ACROSS))), "").removesuffix("s")
    named = next((c.name for c in TABLES[name] if c.name in (first, second) and match(corner, c)), None)
    if named and sheet.headings[0].startswith(ACROSS):
        named = second if named == first else first
    rows = settings.rows or named
    if rows is None:
        cure = place.ask(f'rows = "{second}"')
        place.note(f"Each row of this matrix was read as the {first}. If it is the {second}, {cure}.")
    return (second, first) if rows == second else (first, second)
