"""CCPs' handling of their members' defaults."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.results.frames import stacked
from abm.setup import Setup
from agents import CCP
from agents.guarantee_fund import member_accounts
from agents.ledger import Item
from markets.arrays import Bools, Floats, Ints, sum_by
from markets.wording import amount

if TYPE_CHECKING:
    from abm.model import Model


class DefaultFund(Process):
    """Keeps the guarantee funds, and runs a CCP's waterfall and auction when close-out calls on it."""

    phase = Phase.CLOSE_OUT

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        setup, sets = model.setup, model.setup.sets
        self.contributions = setup.contributions.copy()
        self.capital = np.clip(setup.opening[Item.EQUITY], 0, setup.buffers)
        self._ccp, self._member = sets.ccp, sets.first + sets.second - sets.ccp
        self._member_side = (sets.first == sets.ccp).astype(np.intp)
        self._is_member = member_accounts(model.system, sets) > 0
        self._layers: list[dict[str, object]] = []

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily and bool(np.any(setup.sets.ccp >= 0))

    def days(self) -> Iterable[int]:
        return ()

    def close_out(self, closing: Bools, due: Bools) -> list[tuple[Ints, Ints, Floats]]:
        """Absorb the losses on the cleared accounts that are closing, and say where their positions go."""
        auctions = []
        for ccp in np.unique(self._ccp[closing & (self._ccp >= 0)]):
            sets = np.flatnonzero(self._ccp == ccp)
            living = self.model.defaults.alive[self._member[sets]]
            if (failed := closing[sets] & ~living).any():
                self._run_waterfall(ccp, sets, failed, living)
            if due[ccp]:
                self._wind_down(ccp, sets)
            elif len(bidders := sets[living & self._is_member[sets]]):
                auctions.append(self._auction(sets[failed], bidders))
        return auctions

    def _run_waterfall(self, ccp: int, sets: Ints, failed: Bools, living: Bools) -> None:
        model, accounts, sides = self.model, self.model.accounts, self._member_side[sets]
        losses = accounts.owed[sides, sets] * failed
        agent: type[CCP] = model.classes["ccp"]
        met = agent.absorb_default(losses, self.contributions[sets], living, float(self.capital[ccp]))
        owing = losses > 0
        accounts.write_off("close-out", sides[owing], sets[owing], np.zeros(owing.sum()))
        self._draw(sets, met.own_contribution, Item.OTHER_LIABILITIES)
        self._draw(sets, met.survivors_contributions, Item.EQUITY)
        self.capital[ccp] -= met.capital
        layers = {
            "defaulter's margin": accounts.margin_seized[sides, sets][failed].sum(),
            "defaulter's contribution": met.own_contribution.sum(),
            "CCP capital": met.capital,
            "survivors' contributions": met.survivors_contributions.sum(),
            "uncovered": met.uncovered,
        }
        used = np.array(list(layers.values()))
        self._layers.append({"day": model.day, "ccp": ccp, "layer": list(layers), "amount": used})
        said = ", ".join(f"{layer} {amount(value)}" for layer, value in layers.items() if value)
        model.log(
            "waterfall", f"{model.system.ids[ccp]} meets a loss of {amount(used.sum())}: {said or 'none'}."
        )

    def _draw(self, sets: Ints, amounts: Floats, borne_by: Item) -> None:
        post, members, ccps = self.model.ledger.post, self._member[sets], self._ccp[sets]
        post(
            "guarantee fund",
            members,
            amounts,
            debit=borne_by,
            credit=Item.FUND_CONTRIBUTION,
            counterparties=ccps,
        )
        post("guarantee fund", ccps, amounts, debit=Item.GUARANTEE_FUND, credit=Item.EQUITY)
        self.contributions[sets] -= amounts

    def _wind_down(self, ccp: int, sets: Ints) -> None:
        recovery = self.model.system.numbers(
            "institutions", "recovery", self.model.settings.close_out.recovery
        )
        self._draw(sets, (1 - recovery[ccp]) * self.contributions[sets], Item.EQUITY)

    def _auction(self, lots: Ints, bidders: Ints) -> tuple[Ints, Ints, Floats]:
        weights = self.model.setup.contributions[bidders]
        weights = weights / weights.sum() if weights.any() else np.full(len(bidders), 1 / len(bidders))
        to, source = np.tile(bidders, len(lots)), np.repeat(lots, len(bidders))
        sign = np.where(self._member_side[to] == self._member_side[source], 1.0, -1.0)
        return to, source, sign * np.tile(weights, len(lots))

    def audit(self) -> None:
        ledger, cleared = self.model.ledger, self._ccp >= 0
        paid_in = self.contributions[cleared]
        ledger.reconcile(Item.FUND_CONTRIBUTION, sum_by(self._member[cleared], paid_in, ledger.size))
        ledger.reconcile(Item.GUARANTEE_FUND, sum_by(self._ccp[cleared], paid_in, ledger.size))

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"day": int, "ccp": "id", "layer": str, "amount": float}
        return {"waterfall": stacked(self._layers, columns, self.model.system.ids)}
