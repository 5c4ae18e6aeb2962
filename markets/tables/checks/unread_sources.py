"""Files and sheets that were handed over and not read. Any that looks like a table draws a warning."""

from contextlib import suppress

from markets.errors import InputError, Problem
from markets.tables.account import FOR_TRANCHES
from markets.tables.cells.contents import mostly
from markets.tables.findings import quoted
from markets.tables.formats.clutter import RECEIPT
from markets.tables.formats.packed import File, visible_in
from markets.tables.formats.sheet import Sheet
from markets.tables.formats.sources import Source, is_readable, suffix_of
from markets.tables.formats.text import first_bytes
from markets.tables.layouts.inventory import Inventory
from markets.tables.layouts.likeness import (
    any_heading,
    is_for_tranches,
    known_headings,
    looks_like_a_table,
    table_like,
    table_mentioned,
    table_named,
)
from markets.tables.layouts.table import Tables
from markets.tables.options import SETTINGS_FILE

_TABLE_FORMATS = (".csv", ".tsv", ".parquet")
_OTHER_DATA = (
    ".feather .arrow .orc .avro .dta .sav .sas7bdat .rds .rdata .mat .npy .npz .h5 .hdf5 .pkl .pickle .db "
    ".sqlite .duckdb .mdb .accdb .dbf .numbers .jsonl .ndjson .7z .rar .tar .tgz .bz2 .xz .zst"
)
_PROSE_AND_CODE = ".toml .md .rst .pdf .doc .docx .ppt .pptx .html .png .svg .jpg .py .ipynb .r .sh .sql .log"


def account_for_sources(inventory: Inventory, tables: Tables) -> dict[str, str]:
    """Why each file or sheet that holds no table of the system was not read."""
    unread = {}
    for given in inventory.listing.sources:
        if given.file and given.shown.lower().startswith(SETTINGS_FILE):
            _doubt_packed_settings(inventory, given)
            continue
        if given.file and not inventory.is_used(given) and suffix_of(given.file) in _PROSE_AND_CODE.split():
            continue
        parts = [given] if inventory.is_ignored(given) else inventory.parts(given)
        for source in parts:
            if not inventory.is_used(source) and (why := _why_unread(inventory, source, tables)):
                is_plain = (
                    source.sheet is None or source.file is None or str(source.file) == inventory.listing.where
                )
                name = source.shown if is_plain else f"{given.shown}[{source.sheet}]"
                unread[name] = why
    return unread


def _doubt_packed_settings(inventory: Inventory, settings: Source) -> None:
    """The settings in a zip are obeyed only where the zip is the whole system."""
    in_use = settings.packed_in and any(
        used.packed_in == settings.packed_in for used in inventory.tables.values()
    )
    if in_use and len(inventory.listing.folders) == 1:
        message = "These settings were not read, since the zip is not the whole system. Move them beside it."
        inventory.opener.findings.warnings.append(Problem(message, str(settings.file)))


def _why_unread(inventory: Inventory, source: Source, tables: Tables) -> str | None:
    """Also warns, where that is due. None for what is plainly nothing to do with the system."""
    if inventory.is_ignored(source):
        return "ignored, as the settings ask"
    if inventory.opener.is_empty(source):
        if name := table_named(source.label):
            return _warn(inventory, source, f"is empty, so it gives no {name}. Fill it, or remove it")
        return None
    if source.file and not is_readable(source.file) and not source.key:
        return _other_format(inventory, source)
    sheet = inventory.opener.preview(source, any_heading())
    like = table_like(sheet, inventory.options) if sheet else None
    if sheet and not like and is_for_tranches(sheet):
        return FOR_TRANCHES
    name = like or table_mentioned(source.label)
    is_in_a_table_format = source.file is None or suffix_of(source.file) in _TABLE_FORMATS
    if name and name in inventory.tables:
        return _warn(inventory, source, _given_twice(inventory, name))
    if name:
        cure = f"rename it or {inventory.setting_for(source, name)}"
        return _warn(inventory, source, f"was not read. If it holds {name}, {cure}")
    has_columns = sheet is not None and len(sheet.headings) > 1
    if (
        sheet
        and has_columns
        and (is_in_a_table_format or looks_like_a_table(sheet) or _lists_ids(sheet, tables))
    ):
        cure = f"Name it after its table, or {inventory.setting_for(source, 'NAME')}"
        return _warn(inventory, source, f"looks like a table, and was not read. {cure}")
    if sheet is None and source.file and not source.sheet and _is_damaged(source.file):
        fault = inventory.opener.faults.get(source.whole, "Save it again").rstrip(".")
        return _warn(inventory, source, f"cannot be opened, and was not read. {fault}")
    return "it does not look like a table"


def _lists_ids(sheet: Sheet, tables: Tables) -> bool:
    """Whether a sheet has a column of institutions, as a table of members or of types has."""
    ids = set(tables["institutions"].column("id").dropna()) if "institutions" in tables else set()
    return any(mostly(ids.__contains__, cells.sample) for cells in sheet.columns[:20])


def _is_damaged(file: File) -> bool:
    """Whether a file that gave no rows has something in it all the same."""
    try:
        return suffix_of(file) != ".txt" and file.is_file() and bool(first_bytes(file, 64).strip())
    except InputError:
        return True


def _given_twice(inventory: Inventory, name: str) -> str:
    return (
        f"looks like {name}, and was not read, since {inventory.tables[name].shown} holds that table. "
        "If its rows belong there too, move them"
    )


def _other_format(inventory: Inventory, source: Source) -> str | None:
    """A folder, or a file whose ending is not one that can be read."""
    assert source.file is not None
    stem = source.file.name.partition(".")[0]
    if source.file.is_dir():
        name, sheet = table_named(stem) or _only_inside(inventory, source.file), None
    else:
        name, sheet = table_mentioned(stem), inventory.opener.preview(source, any_heading())
    has_headings = sheet is not None and known_headings(sheet.headings) > 1 and looks_like_a_table(sheet)
    if name in inventory.tables and not has_headings:
        return None
    if (
        name
        or suffix_of(source.file) in _OTHER_DATA.split()
        or (has_headings and suffix_of(source.file) != ".json")
    ):
        cure = (
            f"If it holds {name or 'a table'}, save it as one .csv, .xlsx or .parquet file beside the others"
        )
        return _warn(inventory, source, f"was not read. {cure}")
    return None


def _only_inside(inventory: Inventory, folder: File) -> str | None:
    """A table that the system lacks and that a folder within it has, unless that folder is a result."""
    with suppress(OSError):
        if not (folder / RECEIPT).exists():
            names = (table_named(Source(file).label) for file in visible_in(folder) if is_readable(file))
            return next((name for name in names if name and name not in inventory.tables), None)
    return None


def _warn(inventory: Inventory, source: Source, message: str) -> str:
    where = str(source.file) if source.sheet else inventory.listing.where
    shown = f"The sheet {source.shown}" if source.sheet else source.shown
    cure = f"To leave it out, set ignore = [{quoted(source.shown)}] under [input]."
    inventory.opener.findings.warnings.append(Problem(f"{shown} {message}. {cure}", where))
    return "see the warning"
