"""The value of each trade on its own, and upfronts from quoted spreads."""

import numpy as np
import pandas as pd

from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError
from markets.tables import System
from markets.valuation.dates import accrued_premium
from markets.valuation.hazards import quoted_legs, settlement_discount
from markets.valuation.indices import constituents
from markets.valuation.market import Market
from markets.valuation.products import by_currency, terms_by_currency
from markets.valuation.quotes import STANDARD_RECOVERY
from markets.valuation.terms import maturities_of
from markets.wording import count


def trade_values(system: System, table: str, market: Market) -> Floats:
    """Each trade's full value to its buyer or its payer of fixed, in the reporting currency."""
    values = np.zeros(len(system.table(table)))
    for rows, terms in terms_by_currency(system, table, np.arange(len(values)), market):
        values[rows] = terms.values(market)
    return values


def swap_values(system: System, market: Market) -> Floats:
    """``trade_values`` of the swaps."""
    return trade_values(system, "swaps", market)


def cds_values(system: System, market: Market) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Each CDS's full ``value`` to its buyer, its ``accrued`` premium and its ``upfront``, with notes.

    A trade with a quoted spread is valued on the flat hazard which that quote implies, and needs no curve.
    Its upfront is the clean amount that the buyer pays at cash settlement. Other trades have no upfront.
    All are in the reporting currency.
    """
    value, live, settlement = np.full((3, len(system.cds)), np.nan)
    has_quote = system.cds["quoted_spread_bp"].notna().to_numpy()
    on_curves, quoted, assumed = np.flatnonzero(~has_quote), np.flatnonzero(has_quote), 0
    for own, terms in terms_by_currency(system, "cds", on_curves, market):
        value[on_curves[own]], live[on_curves[own]] = terms.values(market), terms.live_notional(market)
    for currency, own in by_currency(system, "cds", quoted, market):
        rows = quoted[own]
        own_value, own_live, settlement[rows], no_recovery = _quoted_values(system, rows, market, currency)
        value[rows], live[rows] = own_value * market.fx[currency], own_live * market.fx[currency]
        assumed += no_recovery
    coupon = system.numbers("cds", "coupon_bp") / 1e4
    accrued = live * coupon * accrued_premium(market.date, system.dates("cds", "maturity"))
    columns = {"value": value, "accrued": accrued, "upfront": value / settlement + accrued}
    note = f"Recovery is taken as {STANDARD_RECOVERY:.0%} to convert {count(assumed, 'quoted spread')}."
    return pd.DataFrame(columns, system.cds.index), (note,) if assumed else ()


def _quoted_values(
    system: System, rows: Ints, market: Market, currency: int
) -> tuple[Floats, Floats, Floats, int]:
    """Values and live notionals in it, the upfront's discount factor, and how many lack a recovery."""
    maturity = maturities_of(system, "cds", rows, market)
    curve = market.today.curves[market.rate_curves.require(system, "cds", rows, market.currencies[currency])]
    notional, coupon, spread, recovery = (
        system.numbers("cds", column)[rows]
        for column in ("notional", "coupon_bp", "quoted_spread_bp", "recovery")
    )
    reference, references = pd.factorize(system.cds["reference"].iloc[rows])
    parts = constituents(system, references)
    share_alive = sum_by(parts["reference"].to_numpy(), parts["weight"].to_numpy(), len(references))
    live = notional * share_alive[reference]
    of_name = pd.Series(market.recovery, market.names).reindex(references).to_numpy()[reference]
    recovery = np.where(np.isnan(recovery), of_name, recovery)
    assumed = int(np.isnan(recovery).sum())
    recovery = np.nan_to_num(recovery, nan=STANDARD_RECOVERY)

    protection, annuity, unreachable = quoted_legs(curve, maturity, spread / 1e4, recovery)
    if unreachable.any():
        message = "No chance of default gives so high a spread at this recovery. Check that it is in bp."
        raise InputError(system.problem("cds", int(rows[unreachable][0]), "quoted_spread_bp", message))
    value = live * ((1 - recovery) * protection - coupon / 1e4 * annuity)
    return value, live, settlement_discount(curve), assumed
