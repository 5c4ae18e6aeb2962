"""Whether an unread column could be an optional one that its table lacks.

The cells must be what that column holds, and the heading must not say that they are something else.
"""

from collections.abc import Callable
from contextlib import suppress
from statistics import median

import numpy as np

from markets.errors import InputError
from markets.tables.cells.contents import could_hold, holds_dates, holds_numbers, mostly, plain_numbers
from markets.tables.cells.dates import parse_date
from markets.tables.cells.market_names import benchmark_currency, index_name
from markets.tables.cells.raw import Cells
from markets.tables.cells.units import CURRENCIES
from markets.tables.cells.words import flag_of
from markets.tables.layouts.currency_columns import is_of_something_else
from markets.tables.layouts.headings import is_a_label, is_a_step, is_another_date, terms
from markets.tables.layouts.table import Table, Tables, names_in
from markets.tables.schema import DERIVATIVES, LEG_TERMS, Column

_CALLED_ON = (*DERIVATIVES, "obligations")
"""The tables whose payments are met from cash."""
_LOST_ON = ("loans", "links", "holdings")
"""The tables whose losses are met from equity."""
_NO_MEASURE = "key row line seq version year years month months days age term tenor"
_OTHER_FIGURES = (
    "rank rating score grade stage level count employees staff headcount branches ratio growth return roe "
    "share weight beta vol volatility sigma pd ltv rw price mtm npv pv pnl dv cs delta valuation value fee "
    "roa commission brokerage upfront accrued premium amount notional "
    "fees cost duration limit equity capital assets liabilities loans deposits income revenue profit rwa"
)
_MOST_COVER = 10
"""How many times the largest obligation a usual margin may be."""
_USUAL_SIZES = {
    "recovery": (0.05, 0.95),
    "haircut": (0, 0.5),
    "pd": (0, 0.2),
    "weight": (0, 1),
    "rate_pct": (0, 20),
    "coupon_pct": (0, 15),
    "notice_days": (0, 90),
    "spread_bp": (-200, 500),
}
"""The range in which all of a column's numbers usually lie."""


def could_be(column: Column, name: str, heading: str, cells: Cells, tables: Tables) -> bool:
    """Whether the cells under a heading could well be a column that the table ``name`` lacks."""
    if not cells.sample or (column.required and column.name != "type"):
        return False
    if column.choices:
        # Conventions are judged by whether they differ from those that are assumed.
        is_a_convention = column.name in LEG_TERMS or name == "rates"
        return not is_a_convention and could_hold(cells, column)
    match column.kind:
        case "number":
            return _could_be_figures(column, name, heading, cells, tables)
        case "date":
            return _could_be_dates(column, name, heading, cells, tables[name])
        case "flag":
            return _could_be_flags(column, heading, cells, tables)
    return _could_be_names(column, name, heading, cells, tables)


def _says(heading: str, *vocabularies: str) -> bool:
    return any(set(words.split()) & set(terms(heading)) for words in vocabularies)


def _is_another_figure(heading: str) -> bool:
    return is_a_label(heading) or is_a_step(heading) or _says(heading, _NO_MEASURE, _OTHER_FIGURES)


def _has_rows(tables: Tables, names: tuple[str, ...]) -> bool:
    return any(len(tables[name].frame) for name in names if name in tables)


def _could_be_figures(column: Column, name: str, heading: str, cells: Cells, tables: Tables) -> bool:
    numbers = plain_numbers(cells.sample)
    if not holds_numbers(cells) or not could_hold(cells, column) or _only_counts(numbers):
        return False
    if (name, column.name) == ("spreads", "recovery"):
        return bool(numbers) and 0.05 <= min(numbers) <= max(numbers) < 1
    if _is_another_figure(heading):
        return False
    if column.name in _USUAL_SIZES:
        low, high = _USUAL_SIZES[column.name]
        return any(numbers) and low <= min(numbers) <= max(numbers) <= high
    if column.unit != "amount" or _says(heading, "% pct") or (numbers and max(numbers) <= 1):
        return False
    match name, column.name:
        case "institutions", "cash":
            return _has_rows(tables, _CALLED_ON)
        case "institutions", "equity":
            is_implied = "external_liabilities" in tables[name].frame
            return _has_rows(tables, _LOST_ON) and not is_implied
        case "obligations", "margin":
            due = tables[name].column("amount").max()
            return "margin" not in tables and not (numbers and median(numbers) > _MOST_COVER * due)
    return False


