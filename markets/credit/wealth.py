"""Default probabilities, and the monthly wealth test that they calibrate.

An institution fails when ``equity − σ·(√ρ·macro + Σ loading·factor + own·noise) < 0``, where the
bracket has unit variance (Hatchett and Kühn 2006, eqs. 1 to 4 and 9 to 11).
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from markets.arrays import Floats
from markets.credit.settings import Correlation


def annual_pd(distance: Floats) -> Floats:
    """The chance of failing one of twelve independent monthly tests, from wealth in standard deviations."""
    pd: Floats = -np.expm1(12 * log_ndtr(distance))
    return pd


def distance_to_default(pd: Floats) -> Floats:
    """Wealth in standard deviations, ``−Φ⁻¹(monthly PD)``, from an annual default probability."""
    with np.errstate(divide="ignore"):
        distance: Floats = -ndtri(-np.expm1(np.log1p(-pd) / 12))
    return distance


def macro_share(rho: Correlation, pd: Floats) -> Floats:
    """Each institution's ρ. Basel II's is ``0.12·(1 + exp(−50·PD))`` (Heise and Kühn 2012, eq. 4)."""
    return 0.12 * (1 + np.exp(-50 * pd)) if isinstance(rho, str) else np.full_like(pd, rho)


def starting_wealth(wealth: tuple[float, float], draws: Floats) -> Floats:
    """Normal wealth from standard normal draws, floored just above zero so that all start solvent."""
    return np.maximum(wealth[0] + wealth[1] * draws, 0.01)
