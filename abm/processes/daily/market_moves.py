"""The day's move of spreads and rates."""

from typing import TYPE_CHECKING

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from markets.moves import future_moves

if TYPE_CHECKING:
    from abm.model import Model


class MarketMoves(Process):
    """Rolls the quotes to today and moves them: not at all, as they once did, or at random."""

    phase = Phase.MARKET

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        settings, dates = model.settings, model.calendar.dates[1:]
        self.moves = future_moves(
            model.system, model.market, dates, settings.market, settings.seed, model.path
        )
        model.note(*self.moves.notes)

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.daily

    def run(self) -> None:
        model = self.model
        model.market = self.moves.apply(model.day - 1, model.market.rolled(model.calendar.dates[model.day]))
