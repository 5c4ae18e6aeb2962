"""Numbers in the wrong unit, and amounts on more than one scale."""

from collections.abc import Mapping

import numpy as np

from markets.arrays import Floats
from markets.tables.account import currency_of_rows
from markets.tables.checks.exchange_rates import worth_of_currencies
from markets.tables.findings import Place, ask
from markets.tables.layouts.table import Table, Tables
from markets.tables.schema import TABLES
from markets.wording import amount, some

_SUSPICIOUSLY_SMALL_SPREAD = 5.0
# A column whose largest value is below this is probably in a larger unit than its name says.
_SUSPICIOUSLY_SMALL = {
    ("spreads", "spread_bp"): _SUSPICIOUSLY_SMALL_SPREAD,
    ("cds", "coupon_bp"): _SUSPICIOUSLY_SMALL_SPREAD,
    ("cds", "quoted_spread_bp"): _SUSPICIOUSLY_SMALL_SPREAD,
    ("swaps", "fixed_rate_pct"): 0.15,
    ("loans", "rate_pct"): 0.15,
    ("rates", "rate_pct"): 0.15,
    ("facilities", "rate_pct"): 0.15,
    ("swaps", "spread_bp"): 0.99,
    # Governments have issued bonds with a coupon of 0.1%.
    ("assets", "coupon_pct"): 0.099,
}
_SUSPICIOUSLY_LARGE_RATE = 50
_SUSPICIOUSLY_LARGE_COUPON = 5000
_SUSPICIOUSLY_LARGE_PD = 0.2
_SIZES = {
    "cds": "notional",
    "swaps": "notional",
    "fx_forwards": "notional",
    "loans": "amount",
    "obligations": "amount",
    "holdings": "amount",
}
# A table's total over that of the institutions' first column to be given. The largest dealers' derivatives
# are about 1,000 times their equity.
_MOST_LEVERAGE = {"total_assets": 20, "equity": 500, "cash": 5000}
_SCALE_SIZES = {"thousands": 1e3, "millions": 1e6, "billions": 1e9}
_DERIVATIVES_OVER_DEBTS = 10
_LEAST_SHARE = 1e-5
_LEAST_EQUITY = 5e-4


def check_units(tables: Tables) -> None:
    """Refuse mixed scales, and warn of likely slips."""
    for name, table in tables.items():
        _check_sizes(name, table)
    _doubt_single_curves(tables)
    _check_scales(tables)
    _doubt_sizes_apart(tables)


def _check_sizes(name: str, table: Table) -> None:
    if "recovery" in table.frame and 0 < table.frame["recovery"].max() < 0.01:
        table.place.warn(
            "No recovery is as high as 1%. For 40%, write 0.4, or 40 under a heading with %.", "recovery"
        )
    if (
        "pd" not in table.vouched
        and "pd" in table.frame
        and table.column("pd").median() > _SUSPICIOUSLY_LARGE_PD
    ):
        message = f"Most of these are above {_SUSPICIOUSLY_LARGE_PD:.0%} a year."
        table.place.warn(f"{message} If they are percentages, put % in the heading.", "pd")
    for column in TABLES[name]:
        if (name, column.name) not in _SUSPICIOUSLY_SMALL or column.name not in table.frame:
            continue
        if column.name in table.vouched:
            continue
        sizes = table.frame[column.name] if column.low >= 0 else table.frame[column.name].abs()
        largest, unit = sizes.max(), "basis points" if column.unit == "bp" else "percent"
        if 0 < largest <= _SUSPICIOUSLY_SMALL[name, column.name]:
            if unit == "percent":
                other, scale = "decimals", 100
            else:
                other, scale = (
                    ("percentages", 100)
                    if largest >= (0.02 if name == "swaps" else 0.2)
                    else ("decimals", 10_000)
                )
            cure = ask(f"scale.{column.name} = {scale}", name)
            message = (
                f"These were read as {unit}, but none is above {largest:g}. If they are {other}, {cure}."
            )
            table.place.warn(message, column.name)
        elif (name, column.name) == ("swaps", "spread_bp"):
            continue
        elif unit != "percent":
            _doubt_spreads(sizes.to_numpy(), name, column.name, table.place)
        else:
            message = (
                f"A rate of {_SUSPICIOUSLY_LARGE_RATE}% or more looks like basis points. Check its unit."
            )
            table.place.doubt((sizes >= _SUSPICIOUSLY_LARGE_RATE).to_numpy(), column.name, message)


