"""An ``[economy]`` as the sectors and positions of its large-system limit."""

from collections.abc import Iterator

from markets.credit.limit import Position
from markets.credit.payoffs import LossType
from markets.generators.economy.settings import EconomySettings

_HELD = {
    "direct": LossType.DIRECT,
    "loan": LossType.UNHEDGED_LOANS,
    "hedged": LossType.HEDGED_LOANS,
    "speculative": LossType.SPECULATIVE_BOUGHT,
}
_SOLD = {"hedged": LossType.HEDGES_SOLD, "speculative": LossType.SPECULATIVE_SOLD}


def positions_of(economy: EconomySettings) -> Iterator[Position]:
    """Both sides of every link."""
    for link in economy.links:
        mean, spread = link.size
        yield Position(_HELD[link.kind], link.holder, link.on, link.seller, mean, spread**2)
        if link.seller is not None:
            # The same contracts are shared among the sellers, however many they are.
            crowding = economy.sectors[link.holder].count / economy.sectors[link.seller].count
            sold = crowding * mean, crowding * spread**2
            yield Position(_SOLD[link.kind], link.seller, link.on, link.holder, *sold)
        if link.reverse:
            yield Position(LossType.DIRECT, link.on, link.holder, None, link.reverse[0], link.reverse[1] ** 2)
