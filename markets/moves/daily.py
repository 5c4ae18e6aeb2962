"""A run of daily changes in par quotes and FX rates."""

from dataclasses import dataclass, field

import numpy as np

from markets.arrays import Floats
from markets.valuation import Market


@dataclass(frozen=True, eq=False)
class Moves:
    """Daily changes of a market's par quotes, oldest first.

    ``spreads`` holds log changes (days × names × tenors, or × 1 where each curve moves as a whole) and
    ``rates`` absolute changes (days × quotes). ``notes`` says what is simulated or filled in.
    """

    spreads: Floats
    rates: Floats
    notes: tuple[str, ...] = ()
    observed_spreads: bool = False
    """The spreads are replayed, so each day's refer to that day's standard maturities."""
    fx: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """Log changes in each currency's value (days × currencies). Left out, none moves."""
    observed_indices: tuple[str, ...] = ()
    """The indices whose rates are replayed, so that each day's refer to the swaps traded on that day."""

    def __post_init__(self) -> None:
        if not len(self.fx):
            object.__setattr__(self, "fx", np.zeros((len(self.rates), self.fx.shape[1])))

    def __len__(self) -> int:
        return len(self.rates)

    def apply(self, day_index: int, market: Market) -> Market:
        """The market after that day's change to its current quotes, so that earlier shocks last."""
        if self.observed_spreads:
            market = market.on_the_run()
        elif self.observed_indices:
            market = market.with_standard_swaps(self.observed_indices)
        spreads, rates = self.spreads[day_index], self.rates[day_index]
        fx = market.fx * np.exp(self.fx[day_index]) if len(market.fx) > 1 else None
        return market.quoted(spreads=market.spreads * np.exp(spreads), rates=market.rates + rates, fx=fx)

    def then(self, later: "Moves", days: int) -> "Moves":
        """These moves followed by the first ``days`` of ``later``: the look-back part-way through a run."""
        curves = np.broadcast_shapes(self.spreads.shape[1:], later.spreads.shape[1:])
        parts = (self.spreads, later.spreads[:days])
        spreads = np.concatenate([np.broadcast_to(part, (len(part), *curves)) for part in parts])
        rates, fx = (
            np.concatenate([self.rates, later.rates[:days]]),
            np.concatenate([self.fx, later.fx[:days]]),
        )
        return Moves(spreads, rates, self.notes, fx=fx)

    def last(self, days: int) -> "Moves":
        """The most recent ``days`` of these moves."""
        return Moves(self.spreads[-days:], self.rates[-days:], self.notes, fx=self.fx[-days:])

    def over(self, horizon_days: int, count: int) -> "Moves":
        """The total changes over the last ``count`` overlapping periods of ``horizon_days``."""
        needed = count + horizon_days - 1
        if needed > len(self):
            raise ValueError(f"{count} periods of {horizon_days} days need {needed} days, not {len(self)}")

        def totals(daily: Floats) -> Floats:
            return _running_sums(daily[-needed:], horizon_days)

        return Moves(totals(self.spreads), totals(self.rates), self.notes, fx=totals(self.fx))


def _running_sums(daily: Floats, days: int) -> Floats:
    """The sum over each run of so many days, made from those over half as many."""
    if days == 1:
        return daily.copy()
    half = days // 2
    halves = daily if half == 1 else _running_sums(daily, half)
    sums = halves[:-half] + halves[half:]
    return sums[:-1] + daily[days - 1 :] if days % 2 else sums
