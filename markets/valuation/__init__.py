"""Curves from par quotes, and the value of CDS and swaps by netting set."""

from markets.valuation.book import Book, Trades
from markets.valuation.dates import business_days
from markets.valuation.market import Market
from markets.valuation.netting import NettingSets

__all__ = ["Book", "Market", "NettingSets", "Trades", "business_days"]
