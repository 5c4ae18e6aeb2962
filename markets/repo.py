"""Loans against collateral, as the tables give them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Bools, Floats, Ints, sum_by
from markets.cascades.fire_sales import Holdings
from markets.errors import InputError, suggest
from markets.tables import System

_ROUNDING = 1e-9


def is_short_term(system: System) -> Bools:
    """The loans that a lender can call on any day: those with a haircut or collateral."""
    return (system.loans["haircut"].notna() | system.loans["collateral"].notna()).to_numpy()


def asset_haircuts(system: System, holdings: Holdings) -> Floats:
    """The haircut at which each asset can be borrowed against, or NaN."""
    return system.assets.set_index("asset")["haircut"].reindex(holdings.names).to_numpy(np.float64)


@dataclass(frozen=True, eq=False)
class Pledges:
    """The repos in the ``loans`` table."""

    row: Ints
    holding: Ints
    haircut: Floats
    amount: Floats

    @classmethod
    def of(cls, system: System, holdings: Holdings) -> Self:
        """Raises ``InputError`` for collateral that is not held, has no haircut, or is pledged twice."""
        row = np.flatnonzero(system.loans["collateral"].notna())
        names, borrower = system.loans["collateral"].iloc[row], system.rows("loans", "borrower")[row]
        asset = holdings.names.get_indexer(pd.Index(names))
        holding = holdings.find(borrower, asset)

        def refuse(faulty: Bools, column: str, message: str, **words: str) -> None:
            if faulty.any():
                at = int(faulty.argmax())
                said = message.format(who=system.ids[borrower[at]], asset=names.iloc[at], **words)
                hint = f" {suggest(names.iloc[at], holdings.names)}" if asset[at] < 0 else ""
                raise InputError(system.problem("loans", int(row[at]), column, said + hint))

        refuse(holding < 0, "collateral", "{who} holds no {asset!r} to pledge. Add it to holdings.")
        haircut = system.numbers("loans", "haircut")[row]
        haircut = np.where(np.isnan(haircut), asset_haircuts(system, holdings)[asset], haircut)
        refuse(
            np.isnan(haircut), "haircut", "A repo needs a haircut. Give one here, or to {asset!r} in assets."
        )
        refuse(haircut >= 1, "haircut", "Nothing can be borrowed at a haircut of 1. Lower it.")
        pledges = cls(row, holding, haircut, system.numbers("loans", "amount")[row])
        pledged, held = pledges.pledged(holdings)[holding], holdings.units[holding]
        if (over := pledged > held * (1 + _ROUNDING)).any():
            said = "With their haircuts, the repos of {who} pledge {needs} of {asset!r}, and it holds {has}."
            needs, has = system.money(pledged[over][0]), system.money(held[over][0])
            cure = "Raise the holding, or lower the loans or their haircuts."
            refuse(over, "amount", f"{said} {cure}", needs=needs, has=has)
        return pledges

    @property
    def units(self) -> Floats:
        """What each repo pledges."""
        return self.amount / (1 - self.haircut)

    def pledged(self, holdings: Holdings) -> Floats:
        """How much of each holding is pledged."""
        return sum_by(self.holding, self.units, len(holdings.units))
