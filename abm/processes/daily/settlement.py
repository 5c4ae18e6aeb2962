"""The day's payment cycle."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.results.frames import stacked
from abm.setup.lookups import acts_daily
from agents.books.dues import Dues
from agents.books.ledger import Item
from agents.liquidity.arrears import Arrears
from agents.liquidity.cycle import Snapshot
from agents.liquidity.ladder import CALLED, UNPAID
from markets.arrays import Floats, Ints, sum_by
from markets.payments import Equilibrium, Obligations, marginal_contributions, payment_equilibrium

_PAYMENTS = {"day": int, "channel": str, "payer": "id", "payee": "id"} | dict.fromkeys(
    ("due", "paid", "margin_used", "shortfall"), float
)


class Settlement(Process):
    """Settles everything that the books have falling due, in one greatest payment equilibrium."""

    phase = Phase.SETTLEMENT
    _on_request = True

    def _prepare(self) -> None:
        model = self.model
        size = model.system.size
        self.initial_stress, self.stress, self.shortfall, self.shortfall_borne = np.zeros((4, size))
        self.unpaid = np.zeros(size)
        """The payments that each has missed, before any margin is set against them."""
        self.shortfall_in_default, self.unpaid_in_default = np.zeros((2, size))
        """The parts of those two that arose when it was already in default."""
        self.worst: tuple[int, Equilibrium] | None = None
        """The day that added most to the shortfall, and its equilibrium."""
        self._most = 0.0
        self._arrears: defaultdict[str, Arrears] = defaultdict(Arrears)
        self._payments: list[dict[str, object]] = []
        model.note(*model.responses.idle_keys(model.settings.responses))

    def days(self) -> Iterable[int]:
        return super().days() if acts_daily(self.model.setup) else [s.day for s in self.model.settings.shocks]

    def run(self) -> None:
        model, ledger, cycle = self.model, self.model.ledger, self.model.cycle
        self._find_cash()
        for step in cycle.before_paying:
            step()
        dues, behaviour, cash = cycle.dues(), cycle.behaviour(), ledger[Item.CASH].copy()
        obligations = Obligations.joined([due.obligations for _, due in dues], model.system.size)
        if model.detail and obligations.amount.sum() > (
            cycle.largest.due.amount.sum() if cycle.largest else 0
        ):
            cycle.largest = Snapshot(model.day, obligations, cash)
        found = payment_equilibrium(obligations, cash, behaviour)
        model.ladder.hand_over_collateral(found.collateral_delivered, behaviour)

        if model.detail:
            self._tally(found)
        added, first = 0.0, 0
        for book, due in dues:
            part = slice(first, first + len(due.keys))
            book.settle(due, found.paid[part], found.margin_used[part])
            added += self._count(due, found, part)
            first = part.stop
        if added > self._most:
            self._most, self.worst = added, (model.day, found)
        if added:
            model.log(
                "shortfall", f"Payments of {model.system.money(added)} are missed, beyond the margin held."
            )
        self.initial_stress = np.maximum(self.initial_stress, found.initial_stress * model.defaults.alive)
        self.stress = np.maximum(self.stress, found.stress * model.defaults.alive)

        model.ladder.fall_short(found.failed, found.stress - found.collateral_delivered, behaviour)
        # An overdraft that a defaulter could not make good stays owed. So does the crumb that paying with
        # exactly enough can leave, which would be a default tomorrow.
        excused = np.where(model.defaults.alive, found.buffers >= 0, found.buffers < 0) | (found.stress == 0)
        overdrawn = np.flatnonzero(excused & (ledger[Item.CASH] < 0))
        ledger.post(
            "overdraft",
            overdrawn,
            -ledger[Item.CASH][overdrawn],
            debit=Item.CASH,
            credit=Item.OTHER_LIABILITIES,
        )
        if model.income:
            model.income.pay_costs()
        if np.any((found.stress > 0) & model.defaults.alive):
            model.schedule(self, model.day + 1)

    def _find_cash(self) -> None:
        """Charge members for their clients, and take those who are still short up their ladders."""
        model, houses = self.model, self.model.clearing
        while True:
            clients_owe = houses is not None and houses.guarantees.charge_members()
            climbs = model.ladder.has_more_to_offer or (clients_owe and model.ladder.rungs)
            # What is raised, or turns out not to be there, changes what clients will miss.
            if not (climbs and model.ladder.climb(model.cycle.need()) and clients_owe):
                return

    def _tally(self, found: Equilibrium) -> None:
        """Count the calls on the living. What is late is counted on the day that it is paid or given up."""
        model, owes = self.model, found.obligations.owes
        missed = np.maximum(found.unpaid_share * owes, found.stress - found.collateral_delivered)
        late = np.minimum(missed, owes) * found.behaviour.in_grace
        model.ladder.tally[CALLED] += (owes - late) * model.defaults.alive
        model.ladder.tally[UNPAID] += missed * (model.defaults.alive & ~found.behaviour.in_grace)

    def _count(self, due: Dues, found: Equilibrium, part: slice) -> float:
        """Add to the shortfall what each debt lacks beyond the most that it has lacked before."""
        model, debts, alive = self.model, due.obligations, self.model.defaults.alive
        arrears = self._arrears[due.channel]
        paid, seized, shortfall = found.paid[part], found.margin_used[part], found.shortfall[part]
        unpaid = debts.amount - paid
        # The margin of a payer in grace is out of its payees' reach.
        missing = np.where(found.behaviour.in_grace[debts.payer], unpaid, shortfall)
        added, more_unpaid, more_missing = arrears.update(due, shortfall, unpaid, missing, alive)

        unpaid_by_payer = sum_by(debts.payer, more_unpaid, debts.size)
        self.unpaid += unpaid_by_payer
        self.unpaid_in_default += unpaid_by_payer * ~alive
        by_payer = sum_by(debts.payer, added, debts.size)
        self.shortfall += by_payer
        self.shortfall_in_default += by_payer * ~alive
        self.shortfall_borne += sum_by(debts.payee, added, debts.size)
        if model.detail:
            model.ledger.journal.record("missed payment", arrears.payee, more_missing, arrears.payer, "cash")
            self._payments.append(
                {"day": model.day, "channel": due.channel, "payer": debts.payer, "payee": debts.payee}
                | {"due": debts.amount, "paid": paid, "margin_used": seized, "shortfall": added}
            )
        return float(added.sum())

    def totals(self) -> dict[str, float]:
        return {
            "initial_stress": float(self.initial_stress.sum()),
            "shortfall": float(self.shortfall.sum()),
            "unpaid": float(self.unpaid.sum()),
        }

    def outcomes(self) -> dict[str, Floats]:
        return {
            "initial_stress": self.initial_stress.copy(),
            "stress": self.stress.copy(),
            "shortfall": self.shortfall.copy(),
            "shortfall_in_default": self.shortfall_in_default.copy(),
            "shortfall_borne": self.shortfall_borne.copy(),
            "unpaid": self.unpaid.copy(),
            "unpaid_in_default": self.unpaid_in_default.copy(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        ids = self.model.system.ids
        day, shares = (
            (self.worst[0], marginal_contributions(self.worst[1])) if self.worst else (0, np.zeros(0))
        )
        ranked: Ints = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > 0)]
        return {
            "payments": stacked(self._payments, _PAYMENTS, ids),
            "contributions": pd.DataFrame({"id": ids[ranked], "day": day, "contribution": shares[ranked]}),
        }
