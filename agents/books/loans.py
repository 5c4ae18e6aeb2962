"""The loans of a running model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from agents.books.ledger import Item, Ledger
from markets.arrays import Floats, Ints, edges_of, sum_by
from markets.tables import System

LOAN_LOSSES = "loan losses"


@dataclass(frozen=True, eq=False)
class LoanTerms:
    """Loans sorted by borrower, so that a default touches only its own. Shared by all paths."""

    source: Ints
    """Each loan's position in the ``loans`` table."""
    lender: Ints
    borrower: Ints
    amount: Floats
    starts: Ints
    """Borrower i's loans are ``starts[i]:starts[i + 1]``."""

    @classmethod
    def of(cls, system: System) -> Self:
        """The system's loans."""
        borrower = system.rows("loans", "borrower")
        source = np.argsort(borrower, kind="stable")
        starts = np.searchsorted(borrower[source], np.arange(system.size + 1))
        lender, amount = system.rows("loans", "lender"), system.numbers("loans", "amount")
        return cls(source, lender[source], borrower[source], amount[source], starts)

    def owed_by(self, borrowers: Ints) -> Ints:
        """The loans of those borrowers."""
        return edges_of(self.starts, borrowers)


class Loans:
    """What each loan is now carried at by its lender, kept in step with the ledger."""

    def __init__(self, terms: LoanTerms, ledger: Ledger) -> None:
        self.terms = terms
        self._ledger = ledger
        self.owed: Floats = terms.amount
        """The face value outstanding. It is shared with other paths until something is repaid."""
        self.carried: Floats = terms.amount.copy()

    def write_down(self, reason: str, loans: Ints, values: Floats) -> None:
        """Carry distinct ``loans`` at ``values``. Writing a loan down twice to one value books one loss."""
        lenders, borrowers = self.terms.lender[loans], self.terms.borrower[loans]
        lost = self.carried[loans] - values
        self._ledger.post(
            reason, lenders, lost, debit=Item.EQUITY, credit=Item.LOANS, counterparties=borrowers
        )
        self.carried[loans] = values

    def repay(self, loans: Ints, amounts: Floats) -> None:
        """Pay off part of distinct ``loans`` in cash. What was written off that part comes back as a gain."""
        owed, carried = self.owed[loans], self.carried[loans]
        if (carried != owed).any():
            self.write_down(LOAN_LOSSES, loans, carried + amounts * (1 - carried / owed))
        borrowers, lenders = self.terms.borrower[loans], self.terms.lender[loans]
        self._ledger.pay(borrowers, lenders, amounts, debit=Item.BORROWINGS, credit=Item.LOANS)
        self.owed = self.owed.copy()
        self.owed[loans] -= amounts
        self.carried[loans] -= amounts

    def audit(self) -> None:
        """Raise ``AuditError`` unless the ledger shows these loans' totals."""
        self._ledger.reconcile(Item.LOANS, sum_by(self.terms.lender, self.carried, self._ledger.size))
        self._ledger.reconcile(Item.BORROWINGS, sum_by(self.terms.borrower, self.owed, self._ledger.size))
