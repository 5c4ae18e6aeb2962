"""Portfolio credit derivatives, priced from a default intensity and calibrated to quotes."""

from markets.tranches.copula import GaussianCopula as GaussianCopula
from markets.tranches.intensity import Intensity as Intensity
from markets.tranches.projection import Projection as Projection
