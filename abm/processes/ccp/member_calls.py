"""Cash that CCPs call from their members. It is paid in the day's cycle, like any other debt."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from abm.calendar import Phase
from abm.process import Dues, Process
from abm.setup import Setup
from agents.books.ledger import Item
from markets.arrays import Bools, Floats, Ints
from markets.payments import Obligations
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model


class MemberCalls(Process):
    """Unsecured calls on members' accounts."""

    phase = Phase.SETTLEMENT
    channel: ClassVar[str]
    debit: ClassVar[Item]
    credit: ClassVar[Item]

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self.owed, self.paid = np.zeros((2, len(model.accounts)))

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily and bool(setup.members.ccps)

    def days(self) -> Iterable[int]:
        return ()

    def dues(self) -> Dues | None:
        if not len(keys := np.flatnonzero(self.owed)):
            return None
        members, size = self.model.setup.members, self.model.system.size
        calls = Obligations(
            members.holder[keys], members.ccp[keys], self.owed[keys], np.zeros(len(keys)), size
        )
        return Dues(self.channel, calls, keys, len(self.owed))

    def settle(self, dues: Dues, paid: Floats, margin_used: Floats) -> None:
        calls = dues.obligations
        self.model.ledger.pay(calls.payer, calls.payee, paid, debit=self.debit, credit=self.credit)
        self.owed[dues.keys] -= paid
        self.paid[dues.keys] += paid


class Assessments(MemberCalls):
    """Calls that meet a loss. A member loses the amount when it is called."""

    channel, debit, credit = "assessment", Item.OTHER_LIABILITIES, Item.OTHER_ASSETS

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self.defaulted_on = np.zeros(len(self.owed))
        """What members who were closed out left unpaid."""

    def call(self, accounts: Ints, amounts: Floats) -> None:
        """Assess those accounts, for payment in the next cycle."""
        post, members = self.model.ledger.post, self.model.setup.members
        holders, ccps = members.holder[accounts], members.ccp[accounts]
        post(
            self.channel,
            holders,
            amounts,
            debit=Item.EQUITY,
            credit=self.debit,
            counterparties=ccps,
            effect="both",
        )
        post(self.channel, ccps, amounts, debit=self.credit, credit=Item.EQUITY)
        self.owed[accounts] += amounts

    def add_to_debts(self, closing: Bools) -> None:
        """What a defaulter has left unpaid joins the debt on its account, for the waterfall to meet."""
        members = self.model.setup.members
        sets = np.flatnonzero(closing & (self.owed > 0) & ~self.model.defaults.alive[members.holder])
        unpaid, self.owed[sets] = self.owed[sets], 0
        self.model.accounts.charge(
            self.channel, members.side[sets], sets, unpaid, debit=self.debit, credit=self.credit
        )
        self.defaulted_on[sets] += unpaid

    def findings(self) -> Iterable[str]:
        living = self.model.defaults.alive[self.model.setup.members.holder]
        if unpaid := self.owed[living].sum():
            yield f"Assessments of {amount(unpaid)} are still to be paid: run longer to see who can."


class Replenishment(MemberCalls):
    """Calls that restore members' contributions. They cost cash but no equity, and lapse on a default."""

    channel, debit, credit = "replenishment", Item.FUND_CONTRIBUTION, Item.GUARANTEE_FUND

    def call(self, accounts: Ints, amounts: Floats) -> None:
        """Call those accounts, for payment in the next cycle."""
        members = self.model.setup.members
        self.owed[accounts] += amounts
        self.model.ledger.journal.record(
            self.channel, members.holder[accounts], amounts, members.ccp[accounts], "cash"
        )

    def on_default(self, rows: Ints) -> None:
        members = self.model.setup.members
        self.owed[np.isin(members.holder, rows) | np.isin(members.ccp, rows)] = 0
