"""A generated CDS market, fitted to the inputs that Paddrik, Rajan and Young (2019) publish."""

from markets.generators.cds_market.market import generate_cds_market as generate_cds_market
from markets.generators.cds_market.settings import CdsMarketSettings as CdsMarketSettings
