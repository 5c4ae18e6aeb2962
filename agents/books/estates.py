"""Each defaulter's one recovery, and every claim that is valued by it."""

from dataclasses import dataclass

import numpy as np

from agents.books.ledger import Item
from agents.books.loans import LOAN_LOSSES
from agents.books.portfolios import BOND_LOSSES
from agents.books.recovery_terms import RecoveryTerms
from agents.books.set_off import SetOff
from agents.world import World
from markets.arrays import Bools, Floats, Ints, sum_by
from markets.errors import ConvergenceError
from markets.remarks import Caution

_TOLERANCE = 1e-12
_NOTICEABLE = 1e-6
_MOST_ROUNDS = 100_000


@dataclass(eq=False)
class _Claims:
    """Debts that have been fixed and left with estates. Creditors carry them among their other assets."""

    reason: str
    creditor: Ints
    debtor: Ints
    face: Floats
    carried: Floats


class Estates:
    """What a claim on each debtor recovers. Loans, bonds, CDS and close-outs all settle from here.

    A recovery is the one that the tables or an auction give, cut to what the estate holds.
    """

    def __init__(self, model: World, terms: RecoveryTerms, *, waits_for_hedges: bool) -> None:
        self._model, self.terms, self._waits_for_hedges = model, terms, waits_for_hedges
        self._size, debtors = model.system.size, len(terms.recovery)
        self.given: Floats = terms.recovery.copy()
        """Each debtor's recovery before its estate is looked at."""
        self.recovery: Floats = terms.recovery.copy()
        self.auctioned: Bools = np.zeros(debtors, dtype=bool)
        self.affordable: Floats = np.ones(debtors)
        """The share of the given recoveries that each estate can pay."""
        self.by_rule: Floats = np.ones(debtors)
        """What a rule that shares out estates leaves of a claim."""
        self.left_to_rule: Bools = np.zeros(debtors, dtype=bool)
        self.unbooked_losses: Floats = np.zeros(self._size)
        """Losses that have failed an institution without reaching its books, as in the wealth test."""
        self.set_off = SetOff(model)
        self._cds_settled_at = np.full(debtors, np.nan)
        self._loans_written_off = np.zeros(self._size, dtype=bool)
        self._unsettled = np.zeros(self._size, dtype=bool)
        """Those of them whose loans may not be at their recovery. Finding the cover on loans is costly."""
        self._claims: list[_Claims] = []
        self._claims_marked_at: Floats | None = None
        """The recoveries at which all of them are carried."""
        self._has_bonds = bool((terms.asset_debtor >= 0).any())
        self._awaited = np.zeros(len(model.portfolios.holdings.units))
        """For each holding, the loss that is held back until its CDS pay."""

    @property
    def failed(self) -> Bools:
        """Which debtors are in default."""
        failed = np.zeros(len(self.recovery), dtype=bool)
        failed[self.terms.name_debtor] = self._model.defaults.credit_event_day <= self._model.day
        failed[: self._size] = ~self._model.defaults.alive
        return failed

    def of_names(self) -> tuple[Floats, Bools]:
        """The recovery of each of the market's names, and whether an auction set it."""
        return self.recovery[self.terms.name_debtor], self.auctioned[self.terms.name_debtor]

    def loan_recovery(self, loans: Ints | slice) -> Floats:
        """The recovery on those loans. A loan's own gives way to an auction price, unless it is secured."""
        borrower = self._model.loans.terms.borrower[loans]
        return self._given_on_loans(loans) * self.affordable[borrower]

    def set_auction_price(self, debtors: Ints, price: float) -> None:
        """Have every claim on those debtors settle at one price."""
        self.given[debtors], self.auctioned[debtors] = price, True
        self._unsettled[debtors[debtors < self._size]] = True

    def leave_to_rule(self, rows: Ints) -> None:
        """Have those estates shared out by the solvency rule, with no fixed recovery beneath it."""
        self.given[rows], self.left_to_rule[rows] = 1.0, True

    def record_cds_settlement(self, debtors: Ints) -> None:
        """Note the recovery at which CDS on those debtors have just paid."""
        self._cds_settled_at[debtors] = self.recovery[debtors]

    def record_loan_write_off(self, borrowers: Ints) -> None:
        """Note whose loans have been written down to recovery, and are to follow it from now on."""
        self._unsettled[borrowers] |= ~self._loans_written_off[borrowers]
        self._loans_written_off[borrowers] = True

    def admit(
        self, reason: str, creditor: Ints, debtor: Ints, face: Floats, carried: Floats | None = None
    ) -> None:
        """Admit claims on estates. Creditors carry them at ``carried``, or at nothing, until ``revalue``."""
        if face.any():
            self._claims_marked_at = None
            self._claims.append(
                _Claims(reason, creditor, debtor, face, np.zeros(len(face)) if carried is None else carried)
            )

    def write_off(self, sides: Ints, sets: Ints) -> None:
        """Turn what those sides of netting sets owe into claims on their estates."""
        accounts = self._model.accounts
        debtor, creditor = accounts.party[sides, sets], accounts.counterparty[sides, sets]
        face, recovery = accounts.owed[sides, sets], self.recovery[debtor]
        accounts.write_off("close-out", sides, sets, recovery)
        self.admit("close-out", creditor, debtor, face, recovery * face)

    def open(self) -> None:
        """Take in new defaults. Their bonds fall at once, so that nobody can still sell them at par."""
        self._appraise()
        self._mark_bonds()

    def revalue(self) -> None:
        """Mark every claim on a defaulter to its recovery, and so on through estates that own such claims."""
        if self.terms.set_off:
            self.set_off.cancel_loans()
        self._appraise()
        for _ in range(_MOST_ROUNDS):
            self._mark_bonds()
            self._mark_loans()
            self._mark_claims()
            if self._model.clearing:
                self._model.clearing.refunds.pass_back()
            if not self._appraise():
                self._warn_of_second_recoveries()
                return
        raise ConvergenceError("The recoveries of estates that owe each other did not settle.")

    def held_back(self) -> tuple[float, float]:
        """The losses on loans, and on bonds, that are not booked because CDS are about to make them good."""
        book = self._model.loans
        loans = book.terms.owed_by(np.flatnonzero(self._loans_written_off))
        on_loans = np.maximum(book.carried[loans] - self._recovered(loans), 0)
        return float(on_loans.sum()), float(self._awaited.sum())

    def lost_on_claims(self, debtors: Bools) -> Floats:
        """What each institution has written off its close-out claims on those debtors."""
        lost = np.zeros(self._size)
        for claims in self._claims:
            lost += sum_by(
                claims.creditor, (claims.face - claims.carried) * debtors[claims.debtor], self._size
            )
        return lost

    def carried(self) -> Floats:
        """The part of each institution's other assets that it awaits from estates, CCPs and its hedges."""
        model = self._model
        carried = sum_by(model.portfolios.holdings.holder, self._awaited, self._size)
        for claims in self._claims:
            carried += sum_by(claims.creditor, claims.carried, self._size)
        return carried + model.clearing.refunds.passed_on() if model.clearing else carried

    def assets(self) -> Floats:
        """What each estate holds for its unsecured creditors, or NaN where the tables do not say."""
        held = np.maximum(self._model.ledger.total_assets - self._padding - self._secured_debts(), 0)
        return np.where(self.terms.stated_assets | self.terms.from_estate, held, np.nan)

    @property
    def _padding(self) -> Floats:
        return self._model.currencies.translated(self.terms.padding)

    def _secured_debts(self) -> Floats:
        model, accounts = self._model, self._model.accounts
        secured = accounts.total(np.minimum(accounts.owed, accounts.margin))
        if len(model.repos):
            secured += model.repos.secured_debts()
        return secured

    def _share_of_estate(self) -> Floats:
        """What is left after the cost of liquidation, over all unsecured debts, outside ones too."""
        ledger = self._model.ledger
        liquid = sum(
            ledger[item] for item in (Item.CASH, Item.MARGIN_POSTED, Item.RECEIVABLES, Item.HOLDINGS)
        )
        illiquid = np.maximum(ledger.total_assets - self._padding - self.unbooked_losses - liquid, 0)
        left = np.maximum(self.assets() - self.unbooked_losses - self.terms.liquidation_cost * illiquid, 0)
        debts = ledger.total_assets - ledger[Item.EQUITY] - self._secured_debts()
        return np.divide(left, debts, out=np.ones(self._size), where=debts > left)

    def _unsecured(self, loans: Ints | slice) -> Floats:
        """The part of those loans that neither collateral nor set-off makes safe."""
        model = self._model
        unsecured = model.loans.owed[loans]
        if len(model.repos):
            unsecured = unsecured - model.repos.secured()[loans]
        if self.terms.set_off:
            unsecured = unsecured - np.sum(self.set_off.against_loans(), axis=0)[loans]
        return unsecured

    def _recovered(self, loans: Ints | slice) -> Floats:
        unsecured = self._unsecured(loans)
        return (self._model.loans.owed[loans] - unsecured) + self.loan_recovery(loans) * unsecured

    def other_debts(self) -> Floats:
        """The unsecured claims on each institution from within the system, other than loans."""
        model, accounts = self._model, self._model.accounts
        debts = accounts.total(np.maximum(accounts.owed - accounts.margin, 0))
        debts += model.ledger[Item.GUARANTEE_FUND] + model.ladder.borrowed
        for claims in self._claims:
            debts += sum_by(claims.debtor, claims.face, self._size)
        if self._has_bonds:
            issuer = self._issuers()[model.portfolios.holdings.asset]
            debts += sum_by(issuer[issuer >= 0], model.portfolios.face[issuer >= 0], self._size)
        return debts

    def _given_on_loans(self, loans: Ints | slice) -> Floats:
        terms = self._model.loans.terms
        borrower, own = terms.borrower[loans], terms.recovery[loans]
        overruled = self.left_to_rule[borrower] | (
            self.auctioned[borrower] & ~terms.recovery_is_secured[loans]
        )
        return np.where(np.isnan(own) | overruled, self.given[borrower], own)

    def _issuers(self) -> Ints:
        """The institution that issued each asset, or -1."""
        return np.where(self.terms.asset_debtor < self._size, self.terms.asset_debtor, -1)

    def _appraise(self) -> bool:
        """Cut each recovery to what its estate holds, and say whether any has moved."""
        model, before, recovery_before = self._model, self.affordable + self.given, self.recovery
        wound_up = self.terms.from_estate & ~model.defaults.alive & ~self.auctioned[: self._size]
        if len(rows := np.flatnonzero(wound_up)):
            self.given[rows] = self._share_of_estate()[rows]
        recovers = (self.given[: self._size] > 0) | self.terms.loans_recover
        if len(rows := np.flatnonzero(self.terms.stated_assets & ~model.defaults.alive & recovers)):
            promised = self.given[rows] * self.other_debts()[rows]
            if len(model.loans.owed):
                loans = model.loans.terms.owed_by(rows)
                on_loans = self._given_on_loans(loans) * self._unsecured(loans)
                promised += sum_by(model.loans.terms.borrower[loans], on_loans, self._size)[rows]
            assets = self.assets()[rows]
            self.affordable[rows] = np.divide(
                assets, promised, out=np.ones(len(rows)), where=promised > assets
            )
        self.recovery = np.minimum(self.given * self.affordable, self.by_rule)
        change = np.abs(self.affordable + self.given - before)
        self._unsettled |= ((change > 0) | (self.recovery != recovery_before))[: self._size]
        return bool(change.max() > _TOLERANCE)

    def _mark_bonds(self) -> None:
        if not self._has_bonds:
            return
        model, portfolios, debtor = self._model, self._model.portfolios, self.terms.asset_debtor
        if not (failed := (debtor >= 0) & self.failed[debtor]).any():
            return
        portfolios.mark_to_recovery(failed, self.recovery[debtor], self._issuers())
        _, cover = model.positions.cover()
        awaited, holdings = np.clip(portfolios.default_losses, 0, cover), portfolios.holdings
        model.ledger.post(
            BOND_LOSSES,
            holdings.holder,
            self._awaited - awaited,
            debit=Item.EQUITY,
            credit=Item.OTHER_ASSETS,
            counterparties=self._issuers()[holdings.asset],
        )
        self._awaited = awaited

    def _mark_loans(self) -> None:
        book = self._model.loans
        # Set-off and collateral move what a loan is worth, whatever the recovery does.
        moving = self._unsettled | self.terms.set_off | bool(len(self._model.repos))
        if not len(borrowers := np.flatnonzero(self._loans_written_off & moving)):
            self._unsettled[:] = False
            return
        loans = book.terms.owed_by(borrowers)
        recovered = self._recovered(loans)
        if len(
            loans := loans[np.abs(book.carried[loans] - recovered) > _TOLERANCE * np.abs(book.owed[loans])]
        ):
            book.write_down(LOAN_LOSSES, loans, self.loan_values(loans))
        self._unsettled[:] = False
        self._unsettled[book.terms.borrower[loans]] = True

    def loan_values(self, loans: Ints | slice) -> Floats:
        """What loans are worth once their borrower has failed, with what CDS are about to pay on them."""
        owed, recovered = self._model.loans.owed[loans], self._recovered(loans)
        if not self._waits_for_hedges:
            return recovered
        cover, _ = self._model.positions.cover()
        return recovered + np.clip(owed - recovered, 0, cover[loans])

    def _mark_claims(self) -> None:
        if self._claims_marked_at is not None and np.array_equal(self.recovery, self._claims_marked_at):
            return
        self._claims_marked_at = self.recovery.copy()
        for claims in self._claims:
            worth = self.recovery[claims.debtor] * claims.face
            if np.array_equal(worth, claims.carried):
                continue
            self._model.ledger.post(
                claims.reason,
                claims.creditor,
                claims.carried - worth,
                debit=Item.EQUITY,
                credit=Item.OTHER_ASSETS,
                counterparties=claims.debtor,
            )
            claims.carried = worth

    def _warn_of_second_recoveries(self) -> None:
        if np.any(self.auctioned & (self.recovery < self.given - _NOTICEABLE)):
            self._model.note(
                Caution(
                    "An auction price is more than its estate can pay, so its claims and CDS settle lower. "
                    "Lower the shock's recovery, or check the assets stated."
                )
            )
        moved = np.abs(self.recovery - self._cds_settled_at) > _NOTICEABLE
        if moved.any():
            self._model.note(
                Caution(
                    "A recovery changed after the CDS on that name had paid, so hedges on it do not match "
                    "the final loss. The table estates has the final recoveries."
                )
            )
