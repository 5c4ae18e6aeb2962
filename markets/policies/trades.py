"""What the policies on trades share."""

import numpy as np
import pandas as pd

from markets.arrays import Bools, Floats, Ints
from markets.errors import InputError
from markets.tables import System
from markets.tables.roles import is_type
from markets.tables.schema import PARTIES
from markets.valuation import Market
from markets.valuation.netting import margined_rows

PRODUCT_WORDS = {"cds": "CDS", "swaps": "swap", "fx_forwards": "FX forward"}
"""Each table of trades, as it reads before "notional"."""
_CRUMB = 1e-9


def sides_of(system: System, table: str) -> tuple[Ints, Ints]:
    """Each trade's buyer (or payer of fixed) and seller."""
    long, short = PARTIES[table]
    return system.rows(table, long), system.rows(table, short)


def is_margined(system: System, table: str) -> Bools:
    """Which trades exchange variation margin."""
    margined = np.zeros(len(system.table(table)), dtype=bool)
    margined[margined_rows(system, table)] = True
    return margined


def notionals(system: System, table: str, market: Market | None) -> Floats:
    """Each trade's notional in the reporting currency. Only a system in one currency needs no ``market``."""
    notional = system.numbers(table, "notional")
    if market is None and len(system.currencies) > 1:
        raise InputError("The trades are in several currencies. Pass the market, for its exchange rates.")
    if market is None or len(market.currencies) == 1:
        return notional
    return notional * market.fx[market.currencies_of(system, table)]


def scaled(trades: pd.DataFrame, kept: Floats) -> pd.DataFrame:
    """The trades with that share of each notional, less those of which nothing is left."""
    sizes = {name: trades[name] * kept for name in ("notional", "reported_value")}
    return trades.assign(**sizes)[kept > _CRUMB]


def require_both_sides(system: System, table: str, key: str) -> None:
    """Refuse a trade that faces a CCP directly: changing it alone would leave the CCP unmatched."""
    facing = is_type(system, "ccp")[np.stack(sides_of(system, table))].any(axis=0)
    if facing.any():
        cure = f"{key} needs both ends of a cleared trade. Name the two firms, and put the CCP under ccp."
        raise InputError(system.problem(table, int(facing.argmax()), None, cure))
