"""Changes in the value of CDS, from a grid in each name's spreads and from sensitivities to rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from markets.arrays import Bools, Floats, sum_by
from markets.margin.changes import ROUNDING, Changes, singles
from markets.margin.rate_factors import RateFactors, growth_of, quotes_of
from markets.margin.spread_grid import Levels, SpreadGrid
from markets.moves import Moves
from markets.valuation import Market
from markets.valuation.cds import CdsLegs
from markets.valuation.dates import YEAR, days_between
from markets.valuation.discount import DiscountCurve

_RATE_FACTORS = 4
_MOST_EFFECTS_PER_LEG = 32
"""A leg with more, as an index has, is added up once and not again in each set that holds it."""
_HIGH_RISK = 0.9
"""Hazard × years between two tenors. Above it a name is not worth trying on the coarse grid."""


@dataclass(frozen=True, eq=False)
class CreditProduct:
    """The CDS in one currency, and the past moves under which they are to be valued."""

    legs: CdsLegs
    positions: csr_array
    currency: int
    market: Market
    moves: Moves

    @cached_property
    def names(self) -> Bools:
        """The names that they are on."""
        return np.bincount(self.legs.name, minlength=len(self.market.names)) > 0

    @cached_property
    def held(self) -> Floats:
        """How much is held of each contract's protection and then of its annuity, long and short added."""
        positions = self.positions
        held: Floats = sum_by(positions.indices, np.abs(positions.data), positions.shape[1]) @ self.legs.split
        return held

    @cached_property
    def rates(self) -> RateFactors:
        """A quote matters more the longer its tenor, up to about the last maturity."""
        years, own = self.market.rate_tenors / 12, quotes_of(self.market, self.currency)
        horizon = max(self._last_day / YEAR, float(years[own].min()))
        importance = own * years * np.exp(-np.square(years / horizon))
        return RateFactors.of(self.moves.rates, importance, curved=1, most=_RATE_FACTORS)

    @cached_property
    def curves(self) -> DiscountCurve:
        """Today's curve, one for each shift of ``rates``, and last those of their largest rise and fall."""
        market, rates = self.market, self.rates
        shifts = np.vstack([np.zeros_like(market.rates), rates.shifts, self.moves.rates[rates.hardest[:2]]])
        return market.discounted_on(self.legs.curve).curves(market.rates + shifts)

    @property
    def near_their_bound(self) -> Bools:
        """The names that are so likely to fail between two tenors that a wider quote may be out of reach."""
        starts, ends = np.append(0, self.market.pillars)[:-1], self.market.pillars
        hazards = self.market.discounted_on(self.legs.curve).hazards
        risks = hazards * (ends - starts) / YEAR * (starts < self._last_day)
        near: Bools = self.names & (risks > _HIGH_RISK).any(axis=1)
        return near

    @property
    def _last_day(self) -> int:
        return int(days_between(self.market.date, self.legs.maturities[-1]))


class CreditChanges:
    """The part of a product that is on some ``names``, valued on one kind of grid.

    Its rows are those contracts' protection, and then their annuities.
    """

    def __init__(self, product: CreditProduct, names: Bools, kind: Levels) -> None:
        legs, market, moves, rates = product.legs, product.market, product.moves, product.rates
        self._product, self._names = product, np.flatnonzero(names)
        self._rows = np.flatnonzero(np.tile(names[legs.name], 2))
        self._place = np.searchsorted(self._names, np.tile(legs.name, 2)[self._rows])
        own_moves, quoted = moves.spreads[:, self._names], ~np.isnan(market.spreads[names])
        self._grid = grid = SpreadGrid(own_moves, quoted, rates, kind)

        # In a check each name has a hard move of its own, and rates have their largest rise or fall.
        with_rates = np.resize(rates.hardest[:2], len(grid.hardest))
        curves = product.curves.part(np.append(grid.shift, np.resize([-2, -1], len(grid.hardest))))
        spreads, points = np.tile(market.spreads, (curves.scenarios, 1, 1)), len(grid.shift)
        spreads[:points, names] *= grid.multiples
        spreads[points:, names] *= np.exp(own_moves[grid.hardest, np.arange(len(quoted))])
        values = legs.of_contracts(market.with_defaults(~names), curves, spreads).reshape(legs.parts, -1)
        values = values[self._rows] * market.fx[product.currency]
        self._by_rates, self._effects = values[:, : 1 + len(rates)], values[:, :points] @ grid.effects

        amounts = grid.amounts_in_checks(rates.scores[:, with_rates]).astype(np.float64)[self._place]
        by_rates, weights = rates.effects(self._by_rates, None)
        expected = (self._effects[:, None] @ amounts)[:, 0] + by_rates @ weights[:, with_rates]
        self.missed = np.zeros_like(names)
        """The names that fail their checks."""
        self.missed[self._names] = self._misses(expected, values - values[:, :1], kind.tolerance)

    def _misses(self, expected: Floats, changes: Floats, tolerance: float) -> Bools:
        """A check may happen to change little, so it is measured against a fall in spreads at the least."""
        held = self._product.held[self._rows, None]

        def size(amounts: Floats) -> Floats:
            of_contracts: Floats = (held * np.abs(amounts)).reshape(2, -1, amounts.shape[1]).sum(axis=0)
            return of_contracts

        exact = changes[:, -expected.shape[1] :]
        measure = np.maximum(size(exact), size(changes[:, [self._grid.lowest]]) + size(changes[:, 1:2]))
        passes = (size(expected - exact) <= tolerance * measure + size(np.full_like(held, ROUNDING))).all(
            axis=1
        )
        return np.bincount(self._place[: len(passes)][~passes], minlength=len(self._names)) > 0

    def add_to(self, changes: Changes, names: Bools) -> None:
        """Add the changes in the contracts on some of its names."""
        product, wanted = self._product, names[self._names][self._place, None]
        if not wanted.any():
            return
        positions, split = product.positions, product.legs.split[:, self._rows]
        growth = growth_of(product.moves, product.currency)
        changes.add(*product.rates.effects(positions @ (split @ (wanted * self._by_rates)), growth))

        width = self._effects.shape[1]
        amounts = self._grid.amounts(product.rates.scores).reshape(width * len(self._names), -1)
        if growth is not None:
            amounts *= growth.astype(np.float32)
        columns = width * self._place[:, None] + np.arange(width)
        entries = (wanted * self._effects).ravel(), columns.ravel(), width * np.arange(len(columns) + 1)
        on_legs = split @ csr_array(entries, shape=(len(columns), len(amounts)))
        effects = np.diff(on_legs.indptr)
        if len(wide := np.flatnonzero(effects > _MOST_EFFECTS_PER_LEG)):
            changes.add_sparse(positions[:, wide], singles(on_legs[wide]) @ amounts)
        if len(narrow := np.flatnonzero((effects > 0) & (effects <= _MOST_EFFECTS_PER_LEG))):
            loadings = positions[:, narrow] @ on_legs[narrow] if len(wide) else positions @ on_legs
            changes.add_sparse(loadings, amounts)
