"""The one way from a wide layout to records.

In a wide table a heading is itself a value: a tenor, a name, an asset, a tranche or, in a matrix, the
other party. Each layout says what its headings stand for, and this turns every filled cell into a record.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.errors import InputError, Problem
from markets.tables.findings import Findings, ask, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import Match
from markets.tables.layouts.locating import Located
from markets.tables.layouts.series import is_published
from markets.tables.layouts.table import Slot, Table, fill, typed_with
from markets.tables.options import TableSettings
from markets.tables.schema import PARTIES, Column


@dataclass(frozen=True)
class Across:
    """A column of a wide sheet. Its cells are values of ``column``, and its heading stands for ``keys``."""

    position: int
    column: str
    keys: Mapping[str, str | float]
    how: Match = field(default_factory=Match)


def down_the_side(columns: Sequence[Column], across: Sequence[Across]) -> list[Column]:
    """The columns that a wide sheet's headings and cells do not supply."""
    supplied = {name for entry in across for name in (entry.column, *entry.keys)}
    return [column for column in columns if column.name not in supplied]


def read_wide(
    sheet: Sheet,
    columns: Sequence[Column],
    located: Located,
    across: Sequence[Across],
    settings: TableSettings,
    findings: Findings,
) -> Table:
    """A record for each row and set of keys that has a value. An amount of zero is no record."""
    by_name = {column.name: column for column in columns}
    groups = _groups(sheet, across)
    slots = [Slot(a.position, replace(by_name[a.column], required=False), a.how) for a in across]
    table, values = typed_with(sheet, down_the_side(columns, across), located, slots, settings, findings)

    shape = len(table.frame), max(groups) + 1
    grids = {name: np.full(shape, np.nan) for name in dict.fromkeys(entry.column for entry in across)}
    for entry, group, cells in zip(across, groups, values, strict=True):
        grids[entry.column][:, group] = cells
    given = np.zeros(shape, dtype=bool)
    for name, grid in grids.items():
        given |= np.abs(grid) > 0 if by_name[name].unit == "amount" else ~np.isnan(grid)
    rows, group_at = np.nonzero(given)

    frame = table.frame.take(rows)
    keys = pd.DataFrame([entry.keys for entry in dict(zip(groups, across, strict=True)).values()])
    for name in keys.columns:
        is_number = by_name[name].kind == "number"
        frame[name] = (keys[name].to_numpy(float) if is_number else pd.Categorical(keys[name]))[group_at]
    table = table.with_frame(frame.assign(**{name: grid[rows, group_at] for name, grid in grids.items()}))
    fill(table, [by_name[name] for name in (*keys.columns, *grids)], settings)
    table.rest = table.rest.keep(given.any(axis=1), "no values")
    table.rightly_blank = _rightly_blank(sheet, across, values, is_history="date" in located)
    return table


def _rightly_blank(
    sheet: Sheet, across: Sequence[Across], values: Sequence[Floats], *, is_history: bool
) -> list[str]:
    blank = [entry.position for entry, cells in zip(across, values, strict=True) if np.isnan(cells).all()]
    if sheet.table in PARTIES:
        # A matrix that writes no zeros leaves blank whoever has no contracts.
        writes_zeros = bool(blank) and any((cells == 0).any() for cells in values)
        blank = [at for at in blank if not (writes_zeros and sheet.columns[at].empty().all())]
    elif is_history:
        # A publisher keeps a column for each series that it has ever quoted, or marks its cells N/A.
        blank = [
            at for at in blank if is_published(sheet.headings[at]) or not sheet.columns[at].empty().all()
        ]
    else:
        blank = []
    return [sheet.headings[at] for at in blank]


def _groups(sheet: Sheet, across: Sequence[Across]) -> list[int]:
    """The record of a row to which each heading belongs: a tranche's upfront and its spread share one."""
    numbers: dict[object, int] = {}
    # A yield and a swap rate of one tenor are still two quotes for one point of a curve.
    identities = [tuple(item for item in entry.keys.items() if item[0] != "kind") for entry in across]
    groups = [numbers.setdefault(identity, len(numbers)) for identity in identities]
    seen: Counter[tuple[int, str]] = Counter()
    for entry, group in zip(across, groups, strict=True):
        seen[group, entry.column] += 1
        if seen[group, entry.column] > 1:
            heading, what = sheet.headings[entry.position], next(iter(entry.keys)).partition("_")[0]
            cure = f", or {ask(f'ignore = [{quoted(heading)}]', sheet.table)}"
            message = f"This heading repeats a {what}. Correct or remove it"
            is_twin = sheet.headings.count(heading) > 1
            raise InputError(Problem(f"{message}{'' if is_twin else cure}.", sheet.file, None, heading))
    return groups
