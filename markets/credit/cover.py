"""The CDS that lenders have bought on their own borrowers, and the loans that they stand behind."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Bools, Dates, Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Bought:
    """Single-name protection. Every party is an institution."""

    reference: Ints
    buyer: Ints
    seller: Ints
    payout: Floats
    maturity: Dates


def pair_numbers(size: int, *tables: tuple[Ints, Ints]) -> tuple[list[Ints], int]:
    """One number for each distinct pair of institutions in several tables, and how many there are."""
    numbers, pairs = pd.factorize(np.concatenate([first * size + second for first, second in tables]))
    return np.split(numbers, np.cumsum([len(first) for first, _ in tables])[:-1]), len(pairs)


@dataclass(frozen=True, eq=False)
class Cover:
    """Contracts whose buyer lends to the reference. A pair's pay-outs are shared among its loans by size."""

    contracts: Bought
    _contract_pair: Ints
    _loan_pair: Ints
    _loan_share: Floats
    _pairs: int

    @classmethod
    def of(cls, bought: Bought, lender: Ints, borrower: Ints, amount: Floats, size: int) -> Self:
        """Keep the contracts that stand behind one of these loans."""
        (loan, contract), pairs = pair_numbers(size, (borrower, lender), (bought.reference, bought.buyer))
        lent = sum_by(loan, amount.clip(min=0), pairs)
        share = np.divide(amount, lent[loan], out=np.zeros(len(amount)), where=amount > 0)
        kept = (lent[contract] > 0) & (bought.payout != 0)
        contracts = Bought(**{name: column[kept] for name, column in vars(bought).items()})
        return cls(contracts, contract[kept], loan, share, pairs)

    def __len__(self) -> int:
        return len(self._contract_pair)

    def by_loan(self, unpaid: Bools, failed_on: Dates, alive: Bools) -> Floats:
        """What each loan's lender is still to be paid, given for each institution its date of failure.

        Only contracts on ``unpaid`` references count, and only if they have not matured by then and their
        seller is ``alive``.
        """
        contracts = self.contracts
        in_force = unpaid[contracts.reference] & (failed_on[contracts.reference] <= contracts.maturity)
        due = sum_by(
            self._contract_pair, contracts.payout * (in_force & alive[contracts.seller]), self._pairs
        )
        return np.maximum(due, 0)[self._loan_pair] * self._loan_share
