"""One day's quotes, picked out of the ``spreads`` and ``rates`` tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markets.arrays import Dates, Floats
from markets.errors import InputError
from markets.tables import System
from markets.valuation.dates import DAY, days_between, modified_following
from markets.valuation.discount import OvernightIndex
from markets.wording import count, some

STANDARD_RECOVERY = 0.4
_STALE_DAYS = 7
_FIXING_DAYS = 200
"""No floating period that is still running began longer ago."""
_UNDATED = np.datetime64("0001-01-01")


@dataclass(frozen=True, eq=False)
class SpreadQuotes:
    names: pd.Index
    tenors: Floats
    spreads: Floats
    recovery: Floats
    rating: NDArray[np.str_]
    asset_class: NDArray[np.str_]
    notes: tuple[str, ...]


def _quote_dates(system: System, table: str) -> Dates:
    dates = system.dates(table, "date")
    return np.where(np.isnat(dates), _UNDATED, dates)


def latest_spreads(system: System, date: np.datetime64) -> SpreadQuotes:
    """Each name's curve from its latest day on or before ``date``."""
    dates = _quote_dates(system, "spreads")
    known = np.flatnonzero((dates <= date) & ~np.isnan(system.numbers("spreads", "spread_bp")))
    codes, names = pd.factorize(system.spreads["reference"].iloc[known], sort=True)
    age = days_between(dates[known], date)
    newest = np.full(len(names), np.iinfo(np.intp).max)
    np.minimum.at(newest, codes, age)
    rows, codes = known[age == newest[codes]], codes[age == newest[codes]]
    quotes = system.spreads.iloc[rows]

    for column, bad, message in (
        (
            "recovery",
            quotes["recovery"] >= 1,
            "A name that recovers everything has no spread. Give less than 1.",
        ),
        (
            "tenor_months",
            (quotes["tenor_months"] < 3) | (quotes["tenor_months"] % 1 > 0),
            "A CDS tenor is a whole number of months, at least 3. Drop this tenor.",
        ),
    ):
        if bad.any():
            raise InputError(system.problem("spreads", int(rows[bad.to_numpy()][0]), column, message))

    tenors, columns = np.unique(quotes["tenor_months"].to_numpy(np.float64), return_inverse=True)
    spreads = np.full((len(names), len(tenors)), np.nan)
    spreads[codes, columns] = quotes["spread_bp"].to_numpy() / 1e4
    facts = quotes[["recovery", "rating", "class"]].groupby(codes).first()
    blank = facts["recovery"].isna().to_numpy()
    stale = (newest > _STALE_DAYS) & (newest < days_between(_UNDATED, date))
    notes = []
    if blank.any():
        notes.append(f"Recovery is taken as {STANDARD_RECOVERY:.0%} for {some(list(names[blank]))}.")
    if stale.any():
        notes.append(
            f"The latest spreads of {some(list(names[stale]))} are up to {newest[stale].max():,} days "
            f"older than {date}."
        )
    return SpreadQuotes(
        pd.Index(names),
        tenors,
        spreads,
        facts["recovery"].to_numpy(np.float64, na_value=STANDARD_RECOVERY),
        np.array(facts["rating"].fillna("").tolist(), dtype=np.str_),
        np.array(facts["class"].fillna("").tolist(), dtype=np.str_),
        tuple(notes),
    )


@dataclass(frozen=True, eq=False)
class RateQuotes:
    tenors: Floats
    rates: Floats
    overnight: OvernightIndex
    notes: tuple[str, ...]


def latest_rates(system: System, date: np.datetime64) -> RateQuotes:
    """The latest day's par rates, and the overnight index that each past day's shortest rate gives."""
    dates, tenors = _quote_dates(system, "rates"), system.numbers("rates", "tenor_months")
    rates = system.numbers("rates", "rate_pct") / 100
    known = np.flatnonzero((dates <= date) & ~np.isnan(rates))
    known = known[np.lexsort((tenors[known], dates[known]))]
    overnight = OvernightIndex(date - _FIXING_DAYS * DAY, np.zeros(1))
    if not len(known):
        return RateQuotes(np.zeros(0), np.zeros(0), overnight.extended(np.zeros(_FIXING_DAYS)), ())

    days, shortest = np.unique(dates[known], return_index=True)
    past = overnight.origin + np.arange(_FIXING_DAYS) * DAY
    fixings = rates[known[shortest]][np.maximum(np.searchsorted(days, past, side="right") - 1, 0)]
    today = known[shortest[-1] :]
    notes = _fixing_notes(system, date, days[days > _UNDATED], float(fixings[0]))
    if days[-1] > _UNDATED and (age := days_between(days[-1], date)) > _STALE_DAYS:
        notes.append(f"The latest rates are those of {days[-1]}, {age:,} days before {date}.")
    return RateQuotes(tenors[today], rates[today], overnight.extended(fixings), tuple(notes))


def _fixing_notes(system: System, date: np.datetime64, history: Dates, assumed: float) -> list[str]:
    starts = system.dates("swaps", "start")
    starts = modified_following(starts[(starts < date) & (system.dates("swaps", "maturity") > date)])
    starts = starts[starts < date]
    if not len(starts):
        return []
    seasoned = f"For {count(len(starts), 'seasoned swap')}, past overnight fixings are"
    if not len(history) or history[0] >= date:
        return [
            f"{seasoned} assumed equal to today's shortest rate, {assumed:.3%}. "
            "Give the rates table dates to use their history."
        ]
    note = f"{seasoned} the shortest rate quoted on or before each day in the rates table."
    if history[0] > max(starts.min(), date - _FIXING_DAYS * DAY):
        note += f" Before {history[0]}, where it begins, they are assumed to be {assumed:.3%}."
    return [note]
