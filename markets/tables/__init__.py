"""The input tables: their columns, the one door that reads them, and their checks."""

from markets.tables.checks import check_dates
from markets.tables.dates import parse_date
from markets.tables.options import InputSettings, TableSettings
from markets.tables.output import output_folder, write_system, write_table
from markets.tables.reading import SystemSource, read_system, read_table
from markets.tables.schema import Column
from markets.tables.system import System
from markets.tables.text import read_toml

__all__ = [
    "Column",
    "InputSettings",
    "System",
    "SystemSource",
    "TableSettings",
    "check_dates",
    "output_folder",
    "parse_date",
    "read_system",
    "read_table",
    "read_toml",
    "write_system",
    "write_table",
]
