"""Market data for what the system does not hold, which is the trace that a missing table leaves."""

from collections.abc import Collection

from markets.tables.cells.market_names import benchmark_currency
from markets.tables.layouts.table import Table, Tables, names_in
from markets.tables.schema import IN_A_CURRENCY, POSITIONS

_USED_BY = {
    "assets": ("holdings", "margin"),
    "spreads": ("cds", "bonds"),
    "indices": ("cds",),
    "rates": ("cds", "swaps", "fx_forwards", "bonds"),
    "fixings": ("swaps",),
}
"""The tables that only describe what others hold, and those others."""


def doubt_unused(tables: Tables, given: Collection[str]) -> None:
    """Warn of each table that nothing uses. ``given`` also names those that the job left unread."""
    if not any(name in given for name in POSITIONS):
        return
    present = {*given, *(["bonds"] if _may_hold_bonds(tables, given) else [])}
    if "margin" in tables and not names_in(tables, "margin", "asset"):
        present.remove("margin")  # all of it is cash
    for name, users in _USED_BY.items():
        if name not in tables or tables[name].frame.empty or present.intersection(users):
            continue
        # The quotes of an institution or an issuer also give its recovery.
        if name != "spreads" or not names_in(tables, name, "reference") & _debtors(tables):
            tables[name].place.warn(
                f"Nothing uses this table, since the system has no {' or '.join(users)}. Add the table that "
                "is missing, or remove this one."
            )
    if "fixings" in tables and "index" in tables["fixings"].frame:
        _doubt_stray_fixings(tables["fixings"], tables)
    holders = [name for name in given if name in (*IN_A_CURRENCY, "fx_forwards")]
    if "fx" in tables and all(name in tables and not _names_a_currency(tables[name]) for name in holders):
        message = "Nothing uses this table, since no amount has a currency. Add a column currency."
        tables["fx"].place.warn(message)


def _may_hold_bonds(tables: Tables, given: Collection[str]) -> bool:
    return "maturity" in tables["assets"].frame if "assets" in tables else "assets" in given


def _doubt_stray_fixings(fixings: Table, tables: Tables) -> None:
    indices = fixings.frame["index"]
    known = names_in(tables, "rates", "index") | names_in(tables, "swaps", "index")
    strays = [name for name in indices.cat.categories if name not in known and not benchmark_currency(name)]
    fixings.place.doubt(
        indices.isin(strays).to_numpy(),
        "index",
        lambda at: f"No swap or curve is on {indices.iloc[at]!r}. Correct it, or delete the row.",
    )


def _debtors(tables: Tables) -> set[str]:
    columns = (("institutions", "id"), ("assets", "issuer"), ("assets", "asset"), ("holdings", "asset"))
    return {name for table, column in columns for name in names_in(tables, table, column)}


def _names_a_currency(table: Table) -> bool:
    return any(
        table.column(name).notna().any() for name in ("currency", "index", "pair", "reported_currency")
    )
