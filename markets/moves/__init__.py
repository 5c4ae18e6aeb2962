"""How quotes move: still, replayed from dated tables or simulated, and the CCAR 2015 shock."""

from markets.moves.ccar import ccar_2015, ccar_2015_notes, rating_grade
from markets.moves.daily import Moves
from markets.moves.settings import MarketSettings
from markets.moves.sources import future_moves, past_moves

__all__ = [
    "MarketSettings",
    "Moves",
    "ccar_2015",
    "ccar_2015_notes",
    "future_moves",
    "past_moves",
    "rating_grade",
]
