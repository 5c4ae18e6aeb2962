"""Our values beside those that the parties reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from markets.arrays import Floats, divided
from markets.remarks import Caution
from markets.tables import System
from markets.tables.cells.market_names import benchmark_currency
from markets.wording import NO_UNIT, Money, count

LARGE_GAP = 0.01
"""The share of a trade's notional beyond which a gap draws a warning."""
MOST_LISTED = 10
_COLUMNS = ["table", "row", "trade_id", "notional", "value", "reported", "gap", "gap_share"]


@dataclass(frozen=True, eq=False)
class Gaps:
    """How far our values are from the reported ones. Amounts are in the reporting currency."""

    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    """A row for each trade with a reported value, the largest gap first.

    ``value`` and ``reported`` are to the buyer or payer, ``gap`` is the first less the second, and
    ``gap_share`` is that over the ``notional``.
    """
    money: Money = NO_UNIT
    """Words an amount in its unit."""

    @property
    def finding(self) -> str:
        """The usual and the largest gap in a sentence, or nothing if no value was reported."""
        if self.table.empty:
            return ""
        largest, median = self.table.iloc[0], 1e4 * self.table["gap_share"].abs().median()
        return (
            f"Of {count(len(self.table), 'trade')} with a reported value, half are within {median:,.2f} bp "
            f"of notional of ours. The largest gap is {self.money(abs(largest['gap']))}, "
            f"on {_named(largest)}."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning if any gap is large, with the cause that the gaps point to."""
        large = self.table[self.table["gap_share"].abs() > LARGE_GAP]
        if large.empty:
            return ()
        causes = {
            "reported with the opposite sign, so check the direction": (
                (large["value"] + large["reported"]).abs() < 0.1 * large["gap"].abs()
            ),
            "reported as zero, as trades that are settled daily may be": large["reported"] == 0,
        }
        found = [f"{int(rows.sum()):,} {cause}" for cause, rows in causes.items() if rows.any()]
        warning = (
            f"Our value is more than {LARGE_GAP:.0%} of notional from the reported one for {len(large):,} "
            f"of {count(len(self.table), 'trade')}, most of all for {_named(large.iloc[0])}. Check the date, "
            "the curves and those trades' terms."
        )
        return (Caution(f"{warning} Among them: {'; '.join(found)}." if found else warning),)

    def to_dict(self) -> dict[str, Any]:
        """The number of ``trades`` compared, how many gaps are ``large``, and the ``largest``."""
        shares, largest = self.table["gap_share"].abs(), self.table.head(MOST_LISTED)
        return {
            "trades": len(self.table),
            "large": int((shares > LARGE_GAP).sum()),
            "median_gap_share": float(shares.median()) if len(shares) else None,
            "largest": largest.astype(object).where(largest.notna(), None).to_dict("records"),
        }


def _named(trade: pd.Series) -> str:
    return (
        trade["trade_id"] if isinstance(trade["trade_id"], str) else f"row {trade['row']} of {trade['table']}"
    )


def has_reported_values(system: System) -> bool:
    """Whether any trade has a ``reported_value``."""
    return any(system.table(name)["reported_value"].notna().any() for name in ("cds", "swaps", "fx_forwards"))


def value_gaps(system: System, values: Mapping[str, Floats], per_unit: Callable[[pd.Series], Floats]) -> Gaps:
    """Set ``values``, by table and in the reporting currency, beside each trade's ``reported_value``.

    ``per_unit`` gives what one unit of each currency is worth in the reporting one, which a blank stands for.
    A reported value with no currency is in its trade's.
    """
    parts = []
    for name, ours in values.items():
        rows = np.flatnonzero(system.table(name)["reported_value"].notna())
        if not len(rows):
            continue
        trades = system.table(name).iloc[rows]
        currency = _currency(trades)
        notional = trades["notional"].abs().to_numpy() * per_unit(currency)
        reported = trades["reported_value"].to_numpy() * per_unit(
            trades["reported_currency"].fillna(currency)
        )
        value = np.asarray(ours)[rows]
        gap = value - reported
        columns = (
            name,
            trades.index,
            trades["trade_id"].array,
            notional,
            value,
            reported,
            gap,
            divided(gap, notional),
        )
        parts.append(pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))))
    if not parts:
        return Gaps()
    table = pd.concat(parts).dropna(subset="gap")
    ranked = table.sort_values("gap", key=np.abs, ascending=False, kind="stable", ignore_index=True)
    return Gaps(ranked, system.money)


def _currency(trades: pd.DataFrame) -> pd.Series:
    if "pair" in trades:
        return trades["pair"].str[:3]
    if "index" not in trades:
        return trades["currency"]
    of_index = {index: benchmark_currency(index) for index in trades["index"].dropna().unique()}
    return trades["currency"].fillna(trades["index"].map(of_index).astype("str"))
