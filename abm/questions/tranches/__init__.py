"""Index tranches: their prices, and the contagion that their quotes imply (Minca 2011, chapter II)."""

from abm.questions.tranches.pricing import (
    TrancheCalibration as TrancheCalibration,
    base_correlations as base_correlations,
    calibrate_tranches as calibrate_tranches,
    price_tranches as price_tranches,
)
from abm.questions.tranches.simulated import (
    ContagionComparison as ContagionComparison,
    compare_contagion as compare_contagion,
)
from markets.tranches import (
    GaussianCopula as GaussianCopula,
    Intensity as Intensity,
    Projection as Projection,
)
