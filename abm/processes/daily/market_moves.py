"""The day's move of spreads and rates."""

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.market_shocks import MarketShock
from markets.arrays import Latest
from markets.moves.outlook import Outlook


class MarketMoves(Process):
    """Rolls the quotes to today and moves them: not at all, as they once did, or at random."""

    phase = Phase.MARKET

    def _prepare(self) -> None:
        self.model.note(*self.model.moves.notes)
        self._outlook = Latest[Outlook]()

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.follows_market

    def run(self) -> None:
        model = self.model
        model.market = model.moves.apply(model.day - 1, model.market.rolled(model.calendar.dates[model.day]))
        # `reset_rng` can draw other moves part-way through a run.
        self._outlook.of(self._new_outlook, model.moves).fit(model.day - 1, model.market)

    def _new_outlook(self) -> Outlook:
        model = self.model
        shocked = [shock.day - 1 for shock in model.settings.shocks if isinstance(shock, MarketShock)]
        return Outlook(model.moves, model.calendar.dates[1:], shocked)
