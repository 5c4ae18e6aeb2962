"""Solvency cascades over a network of claims, with or without fire sales."""

from markets.cascades.balance_sheets import BalanceSheets
from markets.cascades.fire_sales import (
    Holdings as Holdings,
    fire_sale_cascade as fire_sale_cascade,
)
from markets.cascades.rules import ValuationRule as ValuationRule
from markets.cascades.settings import (
    FireSaleSettings as FireSaleSettings,
    FundingSettings as FundingSettings,
    SolvencySettings as SolvencySettings,
)
from markets.cascades.solvency import Cascade as Cascade, solvency_cascade as solvency_cascade
from markets.cascades.threshold import fail_each as fail_each

__all__ = ["BalanceSheets"]
