"""How calls for cash were met, as the terminal, the report and the app show it."""

import pandas as pd

from abm import Result

OWN_CASH, UNPAID = "cash and receipts", "unpaid"
SOURCES = (
    OWN_CASH,
    "free collateral",
    "credit lines",
    "sponsors",
    "new repo",
    "central bank",
    "support",
    "illiquid assets",
    "sales",
    UNPAID,
)
CAPTION = (
    "Calls are all the payments and collateral demanded of those not yet in default. Types that met them "
    "all from their own cash are left out."
)


def strained_calls(result: Result) -> pd.DataFrame:
    """``calls_met`` by type and day, with a column for each source, for types whose cash fell short."""
    met = result.tables.get("calls_met", pd.DataFrame(columns=["day", "type", "source", "amount"]))
    strained = met["type"][met["source"] != OWN_CASH]
    if strained.empty:
        return pd.DataFrame()
    wide = met[met["type"].isin(strained)].pivot_table(
        "amount", ["type", "day"], "source", aggfunc="sum", fill_value=0.0
    )
    return wide[[source for source in dict.fromkeys([*SOURCES, *wide]) if source in wide]]
