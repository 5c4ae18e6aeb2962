"""The one route by which any call for cash is met."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Protocol, get_args

import numpy as np

from agents.books.ledger import Item
from agents.liquidity.settings import RungName
from agents.world import World
from markets.arrays import Bools, Floats
from markets.cascades.balance_sheets import net_of
from markets.errors import ConvergenceError, InputError, suggest
from markets.payments import Behaviour
from markets.payments.equilibrium import TIE

if TYPE_CHECKING:
    from agents.institutions import Institution

RUNGS: tuple[str, ...] = get_args(RungName.__value__)
FACILITIES, SPONSORS, REPO, CENTRAL_BANK, SALES, SUPPORT = RUNGS
CALLED, UNPAID, IN_KIND = "called", "unpaid", "illiquid assets"
_LENDERS = (FACILITIES, REPO, CENTRAL_BANK)
_MOST_PASSES = 1000


class Need(Protocol):
    """A call for cash on everyone."""

    def lacking(self, within_reach: Floats, who: Bools | None = None) -> Floats:
        """What each lacks beyond its cash, or if negative has to spare, given what all could still raise.

        If only the answers for ``who`` are wanted, the others may be wrong.
        """

    def refresh(self) -> None:
        """Take in that some of what was due has been paid."""


class Rung:
    """One source of cash."""

    drawn: Floats | float = 0.0
    """What each institution owes to it, if it lies outside the system."""

    def reach(self) -> Floats:
        """What each institution can expect to raise here."""
        raise NotImplementedError

    def draw(self, gap: Floats, need: Need) -> Bools:
        """Raise up to each one's ``gap``, and tally it. Returns those who will get no more here."""
        raise NotImplementedError

    def repay(self, amounts: Floats) -> Floats:
        """Pay back up to those amounts of what was borrowed here, from cash. Returns what each has paid."""
        return np.zeros(len(amounts))

    def revalue(self, ratio: Floats) -> None:
        """Follow each currency's rise by that ``ratio``, if anything here is in another currency."""

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        """How institutions meet stress, where this source changes that."""
        return behaviour


