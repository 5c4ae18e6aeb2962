"""What a run says about its CCPs' waterfalls."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.processes.ccp.waterfall import LAYERS, DefaultFund, in_words
from abm.results.frames import stacked
from abm.setup import Setup

_PREFUNDED = ("defaulter_contribution", "ccp_capital", "survivor_contributions")
_UNFUNDED = ("assessments", "gains_haircut", "tear_up", "uncovered")
_COLUMNS = {"day": int, "ccp": "id", "layer": str, "amount": float, "available": float, "final": bool}


class WaterfallReport(Process):
    """Counts what close-out at today's prices would add, so that a short run hides no loss."""

    phase = Phase.RECORD

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return DefaultFund.applies(setup)

    def days(self) -> Iterable[int]:
        return ()

    @property
    def _fund(self) -> DefaultFund:
        return self._peer(DefaultFund)

    def _used(self) -> dict[int, dict[str, float]]:
        waterfalls = list(self._fund.waterfalls())
        return {
            ccp: {layer: sum((w.used[layer] for w in waterfalls if w.ccp == ccp), 0.0) for layer in LAYERS}
            for ccp in self._fund.prefunded
        }

    def _prefunded_share(self, ccp: int, used: dict[str, float]) -> float:
        drawn = sum(used[layer] for layer in _PREFUNDED)
        return min(drawn / self._fund.prefunded[ccp], 1.0) if drawn else 0.0

    def totals(self) -> dict[str, Any]:
        used = self._used()
        layers = {layer: sum(own[layer] for own in used.values()) for layer in LAYERS}
        return {
            "waterfall": layers,
            "ccp_prefunded_used": max(self._prefunded_share(ccp, own) for ccp, own in used.items()),
            "ccp_beyond_prefunded": max(sum(layers[layer] for layer in _UNFUNDED), 0.0),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"day": w.day, "ccp": w.ccp, "layer": list(LAYERS), "final": w.final}
            | {"amount": list(w.used.values()), "available": list(w.available.values())}
            for w in self._fund.waterfalls()
        ]
        return {"waterfall": stacked(rows, _COLUMNS, self.model.system.ids)}

    def findings(self) -> Iterable[str]:
        pending = {waterfall.ccp for waterfall in self._fund.waterfalls() if not waterfall.final}
        for ccp, used in self._used().items():
            if any(used.values()):
                id, share = self.model.system.ids[ccp], self._prefunded_share(ccp, used)
                said = (
                    f"If defaulters were closed out today, {id} would meet"
                    if ccp in pending
                    else f"{id} meets"
                )
                drawn = (
                    f" That draws {share:.0%} of its fund and capital." if self._fund.prefunded[ccp] else ""
                )
                yield f"{said} {in_words(used)}.{drawn}"