def _only_counts(numbers: list[float]) -> bool:
    """Whether numbers are years, or count the rows."""
    are_years = bool(numbers) and all(1900 < number < 2100 and number.is_integer() for number in numbers)
    return are_years or (len(numbers) > 1 and numbers[0].is_integer() and bool((np.diff(numbers) == 1).all()))


def could_be_a_tenor(heading: str, cells: Cells, quotes: Table, quote: str) -> bool:
    """Whether the figures under a heading that is no tenor are of the size of the quotes beside them."""
    numbers = [abs(number) for number in plain_numbers(cells.sample)]
    if not numbers or not holds_numbers(cells) or _only_counts(numbers):
        return False
    usual = float(quotes.frame[quote].abs().median())
    return usual / 4 <= median(numbers) <= usual * 4 and not _is_another_figure(heading)


def _could_be_dates(column: Column, name: str, heading: str, cells: Cells, table: Table) -> bool:
    if not holds_dates(cells):
        return False
    if (name, column.name) == ("swaps", "start"):
        return not _says(heading, "trade break next last reset payment") and _are_anniversaries(cells, table)
    return column.name == "maturity" and not is_another_date(heading)


def _are_anniversaries(cells: Cells, swaps: Table) -> bool:
    """Whether dates fall whole years before the swaps' maturities, as their starts do."""
    if "maturity" not in swaps.frame:
        return False

    def is_anniversary(row: int) -> bool:
        end = swaps.frame["maturity"].iloc[row]
        with suppress(InputError):
            start = parse_date(cells.text_at(row), day_first=None if end.day > 12 else True)
            return {start.day, start.month} == {end.day, end.month} and start.year < end.year
        return False

    rows = np.flatnonzero(~cells.empty())[:50].tolist()
    return sum(map(is_anniversary, rows)) > len(rows) / 2


def _could_be_flags(column: Column, heading: str, cells: Cells, tables: Tables) -> bool:
    """Tables of trades have flags of all kinds, so only one that would change the result counts."""
    said = {flag_of(text) for text in cells.sample}
    if (
        None in said
        or is_a_label(heading)
        or is_a_step(heading)
        or _says(heading, _NO_MEASURE, "paid active live")
    ):
        return False
    if column.name == "collateralised":
        # Only a contract on an institution can be held at cost.
        return False in said and bool(tables["cds"].column("reference").isin(_ids(tables)).any())
    return True in said


def _could_be_names(column: Column, name: str, heading: str, cells: Cells, tables: Tables) -> bool:
    def all_are(test: Callable[[str], object]) -> bool:
        return mostly(test, cells.sample)

    match column.name:
        case "currency":
            return all_are(lambda text: text.lower() in CURRENCIES) and not is_of_something_else(heading)
        case "index":
            # Among swaps and rates, it is a convention that was not read.
            return name == "assets" and all_are(lambda text: benchmark_currency(index_name(text)))
        case "ccp" | "member_of":
            ccps = _ids(tables, "ccp")
            return all_are(lambda text: ccps.issuperset(map(str.strip, text.split(";"))))
        case "clears_through":
            # Only clients have one, where a column of parents or of other ids is full.
            is_for_some = bool(_ids(tables, "ccp")) and bool(cells.empty().any())
            return is_for_some and all_are(_ids(tables, "dealer", "bank").__contains__)
        case "provider":
            return all_are(_ids(tables).__contains__)
        case "issuer":
            return all_are((_ids(tables) | names_in(tables, "spreads", "reference")).__contains__)
        case "collateral" | "asset":
            return all_are(names_in(tables, "holdings", "asset").__contains__)
    return False


def _ids(tables: Tables, *types: str) -> set[str]:
    """The institutions of those types, or all of them."""
    institutions = tables["institutions"]
    ids = institutions.column("id")
    return set((ids[institutions.column("type").isin(types).to_numpy()] if types else ids).dropna())
