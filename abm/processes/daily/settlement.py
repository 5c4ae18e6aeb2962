"""The day's payment cycle."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Dues, Process
from abm.processes.daily.arrears import Arrears
from abm.results.frames import stacked
from agents.books.ledger import Item
from markets.arrays import Bools, Floats, Ints, sum_by
from markets.payments import Behaviour, Equilibrium, Obligations, marginal_contributions, payment_equilibrium
from markets.payments.equilibrium import TIE
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model

_PAYMENTS = {"day": int, "channel": str, "payer": "id", "payee": "id"} | dict.fromkeys(
    ("due", "paid", "margin_used", "shortfall"), float
)


class Settlement(Process):
    """Settles everything that the processes have falling due, in one greatest payment equilibrium."""

    phase = Phase.SETTLEMENT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        size = model.system.size
        self.initial_stress, self.stress, self.shortfall, self.shortfall_borne = np.zeros((4, size))
        self.shortfall_in_default = np.zeros(size)
        """The part of each payer's shortfall that arose when it was already in default."""
        self.worst: tuple[int, Equilibrium] | None = None
        """The day that added most to the shortfall, and its equilibrium."""
        self._most = 0.0
        self._arrears: dict[str, Arrears] = {}
        self._payments: list[dict[str, object]] = []
        model.note(*model.responses.idle_keys(model.settings.responses))

    def days(self) -> Iterable[int]:
        return super().days() if self.model.setup.daily else [s.day for s in self.model.settings.shocks]

    def gather(self) -> tuple[list[tuple[Process, Dues]], Obligations]:
        """Each process's dues as they now stand, and all of them together."""
        dues = [(process, due) for process in self.model.processes if (due := process.dues())]
        return dues, Obligations.joined([due.obligations for _, due in dues], self.model.system.size)

    def run(self) -> None:
        model, ledger = self.model, self.model.ledger
        for process in model.processes:
            process.before_settlement()
        dues, obligations = self.gather()
        behaviour = behaviour_today(model)
        found = payment_equilibrium(obligations, ledger[Item.CASH].copy(), behaviour)
        hand_over_collateral(model, found.collateral_delivered, behaviour)

        added, first = 0.0, 0
        for process, due in dues:
            part = slice(first, first + len(due.keys))
            process.settle(due, found.paid[part], found.margin_used[part])
            added += self._count(due, found, part)
            first = part.stop
        if added > self._most:
            self._most, self.worst = added, (model.day, found)
        if added:
            model.log("shortfall", f"Payments of {amount(added)} are missed, beyond the margin held.")
        self.initial_stress = np.maximum(self.initial_stress, found.initial_stress * model.defaults.alive)
        self.stress = np.maximum(self.stress, found.stress * model.defaults.alive)

        fall_short(model, found.failed, found.stress - found.collateral_delivered, behaviour)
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
        if np.any((found.stress > 0) & model.defaults.alive):
            model.schedule(self, model.day + 1)

    def _count(self, due: Dues, found: Equilibrium, part: slice) -> float:
        """Add to the shortfall what each debt lacks beyond the most that it has lacked before."""
        model, debts, alive = self.model, due.obligations, self.model.defaults.alive
        if due.channel not in self._arrears:
            self._arrears[due.channel] = Arrears(due.key_count)
        arrears = self._arrears[due.channel]
        paid, seized, shortfall = found.paid[part], found.margin_used[part], found.shortfall[part]
        # The margin of a payer in grace is out of its payees' reach.
        missing = np.where(found.behaviour.in_grace[debts.payer], debts.amount - paid, shortfall)
        added, more_missing = arrears.update(due, shortfall, missing, alive)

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
        return {"initial_stress": float(self.initial_stress.sum()), "shortfall": float(self.shortfall.sum())}

    def outcomes(self) -> dict[str, Floats]:
        return {
            "initial_stress": self.initial_stress.copy(),
            "stress": self.stress.copy(),
            "shortfall": self.shortfall.copy(),
            "shortfall_in_default": self.shortfall_in_default.copy(),
            "shortfall_borne": self.shortfall_borne.copy(),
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


def behaviour_today(model: "Model") -> Behaviour:
    """How each institution would meet a call that it cannot pay."""
    defaults = model.defaults
    behaviour = model.responses.behaviour(
        model.ledger[Item.ILLIQUID_ASSETS], defaults.days_late(model.day), defaults.alive
    )
    for process in model.processes:
        behaviour = process.adjust(behaviour)
    return behaviour


def hand_over_collateral(model: "Model", face: Floats, behaviour: Behaviour) -> None:
    """Turn illiquid assets into means of payment. Their owner bears the haircut."""
    if len(rows := np.flatnonzero(face)):
        cut = behaviour.haircut[rows] * face[rows]
        model.ledger.post("collateral", rows, face[rows] - cut, debit=Item.CASH, credit=Item.ILLIQUID_ASSETS)
        model.ledger.post("collateral haircut", rows, cut, debit=Item.EQUITY, credit=Item.ILLIQUID_ASSETS)
    if len(rows := np.flatnonzero(face > TIE * behaviour.collateral)):
        model.log(
            "collateral", f"Illiquid assets of {amount(face.sum())} handed over by {model.named(rows)}."
        )


def fall_short(model: "Model", failed: Bools, gap: Floats, behaviour: Behaviour) -> None:
    """Those who ``failed`` to pay are late while their grace lasts, and otherwise in default."""
    if len(late := np.flatnonzero(failed & behaviour.in_grace)):
        model.defaults.record_late(late, model.day)
        model.log("late", f"Late, within the grace period: {model.named(late)}.")
    rows = np.flatnonzero(failed & ~behaviour.in_grace)
    model.declare_default(rows, "illiquid", gap[rows])