class Ladder:
    """Takes each institution up the ``liquidity_ladder`` of its class, and then to its stress response.

    Each raises only what it lacks, expecting the others to raise what they can. Where that hope fails,
    because a lender refuses or prices fall, it climbs again.
    """

    def __init__(self, model: World, by_type: Mapping[str, tuple[str, ...]]) -> None:
        self._model = model
        self.rungs: dict[str, Rung] = {}
        """The sources that this run has, by name."""
        for cls in model.classes.values():
            if unknown := [name for name in cls.liquidity_ladder if name not in RUNGS]:
                cure = suggest(unknown[0], RUNGS)
                raise InputError(f"{cls.__name__}.liquidity_ladder has no rung {unknown[0]!r}. {cure}")
        self._orders = {name: by_type.get(name, cls.liquidity_ladder) for name, cls in model.classes.items()}
        self._holders: dict[str, Bools] = {}
        self._spent: defaultdict[str, Bools] = defaultdict(self._nobody)
        self._spent_on = 0
        self._gap = np.zeros(0)
        self.tally: defaultdict[str, Floats] = defaultdict(partial(np.zeros, model.system.size))
        """What each has been called for so far, has raised from each source and has left unpaid."""

    @property
    def borrowed(self) -> Floats | float:
        """What each institution owes to sources outside the system."""
        return sum((rung.drawn for rung in self.rungs.values()), 0.0)

    @property
    def has_more_to_offer(self) -> bool:
        """Whether a climb could raise anything for calls that were known when today's sales were made."""
        return bool(self.rungs) and not (list(self.rungs) == [SALES] and self._spent_on == self._model.day)

    def has(self, name: str) -> Bools:
        """Whose ladder has that rung."""
        if name not in self._holders:
            self._holders[name] = self._model.whose_class(lambda cls: name in self._orders[cls.type])
        return self._holders[name]

    def reach(self, *, without: str | None = None) -> Floats:
        """What each institution can still expect to raise for the present call."""
        if self._spent_on != self._model.day:
            self._start_afresh()
        reach = np.zeros(self._model.system.size)
        for name, rung in self.rungs.items():
            if name != without:
                reach += np.where(self.has(name) & ~self._spent[name], rung.reach(), 0.0)
        return reach

    def would_sell_next(self) -> Bools:
        """Those who have nothing left to draw on before they sell."""
        next_is_sale = self.has(SALES) & ~self._spent[SALES]
        for name, rung in self.rungs.items():
            comes_first = self._model.whose_class(partial(self._comes_before_sales, name))
            next_is_sale &= ~comes_first | self._spent[name] | (rung.reach() <= 0)
        return next_is_sale

    def spare_cash(self) -> Floats:
        """What each would lend or give to those now climbing. One that is short or constrained refuses."""
        return self._model.constraints.may_lend(np.minimum(self._model.ledger[Item.CASH], -self._gap))

    def climb(self, need: Need, *, as_far_as: str | None = None) -> bool:
        """Raise the cash that each institution needs, rung by rung. Says whether anybody asked for any."""
        if not self.rungs:
            return False
        self._gap = need.lacking(self.reach())
        if not (self._gap > 0).any():
            return False
        steps = self._steps(as_far_as)
        for passes in range(_MOST_PASSES):
            asked = False
            for name, who in steps:
                asking = who & ~self._spent[name] & (self._gap > 0)
                if asking.any():
                    self._spent[name] |= self.rungs[name].draw(self._gap * asking, need) & asking
                    self._gap, asked = need.lacking(self.reach()), True
            if not asked:
                return passes > 0
        raise ConvergenceError("Borrowing and sales to meet the day's calls did not settle.")

    def borrow(self, wanted: Floats) -> Floats:
        """Borrow by choice, from the lenders on each one's ladder. Returns what each has received."""
        cash, need = self._model.ledger[Item.CASH], self._model.cycle.need()
        received = np.zeros(len(wanted))
        # The tally says how calls were met, and this cash is not raised for one.
        tally, self.tally = self.tally, defaultdict(self.tally.default_factory)
        for name, who in self._steps(None):
            if name in _LENDERS and (asked := net_of(wanted, received) * who).any():
                self._gap = np.where(wanted > 0, wanted, need.lacking(self.reach()))
                before = cash.copy()
                self.rungs[name].draw(asked, need)
                received += (cash - before) * (asked > 0)
        self.tally = tally
        return received

    def repay(self, wanted: Floats) -> Floats:
        """Pay back the central bank, and then credit lines. Returns what each has paid."""
        repaid = np.zeros(len(wanted))
        for name in (CENTRAL_BANK, FACILITIES):
            if name in self.rungs:
                repaid += self.rungs[name].repay(wanted - repaid)
        return repaid

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        """How institutions meet stress, given the sources that stand behind them."""
        for rung in self.rungs.values():
            behaviour = rung.adjust(behaviour)
        return behaviour

    def find_cash(self, net_calls: Floats, behaviour: Behaviour) -> Floats:
        """Find the cash for calls that are met outside the payment cycle. Returns what is still lacking."""
        need = _Calls(net_calls, self._model.ledger[Item.CASH])
        self._start_afresh()
        self.climb(need)
        left = np.maximum(need.lacking(net_calls), 0)
        face = np.minimum(left / (1 - behaviour.haircut), behaviour.collateral)
        self.hand_over_collateral(face, behaviour)
        left -= (1 - behaviour.haircut) * face
        self.tally[CALLED] += np.maximum(net_calls, 0)
        self.tally[UNPAID] += left
        return left

    def hand_over_collateral(self, face: Floats, behaviour: Behaviour) -> None:
        """Turn illiquid assets into means of payment. Their owner bears the haircut."""
        model, post = self._model, self._model.ledger.post
        if len(rows := np.flatnonzero(face)):
            cut = behaviour.haircut[rows] * face[rows]
            post("collateral", rows, face[rows] - cut, debit=Item.CASH, credit=Item.ILLIQUID_ASSETS)
            post("collateral haircut", rows, cut, debit=Item.EQUITY, credit=Item.ILLIQUID_ASSETS)
            self.tally[IN_KIND][rows] += face[rows] - cut
        if len(rows := np.flatnonzero(face > TIE * behaviour.collateral)):
            said = f"Illiquid assets of {model.system.money(face.sum())} handed over by {model.named(rows)}."
            model.log("collateral", said)

    def fall_short(self, failed: Bools, gap: Floats, behaviour: Behaviour) -> None:
        """Those who ``failed`` to pay are late while their grace lasts, and otherwise in default."""
        model = self._model
        if len(late := np.flatnonzero(failed & behaviour.in_grace)):
            model.defaults.record_late(late, model.day)
            model.log("late", f"Late, within the grace period: {model.named(late)}.")
        rows = np.flatnonzero(failed & ~behaviour.in_grace)
        model.declare_default(rows, "illiquid", gap[rows])

    def _nobody(self) -> Bools:
        return np.zeros(self._model.system.size, dtype=bool)

    def _comes_before_sales(self, name: str, cls: "type[Institution]") -> bool:
        order = self._orders[cls.type]
        return SALES in order and name in order[: order.index(SALES)]

    def _start_afresh(self) -> None:
        self._spent.clear()
        self._spent_on = self._model.day

    def _steps(self, as_far_as: str | None) -> list[tuple[str, Bools]]:
        """Each rung with those who try it, in turn. Types that put it at different heights go separately."""
        orders = {
            kind: [name for name in order if name in self.rungs] for kind, order in self._orders.items()
        }
        if as_far_as is not None:
            orders = {
                kind: order[: order.index(as_far_as) + 1]
                for kind, order in orders.items()
                if as_far_as in order
            }
        steps = []
        while any(orders.values()):
            # Taking the rungs in their usual order keeps together all who sell, so that they get one price.
            name = min((order[0] for order in orders.values() if order), key=RUNGS.index)
            kinds = {kind for kind, order in orders.items() if order[:1] == [name]}
            steps.append((name, self._model.whose_class(partial(_is_among, kinds))))
            orders |= {kind: orders[kind][1:] for kind in kinds}
        return steps


class _Calls:
    """Net calls whose size does not depend on what others pay. An overdraft is left to the next cycle."""

    def __init__(self, net_calls: Floats, cash: Floats) -> None:
        self._cash, self._rounding = cash, TIE * np.abs(net_calls)
        self._wanted = net_calls + np.minimum(cash, 0)

    def lacking(self, within_reach: Floats, who: Bools | None = None) -> Floats:
        gap = self._wanted - self._cash
        return np.where(np.abs(gap) > self._rounding, gap, 0.0)

    def refresh(self) -> None:
        pass


def _is_among(kinds: set[str], cls: "type[Institution]") -> bool:
    return cls.type in kinds
