"""Who holds each account at a CCP, and who stands behind it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from markets.arrays import Bools, Ints
from markets.tables import System
from markets.tables.roles import memberships
from markets.valuation import NettingSets


@dataclass(frozen=True, eq=False)
class Memberships:
    """One entry per netting set. A set with a CCP is an account, which a member or a client holds."""

    ccp: Ints
    """The CCP's row, or -1."""
    holder: Ints
    """The row of the other party."""
    side: Ints
    """The holder's side of the set: 0 if it is the first party."""
    is_member: Bools
    house: Ints
    """For a client's account, its clearing member's own account at that CCP. Otherwise -1."""

    @classmethod
    def of(cls, system: System, sets: NettingSets) -> Self:
        """From ``member_of`` and ``clears_through``. Where a CCP lists no members, all who use it are."""
        side = (sets.first == sets.ccp).astype(np.intp)
        holder, cleared = np.where(side == 0, sets.first, sets.second), sets.ccp >= 0
        members, ccps = memberships(system)
        is_member = cleared & ~np.isin(sets.ccp, ccps)
        accounts = sets.locate(members, ccps)[0]
        is_member[accounts[accounts >= 0]] = True

        broker = system.rows("institutions", "clears_through")[holder]
        clients = np.flatnonzero(cleared & ~is_member & (broker >= 0))
        found = sets.locate(broker[clients], sets.ccp[clients])[0]
        house = np.full(len(sets), -1)
        house[clients] = np.where((found >= 0) & is_member[found], found, -1)
        return cls(sets.ccp, holder, side, is_member, house)

    @property
    def ccps(self) -> list[int]:
        """The rows of the CCPs that have accounts."""
        return [int(row) for row in np.unique(self.ccp[self.ccp >= 0])]

    def at(self, ccp: int) -> Ints:
        """One CCP's accounts."""
        return np.flatnonzero(self.ccp == ccp)

    def answerable(self, accounts: Ints) -> Ints:
        """The account that answers for each: a client's member's, or else itself."""
        return np.where(self.house[accounts] >= 0, self.house[accounts], accounts)
