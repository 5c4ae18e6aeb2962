"""What it takes to finish a study that an earlier release began."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from experiments.montecarlo.batch import Batch
from experiments.montecarlo.cases import Case
from experiments.montecarlo.checkpoint import Checkpoint, begun_before_groups
from markets.remarks import Caution


def as_begun(cases: list[Case], folder: Path) -> list[Case]:
    """The cases as the release that began the study ran them, so that all its paths follow one rule."""
    if not (begun_before_groups(folder) and any(case.scenario.margin.threshold for case in cases)):
        return cases
    warning = Caution(
        "An earlier release began this study, and gave each institution its own margin.threshold. So the "
        "group column is passed over on every path. Run the study afresh to have groups share one."
    )
    ungrouped = {
        system: system.with_tables(institutions=system.institutions.drop(columns="group"), notes=(warning,))
        for system in {case.system for case in cases}
        if system.institutions["group"].notna().any()
    }
    return [replace(case, system=ungrouped.get(case.system, case.system)) for case in cases]


def is_outdated(batch: Batch) -> bool:
    """Whether the first release ran it."""
    return bool(batch.totals) and "unpaid" not in batch.totals


def bring_up_to_date(sums: list[Batch], checkpoint: Checkpoint, *, outdated: bool) -> None:
    """Fill in or drop what kept batches lack, in each case's ``sums``, and warn in the first."""
    if outdated:
        _drop_unpaid(sums)
    sums[0].add_notes(checkpoint.mixed_methods(note for each in sums for note in each.texts["notes"]))
    if checkpoint.begun_by != version("knockon"):
        sums[0].texts["notes"].append(
            Caution(
                f"Knockon {checkpoint.begun_by} began this study and {version('knockon')} finished it. If a "
                "result was corrected in between, run it afresh."
            )
        )
    for totals in (whole.totals for whole in sums):
        if "repo_collateral" in totals:
            # It is the same on every path.
            totals["repo_collateral"].fill(totals["repo_collateral"].max())
        if "ccp_beyond_prefunded" in totals:
            totals["ccp_exhausted"] = np.where(totals["ccp_beyond_prefunded"] > 0, 1.0, 0.0)


def _drop_unpaid(sums: list[Batch]) -> None:
    """The first release's batches lack this measure, and a mean with zeros for them would be too low."""
    for whole in sums:
        whole.totals.pop("unpaid", None)
        whole.outcomes = {
            name: each for name, each in whole.outcomes.items() if not name.startswith("unpaid")
        }
    warning = Caution(
        "An earlier release ran some of these paths. It lacks later corrections and did not measure unpaid "
        "or amplification, which are left out. Run the study afresh to have them."
    )
    sums[0].add_notes([warning])
