"""Value a system's contracts on one day."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.questions.scenario_terms import in_unit, scenario_terms, tables_of
from abm.scenario import load_scenario
from markets.arrays import Floats
from markets.errors import InputError
from markets.remarks import Caution, Noted
from markets.reports.gaps import Gaps, has_reported_values, value_gaps
from markets.tables import System, SystemSource, parse_date
from markets.tables.schema import DERIVATIVES, PARTIES
from markets.valuation import IndexSettings, Market
from markets.valuation.currencies import currencies_used, named_currencies
from markets.valuation.dates import DAY
from markets.valuation.fx import exchange_rates
from markets.valuation.prices import cds_values, trade_values
from markets.valuation.products import value_currencies
from markets.valuation.rate_indices import Indices
from markets.wording import NO_UNIT, Money, count, some

_TABLES = ("institutions", *DERIVATIVES, "spreads", "indices", "rates", "fixings", "fx")
_TERMS = {
    "cds": ("reference", "notional", "coupon_bp", "maturity"),
    "swaps": ("notional", "fixed_rate_pct", "start", "maturity"),
    "fx_forwards": ("pair", "notional", "rate", "maturity"),
}
_FITS = np.array(["negative hazard", "met", "out of reach"])


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Noted):
    """The contracts in input order, indexed by their rows in the source, and the curves behind them.

    Values are in the reporting ``currency``. Where trades are in others, each also has its ``currency`` and
    its ``local_value`` in that.
    """

    date: datetime.date
    """The day at whose close the trades are valued."""
    cds: pd.DataFrame
    """With the full ``value`` to the buyer, the ``accrued`` premium, and the clean ``upfront`` if quoted."""
    swaps: pd.DataFrame
    """With the full ``value`` to the payer of the fixed rate."""
    curves: pd.DataFrame
    """A row per spread quote: its ``maturity``, the ``hazard`` up to it, ``survival``, and its ``fit``."""
    notes: tuple[str, ...]
    """Assumptions, and quotes that could not be met."""
    read: str = ""
    fx_forwards: pd.DataFrame = field(default_factory=pd.DataFrame)
    """With the ``value`` to the buyer. A forward's ``currency`` is the second of its pair."""
    currency: str | None = None
    """That of the values, if it has a name."""
    gaps: Gaps = field(default_factory=Gaps)
    """Our values beside those in the ``reported_value`` columns."""
    money: Money = NO_UNIT
    """Words an amount in the unit of the scenario that names the tables."""

    @property
    def net(self) -> pd.Series:
        """What all its trades together are worth to each party, so that a purchase and a sale cancel."""
        sides = [
            pd.Series(sign * trades["value"].to_numpy(), index=trades[party].astype("str").to_numpy())
            for table in DERIVATIVES
            if len(trades := getattr(self, table))
            for party, sign in zip(PARTIES[table], (1, -1), strict=True)
        ]
        net: pd.Series = pd.concat(sides).groupby(level=0).sum().rename_axis("id").rename("value")
        return net

    def _in_brief(self) -> Iterable[str]:
        values = f", with values in {self.currency}" if self.currency else ""
        for name, trades in (("CDS", self.cds), ("Swaps", self.swaps), ("FX forwards", self.fx_forwards)):
            if len(trades):
                yield f"{name} on {self.date}{values}:\n{trades}"
        yield from filter(None, [self.gaps.finding])


def price(
    system: SystemSource,
    date: str | datetime.date | np.datetime64,
    *,
    currency: str | None = None,
    indices: Mapping[str, IndexSettings | Mapping[str, Any]] | None = None,
) -> Prices:
    """Value every CDS (ISDA standard model), swap and FX forward at the close of ``date``.

    ``system`` is anything that ``read_system`` takes, and its latest quotes are used. Values are in
    ``currency``. ``indices`` adds to the built-in ones, with the keys of a scenario's ``[indices.NAME]``. If
    ``system`` is a scenario's file, its own currency and indices apply where these do not replace them.

    Raises ``InputError`` for bad tables or a bad date, for an unknown index, and for a trade that has no
    rates, spreads or FX rate to be valued on.
    """
    day = parse_date(date)
    tables = tables_of(system, only=_TABLES)
    if all(tables.table(table).empty for table in DERIVATIVES):
        raise InputError("There is nothing to price. Give the system a cds, swaps or fx_forwards table.")
    scenario = scenario_terms(system)
    own = load_scenario({"indices": dict(indices)}).indices if indices else {}
    known = {**scenario.indices, **own}
    tables = _as_priced(tables, scenario.currency if currency else None)
    reporting, choice = _reporting(tables, currency or scenario.currency, Indices.of(known))
    market = Market.opening(tables, np.datetime64(day), currency=reporting, indices=known)
    tables = in_unit(tables, scenario.unit, market.currency or None)
    of_cds, notes = cds_values(tables, market)
    values = {
        "cds": {name: of_cds[name].to_numpy() for name in of_cds.columns},
        **{table: {"value": trade_values(tables, table, market)} for table in ("swaps", "fx_forwards")},
    }
    cds, swaps, forwards = (_listed(tables, table, market, values[table]) for table in DERIVATIVES)
    gaps, on_gaps = _gaps(tables, market, {table: own["value"] for table, own in values.items()})
    return Prices(
        date=day,
        cds=cds,
        swaps=swaps,
        fx_forwards=forwards,
        currency=market.currency or None,
        curves=_curves(tables, market),
        notes=(*tables.notes, *choice, *market.notes, *notes, *on_gaps),
        gaps=gaps,
        read=tables.summary,
        money=tables.money,
    )


