"""The daily marking of repo collateral, and the end of repos whose lender has failed."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.results.topics import Topic
from abm.setup import Setup
from abm.setup.lookups import has_repos
from agents.liquidity.ladder import CALLED
from agents.liquidity.lender_default import lose_excess_collateral, replace_funding, with_failed_lenders
from markets.arrays import Floats, Ints, divided, sum_by

_DECAY = 0.94
"""The weight that yesterday's variance keeps, as in RiskMetrics."""
_HIGHEST_HAIRCUT = 0.99


class RepoMargin(Process):
    """Calls for more collateral where its value has fallen or its haircut has risen."""

    phase = Phase.FUNDING

    def _prepare(self) -> None:
        self._prices = self.model.portfolios.prices
        self._variance = np.zeros(len(self._prices))
        self.called = np.zeros(self.model.system.size)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return has_repos(setup)

    def run(self) -> None:
        model, repos = self.model, self.model.repos
        if multiple := model.settings.repo.volatility_multiple:
            repos.haircut_floor = np.minimum(multiple * self._volatility(), _HIGHEST_HAIRCUT)
        calls, in_cash = repos.mark()
        if not calls.any():
            return
        called, size = sum_by(repos.borrower, calls, len(self.called)), len(self.called)
        due = sum_by(repos.borrower, in_cash, size)
        self.called += called
        for tally in (CALLED, "free collateral"):
            model.ladder.tally[tally] += called - due
        # The borrower stands as its own counterparty: it is the fall in its holdings that explains the call.
        everyone = np.arange(size)
        model.ledger.journal.record("repo calls", everyone, due, everyone, "cash")
        money = model.system.money
        how = f"of which {money(due.sum())} is due in cash" if due.any() else "all met with free collateral"
        model.log("repo", f"Lenders call for {money(calls.sum())}, {how}.")

    def _volatility(self) -> Floats:
        """That of each asset's price in its own currency."""
        rates = self.model.currencies.index[self.model.currencies.of_assets]
        before, self._prices = self._prices, self.model.portfolios.prices / rates
        # A coupon takes as much off the price, and is no move of the market.
        coupons = self.model.pricing.coupons / rates if self.model.pricing else 0.0
        change = divided(self._prices + coupons - before, before)
        self._variance = _DECAY * self._variance + (1 - _DECAY) * change**2
        volatility: Floats = np.sqrt(self._variance)
        return volatility

    def totals(self) -> dict[str, float]:
        return {"repo_calls": float(self.called.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"repo_calls": self.called.copy()}

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        model, repos = self.model, self.model.repos
        if self.called.any():
            yield f"Repo lenders call for {money(self.called.sum())} as collateral loses value."
        lendable = (
            1 - np.maximum(repos.haircut, repos.haircut_floor[repos.asset])
        ) * model.portfolios.prices[repos.asset]
        uncovered = np.maximum(model.loans.uncalled[repos.loan] - repos.pledged * lendable, 0)
        coming = float(uncovered @ model.defaults.alive[repos.borrower])
        if coming > max(1e-6 * model.loans.owed[repos.loan].sum(), 1e-3 * self.called.sum()):
            yield Topic.UNFINISHED(
                f"The last day's sales will bring repo calls of {money(coming)}: run for longer."
            )


class RepoCloseOut(Process):
    """Ends a failed lender's repos on the day of its default, once that day's payments are made."""

    phase = Phase.CLOSE_OUT

    def _prepare(self) -> None:
        self._funding_lost = np.zeros(self.model.system.size)
        self._claims = 0.0

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return has_repos(setup)

    def days(self) -> Iterable[int]:
        return ()

    def on_default(self, rows: Ints) -> None:
        self.model.schedule(self, self.model.day)

    def run(self) -> None:
        model = self.model
        if not len(closing := with_failed_lenders(model)):
            return
        if model.settings.repo.excess_collateral == "claim":
            self._claims += lose_excess_collateral(model, closing)
            model.note(
                "Repo collateral beyond the debt is a claim on a failed lender's estate. If a third party "
                'holds it, set repo.excess_collateral = "returned".'
            )
        borrowers, lenders = (
            model.named(np.unique(party[closing])) for party in (model.repos.borrower, model.repos.lender)
        )
        model.log(
            "repo", f"The repos of {borrowers} end with the default of {lenders}, and are to be repaid."
        )
        self._funding_lost += replace_funding(model, closing)
        model.estates.revalue()
        model.request(Phase.SOLVENCY, model.day)

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        if lost := self._funding_lost.sum():
            who = self.model.named(np.flatnonzero(self._funding_lost))
            said = f"Failed lenders take away repo funding of {money(lost)}, from {who}."
            claims = f" Collateral of {money(self._claims)} beyond the debt is a claim on their estates."
            yield said + claims * bool(self._claims)
