"""Who lost what, when and to whom: the record from which a default is explained."""

from typing import Literal, NamedTuple

import numpy as np

from markets.arrays import Bools, Floats, Ints

type Effect = Literal["equity", "cash", "both", "estate"]
"""What a loss weakens: solvency, liquidity, both, or the estate of one that had already defaulted."""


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

    def __init__(self, *, kept: bool, alive: Bools) -> None:
        self._alive = alive
        self.kept = kept
        self.day = 0
        self.entries: list[Entry] = []

    def record(
        self, channel: str, rows: Ints | slice, amounts: Floats, counterparties: Ints | None, effect: Effect
    ) -> None:
        """Note losses (gains are negative) of ``rows``: positions, a mask or a slice."""
        if not self.kept:
            return
        at = np.flatnonzero(amounts)
        if len(at):
            if isinstance(rows, slice) or rows.dtype == bool:
                rows = np.arange(len(self._alive))[rows]
            who = rows[at]
            whom = np.full(len(at), -1) if counterparties is None else counterparties[at]
            living = self._alive[who]
            parts: dict[Effect, Bools] = {"estate": ~living, effect: living}
            self.entries += [
                Entry(self.day, channel, weakens, who[part], whom[part], amounts[at][part])
                for weakens, part in parts.items()
                if part.any()
            ]
