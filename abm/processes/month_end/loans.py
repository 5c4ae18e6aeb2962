"""Write-offs and interest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abm.month_end import MonthEnd
from abm.setup import Setup
from abm.setup.lookups import has_cascade, has_cds_at_cost, pays_carry, protection_of
from markets.arrays import Floats, Ints, sum_by
from markets.credit.payoffs import LossType


@dataclass(frozen=True, eq=False)
class _Terms:
    """Arrays in the order of the model's loans. Incomes are a month's, by lender."""

    rate: Floats
    shares: dict[LossType, Floats]
    income: dict[LossType, Floats]
    callable: Ints
    notes: tuple[str, ...]


class LoanBook(MonthEnd):
    """Writes the month's failed borrowers down to recovery, and collects interest from the others.

    Interest is a running rate for each lender, which a failure lowers. It comes out of the borrower's
    ordinary income, so the borrower's equity does not bear it.
    """

    def _prepare(self) -> None:
        super()._prepare()
        model = self.model
        self._terms = model.setup.once(_terms)
        self._income = {kind: income.copy() for kind, income in self._terms.income.items()}
        model.note(*self._terms.notes)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.scenario.channels.loans and setup.monthly and len(setup.system.loans) > 0

    def run(self) -> None:
        model, terms, book = self.model, self._terms, self.model.loans
        failed = self.take_failed()
        loans = model.setup.loans.owed_by(failed)
        # Under its other rules, the solvency cascade values a failed borrower's loans by its estate.
        cascade = model.settings.channels.solvency and has_cascade(model.setup)
        if not cascade or model.settings.solvency.rule == "threshold":
            self._write_off(loans)
            model.estates.record_loan_write_off(failed)
        if not self.whole_month or model.income:
            return
        # Short-term and foreign loans can change on any day, so theirs is worked out afresh.
        current = terms.callable[model.defaults.alive[book.terms.borrower[terms.callable]]]
        stopped = np.setdiff1d(loans, terms.callable, assume_unique=True) if len(terms.callable) else loans
        prepaid = self._prepaid()
        growth = (1 + model.settings.economy.interest) ** self.month if model.settings.economy else 1.0
        for kind, income in self._income.items():
            income -= self._interest(kind, stopped, book.terms.amount)
            earned = income + self._interest(kind, current, book.owed) if len(current) else income
            if len(prepaid):
                earned = earned - self._interest(kind, prepaid, book.terms.amount - book.owed)
            self.book(kind, -growth * earned)

    def _prepaid(self) -> Ints:
        """The loans in the running rate that living borrowers have chosen to repay, in whole or in part."""
        book = self.model.loans
        if book.owed is book.terms.amount:
            return np.zeros(0, np.intp)
        reduced = (book.owed < book.terms.amount) & self.model.defaults.alive[book.terms.borrower]
        return np.setdiff1d(np.flatnonzero(reduced), self._terms.callable, assume_unique=True)

    def _write_off(self, loans: Ints) -> None:
        book, terms = self.model.loans, self._terms
        owed, values = book.owed[loans], self.model.estates.loan_values(loans)
        if LossType.HEDGED_LOANS in terms.shares:
            carried = book.carried[loans]
            lost = terms.shares[LossType.HEDGED_LOANS][loans] * (owed - values)
            # Of a loan that the cascade has written down, the hedged part is what it left.
            lost = np.where(carried < owed, np.minimum(lost, carried - values), lost)
            book.write_down(LossType.HEDGED_LOANS.value, loans, carried - lost)
        book.write_down(LossType.UNHEDGED_LOANS.value, loans, values)

    def _interest(self, kind: LossType, loans: Ints, amounts: Floats) -> Floats:
        interest = amounts[loans] * self._terms.rate[loans] * self._terms.shares[kind][loans]
        return sum_by(self.model.loans.terms.lender[loans], interest, self.model.system.size)


def _terms(setup: Setup) -> _Terms:
    system, loans = setup.system, setup.loans
    rate = loans.rate / 12
    shares = {LossType.UNHEDGED_LOANS: np.ones(len(rate))}
    if has_cds_at_cost(setup):
        hedged = setup.once(protection_of).hedged_share(
            loans.lender, loans.borrower, loans.amount, system.size
        )
        shares = {LossType.UNHEDGED_LOANS: 1 - hedged, LossType.HEDGED_LOANS: hedged}
    can_change = setup.scenario.carry.repay_at_maturity or setup.scenario.solvency.set_off
    short_term = loans.short_term | can_change | (loans.currency > 0)
    interest = np.where(short_term, 0, loans.amount * rate)
    income = {kind: sum_by(loans.lender, interest * share, system.size) for kind, share in shares.items()}
    return _Terms(rate, shares, income, np.flatnonzero(short_term), tuple(_notes(setup)))


def _notes(setup: Setup) -> Iterator[str]:
    system = setup.system
    if (
        setup.scenario.economy is None
        and not pays_carry(setup)
        and system.numbers("loans", "rate_pct", 0).any()
    ):
        yield (
            "Interest adds in full to lenders' equity. Borrowers pay it out of income that the model leaves "
            "out, and lenders' own costs are left out too: give interest rates as the margin over those."
        )
    matures = (system.dates("loans", "maturity") < setup.calendar.dates[-1]).any()
    if matures and not setup.scenario.carry.repay_at_maturity:
        yield "Loans that mature during the run are rolled over on the same terms. CDS are not."
