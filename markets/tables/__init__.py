"""The input tables: their columns, the one door that reads them, and their checks."""

from markets.tables.checks import check_dates as check_dates
from markets.tables.dates import parse_date as parse_date
from markets.tables.options import InputSettings
from markets.tables.output import output_folder as output_folder, write_system, write_table as write_table
from markets.tables.reading import (
    SystemSource as SystemSource,
    read_system as read_system,
    read_table as read_table,
)
from markets.tables.schema import Column as Column
from markets.tables.sources import TableSource as TableSource
from markets.tables.system import System as System
from markets.tables.toml import read_toml as read_toml

__all__ = ["InputSettings", "write_system"]
