"""Which rows and columns of a sheet hold a table."""

from collections.abc import Sequence

import numpy as np

from markets.errors import InputError, Problem, suggest
from markets.tables.cells.contents import holds_dates, holds_flags, holds_numbers
from markets.tables.cells.market_names import benchmark_currency, index_name
from markets.tables.cells.raw import NEVER_CALCULATED, UNCALCULATED, text_of
from markets.tables.findings import Findings, ask, quoted
from markets.tables.formats.sheet import Recogniser, Sheet
from markets.tables.layouts.headings import Match, match, names_of, squeezed, stated_unit, tenor_of
from markets.tables.layouts.series import published_tenor, quoted_pair
from markets.tables.options import TableSettings
from markets.tables.schema import Column

IGNORED = "ignored"
NOT_CHOSEN = "not chosen by where"

type Located = dict[str, tuple[int, Match]]
"""For each column found: its position in the sheet, and what its heading says."""


def recogniser(columns: Sequence[Column], settings: TableSettings) -> Recogniser:
    """A test of whether a cell is one of a table's headings."""
    own = {squeezed(heading) for heading in (*settings.columns.values(), *settings.where, *settings.across)}
    stems = [(tuple(names_of(column)), column) for column in columns]
    any_stem = tuple({stem for names, _ in stems for stem in names})

    has_tenors = any(column.name == "tenor_months" for column in columns)
    has_pairs = {column.name for column in columns} == {"pair", "rate", "date"}

    def recognises(text: str) -> bool:
        word = squeezed(text)
        if has_tenors and (tenor_of(text) or (published_tenor(text) or 0) >= 1):
            return True
        if has_pairs and quoted_pair(text, base="EUR"):
            return True
        candidates = (column for names, column in stems if word.startswith(names))
        return word in own or (word.startswith(any_stem) and any(match(text, c) for c in candidates))

    return recognises


def selected(
    sheet: Sheet, columns: Sequence[Column], settings: TableSettings, consulted: Sequence[str] = ()
) -> Sheet:
    """The rows and columns that the settings keep. Raises ``InputError`` if they name what is not there.

    ``consulted`` are the columns that settings may map although they only choose rows.
    """
    problems = []
    numeric = [column.name for column in columns if column.kind == "number"]
    names = [column.name for column in columns]
    for key, known in {"columns": [*names, *consulted], "fill": names, "scale": numeric}.items():
        for word in getattr(settings, key):
            if word not in known:
                message = f"{word!r} is not a column that this can set. {suggest(word, known)}"
                problems.append(Problem(message, sheet.file, None, f"input.tables.{sheet.table}.{key}"))
    for heading in (*settings.columns.values(), *settings.where, *settings.across, *settings.ignore):
        if sheet.find(heading) is None:
            message = f"The settings name a heading {heading!r} that is not here."
            problems.append(Problem(f"{message} {suggest(heading, sheet.headings)}", sheet.file))
    if problems:
        raise InputError(*problems)
    for heading, wanted in settings.where.items():
        position = sheet.find(heading) or 0
        cells = sheet.columns[position]
        if (unknown := cells.equal(UNCALCULATED)).any():
            raise InputError(Problem(NEVER_CALCULATED, sheet.file, int(sheet.rows[unknown][0]), heading))
        kept = np.zeros(len(sheet.rows), dtype=bool)
        for value in map(text_of, wanted if isinstance(wanted, list) else [wanted]):
            rows = cells.among(value, f"{value}.0")
            if not rows.any():
                hint = suggest(value, sorted(set(map(text_of, cells.distinct[0][:1000]))))
                raise InputError(
                    Problem(f"No row has the value {value!r}. {hint}", sheet.file, None, heading)
                )
            kept |= rows
        sheet = sheet.keep(kept, NOT_CHOSEN).consulting(sheet.headings[position], "where")
    ignored = {sheet.find(heading) or 0 for heading in settings.ignore}
    for at in ignored:
        sheet = sheet.consulting(sheet.headings[at], IGNORED)
    used = [at for at in range(len(sheet.headings)) if at not in ignored]
    return sheet.keep_columns(used)


def locate(
    sheet: Sheet,
    columns: Sequence[Column],
    settings: TableSettings,
    findings: Findings,
    already: Located | None = None,
) -> Located:
    """Find each column under the heading that the settings give it, or its own name, or a synonym."""
    located = dict(already or {})
    for column in columns:
        if column.name in settings.columns and (at := sheet.find(settings.columns[column.name])) is not None:
            located[column.name] = at, stated_unit(sheet.headings[at], column)
    mapped: set[int | None] = {at for at, _ in located.values()}
    mapped |= {sheet.find(heading) for heading in (*settings.columns.values(), *settings.across)}
    for column in columns:
        matches = [
            (at, match(heading, column)) for at, heading in enumerate(sheet.headings) if at not in mapped
        ]
        found = [(at, how) for at, how in matches if how and not _is_a_namesake(sheet, at, column, how)]
        best = [(at, how) for at, how in found if how.rank == 0] or found
        if best and column.name not in located:
            located[column.name] = best[0]
            # Other ids and currencies are checked among the columns that were not read.
            if len(best) > 1 and column.form not in ("trade_id", "currency"):
                rivals = " and ".join(repr(sheet.headings[at]) for at, _ in best)
                # A setting cannot tell two columns with one heading apart.
                are_twins = len({sheet.headings[at] for at, _ in best}) == 1
                mapping = ", or rename it" if are_twins else or_map(sheet, column, sheet.headings[best[0][0]])
                message = f"{rivals} could each be {column.name}. Remove one{mapping}."
                findings.errors.append(Problem(message, sheet.file, None, column.name))
    return located


def _is_a_namesake(sheet: Sheet, position: int, column: Column, how: Match) -> bool:
    """Whether a heading means something else, as the ``index`` under which pandas numbers its rows does."""
    if column.required or column.form not in ("index", "currency"):
        return False
    cells = sheet.columns[position]
    # A curve may go by any name, and an asset's index may be one of shares.
    is_a_share = sheet.table == "assets" and not any("matur" in squeezed(text) for text in sheet.headings)
    if column.form == "index" and (how.rank or is_a_share):
        return not any(benchmark_currency(index_name(text)) for text in cells.sample)
    return holds_numbers(cells) or holds_dates(cells) or holds_flags(cells)


def spare_columns(sheet: Sheet, located: Located, *, consulted: bool = False) -> list[int]:
    """The positions of the columns that are not located and, unless asked for, have not chosen rows."""
    used = {at for at, _ in located.values()}
    skipped = {} if consulted else sheet.consulted
    return [at for at, heading in enumerate(sheet.headings) if at not in used and heading not in skipped]


def or_map(sheet: Sheet, column: Column, heading: str) -> str:
    """The end of a cure: the setting that reads a heading as a column."""
    return ", or " + ask(f"columns.{column.name} = {quoted(heading)}", sheet.table)
