"""Interest, income and principal, paid in cash."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import pays_carry, stress_days, with_equity
from agents.books.income import Income
from agents.books.ledger import EVERYONE, Item
from agents.liquidity.ladder import FACILITIES
from markets.arrays import Floats, Ints, sum_by


class Carry(Process):
    """Interest on the opening loans falls due at month ends, and with their principal at maturity."""

    phase = Phase.FUNDING

    def _prepare(self) -> None:
        self._repaid_on = self.model.setup.once(_repayment_days)
        self._accrued = np.zeros(len(self._repaid_on))
        self._last_day, self._refinanced = 0, 0.0

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return pays_carry(setup) or bool(setup.once(_repayment_days).any())

    def days(self) -> Iterable[int]:
        return {*stress_days(self.model.setup), *np.unique(self._repaid_on[self._repaid_on > 0]).tolist()}

    def run(self) -> None:
        model, loans = self.model, self.model.loans
        living = model.defaults.alive[model.setup.loans.borrower]
        maturing = np.flatnonzero((self._repaid_on == model.day) & living)
        if model.income:
            years = float(model.calendar.years[model.day] - model.calendar.years[self._last_day])
            model.income.receive(model.currencies.translated(np.full(model.system.size, years)))
            if model.settings.channels.loans:
                owed = np.maximum(loans.owed[: loans.opening_count], 0) / self._exchange_rates()
                self._accrued = (self._accrued + owed * model.setup.loans.rate * years) * living
                month_end = model.day in model.calendar.month_ends
                self._charge(np.flatnonzero(self._accrued) if month_end else maturing, model.income)
        self._last_day = model.day
        if len(maturing):
            self._call_principal(maturing)
        model.request(Phase.SETTLEMENT, model.day)

    def _exchange_rates(self) -> Floats | float:
        """Interest accrues in each loan's own currency, and is converted when it is charged."""
        currencies = self.model.currencies
        return currencies.index[self.model.setup.loans.currency] if currencies.moved else 1.0

    def _charge(self, numbers: Ints, income: Income) -> None:
        if not len(numbers):
            return
        loans, size = self.model.loans, self.model.system.size
        interest, self._accrued[numbers] = (self._accrued * self._exchange_rates())[numbers], 0
        loans.add_interest(numbers, interest)
        # Negative interest only lowers the debt.
        loans.due[numbers] += np.maximum(interest, 0)
        paid, received = (
            sum_by(party[numbers], interest, size) for party in (loans.terms.borrower, loans.terms.lender)
        )
        income.offset(paid - received)

    def _call_principal(self, maturing: Ints) -> None:
        model, loans = self.model, self.model.loans
        borrower, principal = loans.terms.borrower[maturing], loans.uncalled[maturing]
        loans.due[maturing] += principal
        model.ledger.journal.record("maturing loan", borrower, principal, None, "cash")
        owed = sum_by(borrower, principal, model.system.size)
        lines = model.ladder.rungs.get(FACILITIES)
        lacking = np.clip(-model.cycle.surplus() - (lines.reach() if lines else 0), 0, owed)
        floor = model.settings.carry.refinance_above * model.starting_equity
        sound = (model.ledger[Item.EQUITY] > floor) | ~model.setup.once(with_equity)
        # A borrower whose cash is not given cannot be tested for it.
        refinanced = np.where(np.isnan(model.system.numbers("institutions", "cash")), owed, lacking * sound)
        self._refinanced += float(refinanced.sum())
        model.ledger.post("refinancing", EVERYONE, refinanced, debit=Item.CASH, credit=Item.OTHER_LIABILITIES)
        model.currencies.count_as_own(Item.OTHER_LIABILITIES, EVERYONE, refinanced)
        who = model.named(np.unique(borrower))
        model.log("funding", f"Loans of {model.system.money(principal.sum())} mature, owed by {who}.")

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        if self._refinanced:
            yield f"Borrowers refinance maturing loans of {money(self._refinanced)} outside the system."


def _repayment_days(setup: Setup) -> Ints:
    """The day on which each opening loan is repaid, or 0 if it is not within the run."""
    terms, dates = setup.loans, setup.calendar.dates
    if not setup.scenario.carry.repay_at_maturity:
        return np.zeros(len(terms.amount), dtype=np.intp)
    maturity = setup.system.dates("loans", "maturity")[terms.source]
    return np.where(
        (maturity <= dates[-1]) & ~terms.short_term, np.searchsorted(dates, maturity).clip(min=1), 0
    )
