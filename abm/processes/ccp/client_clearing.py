"""Members' guarantees of their clients, and porting."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.processes.ccp.auction import ccp_class, open_members
from abm.processes.daily.settlement import behaviour_today
from abm.processes.daily.support import spendable
from abm.processes.daily.variation_margin import VariationMargin
from abm.setup import Setup
from abm.setup.lookups import close_out_recoveries
from agents.books.ledger import Item
from markets.arrays import Bools, Floats, Ints, sum_by
from markets.errors import ConvergenceError
from markets.payments import Obligations, payment_equilibrium
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model

_CHANNEL = "client guarantee"
_PRECISION = 1e-12
_MOST_ROUNDS = 10_000


class ClientClearing(Process):
    """Charges a member's own account with what its clients fail to pay, in the same payment cycle.

    A client pays the CCP directly, and its margin there is used first. Its debt stays on its account until
    close-out, so a member is refunded if the client catches up or its positions recover.
    """

    phase = Phase.SETTLEMENT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        self._members = model.setup.members
        self.house = self._members.house.copy()
        """The account that now guarantees each account, or -1."""
        self.advanced = np.zeros(len(self.house))
        """What its member has been charged for each open account."""
        self._final = 0.0

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily and bool(np.any(setup.members.house >= 0))

    def days(self) -> Iterable[int]:
        return ()

    def before_settlement(self) -> None:
        active = (self.house >= 0) & self.model.defaults.alive[self._members.ccp]
        owing = self.model.accounts.owed[self._members.side, np.arange(len(active))] > 0
        sets = np.flatnonzero(active & (owing | (self.advanced > 0)))
        if len(sets):
            self._advance(sets, self._missed(sets))

    def _missed(self, sets: Ints) -> Floats:
        """What each client leaves unpaid when its member makes that good.

        Guarantees weaken members, which may owe their clients. Rising from none, they reach the least
        fixed point, which is the greatest payment equilibrium.
        """
        model, members, accounts = self.model, self._members, self.model.accounts
        margin, size, house = self._peer(VariationMargin), model.system.size, self.house[sets]
        others = [due.obligations for p in model.processes if p is not margin and (due := p.dues())]
        debts, keys = accounts.owed[members.side[sets], sets], members.side[sets] * len(accounts) + sets
        # Clients pay one more node, and the CCP is credited with all that is not left to the members.
        behaviour, cash = behaviour_today(model).take(np.append(np.arange(size), 0)), spendable(model)
        missed = np.zeros(len(sets))
        for _ in range(_MOST_ROUNDS):
            dues = margin.dues_on(
                accounts.balance_after(members.side[house], house, missed - self.advanced[sets])
            )
            edges = np.searchsorted(dues.keys, keys[debts > 0])
            payee = dues.obligations.payee.copy()
            payee[edges] = size
            found = payment_equilibrium(
                Obligations.joined([replace(dues.obligations, payee=payee), *others], size + 1),
                np.append(cash + sum_by(members.ccp[sets], debts - missed, size), 0),
                behaviour,
            )
            before, missed = missed, np.zeros(len(sets))
            missed[debts > 0] = np.maximum(debts[debts > 0] - (found.paid + found.margin_used)[edges], 0)
            if np.all(missed - before <= _PRECISION * debts):
                return missed
        raise ConvergenceError("Members' guarantees of their clients did not converge.")

    def _advance(self, sets: Ints, wanted: Floats) -> None:
        """Bring what members are charged for those accounts to ``wanted``."""
        model, members, house = self.model, self._members, self.house[sets]
        more = wanted - self.advanced[sets]
        more[np.abs(more) <= _PRECISION * wanted] = 0
        model.accounts.charge(
            _CHANNEL, members.side[house], house, more, debit=Item.OTHER_ASSETS, credit=Item.OTHER_LIABILITIES
        )
        model.ledger.journal.record(_CHANNEL, members.holder[house], more, members.holder[sets], "cash")
        self.advanced[sets] += more

    def close_out(self, touched: Bools) -> tuple[Bools, Ints]:
        """Settle the guarantees that end as those accounts close, and port the clients that can be.

        Returns all the accounts that close, and the member's account that inherits each.
        """
        model, members, accounts = self.model, self._members, self.model.accounts
        heirs, living = self.house.copy(), model.defaults.alive[members.holder]
        ending = (heirs >= 0) & (touched | touched[heirs])
        released, failed = np.flatnonzero(ending & living), np.flatnonzero(ending & ~living)
        self._advance(released, np.zeros(len(released)))
        accounts.seize_margin(members.side[failed], failed)
        self._take_over(failed)
        self.house[ending] = -1

        for ccp in np.unique(members.ccp[released]):
            takers = open_members(model, ccp, touched)
            if len(takers) and model.settings.ccp.rules_of(model.system.ids[ccp]).porting:
                clients = released[members.ccp[released] == ccp]
                scores = ccp_class(model).porting_preference(model, members.holder[takers])
                taker = takers[np.argmax(scores)]
                self.house[clients], ending[clients] = taker, False
                to = model.system.ids[members.holder[taker]]
                model.log("porting", f"Ported to {to}: {model.named(members.holder[clients])}.")
        return touched | ending, heirs

    def _take_over(self, sets: Ints) -> None:
        """Members take over the CCP's claims on those defaulted clients, and write them down."""
        model, members = self.model, self._members
        sides, clients = members.side[sets], members.holder[sets]
        debts = model.accounts.owed[sides, sets]
        self._advance(sets, debts)
        model.accounts.charge(
            _CHANNEL, sides, sets, -debts, debit=Item.OTHER_LIABILITIES, credit=Item.OTHER_LIABILITIES
        )
        lost = (1 - model.setup.once(close_out_recoveries)[clients]) * debts
        guarantors = members.holder[self.house[sets]]
        model.ledger.post(
            _CHANNEL, guarantors, lost, debit=Item.EQUITY, credit=Item.OTHER_ASSETS, counterparties=clients
        )
        self._final += float(debts.sum())
        self.advanced[sets] = 0

    def totals(self) -> dict[str, float]:
        return {"client_guarantees": self._final + float(self.advanced.sum())}

    def findings(self) -> Iterable[str]:
        if called := self.totals()["client_guarantees"]:
            yield f"Clearing members are called for {amount(called)} that their clients do not pay."
