"""Portfolio credit derivatives, priced from a default intensity and calibrated to quotes."""

from markets.tranches.copula import GaussianCopula
from markets.tranches.intensity import Intensity
from markets.tranches.projection import Projection
from markets.tranches.settings import IntensitySettings

__all__ = ["GaussianCopula", "Intensity", "IntensitySettings", "Projection"]
