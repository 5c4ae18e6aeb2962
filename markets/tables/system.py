"""A financial system as typed tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from markets.arrays import Dates, Floats, Ints
from markets.errors import Problem
from markets.remarks import warnings_in
from markets.tables.account import Account
from markets.tables.cells.codes import recoded
from markets.tables.schema import IN_A_CURRENCY, TABLES, Column
from markets.wording import NO_UNIT, Money

_TEXT: Any = pd.api.types.pandas_dtype("str")
_NO_ROWS = pd.DataFrame()
_DTYPES: dict[str, Any] = {
    "text": _TEXT,
    "institution": _TEXT,
    "number": np.dtype("float64"),
    "date": np.dtype("datetime64[s]"),
    "flag": pd.BooleanDtype(),
}


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Institutions, contracts and quotes. Treat the tables as read-only.

    Every table is there, empty if it was not given, with every column of the schema; blanks are
    missing values. ``institutions`` is sorted by id, so that no result depends on row order, and a
    column that names an institution is a categorical whose codes are positions in it. The other
    tables keep their input order. Each table's index is the row number in its source.
    """

    institutions: pd.DataFrame
    cds: pd.DataFrame
    swaps: pd.DataFrame
    loans: pd.DataFrame
    links: pd.DataFrame
    obligations: pd.DataFrame
    margin: pd.DataFrame
    holdings: pd.DataFrame
    assets: pd.DataFrame
    spreads: pd.DataFrame
    indices: pd.DataFrame
    rates: pd.DataFrame
    files: Mapping[str, str] = field(default_factory=dict)
    """Where each table came from, for messages."""
    hashes: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of each input."""
    notes: tuple[str, ...] = ()
    """Warnings and assumptions that results must repeat, such as that the data is generated."""
    account: Account = field(default_factory=Account)
    """What became of every file, sheet, row and column that it was read from."""
    facilities: pd.DataFrame = field(default_factory=lambda: _empty("facilities"))
    fx_forwards: pd.DataFrame = field(default_factory=lambda: _empty("fx_forwards"))
    fixings: pd.DataFrame = field(default_factory=lambda: _empty("fixings"))
    fx: pd.DataFrame = field(default_factory=lambda: _empty("fx"))
    stated_currency: str | None = None
    """The one currency of all amounts, where only headings, titles or signs such as € state it."""
    converted_at: Mapping[str, float] = field(default_factory=dict)
    """By currency, the rates at which a job has already converted all amounts but those of derivatives."""
    own_indices: Mapping[str, Any] = field(default_factory=dict)
    """The scenario's ``[indices.NAME]`` with which a job read those currencies."""
    money: Money = NO_UNIT
    """Words an amount in the scenario's unit. Every sentence about the system's amounts uses it."""

    @classmethod
    def assemble(cls, *, notes: tuple[str, ...] = (), **tables: pd.DataFrame) -> Self:
        """Build a system from tables that are already clean, such as a generator's. Nothing is checked."""
        if unknown := tables.keys() - TABLES.keys():
            raise TypeError(f"no such tables: {sorted(unknown)}")
        institutions = _sorted_institutions(tables.get("institutions"))
        ids = pd.CategoricalDtype(pd.Index(institutions["id"]))
        tables = {**tables, "institutions": institutions}
        typed: dict[str, Any] = {name: _typed(name, tables.get(name), ids) for name in TABLES}
        return cls(**typed, notes=notes)

    def with_tables(self, *, notes: tuple[str, ...] = (), **tables: pd.DataFrame) -> Self:
        """A copy with some tables replaced by clean ones, and ``notes`` added."""
        if unknown := tables.keys() - TABLES.keys():
            raise TypeError(f"no such tables: {sorted(unknown)}")
        institutions = self.institutions
        if "institutions" in tables:
            tables["institutions"] = institutions = _sorted_institutions(tables["institutions"])
        ids = pd.CategoricalDtype(pd.Index(institutions["id"]))
        if not ids.categories.equals(self.ids):
            # Every table names institutions by their places, which have moved.
            tables = {name: self.table(name) for name in TABLES} | tables
        typed: dict[str, Any] = {name: _typed(name, frame, ids) for name, frame in tables.items()}
        return replace(self, notes=self.notes + notes, **typed)

    def with_money(self, money: Money) -> Self:
        """The system with its amounts worded so. Nothing is converted."""
        return self if money == self.money else replace(self, money=money)

    def __repr__(self) -> str:
        sizes = (f"{name}={len(self.table(name)):,}" for name in TABLES if len(self.table(name)))
        return f"System({', '.join(sizes)})"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that point to a likely mistake in the tables."""
        return warnings_in(self.notes)

    @property
    def summary(self) -> str:
        """One line on what was read, with which every result opens: tables, rows and gross notional."""
        if self.account.tables:
            return self.account.summary(money=self.money)
        return Account.of({name: self.table(name) for name in TABLES}).summary("Built", self.money)

    @property
    def currencies(self) -> tuple[str, ...]:
        """The currencies that ``currency`` columns and forwards name, sorted. An index may imply others."""
        named = {code for name in IN_A_CURRENCY for code in self.table(name)["currency"].dropna().unique()}
        pairs = self.fx_forwards["pair"].dropna().unique()
        return tuple(sorted(named.union(*((pair[:3], pair[3:]) for pair in pairs))))

    @cached_property
    def size(self) -> int:
        """The number of institutions."""
        return len(self.institutions)

    @cached_property
    def ids(self) -> pd.Index:
        """The institutions' ids, in the order of every per-institution array."""
        ids: pd.Index = pd.Index(self.institutions["id"].array)
        return ids

    def table(self, name: str) -> pd.DataFrame:
        """The table of that name."""
        frame: pd.DataFrame = getattr(self, name)
        return frame

    def rows(self, table: str, column: str) -> Ints:
        """The position of the institution that each row names, or -1 for a blank."""
        return cast("pd.Categorical", self.table(table)[column].array).codes.astype(np.intp)

    def numbers(self, table: str, column: str, blank: float = np.nan) -> Floats:
        """A numeric or flag column as a new array, with ``blank`` for missing values."""
        return self.table(table)[column].to_numpy(np.float64, na_value=blank, copy=True)

    def dates(self, table: str, column: str) -> Dates:
        """A date column in days, with NaT for blanks."""
        return self.table(table)[column].to_numpy().astype("datetime64[D]")

    def problem(self, table: str, position: int | None, column: str | None, message: str) -> Problem:
        """A problem at the ``position``-th row of a table, named as the user's file has it."""
        row = None if position is None else int(self.table(table).index[position])
        return Problem(message, self.files.get(table, table), row, column)


