"""Data that was given and has no effect: a table with no rows, or a column or table under another name."""

from markets.tables.checks.lookalikes import could_be, could_be_a_tenor
from markets.tables.checks.unread_columns import unread_in
from markets.tables.findings import quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.across import unread_tenor
from markets.tables.layouts.inventory import Inventory
from markets.tables.layouts.likeness import fits
from markets.tables.layouts.table import ALL_BLANK, Table, Tables
from markets.tables.schema import PARTIES, QUOTES, TABLES
from markets.wording import some

_LABELS = ("name", "trade_id")
"""The columns that change no figure."""
_MOST_COMPARED = 500
_NEED_A_CCP = ("ccp", "clears_through", "guarantee_fund")


def doubt_empty(name: str, table: Table, tables: Tables) -> None:
    """Warn of a table with no rows, and of columns that would have counted and are all blank."""
    # Institutions without rows are refused elsewhere.
    if not len(table.frame) and name != "institutions":
        fault = "No row of this table was used" if table.rest.left_out else "This has headings but no rows"
        table.place.warn(f"{fault}, so the system has no {name}. Fill it, or remove it.")
    elif len(table.frame) and not _has_broken_rows(table) and not _is_a_systems_own(name, table):
        blank = [
            heading
            for heading, use in table.used.items()
            if use.endswith(ALL_BLANK)
            and _would_count(heading, use.removesuffix(ALL_BLANK), name, table, tables)
        ]
        if len(blank) == 1:
            table.place.warn("This column has a heading but no values. Fill it, or remove it.", blank[0])
        elif blank:
            table.place.warn(f"The columns {some(blank, 12)} have no values. Fill them, or remove them.")


def _has_broken_rows(table: Table) -> bool:
    """Cells that could not be read, or that a row is too short to have, are blank too, and were reported."""
    doubts = (found for found in table.place.findings.warnings if found.file == table.place.file)
    return table.place.has_errors or any(found.row and not found.column for found in doubts)


def _is_a_systems_own(name: str, table: Table) -> bool:
    """A table that was taken from a ``System`` has every column under its own name, filled or not."""
    return all(table.place.headings.get(column.name) == column.name for column in TABLES[name])


def _would_count(heading: str, column: str, name: str, table: Table, tables: Tables) -> bool:
    """Whether a column that is blank in the file could have held something that changes a figure."""
    if column in (*_LABELS, *table.filled) or heading in table.rightly_blank:
        return False
    if column in _NEED_A_CCP and "institutions" in tables and "type" in tables["institutions"].frame:
        return bool(tables["institutions"].frame["type"].eq("ccp").any())
    # A link has one of these two, and a CCP without members has a warning of its own.
    return column != "member_of" and not (name == "links" and column in ("impact", "conditional_pd"))


def doubt_misplaced(tables: Tables, inventory: Inventory, *, uses_cash: bool) -> None:
    """Warn of unread columns whose cells are what a missing column, or a missing table, would hold."""
    warned = {(problem.file, problem.column) for problem in tables["institutions"].place.findings.warnings}
    for name, table in tables.items():
        unread = unread_in(table, tables)
        # While a required column is missing, its error names the likely headings.
        is_whole = all(c.name in table.frame for c in TABLES[name] if c.required and c.name != "type")
        if not unread.headings or not len(table.frame) or not is_whole:
            continue
        missing = [c for c in TABLES[name] if c.name not in table.frame and (uses_cash or c.name != "cash")]
        is_by_tenor = QUOTES.get(name) in table.frame and QUOTES[name] not in table.place.headings
        for heading, cells in zip(unread.headings[:_MOST_COMPARED], unread.columns, strict=False):
            if not heading or (unread.file, heading) in warned:
                continue
            if fitting := [c for c in missing if could_be(c, name, heading, cells, tables)]:
                missing.remove(fitting[0])
                _doubt_column(table, heading, [column.name for column in fitting])
            elif is_by_tenor and could_be_a_tenor(heading, cells, table, QUOTES[name]):
                table.place.warn(unread_tenor(heading, name), heading)
        _doubt_second_table(table, unread, tables, inventory)


def _doubt_column(table: Table, heading: str, columns: list[str]) -> None:
    cure = table.place.ask(f"columns.{columns[0]} = {quoted(heading)}")
    which = "that" if len(columns) == 1 else columns[0]
    table.place.warn(
        f"This column was not read, and there is no {' or '.join(columns)}. If it is {which}, {cure}. "
        f"If it does not matter, set ignore = [{quoted(heading)}] there.",
        heading,
    )


def _doubt_second_table(table: Table, unread: Sheet, tables: Tables, inventory: Inventory) -> None:
    """A sheet may hold another table beside its own, or a column for each asset that is held."""
    others = [name for name in (*PARTIES, "assets") if len(unread.headings) > 1 and fits(unread, name)]
    assets = set(tables["assets"].column("asset").dropna()) if "assets" in tables else set()
    if (
        unread.table == "institutions"
        and "holdings" not in inventory.tables
        and assets & set(unread.headings)
    ):
        cure = inventory.setting_for(inventory.tables["institutions"], "holdings")
        table.place.warn(f"Columns named after assets were not read. If they are holdings, {cure}.")
    elif others and others[0] != unread.table:
        table.place.warn(
            f"The columns that were not read look like a table of {others[0]}. Give it its own file or sheet."
        )
