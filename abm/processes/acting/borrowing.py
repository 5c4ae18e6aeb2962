"""The sources of cash other than sales, and the report of how calls were met."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.results.frames import stacked
from abm.results.topics import Topic
from abm.setup import Setup
from abm.setup.lookups import acts_daily, agents_act, stress_days
from agents.liquidity.facilities import CreditLines, Sponsors
from agents.liquidity.ladder import CALLED, CENTRAL_BANK, REPO, SALES, UNPAID
from agents.liquidity.secured import CentralBankLending, NewRepo
from markets.arrays import Floats, Ints
from markets.errors import InputError
from markets.tables.roles import is_named
from markets.tables.schema import INSTITUTION_TYPES
from markets.wording import ROUNDING, joined

_OWN_CASH = "cash and receipts"
_WORDS = {"facilities": "credit lines", "repo": "new repo", "central_bank": "central bank"}


class Borrowing(Process):
    """Puts credit lines, sponsors, repo and the central bank on the ladder, and delivers what is due."""

    phase = Phase.FUNDING

    def _prepare(self) -> None:
        model, system, settings = self.model, self.model.system, self.model.settings
        is_capital = (system.facilities["kind"] == "capital").to_numpy()
        self._lines = CreditLines(model, np.flatnonzero(~is_capital))
        self._sponsors = Sponsors(model, np.flatnonzero(is_capital), settings.funds.notice_days)
        repo_rates = model.market.short_rates
        if settings.repo.rate_pct is not None:
            repo_rates = np.full(len(repo_rates), settings.repo.rate_pct / 100)
        self._repo = NewRepo(model, repo_rates)
        bank = settings.central_bank
        eligible = is_named(system, bank.lends_to, "central_bank.lends_to")
        bank_rate = float(repo_rates[0]) if bank.rate_pct is None else bank.rate_pct / 100
        self._bank = CentralBankLending(model, bank, eligible, bank_rate)

        has_haircuts = bool(system.assets["haircut"].notna().any())
        if bank.lends_to and not (len(system.holdings) and (has_haircuts or bank.haircut is not None)):
            cure = "It lends against holdings. Give their assets a haircut, or set central_bank.haircut."
            raise InputError(settings.problem("central_bank.lends_to", cure))
        for name, rung, exists in (
            (self._lines.name, self._lines, not is_capital.all()),
            (self._sponsors.name, self._sponsors, is_capital.any()),
            (REPO, self._repo, has_haircuts),
            (CENTRAL_BANK, self._bank, bool(bank.lends_to)),
        ):
            if exists:
                model.ladder.rungs[name] = rung

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return agents_act(setup)

    def run(self) -> None:
        model, loans = self.model, self.model.loans
        years = float(model.calendar.years[model.day] - model.calendar.years[model.day - 1])
        self._lines.accrue(years)
        self._bank.accrue(years)
        new = np.arange(loans.opening_count, len(loans.owed))
        interest = (
            loans.owed[new] * loans.terms.rate[new] * years * model.defaults.alive[loans.terms.borrower[new]]
        )
        if interest.any():
            loans.add_interest(new, interest)
        self._lines.deliver()
        self._sponsors.deliver()

    def on_default(self, rows: Ints) -> None:
        self._bank.take_collateral()

    def outcomes(self) -> dict[str, Floats]:
        borrowed = self._lines.received + self._repo.received + self._bank.received
        return {"borrowed": borrowed, "recapitalised": self._sponsors.received.copy()}

    def totals(self) -> dict[str, float]:
        totals = {name: float(amounts.sum()) for name, amounts in self.outcomes().items()}
        if CENTRAL_BANK in self.model.ladder.rungs:
            totals["central_bank_loans"] = float(self._bank.received.sum())
        return totals

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        if given := self.totals().get("recapitalised"):
            yield f"Sponsors put in new capital of {money(given)}."
        if coming := float(self._sponsors.on_its_way @ self.model.defaults.alive):
            yield Topic.UNFINISHED(f"Sponsors' capital of {money(coming)} is still on its way.")


class CallsMet(Process):
    """Keeps, for each day and type of institution, where the cash for its calls came from."""

    phase = Phase.RECORD

    def _prepare(self) -> None:
        self._so_far: dict[str, Floats] = {}
        self._rows: list[dict[str, object]] = []

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return acts_daily(setup) or len(setup.system.holdings) > 0

    def days(self) -> Iterable[int]:
        return stress_days(self.model.setup) if self.model.detail else ()

    def run(self) -> None:
        model, tally = self.model, self.model.ladder.tally
        today = {source: amounts - self._so_far.get(source, 0.0) for source, amounts in tally.items()}
        self._so_far = {source: amounts.copy() for source, amounts in tally.items()}
        if (called := today.pop(CALLED, None)) is None:
            return
        for source, amounts in ({_OWN_CASH: np.maximum(called - sum(today.values()), 0)} | today).items():
            by_type = np.bincount(model.setup.types, amounts)
            if len(kinds := np.flatnonzero(by_type > 1e-6 * called.sum())):
                types, words = np.array(INSTITUTION_TYPES)[kinds], _WORDS.get(source, source)
                self._rows.append(
                    {"day": model.day, "type": types, "source": words, "amount": by_type[kinds]}
                )

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"day": int, "type": str, "source": str, "amount": float}
        table = stacked(self._rows, columns, self.model.system.ids)
        return {"calls_met": table.sort_values(["day", "type"], kind="stable", ignore_index=True)}

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        met = self.tables()["calls_met"]
        if met["source"].isin([_OWN_CASH, SALES, UNPAID]).all() and not len(self.model.repos):
            return
        for kind, rows in met.groupby("type"):
            sums = rows.groupby("source", sort=False)["amount"].sum()
            if set(sums.index) - {_OWN_CASH}:
                ranked = sums[sums > ROUNDING * sums.sum()].sort_values(ascending=False)
                sources = [
                    f"{money(total)} from {source}" for source, total in ranked.items() if source != UNPAID
                ]
                found = f" They find {joined(sources)}." if sources else ""
                missed = f" They fail to pay {money(ranked[UNPAID])}." if UNPAID in ranked else ""
                who = "CCPs" if kind == "ccp" else f"{kind}s".capitalize()
                yield f"{who} face calls of {money(sums.sum())}.{found}{missed}"
