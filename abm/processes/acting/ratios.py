"""The day's check of institutions' ratios."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import has_fire_sales, with_equity
from agents.constraints.ratios import Capital, Leverage, Ratio
from agents.constraints.settings import ConstraintSettings
from markets.arrays import Bools, divided
from markets.cascades.from_tables import has_external_assets
from markets.remarks import Caution


class KeepRatios(Process):
    """Has those under a buffer act, once the day's payments are made. Minimums are tested later."""

    phase = Phase.INITIAL_MARGIN

    def _prepare(self) -> None:
        for ratio in self.model.constraints.ratios.values():
            self._check(ratio)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.scenario.constraints != ConstraintSettings()

    def _check(self, ratio: Ratio) -> None:
        model, key = self.model, f"constraints.{ratio.name}"

        def warn(who: Bools, words: str) -> None:
            if who.any():
                model.note(Caution(words.format(model.named(np.flatnonzero(who)))))

        if isinstance(ratio, Leverage):
            unknown = ~model.setup.once(with_equity)
            if isinstance(ratio, Capital):
                unknown |= np.isnan(ratio.weight)
            needs = "equity and risk_weighted_assets" if isinstance(ratio, Capital) else "equity"
            warn(unknown & ratio.binds, f"{key} passes over {{}}: it needs their {needs}.")
            ratio.exempt(unknown)
            if not isinstance(ratio, Capital):
                unstated = ratio.binds & ~has_external_assets(model.system) & ~model.setup.is_type("fund")
                warn(
                    unstated,
                    f"{key} counts only the listed assets of {{}}, which flatters them. Give total_assets.",
                )
        if not ratio.binds.any():
            model.note(Caution(f"{key} binds nobody. Set it for the types that there are, under by_type."))
        warn(ratio.lacking(ratio.minimum) > 0, f"Under the minimum {ratio.words} before any shock: {{}}.")
        if (under := ratio.lacking(ratio.buffer) > 0).any():
            model.note(
                f"These start under their {ratio.buffer_words}, and so act on day 1: "
                f"{model.named(np.flatnonzero(under))}."
            )

    def run(self) -> None:
        self.model.constraints.restore(may_sell=has_fire_sales(self.model.setup))

    def totals(self) -> dict[str, float]:
        return {"sold_to_restore_ratios": float(self.model.constraints.sold.sum())}

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = []
        for name, ratio in self.model.constraints.ratios.items():
            has, base = ratio.terms()
            value = divided(has, base, otherwise=np.nan)
            levels = {
                "value": value,
                "minimum": ratio.minimum,
                "buffer": ratio.buffer,
                "target": ratio.target,
            }
            parts.append(pd.DataFrame({"id": self.model.system.ids, "ratio": name, **levels})[ratio.binds])
        return {"ratios": pd.concat(parts, ignore_index=True)}

    def findings(self) -> Iterable[str]:
        money = self.model.settings.money
        model = self.model
        if sold := model.constraints.sold.sum():
            yield f"Holdings of {money(sold)} are sold to get back within limits on leverage or liquidity."
        for ratio in model.constraints.ratios.values():
            if len(under := np.flatnonzero(ratio.lacking(ratio.buffer))):
                yield f"These are still under their {ratio.buffer_words} at the end: {model.named(under)}."
