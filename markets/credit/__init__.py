"""Monthly credit contagion: the wealth test, partners' impacts, CDS held at cost, and their limits."""

from markets.credit.settings import CreditSettings as CreditSettings
