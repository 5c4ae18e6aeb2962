"""The CCPs' day, and what a run says about their waterfalls."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.results.frames import stacked
from abm.results.topics import Topic
from abm.setup import Setup
from abm.setup.lookups import has_clearing
from agents.clearing.layers import LAYERS, in_words
from markets.arrays import Ints
from markets.wording import share_of, the_ccp

_PREFUNDED = ("defaulter_contribution", "ccp_capital", "survivor_contributions")
_UNFUNDED = ("assessments", "gains_haircut", "tear_up", "uncovered")
_COLUMNS = {"day": int, "ccp": "id", "layer": str, "amount": float, "available": float, "final": bool}
_COLUMNS |= {"recovered": float}


class Clearing(Process):
    """Has the CCPs take stock each day, once close-out is over.

    Its figures count what close-out at today's prices would add, so that a short run hides no loss.
    """

    phase = Phase.INITIAL_MARGIN

    def _prepare(self) -> None:
        assert self.model.clearing is not None
        self._houses = houses = self.model.clearing
        self._prefunded = houses.fund.prefunded
        self._has_clients = bool((houses.members.house >= 0).any())
        self.model.cycle.books += [houses.assessments, houses.replenishment]

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return has_clearing(setup)

    def run(self) -> None:
        self._houses.take_stock()

    def on_default(self, rows: Ints) -> None:
        self._houses.replenishment.lapse(rows)

    def audit(self) -> None:
        self._houses.fund.audit()

    def _used(self) -> dict[int, dict[str, float]]:
        waterfalls = list(self._houses.waterfall.summaries())
        return {
            ccp: {layer: sum((w.used[layer] for w in waterfalls if w.ccp == ccp), 0.0) for layer in LAYERS}
            for ccp in self._prefunded
        }

    def _recovered(self, ccp: int) -> float:
        houses = self._houses
        own = (summary.absorbed for summary in houses.waterfall.summaries() if summary.ccp == ccp)
        return float(sum(houses.refunds.recovered(absorbed).sum() for absorbed in own))

    def _prefunded_share(self, ccp: int, used: dict[str, float]) -> float:
        drawn = sum(used[layer] for layer in _PREFUNDED)
        return min(drawn / self._prefunded[ccp], 1.0) if drawn else 0.0

    def totals(self) -> dict[str, Any]:
        used = self._used()
        layers = {layer: sum(own[layer] for own in used.values()) for layer in LAYERS}
        beyond = max(sum(layers[layer] for layer in _UNFUNDED), 0.0)
        return {
            "waterfall": layers,
            "ccp_prefunded_used": max(self._prefunded_share(ccp, own) for ccp, own in used.items()),
            "ccp_beyond_prefunded": beyond,
            "ccp_exhausted": float(beyond > 0),
            "ccp_recovered": sum(map(self._recovered, used)),
            **({"client_guarantees": self._houses.guarantees.called} if self._has_clients else {}),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"day": w.day, "ccp": w.ccp, "layer": list(LAYERS), "final": w.final}
            | {"amount": list(w.used.values()), "available": list(w.available.values())}
            | {"recovered": list(self._houses.waterfall.recovered(w).values())}
            for w in self._houses.waterfall.summaries()
        ]
        return {"waterfall": stacked(rows, _COLUMNS, self.model.system.ids)}

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        pending = {waterfall.ccp for waterfall in self._houses.waterfall.summaries() if not waterfall.final}
        for ccp, used in self._used().items():
            if any(used.values()):
                id, share = self.model.system.ids[ccp], self._prefunded_share(ccp, used)
                recovered = self._recovered(ccp)
                said = (
                    f"If defaulters were closed out today, {the_ccp(id)} would meet"
                    if ccp in pending
                    else f"{the_ccp(id, opening=True)} meets"
                )
                part = share_of(share) if share else "none"
                drawn = f" That draws {part} of its fund and capital." if self._prefunded[ccp] else ""
                back = f" It can later recover {money(recovered)} from defaulters, for those who paid last."
                yield f"{said} {in_words(used, money)}.{drawn}{back if recovered else ''}"
        if unpaid := self._houses.assessments.owed[self._houses.holder_alive].sum():
            yield Topic.UNFINISHED(
                f"Assessments of {money(unpaid)} are still to be paid: run longer to see who can."
            )
        if called := self._houses.guarantees.called:
            yield f"Clearing members are called for {money(called)} that their clients do not pay."
