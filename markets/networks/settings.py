"""A scenario's ``[reconstruction]`` table."""

from typing import Annotated, Literal

from pydantic import Field

from markets.settings import Settings

type Method = Literal["max-entropy", "min-density", "ensemble"]


class ReconstructionSettings(Settings):
    """Loans estimated from each institution's ``interbank_assets`` and ``interbank_liabilities``."""

    method: Method = "ensemble"
    """Loans spread as evenly as possible, on as few links as possible, or on a random sparse network."""
    density: Annotated[float, Field(gt=0, le=1)] = 0.1
    """Ensemble: the share of all ordered pairs of institutions that have a loan."""
