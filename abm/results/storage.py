"""Open saved results."""

from os import PathLike
from pathlib import Path

from abm.results.result import Result


def load_result(folder: str | PathLike[str]) -> Result:
    """The result that ``Result.save`` or ``knockon run --out`` wrote, or ``InputError``."""
    return Result._read(Path(folder))
