"""Index tranches: their prices, and the contagion that their quotes imply (Minca 2011, chapter II)."""

from abm.questions.tranches.pricing import (
    TrancheCalibration,
    base_correlations,
    calibrate_tranches,
    price_tranches,
)
from abm.questions.tranches.simulated import ContagionComparison, compare_contagion
from markets.tranches import GaussianCopula, Intensity, Projection

__all__ = [
    "ContagionComparison",
    "GaussianCopula",
    "Intensity",
    "Projection",
    "TrancheCalibration",
    "base_correlations",
    "calibrate_tranches",
    "compare_contagion",
    "price_tranches",
]
