"""A generated market in over-the-counter derivatives (Minca 2011, chapter V)."""

from markets.generators.otc_market.settings import OtcMarketSettings as OtcMarketSettings
from markets.generators.otc_market.tables import generate_otc_market as generate_otc_market
