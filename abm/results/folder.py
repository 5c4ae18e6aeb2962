"""A saved result: ``result.json``, ``scenario.toml``, and each table as CSV to read and Parquet to reload.

The answer to a static question is not reloaded, so it is only its tables and notes.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from abm.results.workbook import front_of_notes, is_workbook, write_sheets
from markets.errors import InputError, Problem
from markets.remarks import warnings_in
from markets.tables import write_table

FORMAT_VERSION = 1


def write_contents(
    folder: Path, kind: str, facts: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], scenario: str
) -> None:
    """Write one result of some ``kind`` into a folder that exists."""
    (folder / "parquet").mkdir()
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
        write_table(table, folder / "parquet" / f"{name}.parquet")
    (folder / "scenario.toml").write_text(scenario, encoding="utf-8")
    manifest = {"format_version": FORMAT_VERSION, "kind": kind, **facts, "tables": list(tables)}
    (folder / "result.json").write_text(json.dumps(manifest, indent=2), encoding="utf-8")


def read_contents(
    folder: Path, kind: str, facts: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], str]:
    """The facts, tables and scenario that ``write_contents`` wrote."""
    file = folder / "result.json"
    try:
        manifest = json.loads(file.read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(Problem("A later Knockon saved this result. Upgrade to open it.", str(file)))
        if manifest["kind"] != kind:
            cure = f"This is a saved {manifest['kind']}, not a {kind}. Open it with knockon.load_result."
            raise InputError(Problem(cure, str(file)))
        manifest.setdefault("warnings", [])  # the first release did not tell them from other notes
        manifest.setdefault("topics", [])
        found, tables = {name: manifest[name] for name in facts}, {}
        for name in manifest["tables"]:
            file = folder / "parquet" / f"{Path(name).name}.parquet"
            tables[name] = pd.read_parquet(file)
        file = folder / "scenario.toml"
        return found, tables, file.read_text(encoding="utf-8")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        cure = "This file is missing or damaged. Give a whole folder that --out or save() wrote."
        raise InputError(Problem(cure, str(file))) from error


def saved_kind(folder: Path) -> str | None:
    """The kind of result that a folder holds, if its manifest can be read."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads((folder / "result.json").read_text(encoding="utf-8"))["kind"])
    return None


def write_tables(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
    read: str = "",
    guide: pd.DataFrame | None = None,
) -> None:
    """Write a CSV file for each table, ``notes.txt`` and any ``warnings.txt`` into a folder that exists.

    The notes open with the line on what was ``read``. If ``folder`` names a workbook, they are its sheets,
    with any ``guide`` to them.
    """
    if is_workbook(folder):
        write_sheets(folder, front_of_notes(read, notes), tables, guide)
        return
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
    _write_lines(folder / "notes.txt", [read, *notes] if read else notes)
    if warnings := warnings_in(notes):
        _write_lines(folder / "warnings.txt", warnings)


def _write_lines(file: Path, lines: Sequence[str]) -> None:
    file.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
