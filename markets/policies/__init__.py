"""Policies that change a system before it is run. Each takes a system and returns another."""

from markets.policies.capital import with_capital_floor as with_capital_floor
from markets.policies.clearing import with_clearing as with_clearing
from markets.policies.compression import compressed as compressed
from markets.policies.naked import without_naked_cds as without_naked_cds
from markets.policies.settings import (
    CapitalSettings as CapitalSettings,
    ClearingSettings as ClearingSettings,
    SupportSettings as SupportSettings,
    TradeSettings as TradeSettings,
)
