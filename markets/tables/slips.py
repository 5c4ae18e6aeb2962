"""Numbers in the wrong unit, and amounts in more than one currency or scale."""

from markets.tables.findings import Place
from markets.tables.schema import TABLES
from markets.tables.table import Table, Tables
from markets.tables.text import ask
from markets.tables.units import SHARED_SIGNS
from markets.wording import some

# A column whose largest value is below this is probably in a larger unit than its name says.
_SUSPICIOUSLY_SMALL = {
    ("spreads", "spread_bp"): 5.0,
    ("cds", "coupon_bp"): 5.0,
    ("cds", "quoted_spread_bp"): 5.0,
    ("swaps", "fixed_rate_pct"): 0.15,
    ("loans", "rate_pct"): 0.15,
    ("rates", "rate_pct"): 0.15,
}
_SUSPICIOUSLY_LARGE_RATE = 50


def check_units(tables: Tables) -> None:
    """Refuse mixed currencies and scales, and warn of likely slips."""
    for name, table in tables.items():
        _check_sizes(name, table)
    _check_currencies({name: table for name, table in tables.items() if name != "rates"}, tables.get("rates"))
    _check_scales(tables)


def _check_sizes(name: str, table: Table) -> None:
    if 0 < table.column("recovery").max() < 0.01:
        table.place.warn(
            "No recovery is as high as 1%. For 40%, write 0.4, or 40 under a heading with %.", "recovery"
        )
    for column in TABLES[name]:
        if (name, column.name) not in _SUSPICIOUSLY_SMALL or column.name not in table.frame:
            continue
        sizes = table.frame[column.name].abs()
        largest, unit = sizes.max(), "basis points" if column.unit == "bp" else "percent"
        if 0 < largest <= _SUSPICIOUSLY_SMALL[name, column.name]:
            other, scale = ("decimals", 100) if unit == "percent" else ("decimals", 10_000)
            if unit != "percent" and largest >= 0.2:
                other, scale = "percentages", 100
            cure = ask(f"scale.{column.name} = {scale}", name)
            message = (
                f"These were read as {unit}, but none is above {largest:g}. If they are {other}, {cure}."
            )
            table.place.warn(message, column.name)
        elif unit != "percent":
            message = "A spread of under half a basis point looks like a decimal. Check its unit."
            table.place.doubt(((sizes > 0) & (sizes < 0.5)).to_numpy(), column.name, message)
        else:
            message = (
                f"A rate of {_SUSPICIOUSLY_LARGE_RATE}% or more looks like basis points. Check its unit."
            )
            table.place.doubt((sizes >= _SUSPICIOUSLY_LARGE_RATE).to_numpy(), column.name, message)


def _check_currencies(tables: Tables, rates: Table | None) -> None:
    seen: dict[str, tuple[Place, str]] = {}
    for table in tables.values():
        for heading, currencies in table.currencies.items():
            for currency in sorted(currencies):
                seen.setdefault(currency, (table.place, heading))
    currencies_seen = [currency for currency in seen if not SHARED_SIGNS.get(currency, set()) & seen.keys()]
    if len(currencies_seen) > 1:
        place, heading = seen[currencies_seen[1]]
        where = ", ".join(f"{currency} in {seen[currency][0].file}" for currency in currencies_seen[:5])
        place.error(f"Amounts are in mixed currencies: {where}. Convert them to one currency.", heading)
    if rates is None:
        return
    for heading, curves in rates.currencies.items():
        if len(curves) > 1:
            message = f"These are curves for {some(sorted(curves))}. To choose one, {ask('where', 'rates')}."
            rates.place.error(message, heading)
        elif curves and (others := seen.keys() - SHARED_SIGNS.keys() - curves):
            rates.place.warn(f"These rates are for {min(curves)}, but amounts are in {min(others)}.", heading)


def _check_scales(tables: Tables) -> None:
    seen: dict[str | None, tuple[Place, str]] = {}
    for table in tables.values():
        for heading, scale in table.scales.items():
            seen.setdefault(scale, (table.place, heading))
    stated = [scale for scale in seen if scale]
    if stated and len(seen) > 1:
        place, heading = seen[stated[-1]]
        if len(stated) > 1:
            place.error(
                f"Amounts are in {some(stated)}. To put them on one scale, {ask('scale', 'NAME')}.", heading
            )
        else:
            other, unstated = seen[None]
            message = f"This is in {stated[0]}, and {unstated!r} in {other.file} was taken to be so too."
            place.warn(f"{message} If it is not, {ask('scale', 'NAME')}.", heading)