def _as_priced(tables: System, blank: str | None) -> System:
    """The tables as they are valued. Trades with no currency are in ``blank``, if that is given."""
    # Even CDS that a run holds at cost are valued here, so the market's notes must cover them.
    cds, swaps = tables.cds.assign(collateralised=True), tables.swaps
    if blank:
        cds = cds.fillna({"currency": blank})
        swaps = swaps.assign(
            currency=swaps["currency"].mask(swaps[["currency", "index"]].isna().all(axis=1), blank)
        )
    return tables.with_tables(cds=cds, swaps=swaps, institutions=tables.institutions.drop(columns="currency"))


def _reporting(tables: System, asked: str | None, indices: Indices) -> tuple[str | None, list[str]]:
    """The reporting currency and a note on it. One is chosen only where that changes nothing but scale."""
    used = list(currencies_used(tables, indices))
    blank = 0
    for table in ("cds", "swaps") if used else ():
        codes, names = named_currencies(tables, table, indices)
        blank += int((codes == names.index("")).sum()) if "" in names else 0
    if blank:
        return asked, [f"With no currency given, the reporting one is assumed for {count(blank, 'trade')}."]
    if asked or tables.stated_currency or len(used) < 2 or tables.rates["index"].isna().any():
        return asked, []
    chosen = max(sorted(used), key=lambda name: tables.fx["pair"].str.contains(name).sum())
    return chosen, [f"Values are in {chosen}. Choose another currency with --currency."]


def _listed(tables: System, table: str, market: Market, values: Mapping[str, Floats]) -> pd.DataFrame:
    """A table's main columns, with its values. Those that only some books have are left out if blank."""
    trades = tables.table(table)
    given = [name for name in ("trade_id", "index", "spread_bp") if name in trades and trades[name].count()]
    identifier = [name for name in given if name == "trade_id"]
    listed = trades[[*identifier, *PARTIES[table], *_TERMS[table], *given[len(identifier) :]]]
    if len(market.currencies) > 1:
        own = value_currencies(tables, table, market)
        local = values["value"] / market.fx[own]
        listed = listed.assign(currency=pd.Index(market.currencies).take(own).array, local_value=local)
    return listed.assign(**values)


def _gaps(tables: System, market: Market, values: Mapping[str, Floats]) -> tuple[Gaps, tuple[str, ...]]:
    """Our values beside the reported ones, which may be in currencies that no trade is in."""
    if not has_reported_values(tables):
        return Gaps(), ()
    reported = {
        name for table in DERIVATIVES for name in tables.table(table)["reported_currency"].dropna().unique()
    }
    if market.currency or len(reported) > 1:
        rates = exchange_rates(
            tables, market.date, market.currency or None, market.rate_curves.indices.terms, reported
        )
        worth = dict(zip(rates.currencies, rates.values, strict=True))
    else:
        worth = dict.fromkeys(reported, 1.0)
    if market.currency:
        own = pd.Index(market.currencies).take(market.currencies_of(tables, "swaps"))
        tables = replace(tables, swaps=tables.swaps.assign(currency=own.array))
    gaps = value_gaps(
        tables, values, lambda names: names.map(worth).mask(names.isna(), 1).to_numpy(np.float64)
    )
    unknown = sorted(reported - worth.keys())
    left_out = f"Values reported in {some(unknown)} are not compared with ours. Add FX rates for them."
    return gaps, (*gaps.notes, *([Caution(left_out)] if unknown else []))


def _curves(tables: System, market: Market) -> pd.DataFrame:
    """The names' hazards, as they are fitted in the currency that most CDS are in."""
    if len(tables.cds):
        usual = market.currencies[np.bincount(market.currencies_of(tables, "cds")).argmax()]
        market = market.discounted_on(str(market.rate_curves.discounting(usual)))
    maturities = market.date + market.pillars * DAY
    name, tenor = np.nonzero(~np.isnan(market.spreads))
    return pd.DataFrame(
        {
            "reference": market.names[name],
            "tenor_months": market.spread_tenors[tenor].astype(int),
            "maturity": maturities[tenor],
            "spread_bp": market.spreads[name, tenor] * 1e4,
            "hazard": market.hazards[name, tenor],
            "survival": market.survival(maturities)[name, tenor],
            "fit": _FITS[market.unmet[name, tenor] + 1],
        }
    )
