"""The account of what was handed over: every file, sheet, row and column is either read or listed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from markets.tables.cells.codes import categorical
from markets.tables.cells.market_names import benchmark_currency
from markets.wording import NO_UNIT, Money, amount, count, some

GROSS = {"cds": "notional", "swaps": "notional", "fx_forwards": "notional", "loans": "amount"}
"""The sizes that add up to the gross notional."""
FOR_TRANCHES = "it is for `tranches`, or for a scenario's [intensity]"
UNREAD_COLUMNS = "Columns not read:"
ELSEWHERE = "read as another table"
_NO_RECORDS = ("footnotes", "repeated headings", "units", "totals", "no values", ELSEWHERE)


@dataclass(frozen=True)
class TableAccount:
    """What became of one table's rows and columns."""

    table: str
    source: str
    rows: int
    """The rows that were read. In a wide layout each gives several records."""
    records: int
    gross_notional: float | None = 0.0
    """None if the rows are in several currencies."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """The other rows that were not blank, by reason."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """What each heading was used for."""
    unread: tuple[str, ...] = ()
    """The other headings, apart from those that the settings ask to have ``ignored``."""
    ignored: tuple[str, ...] = ()
    gross_by_currency: Mapping[str, float] = field(default_factory=dict)
    """Where rows name currencies: the gross notional in each, with ``""`` for the reporting currency."""

    def with_gross(self, frame: pd.DataFrame) -> Self:
        """The account with the gross notional of the table's records."""
        if GROSS.get(self.table) not in frame:
            return self
        sizes = np.abs(frame[GROSS[self.table]].to_numpy(np.float64))
        if not _currency_columns(frame):
            return replace(self, gross_notional=float(np.nansum(sizes)))
        currencies = currency_of_rows(frame).cat
        is_given, codes = ~np.isnan(sizes), currencies.codes.to_numpy()
        gross = {
            currency: float(sizes.sum(where=is_given & (codes == code)))
            for code, currency in enumerate(currencies.categories)
        }
        total = sum(gross.values()) if len(gross) == 1 else None
        return replace(self, gross_notional=total, gross_by_currency=dict(sorted(gross.items())))

    @property
    def gross(self) -> Mapping[str, float]:
        """``gross_by_currency``, also for a table that names none."""
        return self.gross_by_currency or {"": self.gross_notional or 0.0}

    @property
    def records_left_out(self) -> int:
        """The rows that were left out although they hold a record."""
        return sum(rows for why, rows in self.left_out.items() if why not in _NO_RECORDS)

    def lines(self, money: Money = NO_UNIT) -> Iterator[str]:
        """The account in sentences."""
        records = f" as {count(self.records, 'record')}" if self.records != self.rows else ""
        gross = f", gross notional {_in_words(self.gross, money)}" if self.table in GROSS else ""
        yield f"{self.table}: {count(self.rows, 'row')} of {self.source} read{records}{gross}."
        if self.left_out:
            reasons = ", ".join(f"{rows:,} ({why})" for why, rows in self.left_out.items())
            yield f"  Rows left out: {reasons}."
        uses: dict[str, list[str]] = {}
        for heading, use in self.columns.items():
            uses.setdefault(use, []).append(heading)
        used = [
            use if headings == [use] else f"{some(headings, 6)} as {use}" for use, headings in uses.items()
        ]
        if used:
            yield f"  Columns used: {'; '.join(used)}."
        if self.unread or self.ignored:
            yield f"  {UNREAD_COLUMNS} {some([*self.unread, *self.ignored], 40)}."