def _empty(table: str) -> pd.DataFrame:
    return _typed(table, None, pd.CategoricalDtype([]))


def _sorted_institutions(frame: pd.DataFrame | None) -> pd.DataFrame:
    return _typed("institutions", frame, None).sort_values("id")


def _typed(table: str, frame: pd.DataFrame | None, ids: pd.CategoricalDtype | None) -> pd.DataFrame:
    given = _NO_ROWS if frame is None else frame
    if unknown := set(given.columns) - {column.name for column in TABLES[table]}:
        raise TypeError(f"{table} has no columns {sorted(unknown)}")
    # Most columns are absent, and bare arrays of blanks cost far less than series do.
    columns = {
        column.name: typed_column(given, column, ids).array
        if column.name in given
        else _blanks(len(given), _dtype(column, ids))
        for column in TABLES[table]
    }
    return pd.DataFrame(columns, index=given.index, copy=False)


def _dtype(column: Column, ids: pd.CategoricalDtype | None) -> Any:
    return ids if column.kind == "institution" and ids is not None else _DTYPES[column.kind]


def typed_column(frame: pd.DataFrame, column: Column, ids: pd.CategoricalDtype | None) -> pd.Series:
    """A column in the type that a system holds it in, or blanks if the frame lacks it."""
    dtype = _dtype(column, ids)
    if column.name not in frame:
        return pd.Series(_blanks(len(frame), dtype), index=frame.index, copy=False)
    values = frame[column.name]
    if isinstance(values.dtype, pd.CategoricalDtype) and isinstance(dtype, pd.CategoricalDtype):
        # astype keeps the old codes when the categories differ only in order.
        return pd.Series(recoded(values, dtype.categories), index=frame.index, copy=False)
    if values.dtype == dtype:
        return values
    if isinstance(values.dtype, pd.CategoricalDtype) and column.kind == "text":
        codes, words = values.cat.codes.to_numpy(), pa.array(values.cat.categories.astype("str").array)
        blanks = codes < 0
        texts = words.take(pa.array(codes, mask=blanks if blanks.any() else None))
        return pd.Series(pd.array(texts, dtype=_TEXT), index=frame.index, copy=False)
    typed: pd.Series = values.astype(dtype)
    return typed


@lru_cache(maxsize=1)
def _no_texts(size: int) -> Any:
    """Arrow's arrays cannot change, so a table's blank columns can share one."""
    return pa.nulls(size, pa.large_string())


def _blanks(size: int, dtype: Any) -> Any:
    """Missing values, made without the detour through Python objects that pandas would take."""
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Categorical.from_codes(np.full(size, -1, np.int8), dtype=dtype, validate=False)
    if isinstance(dtype, pd.BooleanDtype):
        return pd.arrays.BooleanArray(np.zeros(size, bool), np.ones(size, bool))
    if dtype is _TEXT:
        return _TEXT.construct_array_type()(_no_texts(size), dtype=dtype)
    return np.full(size, np.nan if dtype == np.float64 else "NaT", dtype)
