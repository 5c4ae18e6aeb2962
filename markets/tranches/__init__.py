"""Portfolio credit derivatives, priced from a default intensity and calibrated to quotes."""

from markets.tranches.settings import IntensitySettings

__all__ = ["IntensitySettings"]
