"""A table of CDS as weights on the legs of each distinct reference and maturity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array

from markets.arrays import Bools, Dates, Floats, Ints
from markets.errors import InputError, suggest
from markets.tables import System
from markets.valuation.dates import MONEY_YEAR, days_between, premium_earned_until, premium_paid_until
from markets.valuation.discount import DiscountCurve
from markets.valuation.hazards import ParContracts
from markets.valuation.indices import constituents, weight_matrix
from markets.valuation.legs import Timeline, contract_legs
from markets.valuation.market import Market
from markets.valuation.terms import Terms, distinct, maturities_of, two_legs

_CURVES_AT_ONCE = 8192
"""Names × scenarios in one block, so that its arrays stay in the processor's cache."""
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

    @property
    def parts(self) -> int:
        return 2 * len(self.name)

    def values(self, market: Market, curve: DiscountCurve, spreads: Floats | None) -> Floats:
        days = days_between(market.date, self.maturities)
        legs = np.zeros((2, len(self.name), curve.scenarios))
        live = np.flatnonzero(self._live(market))
        if len(live):
            needed = np.bincount(self.name[live]) > 0
            names, name = np.flatnonzero(needed), (np.cumsum(needed) - 1)[self.name[live]]
            horizon = int(days.max())
            pillars = _pillars_needed(market, names, horizon)
            line = Timeline.of(curve, pillars, horizon)
            endings = line.endings(np.maximum(days, 1))
            par = None if spreads is None else ParContracts.of(curve, pillars)
            size = max(1, _CURVES_AT_ONCE // curve.scenarios)
            for first in range(0, len(names), size):
                block = names[first : first + size]
                if spreads is None or par is None:
                    hazards = market.hazards[block, : len(pillars)].T[..., None]
                else:
                    quotes = spreads[:, block, : len(pillars)].T.copy()
                    quotes[np.isnan(market.spreads[block, : len(pillars)].T)] = np.nan
                    hazards = par.fit(quotes, market.recovery[block])[0] * market.hazard_factors[block, None]
                part = slice(*np.searchsorted(name, [first, first + size]))
                legs[0, live[part]], legs[1, live[part]] = contract_legs(
                    line, hazards, endings, name[part] - first, self.maturity[live[part]]
                )
        values: Floats = self.split @ legs.reshape(-1, curve.scenarios)
        return values

    def flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        unpaid = premium_paid_until(before.date, self.maturities)
        coupon = days_between(unpaid, premium_paid_until(after.date, self.maturities)) / MONEY_YEAR
        accrued = days_between(unpaid, premium_earned_until(after.date, self.maturities)) / MONEY_YEAR
        surviving = ~after.defaulted[self.name]
        triggered = ~surviving & self._live(before)
        return (
            self.split @ np.concatenate([np.zeros(len(self.name)), coupon[self.maturity] * surviving]),
            self.split @ np.concatenate([triggered, accrued[self.maturity] * triggered]),
        )

    def outstanding(self, market: Market) -> Floats:
        shares: Floats = self.live_share @ self._live(market)
        return shares

    def _live(self, market: Market) -> Bools:
        live: Bools = (self.maturities > market.date)[self.maturity] & ~market.defaulted[self.name]
        return live


def _pillars_needed(market: Market, names: Ints, horizon: int) -> Ints:
    """The market's pillars, up to the last that shapes one of these names' hazards before ``horizon``."""
    quoted = ~np.isnan(market.spreads[names])
    beyond = quoted & (market.pillars >= horizon)
    last = quoted.shape[1] - 1 - quoted[:, ::-1].argmax(axis=1)
    return market.pillars[: np.where(beyond.any(axis=1), beyond.argmax(axis=1), last).max() + 1]


def cds_terms(system: System, rows: Ints, market: Market) -> Terms:
    """Some rows of the ``cds`` table. Each is worth ``notional × (protection − coupon × annuity)``.

    Protection pays the loss at the name's recovery, or at the trade's own if it has one.
    """
    maturity = maturities_of(system, "cds", rows, market)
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
    blocks = [[None, whole], [whole * (1 - market.recovery[name]), None]] + [[whole, None]] * int(fixed.any())
    legs = CdsLegs(
        days.astype("datetime64[D]"),
        name,
        contracts % width,
        block_array(blocks, format="csr"),
        block_array([[whole]] * len(blocks), format="csr"),
    )
    weights = two_legs(
        received=(cell + len(cells) * (1 + fixed), notional * np.where(fixed, 1 - recovery, 1)),
        paid=(cell, notional * system.numbers("cds", "coupon_bp")[rows] / 1e4),
        legs=len(cells) * len(blocks),
    )
    return Terms(legs, weights, notional, maturity)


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
    more = len(missing) - len(problems)
    raise InputError(*problems, *[f"{more:,} more names have no spreads."] * (more > 0))
