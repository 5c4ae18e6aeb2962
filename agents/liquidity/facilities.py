"""Credit lines, and capital that sponsors have promised."""

from collections import defaultdict
from functools import partial

import numpy as np

from agents.books.ledger import Item
from agents.liquidity.ladder import FACILITIES, SPONSORS, Need, Rung
from agents.world import World
from markets.arrays import Bools, Floats, Ints, divided, sum_by
from markets.cascades.fire_sales import share_to_raise

_TOO_LATE = "funding still under notice"


class Facilities(Rung):
    """The rows of the ``facilities`` table of one kind. Arrays have one entry per facility.

    Those without notice are drawn first, pro rata. The others are asked for the rest, which comes too late
    for today's call.
    """

    name: str

    def __init__(self, model: World, rows: Ints, notice_days: int | None = None) -> None:
        self._model, system = model, model.system
        # Sorted, so that the order of the table cannot matter even to rounding.
        columns = [
            system.numbers("facilities", name, 0)[rows] for name in ("limit", "notice_days", "rate_pct")
        ]
        parties = [system.rows("facilities", name)[rows] for name in ("provider", "id")]
        currency = model.market.currencies_of(system, "facilities")[rows]
        order = np.lexsort([currency, *columns, *parties])
        self._currency = currency[order]
        self.undrawn, notice, rate_pct = (column[order] for column in columns)
        self._provider, self._holder = (party[order] for party in parties)
        self._notice = (
            np.ceil(notice).astype(np.intp) if notice_days is None else np.full(len(rows), notice_days)
        )
        self._rate = rate_pct / 100
        self._coming: defaultdict[int, Floats] = defaultdict(partial(np.zeros, len(rows)))
        self.received = np.zeros(system.size)

    @property
    def on_its_way(self) -> Floats:
        """What each institution has asked for and not yet had."""
        return self._by_holder(sum(self._coming.values(), np.zeros(len(self._holder))))

    @property
    def promised(self) -> Floats:
        """What each institution has been promised and not yet had."""
        return self._by_holder(self.undrawn) + self.on_its_way

    def reach(self) -> Floats:
        return self._by_holder(self._open * (self._notice == 0))

    def draw(self, gap: Floats, need: Need) -> Bools:
        spare, lacking = self._model.ladder.spare_cash(), gap
        willing = self._notice == 0
        while (asked := self._shared(lacking, self._open * willing)).any():
            granted = self._granted(asked, spare)
            self._pay(granted)
            spare = spare - self._by_provider(granted)
            lacking = np.maximum(lacking - self._by_holder(granted), 0)
            if not (refused := granted < asked).any():
                break
            willing &= ~refused
        self._model.ladder.tally[self.name] += gap - lacking
        spent = lacking > 1e-12 * gap
        # One that is late has asked for its arrears already.
        late = self._model.defaults.late(self._model.day - 1)
        self.give_notice(np.maximum(lacking - self.on_its_way * late, 0) * spent)
        return spent

    def revalue(self, ratio: Floats) -> None:
        for amounts in (self.undrawn, *self._coming.values()):
            amounts *= ratio[self._currency]

    def give_notice(self, amounts: Floats, *, immediate_too: bool = False) -> Floats:
        """Ask for those amounts from the facilities that need notice, and return what each could ask for."""
        asked = self._shared(amounts, self._open * ((self._notice > 0) | immediate_too))
        self.undrawn -= asked
        self._model.ledger.journal.record(_TOO_LATE, self._holder, asked, None, "cash")
        for days in np.unique(self._notice[asked > 0]).tolist():
            self._coming[self._model.day + days] += asked * (self._notice == days)
        if asked.any() and self._model.detail:
            who = self._model.named(np.unique(self._holder[asked > 0]))
            total = self._model.system.money(asked.sum())
            self._model.log(self.name, f"{self._asked} {total}, which takes days to come, by {who}.")
        return self._by_holder(asked)

    def deliver(self) -> None:
        """Pay what was asked for and is due today, from the cash that providers can spare."""
        model = self._model
        if (asked := self._coming.pop(model.day, None)) is not None:
            self.undrawn += asked
            model.ledger.journal.record(_TOO_LATE, self._holder, -asked, None, "cash")
            surplus = model.cycle.surplus()
            spare = model.constraints.may_lend(np.minimum(model.ledger[Item.CASH], surplus))
            granted = self._granted(asked * model.defaults.alive[self._holder], spare)
            self._pay(granted)
            model.ladder.tally[self.name] += np.clip(-surplus, 0, self._by_holder(granted))

    @property
    def _open(self) -> Floats:
        alive = np.append(self._model.defaults.alive, True)
        still_open: Floats = self.undrawn * alive[self._holder] * alive[self._provider]
        return still_open

    def _by_holder(self, amounts: Floats) -> Floats:
        return sum_by(self._holder, amounts, len(self.received))

    def _by_provider(self, amounts: Floats) -> Floats:
        inside = self._provider >= 0
        return sum_by(self._provider[inside], amounts[inside], len(self.received))

    def _shared(self, wanted: Floats, available: Floats) -> Floats:
        """What each institution wants, spread over its facilities by what is ``available`` on them."""
        total = self._by_holder(available)
        share = divided(wanted, total).clip(max=1)
        asked: Floats = available * share[self._holder]
        return asked

    def _granted(self, asked: Floats, spare: Floats) -> Floats:
        """A provider that is asked for more than it can spare gives each the same share."""
        total = self._by_provider(asked)
        share = divided(np.maximum(spare, 0), total, otherwise=1).clip(max=1)
        granted: Floats = asked * np.append(share, 1)[self._provider]
        record_refusals(self._model, self._holder, self._provider, asked - granted)
        return granted

    def _pay(self, amounts: Floats) -> None:
        if amounts.any():
            self.undrawn = np.maximum(self.undrawn - amounts, 0)
            self.received += self._by_holder(amounts)
            paying = amounts > 0
            self._book(
                np.flatnonzero(paying & (self._provider >= 0)),
                np.flatnonzero(paying & (self._provider < 0)),
                amounts,
            )
            if self._model.detail:
                who = self._model.named(np.unique(self._holder[paying]))
                self._model.log(
                    self.name, f"{self._words} of {self._model.system.money(amounts.sum())} for {who}."
                )

    _words: str
    _asked: str

    def _book(self, inside: Ints, outside: Ints, amounts: Floats) -> None:
        raise NotImplementedError


