"""The folder behind ``--out``."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path


def optional_folder(out: Path | None, overwrite: bool) -> AbstractContextManager[Path | None]:
    """A staging folder for ``--out``, or None. Enter it before the work, so that a refusal comes at once."""
    from markets.tables import output_folder

    return nullcontext() if out is None else output_folder(out, overwrite=overwrite)
