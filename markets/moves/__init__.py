"""How quotes move: still, replayed from dated tables or simulated, and the CCAR 2015 shock."""

from markets.moves.ccar import (
    ccar_2015 as ccar_2015,
    ccar_2015_notes as ccar_2015_notes,
    rating_grade as rating_grade,
)
from markets.moves.daily import Moves as Moves
from markets.moves.settings import MarketSettings as MarketSettings
from markets.moves.sources import future_moves as future_moves, past_moves as past_moves
