"""The value of each trade on its own, and upfronts from quoted spreads."""

import numpy as np
import pandas as pd

from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError
from markets.tables import System
from markets.valuation.cds import cds_terms
from markets.valuation.dates import accrued_premium
from markets.valuation.hazards import quoted_legs, settlement_discount
from markets.valuation.indices import constituents
from markets.valuation.market import Market
from markets.valuation.quotes import STANDARD_RECOVERY
from markets.valuation.swaps import swap_terms
from markets.valuation.terms import maturities_of
from markets.wording import count


def swap_values(system: System, market: Market) -> Floats:
    """Each swap's full value to the payer of the fixed rate."""
    if system.swaps.empty:
        return np.zeros(0)
    return swap_terms(system, np.arange(len(system.swaps)), market).values(market)


def cds_values(system: System, market: Market) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Each CDS's full ``value`` to its buyer, its ``accrued`` premium and its ``upfront``, with notes.

    A trade with a quoted spread is valued on the flat hazard which that quote implies, and needs no curve.
    Its upfront is the clean amount that the buyer pays at cash settlement. Other trades have no upfront.
    """
    value, live, upfront = np.full((3, len(system.cds)), np.nan)
    has_quote = system.cds["quoted_spread_bp"].notna().to_numpy()
    notes: tuple[str, ...] = ()
    if len(rows := np.flatnonzero(~has_quote)):
        terms = cds_terms(system, rows, market)
        value[rows], live[rows] = terms.values(market), terms.live_notional(market)
    if len(rows := np.flatnonzero(has_quote)):
        value[rows], live[rows], notes = _quoted_values(system, rows, market)
    coupon = system.numbers("cds", "coupon_bp") / 1e4
    accrued = live * coupon * accrued_premium(market.date, system.dates("cds", "maturity"))
    upfront[rows] = value[rows] / settlement_discount(market.curve) + accrued[rows]
    return pd.DataFrame({"value": value, "accrued": accrued, "upfront": upfront}, system.cds.index), notes


def _quoted_values(system: System, rows: Ints, market: Market) -> tuple[Floats, Floats, tuple[str, ...]]:
    maturity = maturities_of(system, "cds", rows, market)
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

    protection, annuity, unreachable = quoted_legs(market.curve, maturity, spread / 1e4, recovery)
    if unreachable.any():
        message = "No hazard rate gives so high a spread at this recovery. Check that it is in basis points."
        raise InputError(system.problem("cds", int(rows[unreachable][0]), "quoted_spread_bp", message))
    note = f"Recovery is taken as {STANDARD_RECOVERY:.0%} to convert {count(assumed, 'quoted spread')}."
    return live * ((1 - recovery) * protection - coupon / 1e4 * annuity), live, (note,) if assumed else ()
