"""Trade compression: less gross notional for the same net positions."""

import numpy as np
import scipy
from scipy import sparse

from markets.arrays import Floats, Ints, divided, sum_by
from markets.errors import ConvergenceError
from markets.policies.settings import PRODUCTS
from markets.policies.trades import PRODUCT_WORDS, is_margined, notionals, scaled, sides_of
from markets.tables import System
from markets.tables.schema import AS_REPORTED, PARTIES
from markets.valuation import Market

_NOT_TERMS = ("notional", "quoted_spread_bp", "purpose", "collateralised", *AS_REPORTED)
_TOLERANCE = 1e-10


def compressed(system: System, *, multilateral: bool = True, market: Market | None = None) -> System:
    """The system with offsetting margined trades cancelled, among those on identical terms at one venue.

    Nobody's net position in any contract changes, and no pair's grows or changes sign. Multilateral
    compression leaves the least gross notional that those rules allow.
    """
    tables, shares = {}, []
    for table in PRODUCTS:
        trades, rows = system.table(table), np.flatnonzero(is_margined(system, table))
        if not len(rows):
            continue
        terms = [name for name in trades if name not in (*PARTIES[table], *_NOT_TERMS)]
        # A blank currency is the reporting one, or that of the index.
        stated = trades if market is None else trades.assign(currency=market.currencies_of(system, table))
        contract = stated.iloc[rows].groupby(terms, dropna=False, observed=True).ngroup().to_numpy(np.intp)
        long, short = (contract * system.size + side[rows] for side in sides_of(system, table))
        notional, kept = notionals(system, table, market), np.ones(len(trades))
        kept[rows] = _kept(long, short, notional[rows], multilateral)
        tables[table] = scaled(trades, kept)
        shares.append(
            f"{(1 - kept) @ notional / (notional.sum() or 1):.0%} of {PRODUCT_WORDS[table]} notional"
        )
    return system.with_tables(notes=(f"Compression cancels {' and '.join(shares) or 'nothing'}.",), **tables)


def _kept(long: Ints, short: Ints, notional: Floats, multilateral: bool) -> Floats:
    """The share left of each trade. A node is an institution's position in one contract."""
    nodes, ends = np.unique([long, short], return_inverse=True)
    size, direction = len(nodes), np.where(long < short, 1.0, -1.0)
    pairs, pair = np.unique(ends.min(axis=0) * size + ends.max(axis=0), return_inverse=True)
    # Adding in order of size makes the totals, and so the programme's choice, independent of row order.
    order = np.argsort(direction * notional)
    net = sum_by(pair[order], (direction * notional)[order], len(pairs))
    surviving = direction == np.sign(net)[pair]
    left, (low, high) = np.abs(net), np.divmod(pairs, size)
    if multilateral:
        source, target = np.where(net > 0, np.stack([low, high]), np.stack([high, low]))
        left -= _circulation(source, target, left, size)
    gross = sum_by(pair, notional * surviving, len(pairs))
    kept: Floats = surviving * divided(left, gross)[pair]
    return kept


def _circulation(source: Ints, target: Ints, capacity: Floats, size: int) -> Floats:
    """The largest flow within the capacities that leaves every node in balance."""
    links = sparse.csr_array((capacity, (source, target)), (size, size))
    links.eliminate_zeros()
    ring = sparse.csgraph.connected_components(links, connection="strong")[1]
    flow, inside = np.zeros(len(capacity)), np.flatnonzero((ring[source] == ring[target]) & (capacity > 0))
    if not len(inside):
        return flow
    unit = np.zeros(size)
    np.maximum.at(unit, ring[source[inside]], capacity[inside])
    unit, places = unit[ring[source[inside]]], np.tile(np.arange(len(inside)), 2)
    balance = sparse.csr_array(
        (np.repeat([1.0, -1.0], len(inside)), (np.r_[source[inside], target[inside]], places))
    )
    answer = scipy.optimize.linprog(
        -np.ones(len(inside)),
        A_eq=balance,
        b_eq=np.zeros(balance.shape[0]),
        bounds=np.column_stack([np.zeros(len(inside)), capacity[inside] / unit]),
        method="highs-ds",
        options={"primal_feasibility_tolerance": _TOLERANCE},
    )
    if not answer.success:
        raise ConvergenceError(f"The trades could not be compressed: {answer.message}")
    flow[inside] = np.clip(answer.x * unit, 0, capacity[inside])
    return flow
