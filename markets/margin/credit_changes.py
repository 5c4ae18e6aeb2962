"""Changes in the value of CDS, from a grid in each name's spreads and from sensitivities to rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from markets.arrays import Bools, Floats, sum_by
from markets.margin.changes import ROUNDING, Changes, product_of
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
_HIGH_RISK = 0.7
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
        held: Floats = self.legs.split.T @ sum_by(
            positions.indices, np.abs(positions.data), positions.shape[1]
        )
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
        own_moves, quoted = moves.spreads.take(self._names, axis=1), ~np.isnan(market.spreads[names])
        self._grid = grid = SpreadGrid(own_moves, quoted, rates, kind)

        # In a check each name has a hard move of its own, and rates have their largest rise or fall.
        with_rates = np.resize(rates.hardest[:2], len(grid.hardest))
        curves = product.curves.part(np.append(grid.shift, np.resize([-2, -1], len(grid.hardest))))
        spreads, points = np.tile(market.spreads, (curves.scenarios, 1, 1)), len(grid.shift)
        spreads[:points, names] *= grid.multiples
        spreads[points:, names] *= np.exp(own_moves[grid.hardest, np.arange(len(quoted))])
        values = legs.of_contracts(market.with_defaults(~names), curves, spreads).reshape(legs.parts, -1)
        values = np.multiply(values.take(self._rows, axis=0).T, market.fx[product.currency], order="C")
        self._by_rates, self._effects = values[: 1 + len(rates)].T, values[:points].T @ grid.effects

        amounts = grid.amounts_in_checks(rates.scores[:, with_rates]).T.take(self._place, axis=2)
        by_rates, weights = rates.effects(self._by_rates, None)
        expected = (amounts * self._effects.T.copy()).sum(axis=1) + weights[:, with_rates].T @ by_rates.T
        self.missed = np.zeros_like(names)
        """The names that fail their checks."""
        self.missed[self._names] = self._misses(expected, values, kind.tolerance)

    def _misses(self, expected: Floats, values: Floats, tolerance: float) -> Bools:
        """``expected`` changes are checks × rows, and the ``values`` of the checks follow those of the grid.

        A check may happen to change little, so it is measured against a fall in spreads at the least.
        """
        held = self._product.held[self._rows]

        def size(amounts: Floats) -> Floats:
            protection, annuity = np.split(held * np.abs(amounts), 2, axis=-1)
            return protection + annuity

        exact = values[-len(expected) :] - values[0]
        least = size(values[self._grid.lowest] - values[0]) + size(values[1] - values[0])
        allowed = tolerance * np.maximum(size(exact), least) + size(np.array(ROUNDING))
        passes = (size(expected - exact) <= allowed).all(axis=0)
        return np.bincount(self._place[: len(passes)][~passes], minlength=len(self._names)) > 0

    def add_to(self, changes: Changes, names: Bools) -> None:
        """Add the changes in the contracts on some of its names."""
        product, wanted = self._product, names[self._names][self._place, None]
        if not wanted.any():
            return
        positions, split = product.positions, product.legs.split
        growth = growth_of(product.moves, product.currency)
        by_rates = np.zeros((split.shape[1], self._by_rates.shape[1]))
        by_rates[self._rows] = wanted * self._by_rates
        changes.add(*product.rates.effects(positions @ (split @ by_rates), growth))

        width = self._effects.shape[1]
        amounts = self._grid.amounts(product.rates.scores).reshape(width * len(self._names), -1)
        if growth is not None:
            amounts *= growth.astype(np.float32)
        columns = width * self._place[:, None] + np.arange(width)
        starts = np.append(0, width * np.bincount(self._rows, minlength=split.shape[1]).cumsum())
        entries = (wanted * self._effects).ravel(), columns.ravel(), starts
        on_legs = split @ csr_array(entries, shape=(split.shape[1], len(amounts)))
        effects = np.diff(on_legs.indptr)
        if len(wide := np.flatnonzero(effects > _MOST_EFFECTS_PER_LEG)):
            changes.add_sparse(positions[:, wide], product_of(on_legs[wide], amounts))
        if len(narrow := np.flatnonzero((effects > 0) & (effects <= _MOST_EFFECTS_PER_LEG))):
            loadings = positions[:, narrow] @ on_legs[narrow] if len(wide) else positions @ on_legs
            changes.add_sparse(loadings, amounts)
