"""The scenario table ``[intensity]``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field

from markets.settings import Positive, Settings
from markets.tranches.discounting import DEFAULT_RATE_PCT
from markets.tranches.intensity import MOST_NAMES
from markets.tranches.itraxx import bundled_quotes


class IntensitySettings(Settings):
    """Draw reference names' defaults from the risk-neutral intensity that index tranche quotes imply."""

    quotes: str
    """A table of tranche quotes, relative to the scenario file, or a bundled one such as
    `itraxx-2007-03-15`."""
    index: str | None = None
    """The index whose constituents default. Left out, every reference name does."""
    names: Annotated[int, Field(ge=1, le=MOST_NAMES)] = 125
    """Names in the quoted portfolio. Where the system has fewer, the rest default outside it."""
    recovery: Annotated[float, Field(ge=0, lt=1)] = 0.4
    """The recovery that the quotes assume. Contracts still pay out at each name's own recovery."""
    rate_pct: Annotated[float, Field(ge=-20, le=100)] = DEFAULT_RATE_PCT
    """The flat, continuously compounded rate that discounts the quotes."""
    prior: Positive | str = 1.0
    """Defaults a year under a Poisson prior, or a table of intensities, relative to the scenario file."""
    choose: Literal["spread", "equal"] = "spread"
    """Who defaults next: a survivor in proportion to its opening default risk, or any survivor alike."""

    def located(self, locate: Callable[[str], Path]) -> Self:
        """These settings with the full path of each table. A file is preferred to a bundled name."""
        files = {"prior": self.prior} if isinstance(self.prior, str) else {}
        if locate(self.quotes).exists() or self.quotes not in bundled_quotes():
            files["quotes"] = self.quotes
        return self.model_copy(update={key: str(locate(file).resolve()) for key, file in files.items()})
