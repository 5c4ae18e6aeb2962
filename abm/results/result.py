"""The result of one path."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from abm.results.explanation import Explanation, explain
from abm.results.folder import write_contents
from markets.tables import output_folder
from markets.wording import amount


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Totals, tidy tables and findings. Each table is also an attribute, as in ``result.defaults``."""

    totals: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    findings: tuple[str, ...]
    notes: tuple[str, ...]
    """What was generated, estimated or assumed."""
    scenario: str
    """The resolved scenario, as TOML."""
    run: Mapping[str, Any]
    """The version, seed, path, start, days run and input hashes."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables: Mapping[str, pd.DataFrame] = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"this result has no table {name!r}; it has {', '.join(tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return "\n".join((*self.findings, *(f"Note: {note}" for note in self.notes)))

    def _repr_html_(self) -> str:
        findings = "".join(f"<li>{html.escape(finding)}</li>" for finding in self.findings)
        notes = "".join(f"<p><small>Note: {html.escape(note)}</small></p>" for note in self.notes)
        table = self.by_type.to_html(index=False, na_rep="–", float_format=amount)
        # The classes keep notebooks from typesetting a `$` in an id.
        return f'<div class="tex2jax_ignore mathjax_ignore"><ul>{findings}</ul>{table}{notes}</div>'

    @property
    def margin_due(self) -> float:
        """Variation margin called over the run, netted per pair and day."""
        return float(self.totals["margin_due"])

    @property
    def shortfall(self) -> float:
        """Payments missed, net of initial margin. A debt that stays unpaid counts once, at its largest."""
        return float(self.totals["shortfall"])

    @property
    def defaulted(self) -> dict[str, float]:
        """The fraction of each type of institution that is in default."""
        return dict(self.totals["defaulted"])

    def why(self, id: str) -> Explanation:
        """Why an institution defaulted: its largest losses, followed through counterparties to the shock."""
        return explain(self.tables, id)

    def to_dict(self) -> dict[str, Any]:
        """What ``knockon run --json`` prints."""
        return {
            **self.totals,
            "defaults": self.defaults[["id", "day", "cause"]].to_dict("records"),
            "margin_calls": self.institutions.set_index("id")[["owes", "is_owed"]].to_dict("index"),
            "contributions": self.contributions.set_index("id")["contribution"].to_dict(),
            "by_type": self.by_type.to_dict("records"),
            "findings": list(self.findings),
            "notes": list(self.notes),
            "run": dict(self.run),
        }

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write everything to a new folder, whole or not at all. ``load_result`` reads it back."""
        with output_folder(Path(folder), overwrite=overwrite) as staging:
            self.write(staging)

    def write(self, folder: Path) -> None:
        """Write the files of ``save`` into a folder that exists."""
        facts = {"totals": self.totals, "findings": self.findings, "notes": self.notes, "run": self.run}
        write_contents(folder, "run", facts, self.tables, self.scenario)
