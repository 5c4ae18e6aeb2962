"""Open saved results."""

from os import PathLike
from pathlib import Path

from abm.results.folder import read_contents
from abm.results.result import Result


def load_result(folder: str | PathLike[str]) -> Result:
    """The result that ``Result.save`` or ``knockon run --out`` wrote, or ``InputError``."""
    facts, tables, scenario = read_contents(Path(folder), "run", ("totals", "findings", "notes", "run"))
    return Result(
        facts["totals"], tables, tuple(facts["findings"]), tuple(facts["notes"]), scenario, facts["run"]
    )
