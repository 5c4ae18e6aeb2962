"""A generated market in over-the-counter derivatives (Minca 2011, chapter V)."""

from markets.generators.otc_market.settings import OtcMarketSettings
from markets.generators.otc_market.tables import generate_otc_market

__all__ = ["OtcMarketSettings", "generate_otc_market"]
