"""CCPs' handling of their members' defaults."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.processes.ccp.auction import auction_payments, ccp_class, open_members
from abm.processes.ccp.client_clearing import ClientClearing
from abm.processes.ccp.member_calls import Assessments, MemberCalls, Replenishment
from abm.processes.daily.variation_margin import VariationMargin
from abm.setup import Setup
from abm.setup.lookups import close_out_recoveries
from agents.books.ledger import Item
from agents.clearing.ccp import Layers
from markets.arrays import Bools, Floats, Ints, sum_by
from markets.payments import Behaviour, soft
from markets.payments.equilibrium import TIE
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model

LAYERS = {
    "defaulter_margin": "defaulters' margin",
    "defaulter_contribution": "defaulters' contributions",
    "ccp_capital": "its own capital",
    "survivor_contributions": "survivors' contributions",
    "assessments": "assessments",
    "gains_haircut": "haircuts on gains",
    "tear_up": "tear-up",
    "uncovered": "uncovered",
}
"""In the order of use, with the words for each."""


class Waterfall(NamedTuple):
    """One CCP's answer to the defaults closed out on one day. Both mappings are by layer."""

    day: int
    ccp: int
    used: dict[str, float]
    available: dict[str, float]
    final: bool = False
    """False for what close-out would do at today's prices."""


class _Plan(NamedTuple):
    """How some defaulters' debts would be met. Arrays are per account at the CCP."""

    losses: Floats
    """Debts beyond margin."""
    auction: Floats
    """What the auction costs each account, or if negative earns it."""
    met: Layers
    tears_up: bool
    summary: Waterfall


def in_words(used: Mapping[str, float]) -> str:
    """A loss and the layers that meet it, for a sentence."""
    parts = ", ".join(f"{LAYERS[layer]} {amount(value)}" for layer, value in used.items() if value)
    return f"a loss of {amount(sum(used.values()))}: {parts}" if parts else "no loss"