@dataclass(frozen=True)
class Account:
    """What became of everything that a system was read from."""

    tables: tuple[TableAccount, ...] = ()
    unread: Mapping[str, str] = field(default_factory=dict)
    """Each file or sheet that was not read, and why."""
    unused: tuple[str, ...] = ()
    """The tables that were given, but that the job has no use for."""

    @classmethod
    def of(cls, frames: Mapping[str, pd.DataFrame]) -> Self:
        """The account of tables that were not read from anywhere. Empty ones are left out."""
        filled = {name: frame for name, frame in frames.items() if len(frame)}
        entries = (TableAccount(name, name, len(f), len(f)).with_gross(f) for name, f in filled.items())
        return cls(tuple(entries))

    def summary(self, verb: str = "Read", money: Money = NO_UNIT) -> str:
        """One line: the tables with their rows, the gross notional, and how much was passed over.

        >>> Account((TableAccount("swaps", "irs.csv", 2, 2, 3e6, {"ended": 1}),)).summary()
        'Read 1 table (rows: swaps 2), gross notional 3,000,000. Not used: 1 row.'
        """
        rows = ", ".join(f"{entry.table} {entry.rows:,}" for entry in self.tables)
        line = f"{verb} {count(len(self.tables), 'table')} (rows: {rows})"
        if any(entry.table in GROSS for entry in self.tables):
            line += f", gross notional {self.gross_in_words(money)}"
        passed_over = list(self._passed_over())
        return f"{line}. Not used: {'; '.join(passed_over)}." if passed_over else f"{line}."

    @property
    def gross_notional(self) -> str:
        """That of all the tables, in words, each currency by itself."""
        return self.gross_in_words(NO_UNIT)

    def gross_in_words(self, money: Money) -> str:
        """The same, with its unit."""
        return _in_words(self._gross(), money)

    def _gross(self) -> Mapping[str, float]:
        gross: Counter[str] = Counter()
        for entry in self.tables:
            gross.update(entry.gross)
        named = gross.keys() - {""}
        # Without exchange rates, the one currency that is named can only be the reporting currency.
        if len(named) == 1 and not any(entry.table == "fx" for entry in self.tables):
            return {named.pop(): sum(gross.values())}
        return gross

    def _passed_over(self) -> Iterator[str]:
        # Tables that share a sheet each count the rows that none of them used.
        left_out = {entry.source: entry.records_left_out for entry in self.tables}
        if rows := sum(left_out.values()):
            yield count(rows, "row")
        if headings := [heading for entry in self.tables for heading in entry.unread]:
            yield f"{count(len(headings), 'column')} ({some(list(dict.fromkeys(headings)), 3)})"
        if sources := [*self.unused, *(name for name, why in self.unread.items() if why != FOR_TRANCHES)]:
            yield some(sources, 4)

    def lines(self, money: Money = NO_UNIT) -> Iterator[str]:
        """The full account in sentences."""
        for entry in self.tables:
            yield from entry.lines(money)
        yield from (f"{source}: not read into the system ({why})." for source, why in self.unread.items())


def currency_of_rows(frame: pd.DataFrame) -> pd.Series:
    """The currency of each row's amounts, as a categorical, with ``""`` for the reporting currency.

    An index whose currency only the scenario knows stands for it.
    """
    names, codes = [""], np.zeros(len(frame), dtype=np.intp)
    for column in _currency_columns(frame):
        own = frame[column].astype("category").cat
        np.add(own.codes.to_numpy(), len(names), out=codes, where=own.codes.to_numpy() >= 0, dtype=np.intp)
        names += [benchmark_currency(v) or v if column == "index" else v[:3] for v in own.categories]
    used = np.zeros(len(names), dtype=bool)
    used[codes] = True
    places, currencies = pd.factorize(pd.Index(names).where(used))
    return pd.Series(categorical(places, codes, currencies), frame.index, copy=False)


def _currency_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that say something of the rows' currencies. A later one overrules an earlier."""
    return [name for name in ("index", "pair", "currency") if name in frame and frame[name].notna().any()]


def _in_words(gross: Mapping[str, float], money: Money) -> str:
    """Amounts in several currencies, side by side. All are at the scale of ``money``.

    >>> _in_words({"USD": 5, "": 2, "EUR": 1000}, NO_UNIT), _in_words({"": 2}, NO_UNIT)
    ('EUR 1,000 + USD 5 + 2 in the reporting currency', '2')
    >>> _in_words({"USD": 5, "": 2}, Money.of("£bn"))
    'USD 5 billion + £2 billion'
    """
    sizes = {key: amount(size) + money.after for key, size in sorted(gross.items()) if key}
    named = [f"{key} {size}" if len(key) == 3 else f"{size} on {key}" for key, size in sizes.items()]
    rest = gross.get("", 0)
    if not named:
        return money(rest)
    unnamed = money(rest) if money.before else f"{money(rest)} in the reporting currency"
    return " + ".join(named + [unnamed] * bool(rest))
