"""The books of all the CCPs in a running model."""

from dataclasses import replace

import numpy as np

from agents.books.ledger import EVERYONE, Item
from agents.clearing.ccp import CCP
from agents.clearing.client_clearing import Guarantees
from agents.clearing.default_fund import DefaultFund
from agents.clearing.member_calls import Assessments, Replenishment
from agents.clearing.memberships import Memberships
from agents.clearing.refunds import Refunds
from agents.clearing.rulebook import CcpSettings
from agents.clearing.waterfall import Waterfall
from agents.world import World
from markets.arrays import Bools, Floats, Ints
from markets.payments import Behaviour, soft
from markets.payments.equilibrium import TIE


class ClearingHouses:
    """Members' accounts, funds, guarantees and waterfalls. Arrays have one entry per opening netting set."""

    def __init__(
        self, model: World, members: Memberships, contributions: Floats, settings: CcpSettings
    ) -> None:
        self._model, self.members = model, members
        self.rules = {ccp: settings.rules_of(model.system.ids[ccp]) for ccp in members.ccps}
        """Each CCP's rulebook, by its row."""
        self.assessments = Assessments(model, members)
        self.replenishment = Replenishment(model, members)
        self.guarantees = Guarantees(model, self)
        self.fund = DefaultFund(model, self, contributions)
        self.refunds = Refunds(model, self)
        self.waterfall = Waterfall(model, self)

    @property
    def agent(self) -> type[CCP]:
        """The class that takes the CCPs' decisions."""
        cls = self._model.classes["ccp"]
        assert issubclass(cls, CCP)
        return cls

    @property
    def closed(self) -> Bools:
        """Which accounts have been closed."""
        return self._model.accounts.closed[: len(self.members.ccp)]

    def accounts_of(self, who: Bools) -> Bools:
        """The accounts that those institutions hold or, as CCPs, keep."""
        members = self.members
        accounts: Bools = (members.ccp >= 0) & (who[members.holder] | who[members.ccp])
        return accounts

    @property
    def holder_alive(self) -> Bools:
        """Whether each account's holder is alive."""
        return self._model.defaults.alive[self.members.holder]

    def of_holders(self, by_side: Floats) -> Floats:
        """The holders' side of an array of shape (2, sets)."""
        return by_side[self.members.side, np.arange(len(self.members.side))]

    def unguaranteed_debts(self, accounts: Ints | slice = EVERYONE) -> Floats:
        """What those accounts owe their CCP, unless a member answers for them."""
        balance = self._model.accounts.balance[: len(self.members.side)][accounts]
        owed = np.maximum(np.where(self.members.side[accounts] == 0, -balance, balance), 0)
        debts: Floats = owed * (self.guarantees.house[accounts] < 0)
        return debts

    def open_members(self, ccp: int, closing: Bools) -> Ints:
        """The accounts of a CCP's living members that stay open."""
        staying = ~closing & ~self.closed & self.holder_alive
        return np.flatnonzero((self.members.ccp == ccp) & self.members.is_member & staying)

    def waiting_for_recovery(self, behaviour: Behaviour) -> Behaviour:
        """A CCP with recovery tools, short only of what it is owed, pays what it can and waits."""
        model, ledger = self._model, self._model.ledger
        waiting = np.zeros(ledger.size, dtype=bool)
        for ccp, rules in self.rules.items():
            own = self.members.at(ccp)
            coming = self.assessments.owed[own] - self.guarantees.advanced[own]
            assessable = rules.assessment_cap * self.fund.opening[own].sum()
            has_tools = bool(assessable or rules.haircut_cap or rules.tear_up)
            means = ledger[Item.CASH][ccp] + ledger[Item.RECEIVABLES][ccp] + coming.sum()
            rounding = TIE * model.accounts.called_from[ccp]
            sound = model.defaults.alive[ccp] and means + rounding >= ledger[Item.PAYABLES][ccp]
            waiting[ccp] = sound and has_tools
        if not waiting.any():
            return behaviour
        rule = np.where(waiting, len(behaviour.rules), behaviour.rule)
        return replace(
            behaviour, rules=(*behaviour.rules, soft), rule=rule, in_grace=behaviour.in_grace | waiting
        )

    def take_stock(self) -> None:
        """Where no default is being managed, forget past gains and, in time, replenish the fund."""
        for ccp in self.rules:
            accounts = self.members.at(ccp)
            unsettled = (self.unguaranteed_debts(accounts) > 0) | (self.assessments.owed[accounts] > 0)
            unsettled |= ~self._model.defaults.alive[self.members.holder[accounts]] & ~self.closed[accounts]
            if unsettled.any():
                self.fund.put_off_replenishment(ccp)
            else:
                self.waterfall.forget_gains(accounts)
                self.fund.replenish_if_due(ccp)
