"""A table of CDS as weights on the legs of each distinct reference and maturity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array

from markets.arrays import Bools, Dates, Floats, Ints, edges_of
from markets.errors import InputError, Problem, suggest
from markets.tables import System
from markets.valuation.dates import MONEY_YEAR, days_between, premium_earned_until, premium_paid_until
from markets.valuation.discount import DiscountCurve
from markets.valuation.hazards import ParContracts
from markets.valuation.indices import constituents, weight_matrix
from markets.valuation.legs import DiscountedLine
from markets.valuation.market import Market, Scenarios
from markets.valuation.schedules import distinct
from markets.valuation.series import LegSeries
from markets.valuation.terms import Terms, maturities_of, on_legs

_CURVES_AT_ONCE = 8192
"""Names × scenarios in one block, so that its arrays stay in the processor's cache."""
# Outside these bounds, setting up the polynomials of ``LegSeries`` costs more than they save.
_FEWEST_SERIES_NAMES, _MOST_SERIES_MATURITIES = 30, 200
_MOST_PROBLEMS = 10


@dataclass(frozen=True, eq=False)
class CdsLegs:
    """The legs of every traded reference and maturity, made up from single-name contracts."""

    maturities: Dates
    name: Ints
    """Each single-name contract's row in the market, ascending."""
    maturity: Ints
    """Its position in ``maturities``."""
    split: csr_array
    """Legs × (the contracts' payments of 1 at default, then their annuities)."""
    live_share: csr_array
    """Legs × contracts: the share of notional that each contract carries."""
    reference: Ints
    """Each leg's name or index, as a position in ``references``."""
    references: pd.Index
    single_name: Ints
    """Each leg's name in the market, or -1 for an index."""
    own_recovery: Bools
    """Whether a leg pays 1 at default, for the trades that have a recovery of their own."""
    curve: str
    """The curve on which they are discounted, and on which their names' hazards are fitted."""

    @property
    def parts(self) -> int:
        return 2 * len(self.name)

    def values(self, market: Market, scenarios: Scenarios) -> Floats:
        legs = self.of_contracts(market, scenarios.curves[self.curve], scenarios.spreads)
        values: Floats = self.split @ legs.reshape(-1, legs.shape[2])
        return values

    def of_contracts(self, market: Market, curve: DiscountCurve, spreads: Floats | None) -> Floats:
        """The single-name contracts' payments of 1 at default, and annuities: 2 × contracts × scenarios.

        ``spreads`` is scenarios × names × tenors, or none for the market's own hazards.
        """
        market = market.discounted_on(self.curve)
        legs = np.zeros((2, len(self.name), curve.scenarios))
        left = self._live(market)
        if spreads is not None and len(self.maturities) <= _MOST_SERIES_MATURITIES:
            for alike in self._quoted_alike(market, left):
                left[self._fill_by_series(legs, alike, market, curve, spreads)] = False
        if left.any():
            self._fill_in_full(legs, np.flatnonzero(left), market, curve, spreads)
        return legs

    def _quoted_alike(self, market: Market, live: Bools) -> list[Ints]:
        """The live contracts of each large group of names that are quoted at the same tenors."""
        names = np.flatnonzero(np.bincount(self.name[live]))
        if len(names) < _FEWEST_SERIES_NAMES:
            return []
        tenors = np.ascontiguousarray(np.packbits(np.isnan(market.spreads), axis=1))
        group = np.unique(tenors.view(f"V{tenors.shape[1]}").ravel(), return_inverse=True)[1]
        large = np.flatnonzero(np.bincount(group[names]) >= _FEWEST_SERIES_NAMES)
        return [np.flatnonzero(live & (group[self.name] == number)) for number in large]

    def _fill_by_series(
        self, legs: Floats, contracts: Ints, market: Market, curve: DiscountCurve, spreads: Floats
    ) -> Ints:
        """Fill in the legs of contracts on names that are quoted alike. Returns those that it could value."""
        days, name = self._days(market), self.name[contracts[:1]]
        needed = len(_pillars_needed(market, name, int(days[-1])))
        tenors = np.flatnonzero(~np.isnan(market.spreads[name[0], :needed]))
        series, valued = LegSeries.of(curve, market.pillars[tenors], days), []
        for names, rows, place in self._blocks(contracts, curve.scenarios):
            quotes = spreads[:, names].transpose(2, 0, 1)[tenors]
            grid, holds = series.legs(quotes, market.recovery[names], market.hazard_factors[names])
            for leg in range(2):
                legs[leg, rows] = grid[:, self.maturity[rows], leg, place].T
            valued.append(rows[holds[place]])
        return np.concatenate(valued)

    def _fill_in_full(
        self, legs: Floats, contracts: Ints, market: Market, curve: DiscountCurve, spreads: Floats | None
    ) -> None:
        days, pillars = self._days(market), market.pillars
        if spreads is not None:
            pillars = _pillars_needed(
                market, np.flatnonzero(np.bincount(self.name[contracts])), int(days[-1])
            )
        line = DiscountedLine.of(curve, pillars, days)
        par = None if spreads is None else ParContracts.of(curve, pillars)
        for names, rows, place in self._blocks(contracts, curve.scenarios):
            if spreads is None or par is None:
                hazards = market.hazards.T.take(names, axis=1)[..., None]
            else:
                quotes = spreads[:, names, : len(pillars)].T.copy()
                quotes[np.isnan(market.spreads[names, : len(pillars)].T)] = np.nan
                hazards = par.fit(quotes, market.recovery[names])[0] * market.hazard_factors[names, None]
            legs[0][rows], legs[1][rows] = line.legs(hazards, place, self.maturity[rows])

    def _days(self, market: Market) -> Ints:
        """Days to each maturity. One that has passed is read by no live contract, and stands at 1."""
        return np.maximum(days_between(market.date, self.maturities), 1)

    def _blocks(self, contracts: Ints, scenarios: int) -> Iterator[tuple[Ints, Ints, Ints]]:
        """A few names at a time, their contracts, and the place of each contract's name among them."""
        needed = np.bincount(self.name[contracts]) > 0
        names, place = np.flatnonzero(needed), (np.cumsum(needed) - 1)[self.name[contracts]]
        size = max(1, _CURVES_AT_ONCE // scenarios)
        for first in range(0, len(names), size):
            part = slice(*np.searchsorted(place, [first, first + size]))
            yield names[first : first + size], contracts[part], place[part] - first

    def flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        unpaid = premium_paid_until(before.date, self.maturities)
        coupon = days_between(unpaid, premium_paid_until(after.date, self.maturities)) / MONEY_YEAR
        if not coupon.any() and np.array_equal(before.defaulted, after.defaulted):
            return np.zeros(len(self.reference)), np.zeros(len(self.reference))
        surviving = ~after.defaulted[self.name]
        triggered = ~surviving & self._live(before)
        accrued = days_between(unpaid, premium_earned_until(after.date, self.maturities)) / MONEY_YEAR
        return (
            self.split @ np.concatenate([np.zeros(len(self.name)), coupon[self.maturity] * surviving]),
            self.split @ np.concatenate([triggered, accrued[self.maturity] * triggered]),
        )

    def outstanding(self, market: Market) -> Floats:
        shares: Floats = self.live_share @ self._live(market)
        return shares

    def on_names(self, market: Market, legs: Ints, names: Ints) -> csr_array:
        """``legs`` × distinct ``names``: the share of notional that a default of each would trigger."""
        place = np.full(len(market.names), -1)
        place[names] = np.arange(len(names))
        starts = self.live_share.indptr.astype(np.intp)
        entries = edges_of(starts, legs)
        column = np.where(self._live(market), place[self.name], -1)[self.live_share.indices[entries]]
        kept = np.flatnonzero(column >= 0)
        ends = kept.searchsorted(np.append(0, (starts[legs + 1] - starts[legs]).cumsum()))
        return csr_array((self.live_share.data[entries[kept]], column[kept], ends), (len(legs), len(names)))

    def _live(self, market: Market) -> Bools:
        live: Bools = (self.maturities > market.date)[self.maturity] & ~market.defaulted[self.name]
        return live


def _pillars_needed(market: Market, names: Ints, horizon: int) -> Ints:
    """The market's pillars, up to the last that shapes one of these names' hazards before ``horizon``."""
    quoted = ~np.isnan(market.spreads[names])
    beyond = quoted & (market.pillars >= horizon)
    last = quoted.shape[1] - 1 - quoted[:, ::-1].argmax(axis=1)
    return market.pillars[: np.where(beyond.any(axis=1), beyond.argmax(axis=1), last).max() + 1]


def cds_terms(system: System, rows: Ints, market: Market, currency: int = 0) -> Terms:
    """Some rows of the ``cds`` table in one currency.

    Each is worth ``notional × (protection − coupon × annuity)``. Protection pays the loss at the name's
    recovery, or at the trade's own if it has one.
    """
    maturity = maturities_of(system, "cds", rows, market)
    curve = market.rate_curves.require(system, "cds", rows, market.currencies[currency])
    reference, references = pd.factorize(system.cds["reference"].iloc[rows], sort=True)
    parts = constituents(system, references)
    unquoted = ~parts["name"].isin(market.names)
    # A trade that has matured needs no curve.
    needed = unquoted & parts["reference"].isin(pd.unique(reference[maturity > market.date]))
    if needed.any():
        _refuse(system, market, parts[needed], rows, reference)

    days, position = distinct(maturity)
    width = max(len(days), 1)
    cells, cell = distinct(reference * width + position)
    shares = weight_matrix(parts[~unquoted], len(references), market.names)[cells // width].tocoo()
    contracts, contract = distinct(shares.col.astype(np.intp) * width + cells[shares.row] % width)
    name = contracts // width
    whole = csr_array((shares.data, (shares.row, contract)), shape=(len(cells), len(contracts)))

    notional, recovery = (system.numbers("cds", column)[rows] for column in ("notional", "recovery"))
    fixed = ~np.isnan(recovery)
    # The legs: annuities, protection at the names' recoveries and, if any trade has its own, payments of 1.
    blocks = [[None, whole], [whole * (1 - market.recovery[name]), None]]
    if fixed.any():
        blocks.append([whole, None])
    single_name = np.where(references.isin(system.indices["index"]), -1, market.names.get_indexer(references))
    legs = CdsLegs(
        days.astype("datetime64[D]"),
        name,
        contracts % width,
        block_array(blocks, format="csr"),
        block_array([[whole]] * len(blocks), format="csr"),
        np.tile(cells // width, len(blocks)),
        references,
        np.tile(single_name[cells // width], len(blocks)),
        np.repeat(np.arange(len(blocks)) == 2, len(cells)),
        curve,
    )
    protection = cell + len(cells) * (1 + fixed), notional * np.where(fixed, 1 - recovery, 1)
    premium = cell, -notional * system.numbers("cds", "coupon_bp")[rows] / 1e4
    size = len(cells) * len(blocks)
    return Terms(
        legs, on_legs([protection, premium], size), notional, maturity, currency, np.full(size, currency)
    )


def _refuse(system: System, market: Market, missing: pd.DataFrame, rows: Ints, reference: Ints) -> None:
    problems = []
    missing = missing.drop_duplicates("name")
    for code, name in missing[["reference", "name"]].head(_MOST_PROBLEMS).itertuples(index=False):
        row = int(rows[(reference == code).argmax()])
        traded = system.cds["reference"].iloc[row]
        whose = repr(name) if name == traded else f"{name!r}, in the index {traded!r},"
        message = f"{whose} has no spreads on or before {market.date}. Add them to the spreads table."
        if len(market.names) and not (system.spreads["reference"] == name).any():
            message += f" {suggest(name, market.names)}"
        problems.append(system.problem("cds", row, "reference", message))
    if more := len(missing) - len(problems):
        problems.append(Problem(f"{more:,} more names have no spreads."))
    raise InputError(*problems)
