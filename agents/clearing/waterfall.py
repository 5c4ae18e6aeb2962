"""Meeting defaulters' debts to a CCP, layer by layer."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agents.books.ledger import Item
from agents.clearing.auction import auction_payments
from agents.clearing.layers import LAYERS, Layers, in_words
from agents.clearing.refunds import Absorbed
from agents.world import World
from markets.arrays import Bools, Floats, Ints
from markets.payments.equilibrium import TIE

if TYPE_CHECKING:
    from agents.clearing.house import ClearingHouses


class Summary(NamedTuple):
    """One CCP's answer to the defaults closed out on one day. Both mappings are by layer."""

    day: int
    ccp: int
    used: dict[str, float]
    available: dict[str, float]
    absorbed: Absorbed
    final: bool = False
    """False for what close-out would do at today's prices."""


class _Plan(NamedTuple):
    """How some defaulters' debts would be met. Arrays are per account at the CCP."""

    auction: Floats
    """What the auction costs each account, or if negative earns it."""
    tears_up: bool
    summary: Summary


class Waterfall:
    """Runs at a defaulter's close-out. Until then its CCP pays gains from its cash and its fund."""

    def __init__(self, model: World, houses: "ClearingHouses") -> None:
        self._model, self._houses, self._members = model, houses, houses.members
        sets = len(houses.members.ccp)
        self._gains_forgotten = np.zeros(sets)
        """The part of each account's gains that came before the default now being managed."""
        self._withheld = np.zeros(sets)
        self._margin_counted = np.zeros(sets)
        """The seized margin that earlier waterfalls have shown."""
        self._met: list[Summary] = []

    def absorb_losses(self, ending: Bools, defaulters: Bools) -> Bools:
        """Meet the debts on the accounts that are ``ending``, and return those torn up as a result."""
        model, houses, members = self._model, self._houses, self._members
        torn_up = np.zeros(len(ending), dtype=bool)
        for ccp in np.unique(members.ccp[np.flatnonzero(ending)]).tolist():
            sets = members.at(ccp)
            failed = ending[sets] & ~houses.holder_alive[sets]
            exhausted = failed.any() and self._absorb(ccp, sets, failed)
            if defaulters[ccp]:
                houses.fund.claim_on_failed_ccp(sets)
            elif exhausted or not len(houses.open_members(ccp, ending)):
                torn_up[sets] = True
                if not model.accounts.closed[sets].all():
                    why = "a loss is left" if exhausted else "no member is left to bid"
                    model.log("tear-up", f"{model.system.ids[ccp]} tears up all its contracts: {why}.")
        return torn_up

    def forget_gains(self, sets: Ints) -> None:
        """Put what those accounts have gained so far beyond the reach of haircuts."""
        self._gains_forgotten[sets] = self._gained(sets)
        self._withheld[sets] = 0

    def summaries(self) -> Iterator[Summary]:
        """Each waterfall so far, then those that close-out today would add."""
        yield from self._met
        houses, dead = self._houses, ~self._houses.holder_alive
        seized = houses.of_holders(self._model.accounts.margin_seized) > self._margin_counted
        owing = (houses.unguaranteed_debts() > 0) | (houses.assessments.owed > 0) | seized
        for ccp in houses.rules:
            sets = self._members.at(ccp)
            to_auction = auction_payments(self._model, houses, ccp, sets[dead[sets]]) > 0
            waiting = (dead & (owing | to_auction))[sets]
            if waiting.any():
                yield self._plan(ccp, sets, waiting).summary

    def recovered(self, summary: Summary) -> dict[str, float]:
        """What each layer of a waterfall gets back from the estates, at today's recoveries."""
        refunds = self._houses.refunds
        back = _totals(refunds.by_layer(summary.absorbed))
        total = float(refunds.recovered(summary.absorbed).sum())
        uncovered = total - sum(back.values())
        return _by_layer(back | {"defaulter_margin": 0.0, "uncovered": uncovered * (uncovered > TIE * total)})

    def _gained(self, sets: Ints) -> Floats:
        to_first = self._model.accounts.gained[sets]
        return np.where(self._members.side[sets] == 0, to_first, -to_first)

    def _plan(self, ccp: int, sets: Ints, failed: Bools) -> _Plan:
        """How the debts of the ``failed`` accounts would be met now."""
        auction = auction_payments(self._model, self._houses, ccp, sets[failed])[sets]
        plan = self._plan_with(auction, ccp, sets, failed)
        if plan.tears_up and auction.any():
            # The CCP cannot afford the auction, so there is none to pay for.
            return self._plan_with(np.zeros(len(sets)), ccp, sets, failed)._replace(tears_up=True)
        return plan

    def _plan_with(self, auction: Floats, ccp: int, sets: Ints, failed: Bools) -> _Plan:
        houses, accounts, sides = self._houses, self._model.accounts, self._members.side[sets]
        unpaid_assessments = houses.assessments.owed[sets] * failed
        is_owed = accounts.owed[1 - sides, sets] - unpaid_assessments - auction
        debts = np.maximum(houses.unguaranteed_debts()[sets] - is_owed, 0) * failed
        margin = accounts.margin[sides, sets]
        secured = np.minimum(debts, margin)
        losses = debts - secured
        layers = self._available(ccp, sets, auction, np.maximum(is_owed, 0))
        met = houses.agent.absorb_default(losses, layers)

        used, available = _totals(met), _totals(layers)
        uncovered = losses.sum() - sum(used.values())
        used["uncovered"] = uncovered * (uncovered > TIE * debts.sum())
        seized = accounts.margin_seized[sides, sets] - self._margin_counted[sets]
        used["defaulter_margin"] = (seized + secured)[failed].sum()
        available["defaulter_margin"] = (seized + margin)[failed].sum()
        # An assessment that was never paid met nothing: the loss comes back to be met again.
        used["assessments"] -= (unpaid_assessments + houses.assessments.defaulted_on[sets] * failed).sum()
        absorbed = Absorbed(sets, losses, layers, met)
        summary = Summary(self._model.day, ccp, _by_layer(used), _by_layer(available), absorbed)
        return _Plan(auction, bool(met.tear_up.any()), summary)

    def _available(self, ccp: int, sets: Ints, auction: Floats, is_owed: Floats) -> Layers:
        """What each layer holds. A CCP that has itself failed can assess and withhold nothing."""
        fund, rules = self._houses.fund, self._houses.rules[ccp]
        living, can_recover = self._houses.holder_alive[sets], self._model.defaults.alive[ccp]
        contributions, withheld = fund.contributions[sets], self._withheld[sets]
        gains = np.maximum(self._gained(sets) - self._gains_forgotten[sets] - auction, 0) * can_recover
        awaited = is_owed * can_recover
        # An estate cannot be called on, so it loses only what it has not been paid.
        gains_left = np.clip(gains - withheld, 0, np.where(living, np.inf, awaited))
        haircuts = np.clip(rules.haircut_cap * gains - withheld, 0, gains_left)
        assessable = np.maximum(rules.assessment_cap * fund.opening[sets] - fund.assessed[sets], 0)
        return Layers(
            defaulter_contribution=contributions * ~living,
            ccp_capital=fund.capital[ccp],
            survivor_contributions=rules.survivors_share * contributions * living,
            assessments=assessable * living * can_recover,
            gains_haircut=haircuts,
            tear_up=(np.maximum(gains_left, awaited) - haircuts) * rules.tear_up,
        )

    def _absorb(self, ccp: int, sets: Ints, failed: Bools) -> bool:
        """Run the waterfall, and say whether it reached the tear-up."""
        model, houses, accounts = self._model, self._houses, self._model.accounts
        sides = self._members.side[sets]
        auction, tears_up, summary = self._plan(ccp, sets, failed)
        if auction.any():
            payers = np.where(auction > 0, sides, 1 - sides)
            accounts.charge("auction", payers, sets, np.abs(auction), debit=Item.EQUITY, credit=Item.EQUITY)
            accounts.seize_margin(sides[failed], sets[failed])
            self._gains_forgotten[sets] += auction
        accounts.write_off("close-out", sides[failed], sets[failed], np.zeros(failed.sum()))
        self._collect(ccp, summary.absorbed)
        houses.refunds.claim(summary.absorbed)
        self._margin_counted[sets[failed]] = accounts.margin_seized[sides, sets][failed]
        houses.assessments.defaulted_on[sets[failed]] = 0
        self._met.append(summary._replace(final=True))
        model.log("waterfall", f"{model.system.ids[ccp]} meets {in_words(summary.used, model.system.money)}.")
        return tears_up

    def _collect(self, ccp: int, absorbed: Absorbed) -> None:
        """Take from each layer what it is to give."""
        sets, met, for_own_debt = absorbed.accounts, absorbed.met, absorbed.from_own_contribution
        fund, sides = self._houses.fund, self._members.side[sets]
        for_others = met.survivor_contributions + (met.defaulter_contribution - for_own_debt)
        fund.draw(sets, for_own_debt, Item.OTHER_LIABILITIES)
        fund.capital[ccp] -= met.ccp_capital
        fund.draw(sets, for_others, Item.EQUITY)
        self._houses.assessments.call(sets, met.assessments)
        fund.assessed[sets] += met.assessments
        for reason, lost in (("gains haircut", met.gains_haircut), ("tear-up", met.tear_up)):
            if lost.any():
                self._model.accounts.charge(reason, sides, sets, lost, debit=Item.EQUITY, credit=Item.EQUITY)
        self._withheld[sets] += met.gains_haircut + met.tear_up
        if np.any((met.defaulter_contribution, met.survivor_contributions, met.assessments)):
            fund.plan_replenishment(ccp)


def _totals(layers: Layers) -> dict[str, float]:
    return {name: float(np.sum(amounts)) for name, amounts in vars(layers).items()}


def _by_layer(amounts: Mapping[str, float]) -> dict[str, float]:
    return {layer: float(amounts.get(layer, np.nan)) for layer in LAYERS}
