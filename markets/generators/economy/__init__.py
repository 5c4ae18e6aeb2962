"""Generated economies of firms and financial institutions."""

from markets.generators.economy.build import generate_economy as generate_economy
from markets.generators.economy.settings import EconomySettings as EconomySettings
