"""Notes on the trades whose values rest on an assumption."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from markets.arrays import Dates, Ints
from markets.remarks import Caution
from markets.tables import System
from markets.tables.schema import DERIVATIVES
from markets.valuation.currencies import by_index_and_currency
from markets.valuation.curves import RateCurves
from markets.valuation.dates import DAY, advanced, date_in, modified_following, month_and_day
from markets.valuation.netting import margined_rows
from markets.valuation.past_fixings import HALF_YEAR_DAYS
from markets.valuation.quotes import UNDATED, RateQuotes, SpreadQuotes, quote_dates, rates_called
from markets.valuation.rate_indices import PLAIN
from markets.wording import count, some

_NO_BASIS = (
    "FX forwards are valued on each currency's own curve, with no cross-currency basis, and settle net."
)


@dataclass
class _Use:
    """The trades that are valued on one curve."""

    maturities: list[Dates] = field(default_factory=list)
    swaps: int = 0
    """How many of them are live swaps or forwards, whose value the level of the curve decides."""


def trade_notes(
    system: System,
    date: np.datetime64,
    credit: SpreadQuotes,
    interest: Mapping[str, RateQuotes],
    curves: RateCurves,
    currencies: tuple[str, ...],
) -> tuple[str, ...]:
    """What a reader of values on ``date`` should know about the trades behind them.

    CDS that are held at cost are never valued, so they are left out.
    """
    valued = margined_rows(system, "cds")
    ends = {table: system.dates(table, "maturity") for table in DERIVATIVES}
    uses: dict[str, _Use] = defaultdict(_Use)
    stand_ins: dict[str | None, None] = {}
    plain_swaps = np.zeros(0, dtype=np.intp)
    for table, index, currency, rows in _valued(system, valued, curves, currencies[0]):
        discounting = curves.discounting(currency)
        followed = curves.following(index, currency) if table == "swaps" else discounting
        if followed is None or discounting is None:
            continue
        maturities = ends[table][rows]
        for curve in dict.fromkeys([followed, discounting] if index else [followed]):
            uses[curve].maturities.append(maturities)
            uses[curve].swaps += (table != "cds") * int((maturities > date).sum())
        stand_ins[_stand_in(curves, index, currency, followed)] = None
        if table == "swaps" and index == followed == PLAIN:
            plain_swaps = rows
    is_bond = ~np.isnat(system.dates("assets", "maturity"))
    for index, currency, rows in by_index_and_currency(system, "assets", curves.indices, currencies[0]):
        if index != PLAIN and is_bond[rows].any() and curves.following(index, currency) == PLAIN:
            stand_ins[_stand_in(curves, index, currency, PLAIN)] = None
    notes = (
        _matured(system, ends, valued, date, curves),
        *(_beyond_rates(use, date, name, interest[name]) for name, use in uses.items()),
        *(_yields(use, name, interest[name]) for name, use in uses.items()),
        *stand_ins,
        _whose_curve(curves, currencies),
        _fixings(system, plain_swaps[ends["swaps"][plain_swaps] > date], date, interest[PLAIN]),
        _unused_fixings(system, plain_swaps),
        _NO_BASIS if len(system.fx_forwards) else None,
        _quoted(system, valued, credit),
        _own_recovery(system, valued, credit),
        _index_weights(system),
    )
    return tuple(note for note in notes if note)


def _valued(
    system: System, cds: Ints, curves: RateCurves, reporting: str
) -> Iterator[tuple[str, str, str, Ints]]:
    """The table, index, currency and rows of each group of trades."""
    for table in DERIVATIVES:
        for index, currency, rows in by_index_and_currency(system, table, curves.indices, reporting):
            if table == "cds" and len(cds) < len(system.cds):
                rows = np.intersect1d(rows, cds, assume_unique=True)
            if len(rows):
                yield table, index, currency, rows


def _matured(
    system: System, ends: Mapping[str, Dates], cds: Ints, date: np.datetime64, curves: RateCurves
) -> str | None:
    last_payments = ends["swaps"].copy()
    codes, names = curves.indices.in_table(system, "swaps")
    for code, name in enumerate(names):
        if name != PLAIN:
            terms, own = curves.indices[name], codes == code
            rolled = modified_following(last_payments[own], terms.calendar)
            last_payments[own] = advanced(rolled, terms.payment_lag_days, terms.calendar)
    dates = (ends["cds"][cds], last_payments, ends["fx_forwards"])
    matured = sum(int((own <= date).sum()) for own in dates)
    return f"{count(matured, 'trade')} matured on or before {date}, so no value is left." if matured else None


def _beyond_rates(use: _Use, date: np.datetime64, index: str, interest: RateQuotes) -> str | None:
    month, day = month_and_day(date)
    # A standard CDS runs a few months past its tenor, which is not worth a note.
    limit = date_in(month + int(interest.tenors[-1]) + 6, day)
    if not (beyond := sum(int((maturities > limit).sum()) for maturities in use.maturities)):
        return None
    return (
        f"The {rates_called(index)} end at {interest.tenors[-1]:g} months, so the last forward rate is "
        f"extended for {count(beyond, 'longer trade')}."
    )


def _yields(use: _Use, index: str, interest: RateQuotes) -> str | None:
    if not use.swaps or not interest.fixed.is_yield.any():
        return None
    return Caution(
        f"The {rates_called(index)} are government yields, which stand in for swap rates in the value of "
        f"{count(use.swaps, 'trade')}. Each 10 bp between the two is about 2% of a 30-year swap's notional. "
        "Give swap rates, unless only the changes in value matter."
    )


def _stand_in(curves: RateCurves, index: str, currency: str, followed: str) -> str | None:
    """A warning if a trade is projected or discounted on a curve that is not the one that it should be."""
    if index != PLAIN and followed == PLAIN:
        return Caution(
            f"The rates table has no {index} curve, so its rates with no index stand in for it. If they are "
            f"{index} swap rates, give them that index, so that they are read with its conventions."
        )
    discounting = str(curves.discounting(currency))
    if not curves.indices[discounting].is_overnight or (index != PLAIN and discounting == PLAIN):
        return Caution(
            f"The rates table has no overnight curve for {currency}, so its trades are discounted on the "
            f"{rates_called(discounting) if discounting else 'rates with no index'}. Add the overnight curve."
        )
    return None


def _whose_curve(curves: RateCurves, currencies: tuple[str, ...]) -> str | None:
    if PLAIN not in curves.spans or len(currencies) == 1:
        return None
    note = f"The rates with no index are taken as those of {curves.currencies[PLAIN]}"
    if curves.currencies[PLAIN] == currencies[0]:
        return f"{note}, the reporting currency."
    return Caution(f"{note}, the only currency that has a use for them. Give them an index to be sure.")


def _fixings(system: System, rows: Ints, date: np.datetime64, interest: RateQuotes) -> str | None:
    """On the live swaps that follow the curve with no index."""
    if not len(rows):
        return None
    starts = system.dates("swaps", "start")[rows]
    starts = modified_following(starts[starts < date])
    if not len(starts := starts[starts < date]):
        return None
    seasoned = f"For {count(len(starts), 'seasoned swap')}, past overnight fixings are"
    days = quote_dates(system, "rates")[interest.history]
    if not len(days := days[(days > UNDATED) & (days < date)]):
        return (
            f"{seasoned} assumed equal to today's shortest rate, {interest.rates[0]:.3%}. "
            "Give the rates table dates to use their history."
        )
    note = f"{seasoned} the shortest rate last quoted by each day in the rates table."
    if days[0] > max(starts.min(), date - HALF_YEAR_DAYS * DAY):
        note += f" Before {days[0]}, where it begins, they are assumed equal to that day's."
    return note


def _unused_fixings(system: System, rows: Ints) -> str | None:
    if not len(rows) or not len(system.fixings) or system.swaps["index"].count():
        return None
    return Caution("The fixings table is not used, because no swap has an index. Fill in the swaps' index.")


def _quoted(system: System, valued: Ints, credit: SpreadQuotes) -> str | None:
    quoted = int(system.cds["quoted_spread_bp"].iloc[valued].notna().sum())
    if not quoted or not len(credit.names):
        return None
    return (
        f"A quoted spread is given for {count(quoted, 'trade')}. Pricing uses that quote; "
        "a simulation values every trade on its reference's curve from the spreads table."
    )


def _own_recovery(system: System, valued: Ints, credit: SpreadQuotes) -> str | None:
    if not system.cds["recovery"].count():
        return None
    given = system.cds[["reference", "recovery"]].iloc[valued].dropna()
    of_name = given["reference"].map(pd.Series(credit.recovery, credit.names)).astype("float64")
    differing = int(((given["recovery"] - of_name).abs() > 1e-9).sum())
    if not differing:
        return None
    return (
        f"The recovery differs from the reference's in {count(differing, 'trade')}. It fixes the pay-out "
        "at default; the reference's curve is still fitted with the recovery in the spreads table."
    )


def _index_weights(system: System) -> str | None:
    if system.indices.empty:
        return None
    totals = system.indices.dropna(subset="weight").groupby("index")["weight"].sum()
    odd = totals[((totals - 1).abs() > 1e-3) & ((totals - 100).abs() > 0.1)]
    if odd.empty:
        return None
    return Caution(
        f"The weights of {some(list(odd.index))} do not add up to 1 and were scaled so that they do. "
        "List a constituent that has defaulted, with its weight, and mark it as defaulted."
    )
