"""Short-term funding: higher haircuts, runs and hoarding (Minca 2011, section I.2.2.3)."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.results.topics import Topic
from abm.scenario.shocks import HaircutShock
from abm.setup import Setup
from abm.setup.lookups import stress_days, with_equity
from abm.setup.securities import require_cash
from abm.setup.selection import institutions_named
from agents.books.ledger import Item
from markets.arrays import Bools, Floats, Ints, divided, padded, sum_by
from markets.cascades import FundingSettings
from markets.cascades.balance_sheets import net_of
from markets.cascades.funding import called_in, share_recalled
from markets.errors import InputError
from markets.payments import Obligations
from markets.wording import count


class Funding(Process):
    """Calls in parts of the loans that have a ``haircut``. The calls join the day's payment cycle."""

    phase = Phase.FUNDING

    def _prepare(self) -> None:
        model = self.model
        self._rules = model.settings.funding
        # A repo's own collateral is marked instead, so it has no haircut here.
        is_repo = model.system.loans["collateral"].notna().to_numpy()
        haircut = np.where(is_repo, np.nan, model.system.numbers("loans", "haircut"))
        self._haircut = haircut[model.setup.loans.source]
        model.setup.once(_check_short_term)
        self._collateral = np.ones(model.system.size)
        self.called = np.zeros(model.system.size)
        """What each borrower has been asked to repay."""

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        if setup.scenario.funding.remargin and not len(setup.system.holdings):
            cure = "This follows the prices of holdings, so it needs a holdings table."
            raise InputError(setup.scenario.problem("funding.remargin", cure))
        triggered = setup.once(_targets) or setup.scenario.funding != FundingSettings()
        return bool(triggered) and setup.scenario.channels.funding

    def days(self) -> Iterable[int]:
        return stress_days(self.model.setup)

    @property
    def _lender(self) -> Ints:
        return self.model.loans.terms.lender

    @property
    def _borrower(self) -> Ints:
        return self.model.loans.terms.borrower

    def run(self) -> None:
        model = self.model
        self._haircut = np.append(self._haircut, np.full(len(self._lender) - len(self._haircut), np.nan))
        for shock, borrowers, lenders in model.setup.once(_targets):
            if shock.day == model.day:
                self._raise_haircuts(shock, borrowers[self._borrower] & lenders[self._lender])
        self._call(
            "collateral lost value", self._uncovered()[self._borrower] * ~np.isnan(self._haircut), None
        )
        self._collateral = np.minimum(self._collateral, self._collateral_now())
        # The borrower stands as its own counterparty: it is its earlier losses that explain a run.
        self._call("run on its funding", self._run_on()[self._borrower].astype(float), self._borrower)
        if self._rules.hoarding:
            self._hoard(model.cycle.obligations())
        if model.loans.due.any():
            model.request(Phase.SETTLEMENT, model.day)

    def _raise_haircuts(self, shock: HaircutShock, struck: Bools) -> None:
        def asked(haircuts: Floats) -> Floats:
            return haircuts + shock.rise if shock.rise is not None else np.full(len(haircuts), shock.haircut)

        before, repos = np.nan_to_num(self._haircut), self.model.repos
        raised = np.where(struck & ~np.isnan(self._haircut), np.clip(asked(before), before, 1), before)
        total = self._call("higher haircuts", share_recalled(before, raised), None)
        loans = count(int(np.count_nonzero(raised > before)), "loan")
        said = f"Haircuts rise on {loans}, so that {self.model.settings.money(total)} falls due."
        if on_repos := repos.raise_haircuts(struck[repos.loan], asked(repos.haircut)):
            said = f"Haircuts rise on {count(on_repos, 'repo')}." + f" {said}" * bool(total)
        self.model.log("shock", said)
        self._haircut = np.where(np.isnan(self._haircut), np.nan, raised)

    def _hoard(self, due: Obligations) -> None:
        model, callable_ = self.model, self._callable()
        gap = np.where(model.defaults.alive, due.owes - due.is_owed - model.ledger[Item.CASH], -np.inf)
        loans = np.flatnonzero(model.loans.terms.short_term)
        share = called_in(
            self._lender[loans], self._borrower[loans], callable_[loans], gap, self._rules.hoarding
        )
        self._call("funding called in", share[self._lender], self._lender)

    def _callable(self) -> Floats:
        loans = self.model.loans
        return np.where(
            self.model.defaults.alive[self._borrower] & loans.terms.short_term, loans.uncalled, 0.0
        )

    def _call(self, reason: str, share: Floats, cause: Ints | None) -> float:
        if not share.any() or not (calls := share * self._callable()).any():
            return 0.0
        self.model.loans.due[:] += calls
        self.called += sum_by(self._borrower, calls, len(self.called))
        self.model.ledger.journal.record(reason, self._borrower, calls, cause, "cash")
        if self.model.detail:
            who = self.model.named(np.unique(self._borrower[calls > 0]))
            total = self.model.system.money(calls.sum())
            self.model.log("funding", f"Funding of {total} is called in from {who}. The cause: {reason}.")
        return float(calls.sum())

    def _collateral_now(self) -> Floats:
        """The price of each institution's opening portfolio, from 1, in the currencies that fund it."""
        held, opening = self.model.portfolios, self.model.setup.opening[Item.HOLDINGS]
        if not self._rules.remargin:
            return self._collateral
        worth = self.model.setup.holdings.values(held.prices)
        if self.model.currencies.moved:
            terms, rates = self.model.setup.loans, self.model.currencies.index
            funding = terms.amount * ~np.isnan(self._haircut[: len(terms.amount)])
            then, now = (
                sum_by(terms.borrower, funding * rate, len(worth)) for rate in (1, rates[terms.currency])
            )
            worth = worth * divided(then, now, otherwise=1)
        index: Floats = divided(worth, opening, otherwise=1)
        return index

    def _uncovered(self) -> Floats:
        """The share by which each one's collateral has fallen since it was last marked."""
        return share_recalled(1 - self._collateral, 1 - np.minimum(self._collateral, self._collateral_now()))

    def _run_on(self) -> Bools:
        floor = self._rules.run_below * self.model.starting_equity
        weak: Bools = (floor > 0) & (net_of(floor, self.model.ledger[Item.EQUITY]) > 0)
        return weak & self.model.setup.once(with_equity)

    def totals(self) -> dict[str, float]:
        return {"funding_called": float(self.called.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {"funding_called": self.called.copy()}

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        if self.called.any():
            borrowers = count(int(np.count_nonzero(self.called)), "borrower")
            yield f"Short-term funding of {money(self.called.sum())} is called in from {borrowers}."
        terms, remargined = self.model.loans.terms, padded(~np.isnan(self._haircut), len(self._borrower))
        share = np.maximum(self._uncovered()[self._borrower] * remargined, self._run_on()[self._borrower])
        if (coming := float(share @ self._callable())) > 1e-6 * terms.amount[terms.short_term].sum():
            yield Topic.UNFINISHED(
                f"Another {money(coming)} would be called in the next day: run for longer."
            )


def _check_short_term(setup: Setup) -> None:
    terms = setup.loans
    if not terms.short_term.any():
        cure = "Funding shocks and [funding] act on short-term loans. Give those a haircut (0 if unsecured)."
        raise InputError(setup.system.problem("loans", None, "haircut", cure))
    require_cash(setup, terms.borrower[terms.short_term])


def _targets(setup: Setup) -> list[tuple[HaircutShock, Bools, Bools]]:
    """Each shock with the borrowers and the lenders whose short-term loans it strikes."""
    targets, terms, everyone = [], setup.loans, np.ones(setup.system.size, dtype=bool)
    for key, shock in setup.shocks(HaircutShock):
        setup.once(_check_short_term)
        borrowers = institutions_named(setup, f"{key}.who", shock.who) if shock.who else everyone
        lenders = institutions_named(setup, f"{key}.lenders", shock.lenders) if shock.lenders else everyone
        if not np.any(terms.short_term & borrowers[terms.borrower] & lenders[terms.lender]):
            cure = "No loan with a haircut matches. Widen the selection."
            raise InputError(setup.scenario.problem(key, cure))
        targets.append((shock, borrowers, lenders))
    return targets