def _doubt_single_curves(tables: Tables) -> None:
    """Each index's quotes may come from another source, and so in another unit."""
    small = _SUSPICIOUSLY_SMALL["rates", "rate_pct"]
    largest = {
        name: table.frame["rate_pct"].abs().groupby(table.frame["index"], observed=True).max()
        for name, table in tables.items()
        if name in ("rates", "fixings") and {"index", "rate_pct"} <= set(table.frame)
    }
    for name, sizes in largest.items():
        table, doubtful = tables[name], sizes.index[(sizes > 0) & (sizes <= small)]
        if name == "fixings" and "rates" in largest:
            # Overnight rates have stayed near zero for years, but not under a curve that is all far above it.
            rates = tables["rates"].frame
            lowest = rates["rate_pct"].abs().groupby(rates["index"], observed=True).min()
            doubtful = doubtful[doubtful.isin(lowest.index[lowest > 1])]
        elif name == "fixings" or sizes.max() <= small:
            continue
        if len(doubtful) and "rate_pct" not in table.vouched:
            table.place.warn(
                f"The rates of {some(list(doubtful))} were read as percent, but none is above {small:g}. "
                "If they are decimals, multiply them by 100. "
                f"If they are right, {ask('scale.rate_pct = 1', name)}.",
                "rate_pct",
            )


def _doubt_sizes_apart(tables: Tables) -> None:
    """Positions that are thousands of times too large or small for their holders are on another scale."""
    institutions = tables["institutions"]
    worth = worth_of_currencies(tables)
    given = {name: _in_one_currency(institutions, name, worth) for name in _MOST_LEVERAGE}
    half = len(institutions.frame) / 2
    measure = next((name for name, figures in given.items() if (figures > 0).sum() > half), None)
    if measure is None:
        return
    figures = given[measure][given[measure] > 0]
    for name, column in _SIZES.items():
        if name not in tables or column in tables[name].vouched:
            continue
        total = float(np.nansum(_in_one_currency(tables[name], column, worth)))
        most = _MOST_LEVERAGE[measure] * (_DERIVATIVES_OVER_DEBTS if column == "notional" else 1)
        if total > most * figures.sum() or 0 < total < _LEAST_SHARE * figures.min():
            tables[name].place.warn(
                f"These add up to {amount(total)}, against {measure} of {amount(figures.sum())} for all "
                f"institutions. If the two are on different scales, {ask(f'scale.{column}', name)}.",
                column,
            )
    tiny = (given["equity"] > 0) & (given["equity"] < _LEAST_EQUITY * given["total_assets"])
    if tiny.sum() > half:
        message = (
            f"Most equity is under {_LEAST_EQUITY:.2%} of total_assets. Check that they share one scale."
        )
        institutions.place.warn(message, "equity")


def _in_one_currency(table: Table, column: str, worth: Mapping[str, float]) -> Floats:
    """Amounts that can be added up. Those whose currency has no known worth are blank."""
    amounts: Floats = table.column(column).to_numpy()
    if len(worth) < 2:
        return amounts
    worth_of_rows = np.asarray(currency_of_rows(table.frame).map(worth), dtype=np.float64)
    return amounts * worth_of_rows


def _doubt_spreads(sizes: Floats, table: str, column: str, place: Place) -> None:
    quoted = sizes > 0
    small = quoted & (sizes <= _SUSPICIOUSLY_SMALL_SPREAD)
    # One distressed name at 12% must not hide that a column is in percent.
    if small.sum() > quoted.sum() / 2:
        message = f"These were read as basis points, but most are under {_SUSPICIOUSLY_SMALL_SPREAD:g}."
        place.warn(f"{message} If they are percentages, {ask(f'scale.{column} = 100', table)}.", column)
    else:
        message = "A spread of under half a basis point looks like a decimal. Check its unit."
        place.doubt(small & (sizes < 0.5), column, message)
    if column == "coupon_bp":
        message = "A coupon of over 50% a year looks like a sum of money. Give it in basis points."
        place.doubt(sizes > _SUSPICIOUSLY_LARGE_COUPON, column, message)


def _refuse_other_scales(table: Table, scale: str, place: Place, heading: str) -> None:
    """Refuse the amounts that are not on the ``scale`` which a ``heading`` at another ``place`` states."""
    stated = {text: own or table.title.scale for text, own in table.scales.items()}
    # A wide table has many headings for one column, and needs one setting.
    others = {
        table.used.get(text, "amount"): (text, own) for text, own in stated.items() if own and own != scale
    }
    for column, (text, own) in others.items():
        setting = f"scale.{column} = {_SCALE_SIZES[own] / _SCALE_SIZES[scale]:g}"
        table.place.error(
            f"Amounts are in {scale} in {place.file} ({heading}), and in {own} here. "
            f"To put them on one scale, {table.place.ask(setting)}.",
            text,
        )


def _check_scales(tables: Tables) -> None:
    seen: dict[str | None, tuple[Place, str]] = {}
    for table in tables.values():
        for heading, scale in table.scales.items():
            seen.setdefault(scale or table.title.scale, (table.place, heading))
    stated = [scale for scale in seen if scale]
    if not stated or len(seen) == 1:
        return
    place, heading = seen[stated[-1]]
    if len(stated) > 1:
        for table in tables.values():
            _refuse_other_scales(table, stated[0], *seen[stated[0]])
    else:
        other, unstated = seen[None]
        message = f"This is in {stated[0]}, and {unstated!r} in {other.file} was taken to be so too."
        # One table of a set often has a title where the others have none.
        in_heading = any(any(table.scales.values()) for table in tables.values())
        (place.warn if in_heading else place.note)(f"{message} If it is not, {other.ask('scale')}.", heading)
