"""Policies that change a system before it is run. Each takes a system and returns another."""

from markets.policies.capital import with_capital_floor
from markets.policies.clearing import with_clearing
from markets.policies.compression import compressed
from markets.policies.naked import without_naked_cds
from markets.policies.settings import CapitalSettings, ClearingSettings, SupportSettings, TradeSettings

__all__ = [
    "CapitalSettings",
    "ClearingSettings",
    "SupportSettings",
    "TradeSettings",
    "compressed",
    "with_capital_floor",
    "with_clearing",
    "without_naked_cds",
]