class CreditLines(Facilities):
    """Facilities of the kind ``loan``. Interest is added to what is drawn, which is repaid only by choice."""

    name, _words = FACILITIES, "Credit lines provide cash"
    _asked = "Credit lines are asked for"

    def __init__(self, model: World, rows: Ints) -> None:
        super().__init__(model, rows)
        self._limit, self._owed_outside = self.undrawn.copy(), np.zeros(len(rows))
        self._loans: Ints = np.zeros(0, np.intp)
        """The drawings on lenders within the system, by their numbers in the loan book."""
        self._line_of_loan: Ints = np.zeros(0, np.intp)

    def repay(self, amounts: Floats) -> Floats:
        model, loans = self._model, self._model.loans
        on_loans = loans.uncalled[self._loans]
        owed = self._owed_outside + sum_by(self._line_of_loan, on_loans, len(self._holder))
        share = share_to_raise(amounts, self._by_holder(owed))[self._holder]
        loans.repay(self._loans, on_loans * share[self._line_of_loan])
        outside = self._owed_outside * share
        model.ledger.post(self.name, self._holder, outside, debit=Item.OTHER_LIABILITIES, credit=Item.CASH)
        self._owed_outside -= outside
        asked_for = sum(self._coming.values(), np.zeros(len(owed)))
        self.undrawn = np.maximum(self.undrawn, self._limit - asked_for - owed * (1 - share))
        return self._by_holder(owed * share)

    @property
    def drawn(self) -> Floats:  # type: ignore[override]
        return self._by_holder(self._owed_outside)

    def revalue(self, ratio: Floats) -> None:
        super().revalue(ratio)
        rises = self._owed_outside * (ratio[self._currency] - 1)
        self._model.ledger.revalue(Item.OTHER_LIABILITIES, self._holder, rises)
        self._owed_outside += rises
        self._limit *= ratio[self._currency]

    def accrue(self, years: float) -> None:
        """Add interest to what is owed outside the system. The loan book does so for the rest."""
        interest = self._owed_outside * self._rate * years * self._model.defaults.alive[self._holder]
        if interest.any():
            self._model.ledger.post(
                "interest", self._holder, interest, debit=Item.EQUITY, credit=Item.OTHER_LIABILITIES
            )
            self._owed_outside += interest

    def _book(self, inside: Ints, outside: Ints, amounts: Floats) -> None:
        model, holder = self._model, self._holder
        if len(inside):
            lender, rate = self._provider[inside], self._rate[inside]
            made = model.loans.lend(
                lender, holder[inside], amounts[inside], rate, self._currency[inside], short_term=False
            )
            self._loans = np.append(self._loans, made)
            self._line_of_loan = np.append(self._line_of_loan, inside)
        model.ledger.post(
            self.name, holder[outside], amounts[outside], debit=Item.CASH, credit=Item.OTHER_LIABILITIES
        )
        self._owed_outside[outside] += amounts[outside]


class Sponsors(Facilities):
    """Facilities of the kind ``capital``. What a sponsor within the system gives leaves its own equity."""

    name, _words = SPONSORS, "Sponsors provide capital"
    _asked = "Sponsors are asked for"

    def _book(self, inside: Ints, outside: Ints, amounts: Floats) -> None:
        ledger = self._model.ledger
        ledger.change_capital("new capital", self._holder, amounts)
        ledger.change_capital("capital given", self._provider[inside], -amounts[inside], self._holder[inside])


def record_refusals(model: World, askers: Ints, refusers: Ints | None, amounts: Floats) -> None:
    """Journal cash that was asked for and refused, so that a default can be traced to the refusal."""
    if model.detail and amounts.any():
        model.ledger.journal.record("refused funding", askers, amounts, refusers, "cash")
        who = model.named(np.unique(askers[amounts > 0]))
        model.log("refusal", f"Funding of {model.system.money(amounts.sum())} is refused to {who}.")
