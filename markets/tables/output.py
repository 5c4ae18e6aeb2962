"""Writing results: whole or not at all, and never over something else."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from markets.errors import InputError, Problem
from markets.tables.cells import FORMULA_START
from markets.tables.options import SETTINGS_FILE
from markets.tables.schema import QUOTES, SIGNED, TABLES
from markets.tables.system import System
from markets.wording import some

_RECEIPT = ".knockon"
_UNFINISHED = ".knockon-unfinished-"


@contextmanager
def output_folder(path: str | PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Give an empty folder to fill, which becomes ``path`` only if the block ends well.

    ``path`` must be new or empty. With ``overwrite`` it may hold an earlier result, but nothing that was
    added or edited since: a hidden receipt lists what was written. Otherwise raises ``InputError``, on
    entry, so enter before a long job.
    """
    target = Path(path).resolve()
    with _naming(path):
        _require_free(target, str(path), overwrite)
        # A folder that exists may be a mount or a shell's working directory, so it stays and is filled.
        home = target if target.exists() else next(folder for folder in target.parents if folder.exists())
        staging = home / f"{_UNFINISHED}{secrets.token_hex(4)}"
        staging.mkdir()
    try:
        with _naming(path, within=staging):
            yield staging
        with _naming(path):
            (staging / _RECEIPT).write_text(json.dumps(_contents(staging), indent=1), encoding="utf-8")
            _require_free(target, str(path), overwrite)
            if target.exists():
                _swap(staging, target)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                staging.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _naming(path: str | PathLike[str], within: Path | None = None) -> Iterator[None]:
    """Make a failure to write name the user's path rather than a temporary one."""
    try:
        yield
    except OSError as error:
        elsewhere = within and error.filename and not str(error.filename).startswith(str(within))
        if elsewhere or not error.errno:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error


def _entries(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if not entry.name.startswith(_UNFINISHED)]


def _contents(folder: Path) -> dict[str, str]:
    """The hash of every file, apart from the receipt, unfinished work and macOS's own."""
    hashes = {}
    for file in sorted(folder.rglob("*")):
        name = file.relative_to(folder).as_posix()
        if file.is_file() and name not in (_RECEIPT, ".DS_Store") and not name.startswith(_UNFINISHED):
            with file.open("rb") as stream:
                hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes


def _require_free(target: Path, shown: str, overwrite: bool) -> None:
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(Problem(f"{nearest.name} is a file. Name a new or empty folder.", shown))
    if not target.exists() or not _entries(target):
        return
    try:
        written = dict(json.loads((target / _RECEIPT).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        message = "This folder is not empty, and Knockon did not write it. Name a new or empty folder."
        raise InputError(Problem(message, shown)) from None
    if not overwrite:
        raise InputError(Problem("This folder holds a result. Name another, or pass --overwrite.", shown))
    if changed := [name for name, digest in _contents(target).items() if written.get(name) != digest]:
        message = (
            f"Overwriting would lose your changes to {some(changed)}. Move them, or name another folder."
        )
        raise InputError(Problem(message, shown))


def _swap(staging: Path, target: Path) -> None:
    """Exchange a folder's entries for the staged ones, undoing the moves if any fails."""
    moves = [(entry, staging / _UNFINISHED / entry.name) for entry in _entries(target)]
    moves += [(entry, target / entry.name) for entry in _entries(staging)]
    (staging / _UNFINISHED).mkdir()
    done = []
    try:
        for source, destination in moves:
            done.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(done):
            if not source.exists():
                destination.rename(source)
        raise


def write_table(frame: pd.DataFrame, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write a ``.csv`` or ``.parquet`` file, without the index.

    In a CSV file, text that a spreadsheet would run as a formula goes behind an apostrophe, which
    Knockon's readers take off.
    """
    target = Path(path)
    if target.suffix not in (".csv", ".parquet"):
        raise InputError(Problem("Tables are written as .csv or .parquet. Use one of them.", str(path)))
    if target.exists() and not overwrite:
        raise InputError(Problem("This file exists. Name another.", str(path)))
    unfinished = target.with_name(f"{_UNFINISHED}{secrets.token_hex(4)}")
    try:
        with _naming(path):
            if target.suffix == ".parquet":
                frame.to_parquet(unfinished, index=False)
            else:
                _inert(frame).to_csv(unfinished, index=False, lineterminator="\n")
            unfinished.replace(target)
    finally:
        if unfinished.exists():
            unfinished.unlink()


def _inert(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.set_axis(_escaped(pd.Series(frame.columns, dtype=object)).tolist(), axis=1)
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(at, _escaped(frame.iloc[:, at]).array)
    return safe


def _escaped(values: pd.Series) -> pd.Series:
    texts = values.astype("str")
    risky = texts.str.match(FORMULA_START).to_numpy(bool)
    if values.dtype == object:
        risky = risky & np.array([isinstance(value, str) for value in values], dtype=bool)
    return texts.mask(risky, "'" + texts) if risky.any() else values


def write_system(system: System, folder: str | PathLike[str]) -> None:
    """Write a system as CSV files that read back equal. Notes and settings go in ``input.toml``."""
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    for name, columns in TABLES.items():
        table = system.table(name)
        if len(table):
            table = table[[c.name for c in columns if c.required or table[c.name].notna().any()]]
            write_table(_by_tenor(table, QUOTES[name]) if name in QUOTES else table, target / f"{name}.csv")
    signed = {name: {"signed": True} for name, size in SIGNED.items() if (system.table(name)[size] < 0).any()}
    keys = {"notes": list(system.notes), "tables": signed}
    if settings := {key: value for key, value in keys.items() if value}:
        with (target / SETTINGS_FILE).open("xb") as file:
            tomli_w.dump({"input": settings}, file)


def _by_tenor(quotes: pd.DataFrame, value: str) -> pd.DataFrame:
    """A heading per tenor, if that reads back in the same order."""
    keys = quotes.drop(columns=["tenor_months", value]).reset_index(drop=True)
    if keys.columns.empty or (quotes["tenor_months"] % 1).any():
        return quotes
    rows = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    months, at = np.unique(quotes["tenor_months"].to_numpy(np.intp), return_inverse=True)
    if (np.diff(rows * len(months) + at) <= 0).any():
        return quotes
    cells = np.full((rows[-1] + 1, len(months)), np.nan)
    cells[rows, at] = quotes[value]
    headings = [f"{tenor}M" if tenor % 12 else f"{tenor // 12}Y" for tenor in months]
    return keys.drop_duplicates(ignore_index=True).join(pd.DataFrame(cells, columns=headings))
