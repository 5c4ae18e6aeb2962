"""Uncollateralised CDS held at cost: three-party contracts that pay fees and compensation monthly."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Bools, Dates, Floats, Ints, edges_of, sum_by
from markets.errors import InputError, suggest
from markets.tables import System
from markets.valuation import Market
from markets.valuation.indices import constituents

_STANDARD_RECOVERY = 0.4


@dataclass(frozen=True, eq=False)
class Protection:
    """One entry for each contract and name, in an order that does not depend on the table's."""

    buyer: Ints
    seller: Ints
    name: Ints
    notional: Floats
    fee: Floats
    """The mean monthly fee per unit notional."""
    recovery: Floats
    maturity: Dates
    hedge: Bools
    institution: Ints
    """Each name's row among the institutions, or -1."""
    quote: Ints
    """Each name's row in the market, or -1."""

    @classmethod
    def of(cls, system: System, market: Market) -> Self:
        """The ``cds`` rows that are not collateralised, with indices split into their names.

        Where ``purpose`` is blank, a contract is a hedge if its buyer lends to the name.
        """
        rows, name, names, weight = _legs(system)
        institution, quote = system.ids.get_indexer(names), market.names.get_indexer(names)
        if (unknown := (institution < 0) & (quote < 0)).any():
            word = names[unknown][0]
            cure = f"{word!r} is no institution and has no spreads. {suggest(word, system.ids[:10_000])}"
            raise InputError(system.problem("cds", rows[np.argmax(name == unknown.argmax())], "reference", cure))
        buyer, seller = system.rows("cds", "buyer")[rows], system.rows("cds", "seller")[rows]
        usual = np.append(market.recovery, np.nan)[quote]
        own = np.append(system.numbers("institutions", "recovery", _STANDARD_RECOVERY), np.nan)[institution]
        recovery = system.numbers("cds", "recovery")[rows]
        recovery = np.where(np.isnan(recovery), np.where(quote < 0, own, usual)[name], recovery)
        hedge = (system.cds["purpose"] == "hedge").to_numpy()[rows]
        if (blank := system.cds["purpose"].isna().to_numpy()[rows]).any():
            lent = system.rows("loans", "borrower") * system.size + system.rows("loans", "lender")
            hedge[blank] = np.isin((institution[name] * system.size + buyer)[blank], lent)
        notional = weight * system.numbers("cds", "notional")[rows]
        fee, maturity = system.numbers("cds", "coupon_bp")[rows] / 12e4, system.dates("cds", "maturity")[rows]
        columns = buyer, seller, name, notional, fee, recovery, maturity, hedge
        order = np.lexsort(columns[::-1])
        return cls(*(column[order] for column in columns), institution, quote)  # type: ignore[arg-type,call-arg]

    def __len__(self) -> int:
        return len(self.buyer)

    def compensation(self, failed: Bools, failed_on: Dates, alive: Bools) -> tuple[Ints, Floats]:
        """The contracts that pay on the names that have just ``failed``, and how much.

        A seller that is no longer ``alive`` pays nothing, even if it failed with the name. A failed buyer's
        estate is still paid.
        """
        due = np.flatnonzero(failed[self.name])
        due = due[alive[self.seller[due]] & (failed_on[self.name[due]] <= self.maturity[due])]
        return due, self.notional[due] * (1 - self.recovery[due])

    def fees(self, noise: Floats | float, surviving: Bools, alive: Bools, month: Dates) -> Floats:
        """Each contract's fee for the ``month`` between two dates, paid while all three parties are alive."""
        paying = surviving[self.name] & alive[self.buyer] & alive[self.seller]
        fees: Floats = self.notional * (self.fee + noise) * paying
        ending = np.flatnonzero(self.maturity < month[1])
        fees[ending] *= np.maximum((self.maturity[ending] - month[0]) / (month[1] - month[0]), 0)
        return fees

    def hedged_share(self, lender: Ints, borrower: Ints, amount: Floats, size: int) -> Floats:
        """The part of each loan that its lender's hedges on the borrower cover."""
        hedges = np.flatnonzero(self.hedge & (self.institution[self.name] >= 0))
        if not len(hedges):
            return np.zeros(len(amount))
        covered = self.institution[self.name[hedges]] * size + self.buyer[hedges]
        pair, pairs = pd.factorize(np.r_[borrower * size + lender, covered])
        loan, cover = pair[: len(amount)], pair[len(amount) :]
        lent, bought = sum_by(loan, amount, len(pairs)), sum_by(cover, self.notional[hedges], len(pairs))
        share = np.divide(bought, lent, out=np.zeros(len(pairs)), where=lent != 0)
        # A generated loan can be negative, and then more than the net amount can be hedged.
        signed = sum_by(loan, amount.clip(max=0), len(pairs)) < 0
        return np.where(signed, share, np.minimum(share, 1))[loan]


def _legs(system: System) -> tuple[Ints, Ints, pd.Index, Floats]:
    """For each contract and name: its row in the table, its place among the names, and its weight."""
    rows = np.flatnonzero(system.numbers("cds", "collateralised", 1) == 0)
    reference, references = pd.factorize(system.cds["reference"].iloc[rows])
    parts = constituents(system, pd.Index(references)).sort_values("reference")
    starts = np.searchsorted(parts["reference"], np.arange(len(references) + 1))
    legs = edges_of(starts, reference)
    name, names = pd.factorize(parts["name"], sort=True)
    weight = parts["weight"].to_numpy()[legs]
    return np.repeat(rows, np.diff(starts)[reference]), name[legs], pd.Index(names), weight
