"""Solvency cascades over a network of claims, with or without fire sales."""

from markets.cascades.balance_sheets import BalanceSheets
from markets.cascades.fire_sales import FireSale, Holdings, fire_sale_cascade
from markets.cascades.rules import ValuationRule
from markets.cascades.settings import FireSaleSettings, FundingSettings, SolvencySettings
from markets.cascades.solvency import Cascade, solvency_cascade
from markets.cascades.threshold import fail_each

__all__ = [
    "BalanceSheets",
    "Cascade",
    "FireSale",
    "FireSaleSettings",
    "FundingSettings",
    "Holdings",
    "SolvencySettings",
    "ValuationRule",
    "fail_each",
    "fire_sale_cascade",
    "solvency_cascade",
]
