"""What a paper study returns."""

from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    """A published statement beside our result. ``holds`` is computed, by the test that ``claim`` states."""

    claim: str
    published: float | str
    ours: float | str
    holds: bool


@dataclass(frozen=True)
class Study:
    """A paper's results beside ours. Tables are keyed by title and figures by file name."""

    title: str
    claims: list[Claim]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
