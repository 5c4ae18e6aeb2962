"""Who lost what, when and to whom: the record from which a default is explained."""

from typing import Literal, NamedTuple

import numpy as np

from markets.arrays import Floats, Ints

type Effect = Literal["equity", "cash", "both"]
"""What a loss weakens: solvency, liquidity, or both."""


class Entry(NamedTuple):
    """The losses of one posting. A counterparty of -1 is the market."""

    day: int
    channel: str
    effect: Effect
    rows: Ints
    counterparties: Ints
    amounts: Floats


class Journal:
    """Losses in the order they were taken. Unless ``kept``, nothing is stored and recording is free."""

    def __init__(self, *, kept: bool) -> None:
        self.kept = kept
        self.day = 0
        self.entries: list[Entry] = []

    def record(
        self, channel: str, rows: Ints | slice, amounts: Floats, counterparties: Ints | None, effect: Effect
    ) -> None:
        """Note losses (gains are negative). A slice means every institution."""
        if not self.kept:
            return
        at = np.flatnonzero(amounts)
        if len(at):
            who = at if isinstance(rows, slice) else rows[at]
            whom = np.full(len(at), -1) if counterparties is None else counterparties[at]
            self.entries.append(Entry(self.day, channel, effect, who, whom, amounts[at]))