class DefaultFund(Process):
    """Keeps the guarantee funds, and runs a CCP's waterfall when close-out calls on it.

    Until then the CCP pays gains from its cash and its fund. Arrays have one entry per netting set.
    """

    # Its own daily run only takes stock, once close-out is over.
    phase = Phase.INITIAL_MARGIN

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        setup = model.setup
        self._members = setup.members
        self._rules = {ccp: model.settings.ccp.rules_of(model.system.ids[ccp]) for ccp in setup.members.ccps}
        own_funds = np.clip(setup.opening[Item.EQUITY], 0, setup.buffers)
        self._capital = {ccp: rules.capital_share * own_funds[ccp] for ccp, rules in self._rules.items()}
        self.prefunded = {
            ccp: float(own + setup.opening[Item.GUARANTEE_FUND][ccp]) for ccp, own in self._capital.items()
        }
        """Each CCP's fund and capital at the start."""
        self._drawn, self._assessed, self._gains, self._withheld, self._margin_counted = np.zeros(
            (5, len(setup.sets))
        )
        self._replenish_on: dict[int, int] = {}
        self._met: list[Waterfall] = []

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return MemberCalls.applies(setup)

    @property
    def contributions(self) -> Floats:
        """What each member now has in the fund."""
        return np.maximum(self.model.setup.contributions - self._drawn + self._peer(Replenishment).paid, 0)

    def before_settlement(self) -> None:
        self._gains += self._peer(VariationMargin).calls * (1 - 2 * self._members.side)

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        """A CCP with recovery tools, short only of what it is owed, pays what it can and waits."""
        model, ledger, members = self.model, self.model.ledger, self._members
        coming = self._peer(Assessments).owed
        if clients := model.process(ClientClearing):
            coming = coming - clients.advanced
        waiting = np.zeros(ledger.size, dtype=bool)
        for ccp, rules in self._rules.items():
            own = members.ccp == ccp
            assessable = rules.assessment_cap * model.setup.contributions[own].sum()
            means = ledger[Item.CASH][ccp] + ledger[Item.RECEIVABLES][ccp] + coming[own].sum()
            rounding = TIE * self._peer(VariationMargin).owes[ccp]
            sound = model.defaults.alive[ccp] and means + rounding >= ledger[Item.PAYABLES][ccp]
            waiting[ccp] = sound and bool(assessable or rules.haircut_cap or rules.tear_up)
        rule = np.where(waiting, len(behaviour.rules), behaviour.rule)
        return replace(
            behaviour, rules=(*behaviour.rules, soft), rule=rule, in_grace=behaviour.in_grace | waiting
        )

    def run(self) -> None:
        """Where no default is being managed, forget past gains and, in time, replenish the fund."""
        model, members = self.model, self._members
        unsettled = (self._debts() > 0) | (self._peer(Assessments).owed > 0)
        unsettled |= ~model.defaults.alive[members.holder] & ~model.accounts.closed
        for ccp, rules in self._rules.items():
            sets = members.at(ccp)
            if unsettled[sets].any():
                if ccp in self._replenish_on:
                    self._replenish_on[ccp] = model.day + 1 + rules.replenish_days
                continue
            self._gains[sets] = self._withheld[sets] = 0
            # A call is paid in the next day's cycle.
            if self._replenish_on.get(ccp, np.inf) <= model.day + 1:
                del self._replenish_on[ccp]
                self._replenish(ccp)

    def close_out(self, touched: Bools, due: Bools) -> Bools:
        """Absorb the losses on those accounts, and return the accounts that are torn up as a result."""
        model, members = self.model, self._members
        torn_up = np.zeros(len(touched), dtype=bool)
        for ccp in np.unique(members.ccp[touched & (members.ccp >= 0)]).tolist():
            sets = members.at(ccp)
            failed = touched[sets] & ~model.defaults.alive[members.holder[sets]]
            exhausted = failed.any() and self._absorb(ccp, sets, failed)
            if due[ccp]:
                lost = (1 - model.setup.once(close_out_recoveries)[ccp]) * self.contributions[sets]
                self._draw(sets, lost, Item.EQUITY)
            elif exhausted or not len(open_members(model, ccp, touched)):
                torn_up[sets] = True
                if not model.accounts.closed[sets].all():
                    why = "a loss is left" if exhausted else "no member is left to bid"
                    model.log("tear-up", f"{model.system.ids[ccp]} tears up all its contracts: {why}.")
        return torn_up

    def _plan(self, ccp: int, sets: Ints, failed: Bools) -> _Plan:
        """How the debts of the ``failed`` accounts would be met now."""
        auction = auction_payments(self.model, ccp, sets[failed])[sets]
        plan = self._plan_with(auction, ccp, sets, failed)
        if plan.tears_up and auction.any():
            # The CCP cannot afford the auction, so there is none to pay for.
            return self._plan_with(np.zeros(len(sets)), ccp, sets, failed)._replace(tears_up=True)
        return plan

    def _plan_with(self, auction: Floats, ccp: int, sets: Ints, failed: Bools) -> _Plan:
        model, accounts, rules = self.model, self.model.accounts, self._rules[ccp]
        sides, living = self._members.side[sets], model.defaults.alive[self._members.holder[sets]]
        assessments, is_owed = self._peer(Assessments), accounts.owed[1 - sides, sets]
        unpaid = assessments.owed[sets] * failed
        debts = np.maximum(self._debts()[sets] + unpaid + auction - is_owed, 0) * failed
        secured = np.minimum(debts, accounts.margin[sides, sets])
        contributions, recovers = self.contributions[sets], model.defaults.alive[ccp]
        gains, withheld = np.maximum(self._gains[sets] - auction, 0) * recovers, self._withheld[sets]
        # An estate cannot be called on, so it loses only what it has not been paid.
        awaited = np.maximum(is_owed - unpaid - auction, 0) * recovers
        left = np.clip(gains - withheld, 0, np.where(living, np.inf, awaited))
        haircuts = np.clip(rules.haircut_cap * gains - withheld, 0, left)
        assessable = rules.assessment_cap * model.setup.contributions[sets] - self._assessed[sets]
        layers = Layers(
            defaulter_contribution=contributions * ~living,
            ccp_capital=self._capital[ccp],
            survivor_contributions=rules.survivors_share * contributions * living,
            assessments=np.maximum(assessable, 0) * living * recovers,
            gains_haircut=haircuts,
            tear_up=(np.maximum(left, awaited) - haircuts) * rules.tear_up,
        )
        met = ccp_class(model).absorb_default(debts - secured, layers)
        used, available = (
            {name: np.sum(part) for name, part in vars(each).items()} for each in (met, layers)
        )
        uncovered = (debts - secured).sum() - sum(used.values())
        used["uncovered"] = uncovered * (uncovered > TIE * debts.sum())
        seized = accounts.margin_seized[sides, sets] - self._margin_counted[sets]
        used["defaulter_margin"] = (seized + secured)[failed].sum()
        available["defaulter_margin"] = (seized + accounts.margin[sides, sets])[failed].sum()
        # An assessment that was never paid met nothing: the loss comes back to be met again.
        used["assessments"] -= (unpaid + assessments.defaulted_on[sets] * failed).sum()
        summary = Waterfall(model.day, ccp, _by_layer(used), _by_layer(available))
        return _Plan(debts - secured, auction, met, bool(met.tear_up.any()), summary)

    def _absorb(self, ccp: int, sets: Ints, failed: Bools) -> bool:
        """Run the waterfall, and say whether it reached the tear-up."""
        model, accounts, sides = self.model, self.model.accounts, self._members.side[sets]
        losses, auction, met, tears_up, waterfall = self._plan(ccp, sets, failed)
        if auction.any():
            payers = np.where(auction > 0, sides, 1 - sides)
            accounts.charge("auction", payers, sets, np.abs(auction), debit=Item.EQUITY, credit=Item.EQUITY)
            accounts.seize_margin(sides[failed], sets[failed])
            self._gains[sets] -= auction
        accounts.write_off("close-out", sides[failed], sets[failed], np.zeros(failed.sum()))
        for_own_debt = np.minimum(met.defaulter_contribution, losses)
        self._draw(sets, for_own_debt, Item.OTHER_LIABILITIES)
        self._capital[ccp] -= met.ccp_capital
        self._draw(
            sets, met.survivor_contributions + (met.defaulter_contribution - for_own_debt), Item.EQUITY
        )
        self._peer(Assessments).call(sets, met.assessments)
        for reason, lost in (("gains haircut", met.gains_haircut), ("tear-up", met.tear_up)):
            if lost.any():
                accounts.charge(reason, sides, sets, lost, debit=Item.EQUITY, credit=Item.EQUITY)
        self._assessed[sets] += met.assessments
        self._withheld[sets] += met.gains_haircut + met.tear_up
        self._margin_counted[sets[failed]] = accounts.margin_seized[sides, sets][failed]
        self._peer(Assessments).defaulted_on[sets[failed]] = 0
        drawn = (met.defaulter_contribution, met.survivor_contributions, met.assessments)
        if self._rules[ccp].replenish and np.any(drawn):
            self._replenish_on[ccp] = model.day + self._rules[ccp].replenish_days
        self._met.append(waterfall._replace(final=True))
        model.log("waterfall", f"{model.system.ids[ccp]} meets {in_words(waterfall.used)}.")
        return tears_up

    def _draw(self, sets: Ints, amounts: Floats, borne_by: Item) -> None:
        post, holders, ccps = self.model.ledger.post, self._members.holder[sets], self._members.ccp[sets]
        post(
            "guarantee fund",
            holders,
            amounts,
            debit=borne_by,
            credit=Item.FUND_CONTRIBUTION,
            counterparties=ccps,
        )
        post("guarantee fund", ccps, amounts, debit=Item.GUARANTEE_FUND, credit=Item.EQUITY)
        self._drawn[sets] += amounts

    def _replenish(self, ccp: int) -> None:
        model, calls = self.model, self._peer(Replenishment)
        sets = open_members(model, ccp, model.accounts.closed)
        if model.defaults.alive[ccp] and len(sets):
            # Survivors share the whole fund as they shared their part of it, less what defaulters left.
            opening, held = model.setup.contributions, self.contributions + calls.owed
            gap = (opening - held)[np.setdiff1d(self._members.at(ccp), sets)].sum()
            wanted = opening[sets] * (1 + gap / (opening[sets].sum() or np.inf))
            lacking = np.maximum(wanted - held[sets], 0)
            calls.call(sets, lacking)
            self._assessed[sets] = 0
            model.log("replenishment", f"{model.system.ids[ccp]} calls {amount(lacking.sum())} for its fund.")

    def _debts(self) -> Floats:
        """What each account owes its CCP, less what a member has been charged for it."""
        owed = self.model.accounts.owed[self._members.side, np.arange(len(self._gains))]
        clients = self.model.process(ClientClearing)
        return owed * (clients.house < 0) if clients else owed

    def waterfalls(self) -> Iterator[Waterfall]:
        """Each waterfall so far, then those that close-out today would add."""
        yield from self._met
        model, members, accounts = self.model, self._members, self.model.accounts
        seized = accounts.margin_seized[members.side, np.arange(len(accounts))] > self._margin_counted
        owing = (self._debts() > 0) | (self._peer(Assessments).owed > 0) | seized
        dead = ~model.defaults.alive[members.holder]
        for ccp in self._rules:
            sets = members.at(ccp)
            waiting = dead & (owing | (auction_payments(model, ccp, sets[dead[sets]]) > 0))
            if waiting[sets].any():
                yield self._plan(ccp, sets, waiting[sets]).summary

    def audit(self) -> None:
        ledger, members, cleared = self.model.ledger, self._members, self._members.ccp >= 0
        paid_in = self.contributions[cleared]
        ledger.reconcile(Item.FUND_CONTRIBUTION, sum_by(members.holder[cleared], paid_in, ledger.size))
        ledger.reconcile(Item.GUARANTEE_FUND, sum_by(members.ccp[cleared], paid_in, ledger.size))


def _by_layer(amounts: Mapping[str, float]) -> dict[str, float]:
    return {layer: float(amounts.get(layer, np.nan)) for layer in LAYERS}
