"""The insolvency cascade, with the fire sales that feed it (Minca 2011, section I.2.2)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import has_cascade, has_fire_sales, has_wealth_test, stress_days, with_equity
from agents.books.defaults import CAUSES
from agents.books.ledger import EVERYONE, Item
from agents.books.loans import LOAN_LOSSES
from agents.books.portfolios import ASSET_SHOCK, BOND_LOSSES, FIRE_SALES
from agents.own_valuation import valuation_by_class
from markets.arrays import Bools, Floats, Ints, edges_of, sum_by
from markets.cascades import (
    BalanceSheets,
    Cascade,
    ValuationRule,
    fire_sale_cascade,
    solvency_cascade,
)
from markets.cascades.balance_sheets import net_of
from markets.cascades.from_tables import recovery_warning, sheet_warnings
from markets.cascades.settings import CLEARING_RULES
from markets.errors import ConvergenceError, InputError
from markets.networks import Network
from markets.payments.equilibrium import TIE
from markets.remarks import Caution
from markets.wording import some

_BARELY_SOLVENT = 1e-100
_CRUMB = 1e-9
_MOST_ROUNDS = 10_000
_FAIL_AT_ZERO = ("threshold", "debtrank")


class Solvency(Process):
    """Solves the cascade that ``knockon cascade`` does, on today's books, and posts it round by round.

    Only an institution whose equity the tables give can be insolvent.
    """

    phase = Phase.SOLVENCY
    _on_request = True

    def _prepare(self) -> None:
        model = self.model
        settings = model.settings
        self.writes_down = settings.channels.solvency and settings.channels.loans
        """Whether it values the loans."""
        self._rule = settings.solvency
        self._selling = has_fire_sales(model.setup)
        self._tested = model.setup.once(with_equity) & settings.channels.solvency
        self._valuation = self._own_valuation()
        self._fails_at_zero = self._tested & ~model.setup.is_type("ccp") & (self._rule.rule in _FAIL_AT_ZERO)
        shares_out = self.writes_down and self._rule.rule in (*CLEARING_RULES, "custom")
        self._valued_by_rule = (model.setup.opening[Item.BORROWINGS] > 0) & shares_out
        """The borrowers whose recovery is what the rule leaves of their estate."""
        self._minimum: Floats | None = None
        """The minimum leverage ratios, where the cascade can count them in its rounds."""
        leverage = model.constraints.leverage
        if leverage and self._rule.rule == "threshold" and settings.fire_sales.leverage_limit is None:
            self._minimum = np.nan_to_num(leverage.minimum)
        self._seen: Floats | None = None
        self._unseen_default = False
        self._declaring = np.zeros(model.system.size, dtype=bool)
        if settings.channels.solvency:
            model.note(*model.setup.once(_notes))
        if settings.channels.solvency and has_wealth_test(model.setup):
            model.note(
                "Institutions can fail at a month end through bad luck or a bad economy, and on any day once "
                "their equity is below zero. channels.solvency = false leaves only the first."
            )

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        scenario = setup.scenario
        if scenario.solvency.rule != "threshold" and setup.loans.amount.min(initial=0) < 0:
            cure = "Some generated loans are negative, which only the threshold rule allows for."
            raise InputError(scenario.problem("solvency.rule", cure))
        return has_cascade(setup)

    def _own_valuation(self) -> ValuationRule | None:
        """Under the rule ``custom``, the valuation that comes with the agent classes."""
        model = self.model
        given = any(cls.valuation for cls in model.classes.values())
        if self._rule.rule != "custom":
            if given:
                model.note("An agent class has a valuation, which is used only if solvency.rule is 'custom'.")
            return None
        if not given:
            cure = "This rule needs an agent class with a valuation. Pass one as agent_classes, from Python."
            raise InputError(model.settings.problem("solvency.rule", cure))
        return valuation_by_class(model)

    def days(self) -> Iterable[int]:
        return stress_days(self.model.setup)

    def on_default(self, rows: Ints) -> None:
        model = self.model
        # An estate is shared out in full, unless its default is one that its books do not show.
        illiquid = model.defaults.cause[rows] == CAUSES.index("illiquid")
        shown = self._declaring[rows] | (illiquid & (self._rule.rule in CLEARING_RULES))
        model.estates.leave_to_rule(rows[shown & self._valued_by_rule[rows]])
        if not self._declaring[rows].all():
            self._unseen_default = True
            model.schedule(self, model.day)

    def run(self) -> None:
        """Solve again for as long as a cascade costs more than it foresaw, through bonds or short estates."""
        model, equity = self.model, self.model.ledger[Item.EQUITY]
        if self._is_quiet():
            return
        for _ in range(_MOST_ROUNDS):
            foreseen = self._solve()
            model.repos.enforce()
            model.estates.revalue()
            if model.constraints.fail_those_under_minimum():
                continue
            if np.all(np.abs(equity - foreseen) <= _CRUMB * model.ledger.total_assets.clip(_CRUMB)):
                self._seen = equity.copy()
                return
        raise ConvergenceError("Losses on loans and on bonds did not settle.")

    def _solve(self) -> Floats:
        """Post one cascade, and return the equity that it should leave."""
        model, portfolios = self.model, self.model.portfolios
        bond_losses = model.ledger.losses.get(BOND_LOSSES, np.zeros(1)).copy()
        dead, sheets = ~model.defaults.alive, self._sheets()
        if self._selling:
            sales = model.settings.fire_sales
            sale = fire_sale_cascade(
                sheets,
                portfolios.holdings,
                portfolios.prices,
                self._rule,
                sales,
                imposed=dead,
                exempt=~self._tested,
                valuation=self._valuation,
            )
            cascade, rounds, sold = sale.cascade, sale.rounds, sale.share_sold * (sale.share_sold > _CRUMB)
        else:
            cascade = solvency_cascade(
                sheets, self._rule, imposed=dead, exempt=~self._tested, valuation=self._valuation
            )
            rounds, sold = cascade.rounds, np.zeros(len(dead))

        self._unseen_default, self._declaring = False, cascade.defaulted
        turn = np.select([dead, rounds < 0], [0, -1], rounds + 1)
        valued = np.flatnonzero(self._valued_by_rule & cascade.defaulted)
        model.estates.by_rule[valued] = 1 - cascade.lost_by_rule[valued]
        self._post(cascade, turn, sold)
        self._warn_of_hedged_failures(cascade.defaulted & ~dead)
        unforeseen = model.ledger.losses.get(BOND_LOSSES, np.zeros(1)) - bond_losses
        foreseen: Floats = model.ledger[Item.EQUITY] + unforeseen
        return foreseen

    def _warn_of_hedged_failures(self, failed: Bools) -> None:
        model, terms = self.model, self.model.loans.terms
        if self._rule.rule == "threshold" or not self.writes_down or not failed.any():
            return
        cover, _ = model.positions.cover()
        if np.any((cover > 0) & failed[terms.lender] & (model.loans.carried < model.loans.owed)):
            model.note(
                Caution(
                    "Under this solvency.rule a loan is written down before the lender's CDS on the borrower "
                    "pay, and a hedged lender failed in between. The threshold rule waits for the pay-out."
                )
            )

    def _is_quiet(self) -> bool:
        model, equity = self.model, self.model.ledger[Item.EQUITY]
        if self._unseen_default or model.constraints.under_minimum().any():
            return False
        if self._selling and model.settings.fire_sales.leverage_limit is not None:
            return False
        if self._seen is not None and np.array_equal(equity, self._seen):
            return True
        rule, alive = self._rule.rule, model.defaults.alive
        revalues = rule in ("debtrank", "custom") or (rule in CLEARING_RULES and not alive.all())
        return not (revalues or np.any(alive & (self._tested & (equity < 0) | self._wiped_out())))

    def _wiped_out(self) -> Bools:
        """Those who fail at zero equity, since no loss on a claim has brought them there."""
        model, losses = self.model, self.model.ledger.losses
        lost = sum((losses[reason] for reason in (ASSET_SHOCK, FIRE_SALES) if reason in losses), np.zeros(1))
        return self._fails_at_zero & (net_of(model.starting_equity, lost) <= 0)

    def _sheets(self) -> BalanceSheets:
        """Today's books. A fixed recovery is taken from what is carried; other rules start from face."""
        model, ledger, loans = self.model, self.model.ledger, self.model.loans
        terms, opening = loans.terms, model.starting_equity
        from_face = self.writes_down and self._rule.rule != "threshold"
        order, amounts = terms.by_borrower, loans.owed if from_face else loans.carried
        claims = Network(ledger.size, terms.lender[order], terms.borrower[order], amounts[order])
        safe = model.estates.loan_values(order)
        at_risk = np.maximum(claims.amount - safe, 0) * self.writes_down
        written_back = sum_by(terms.lender, amounts - loans.carried, ledger.size)
        equity, assets = ledger[Item.EQUITY] + written_back, ledger.total_assets
        if self._minimum is not None:
            # A loss takes as much from assets as from equity, so this is the loss that each can bear.
            equity = (equity - self._minimum * assets) / (1 - self._minimum)
        # The cascade would fail anyone at zero, even after rounding in a matched book's margin flows.
        rounding = TIE * (assets + np.abs(opening) + model.accounts.called_from)
        equity = np.where(
            np.abs(equity) <= rounding, (rounding + _BARELY_SOLVENT) * ~self._wiped_out(), equity
        )
        liabilities = np.maximum(assets - ledger[Item.EQUITY] - ledger[Item.BORROWINGS], 0)
        return BalanceSheets(
            claims, replace(claims, amount=at_risk), equity, opening, assets - ledger[Item.LOANS], liabilities
        )

    def _post(self, cascade: Cascade, turn: Ints, sold: Floats) -> None:
        """Book each turn's defaults, write-downs and price impact. Survivors go at -1, old defaults at 0."""
        model = self.model
        ledger, loans, portfolios = model.ledger, model.loans, model.portfolios

        def write_down(borrowers: Bools) -> None:
            if self._rule.rule == "threshold":
                borrowers = borrowers & cascade.defaulted
                model.estates.record_loan_write_off(np.flatnonzero(borrowers))
            rows = np.flatnonzero(borrowers)
            links = edges_of(loans.terms.starts, rows)
            worth = cascade.sheets.claims.amount[links] - cascade.lost_on(links)
            loans.write_down(LOAN_LOSSES, loans.terms.owed_by(rows), worth)

        def for_sale(share: Floats) -> Floats:
            holdings = portfolios.holdings
            return np.minimum(holdings.units * share[holdings.holder], holdings.units - portfolios.locked)

        for number in np.unique(turn):
            group = turn == number
            if number > 0:
                self._declare_insolvent(np.flatnonzero(group))
            if self.writes_down:
                write_down(group)
            portfolios.offer(for_sale(sold * group))

        units = for_sale(sold)
        proceeds = portfolios.holdings.worth(units, portfolios.prices)
        if units.any():
            kept = model.repos.sell(units)
            repaid = np.clip(kept * model.defaults.alive, 0, ledger[Item.OTHER_LIABILITIES])
            ledger.post(FIRE_SALES, EVERYONE, repaid, debit=Item.OTHER_LIABILITIES, credit=Item.CASH)
        if proceeds.any() and model.detail:
            sellers = model.named(np.flatnonzero(proceeds))
            model.log(
                "fire sale",
                f"Default or leverage forces sales of {model.system.money(proceeds.sum())}, by {sellers}.",
            )

    def _declare_insolvent(self, rows: Ints) -> None:
        model = self.model
        lacking = np.maximum(-model.ledger[Item.EQUITY][rows], 0)
        if leverage := model.constraints.leverage:
            under_minimum = leverage.lacking(leverage.minimum)[rows]
            model.constraints.report_breach(leverage, rows[(under_minimum > 0) & (lacking == 0)])
            lacking = np.maximum(lacking, under_minimum)
        model.declare_default(rows, "insolvent", lacking)


def _notes(setup: Setup) -> list[str]:
    system, opening, solvency = setup.system, setup.opening, setup.scenario.solvency
    notes = sheet_warnings(system, opening[Item.LOANS], opening[Item.BORROWINGS], equity_rules=True)
    if len(system.loans):
        notes += recovery_warning(system, solvency.rule, solvency.recovery)
    if solvency.rule != "threshold" and system.loans["collateral"].notna().any():
        notes.append(
            Caution(
                "Under this solvency.rule a repo is written down like any loan until its collateral is sold, "
                "so its lender can fail in between. The threshold rule counts the collateral throughout."
            )
        )
    if (untested := ~setup.once(with_equity) & (opening[Item.LOANS] + opening[Item.HOLDINGS] > 0)).any():
        who = some(list(system.ids[untested]))
        notes.append(f"No equity is given for {who}, so no loss on loans or holdings makes them insolvent.")
    return notes
