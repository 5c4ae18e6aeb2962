"""What stays unpaid from one payment cycle to the next."""

import numpy as np

from agents.books.dues import Dues
from markets.arrays import Bools, Floats, Ints, padded
from markets.payments.equilibrium import TIE


class Arrears:
    """One channel's debts, remembered so that a missed payment counts once however long it stays unpaid.

    A debt starts afresh when a living payer catches up. One that is merely not called, because its payee
    is in default, has not been caught up on.
    """

    def __init__(self) -> None:
        self.payer: Ints = np.zeros(0, dtype=np.intp)
        self.payee: Ints = np.zeros(0, dtype=np.intp)
        self._counted, self._missing, self._still_owed = np.zeros((3, 0))

    def update(
        self, due: Dues, shortfall: Floats, unpaid: Floats, missing: Floats, alive: Bools
    ) -> tuple[Floats, Floats, Floats]:
        """Take in each debt's ``shortfall``, what is ``unpaid`` before margin, and the cash ``missing``.

        Returns what each of the dues adds to the shortfall, what it adds to the payments missed, and by key
        the change in the cash that payees are missing.
        """
        self._make_room(due.key_count)
        keys, debts = due.keys, due.obligations
        if not (unpaid.any() or self._counted.any() or self._missing.any() or self._still_owed.any()):
            return np.zeros(len(keys)), np.zeros(len(keys)), np.zeros(len(self._missing))
        self.payer[keys], self.payee[keys] = debts.payer, debts.payee
        added = shortfall - self._counted[keys]
        added = np.where(added > TIE * debts.amount, added, 0.0)

        remembered = ~alive[self.payer] | ~alive[self.payee]
        now_missing = self._missing * remembered
        rounding = np.abs(missing - self._missing[keys]) <= TIE * debts.amount
        now_missing[keys] = np.where(rounding, self._missing[keys], missing)
        change, self._missing = now_missing - self._missing, now_missing

        remembered[keys] = ~alive[debts.payer] | (shortfall > TIE * debts.amount)
        self._counted[keys] += added
        self._counted *= remembered

        # What margin has paid off is owed no longer, so it cannot be missed a second time.
        newly_unpaid = unpaid - self._still_owed[keys]
        newly_unpaid = np.where(newly_unpaid > TIE * debts.amount, newly_unpaid, 0.0)
        self._still_owed[keys] += newly_unpaid - (unpaid - missing)
        remembered[keys] = ~alive[debts.payer] | (missing > TIE * debts.amount)
        self._still_owed *= remembered
        return added, newly_unpaid, change

    def _make_room(self, key_count: int) -> None:
        self.payer, self.payee = padded(self.payer, key_count), padded(self.payee, key_count)
        self._counted, self._missing = padded(self._counted, key_count), padded(self._missing, key_count)
        self._still_owed = padded(self._still_owed, key_count)
