"""Simulated daily moves. Days are drawn in order, so asking for more leaves the first ones alone."""

from collections.abc import Callable

import numpy as np

from markets.arrays import Floats
from markets.moves.settings import MarketSettings

type Draws = Callable[[str], np.random.Generator]


def simulated_spreads(days: int, names: int, settings: MarketSettings, draws: Draws) -> Floats:
    """Log changes (days × names × 1): a multivariate Student t with one common factor."""
    shocks = _student(days, 1 + names, settings, draws, "spreads")
    share = settings.spread_correlation
    changes: Floats = np.sqrt(share) * shocks[:, :1] + np.sqrt(1 - share) * shocks[:, 1:]
    return settings.spread_volatility * changes[:, :, None]


def simulated_rates(days: int, tenor_months: Floats, settings: MarketSettings, draws: Draws) -> Floats:
    """Changes (days × tenors): a level, and a slope that pivots between 2 and 10 years."""
    level, slope = _student(days, 2, settings, draws, "rates").T[:, :, None]
    tilt = np.interp(np.log(tenor_months), np.log([24, 120]), [-0.5, 0.5])
    changes: Floats = settings.level_volatility_bp * level + settings.slope_volatility_bp * slope * tilt
    return changes / 1e4


def _student(days: int, width: int, settings: MarketSettings, draws: Draws, name: str) -> Floats:
    """Uncorrelated draws of unit variance. A day's draws share one scale, so extremes come together."""
    freedom = settings.degrees_of_freedom
    scale = np.sqrt((freedom - 2) / draws(f"{name} scale").chisquare(freedom, (days, 1)))
    return scale * draws(name).standard_normal((days, width))
