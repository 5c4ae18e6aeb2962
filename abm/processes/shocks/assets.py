"""Losses on external assets."""

from collections.abc import Iterable

import numpy as np

from abm.calendar import Phase
from abm.process import Process
from abm.scenario.shocks import AssetShock
from abm.setup import Setup
from abm.setup.selection import institutions_named, require_known
from agents.books.ledger import EVERYONE, Item
from agents.books.portfolios import ASSET_SHOCK
from markets.arrays import Bools
from markets.cascades.from_tables import has_external_assets
from markets.errors import InputError
from markets.wording import some


class AssetShocks(Process):
    """Applies the shocks of kind ``assets``."""

    phase = Phase.SHOCKS

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return bool(setup.once(_targets))

    def days(self) -> Iterable[int]:
        return [shock.day for shock, _ in self.model.setup.once(_targets)]

    def run(self) -> None:
        model, ledger = self.model, self.model.ledger
        for shock, struck in model.setup.once(_targets):
            if shock.day == model.day:
                before = ledger[Item.EQUITY].sum()
                self._apply(shock, struck)
                what = some(shock.asset) if shock.asset else "external assets"
                whose = f" of {some(shock.who)}" if shock.who else ""
                lost = model.settings.money(before - ledger[Item.EQUITY].sum())
                model.log("shock", f"A fall of {100 * shock.loss:g}% in {what}{whose}, which costs {lost}.")

    def _apply(self, shock: AssetShock, struck: Bools) -> None:
        model, share = self.model, np.where(struck, shock.loss, 0.0)
        portfolios = model.portfolios
        if shock.who:
            portfolios.write_off(ASSET_SHOCK, share)
            model.repos.drop(share[portfolios.holdings.holder])
        else:
            portfolios.reprice(ASSET_SHOCK, portfolios.prices * (1 - (share if shock.asset else shock.loss)))
        if shock.asset:
            return
        # Claims that defaults have left are within the system, and are valued by their recovery.
        for item, internal in ((Item.ILLIQUID_ASSETS, 0), (Item.OTHER_ASSETS, model.estates.carried())):
            lost = share * np.maximum(model.ledger[item] - internal, 0)
            model.ledger.post(ASSET_SHOCK, EVERYONE, lost, debit=Item.EQUITY, credit=item)
        if model.detail and len(unknown := np.flatnonzero(struck & ~has_external_assets(model.system))):
            model.note(
                f"No total assets are given for {model.named(unknown)}: the asset shock strikes only the "
                "least assets that fit their equity, debts and holdings."
            )


def _targets(setup: Setup) -> list[tuple[AssetShock, Bools]]:
    """Each shock with the assets, or else the institutions, that it strikes."""
    targets = []
    for key, shock in setup.shocks(AssetShock):
        if shock.asset:
            names = setup.holdings.names
            require_known(setup, f"{key}.asset", shock.asset, setup.system.holdings["asset"], "an asset held")
            targets.append((shock, np.asarray(names.isin(shock.asset))))
            continue
        everyone = np.ones(setup.system.size, dtype=bool)
        struck = institutions_named(setup, f"{key}.who", shock.who) if shock.who else everyone
        if not (has_external_assets(setup.system) | (setup.opening[Item.HOLDINGS] > 0))[struck].any():
            cure = "This shock needs total_assets or external_assets in the institutions table, or holdings."
            raise InputError(setup.scenario.problem(key, cure))
        targets.append((shock, struck))
    return targets
