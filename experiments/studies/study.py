"""What a paper study returns."""

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from markets.tables import write_table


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

    def __repr__(self) -> str:
        return f"{self.title}: {sum(claim.holds for claim in self.claims)} of {len(self.claims)} claims hold"

    def to_dict(self) -> dict[str, Any]:
        """What ``knockon reproduce --json`` prints."""
        return {
            "title": self.title,
            "claims": [asdict(claim) for claim in self.claims],
            "tables": {title: table.to_dict("records") for title, table in self.tables.items()},
            "notes": self.notes,
        }

    def write(self, folder: Path) -> None:
        """Write the claims and tables as CSV, and the figures as PNG, into a folder that exists."""
        write_table(pd.DataFrame(map(asdict, self.claims)), folder / "claims.csv")
        for title, table in self.tables.items():
            write_table(table, folder / f"{'-'.join(re.findall(r'[a-z0-9]+', title.lower()))[:80]}.csv")
        for name, figure in self.figures.items():
            figure.savefig(folder / f"{name}.png")
        (folder / "notes.txt").write_text("\n".join([self.title, *self.notes, ""]), encoding="utf-8")
