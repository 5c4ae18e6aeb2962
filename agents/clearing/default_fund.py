"""The guarantee funds of a running model: drawn by waterfalls, and replenished after them."""

from typing import TYPE_CHECKING

import numpy as np

from agents.books.ledger import Item
from agents.world import World
from markets.arrays import Floats, Ints, sum_by

if TYPE_CHECKING:
    from agents.clearing.house import ClearingHouses


class DefaultFund:
    """Members' contributions, by netting set, and the capital that each CCP puts at risk beside them."""

    def __init__(self, model: World, houses: "ClearingHouses", opening: Floats) -> None:
        self._model, self._houses, self.opening = model, houses, opening
        self._drawn = np.zeros(len(opening))
        self.assessed = np.zeros(len(opening))
        """What each member has been assessed since the last replenishment."""
        self._replenish_on: dict[int, int] = {}

        ledger = model.ledger
        own_cash = np.maximum(ledger[Item.CASH] - ledger[Item.GUARANTEE_FUND], 0)
        own_funds = np.clip(ledger[Item.EQUITY], 0, own_cash)
        self.capital = {ccp: rules.capital_share * own_funds[ccp] for ccp, rules in houses.rules.items()}
        """What each CCP has left to lose before survivors do."""
        self.prefunded = {
            ccp: float(capital + ledger[Item.GUARANTEE_FUND][ccp]) for ccp, capital in self.capital.items()
        }
        """Each CCP's fund and capital at the start."""

    @property
    def contributions(self) -> Floats:
        """What each member now has in the fund."""
        return np.maximum(self.opening - self._drawn + self._houses.replenishment.paid, 0)

    def draw(self, accounts: Ints, amounts: Floats, borne_by: Item) -> None:
        """Take from those accounts' contributions: as a loss of equity, or to pay off their own debts."""
        members, post = self._houses.members, self._model.ledger.post
        holders, ccps = members.holder[accounts], members.ccp[accounts]
        reason = "guarantee fund"
        post(reason, holders, amounts, debit=borne_by, credit=Item.FUND_CONTRIBUTION, counterparties=ccps)
        post(reason, ccps, amounts, debit=Item.GUARANTEE_FUND, credit=Item.EQUITY)
        self._drawn[accounts] += amounts

    def claim_on_failed_ccp(self, accounts: Ints) -> None:
        """Turn what is left of those accounts' contributions into claims on their CCP's estate."""
        members, left = self._houses.members, self.contributions[accounts]
        holders, ccps = members.holder[accounts], members.ccp[accounts]
        reason, post = "guarantee fund", self._model.ledger.post
        post(reason, holders, left, debit=Item.OTHER_ASSETS, credit=Item.FUND_CONTRIBUTION)
        post(reason, ccps, left, debit=Item.GUARANTEE_FUND, credit=Item.OTHER_LIABILITIES)
        self._model.estates.admit(reason, holders, ccps, left, carried=left)
        self._drawn[accounts] += left

    def plan_replenishment(self, ccp: int) -> None:
        """Set the day on which members restore a fund that has just been drawn."""
        rules = self._houses.rules[ccp]
        if rules.replenish:
            self._replenish_on[ccp] = self._model.day + rules.replenish_days

    def put_off_replenishment(self, ccp: int) -> None:
        """Count the days to a replenishment from tomorrow, since a default is still being managed."""
        if ccp in self._replenish_on:
            self._replenish_on[ccp] = self._model.day + 1 + self._houses.rules[ccp].replenish_days

    def replenish_if_due(self, ccp: int) -> None:
        """Call the survivors, if they are to pay in tomorrow's cycle."""
        model, houses = self._model, self._houses
        if self._replenish_on.get(ccp, np.inf) > model.day + 1:
            return
        del self._replenish_on[ccp]
        survivors = houses.open_members(ccp, houses.closed)
        if not model.defaults.alive[ccp] or not len(survivors):
            return
        # Survivors share the whole fund as they shared their part of it, less what defaulters left.
        held = self.contributions + houses.replenishment.owed
        gone = np.setdiff1d(houses.members.at(ccp), survivors)
        lost_by_the_gone = (self.opening - held)[gone].sum()
        paid_in = self.opening[survivors]
        wanted = paid_in * (1 + lost_by_the_gone / (paid_in.sum() or np.inf))
        lacking = np.maximum(wanted - held[survivors], 0)
        houses.replenishment.call(survivors, lacking)
        self.assessed[survivors] = 0
        model.log(
            "replenishment",
            f"{model.system.ids[ccp]} calls {model.system.money(lacking.sum())} for its fund.",
        )

    def audit(self) -> None:
        """Raise ``AuditError`` unless the ledger shows these contributions."""
        ledger, members = self._model.ledger, self._houses.members
        accounts = np.flatnonzero(members.ccp >= 0)
        paid_in = self.contributions[accounts]
        ledger.reconcile(Item.FUND_CONTRIBUTION, sum_by(members.holder[accounts], paid_in, ledger.size))
        ledger.reconcile(Item.GUARANTEE_FUND, sum_by(members.ccp[accounts], paid_in, ledger.size))
