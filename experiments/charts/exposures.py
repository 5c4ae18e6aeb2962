"""Who is exposed to whom at the start."""

import numpy as np
import pandas as pd

from abm import Setup
from markets.arrays import Floats, sum_by
from markets.tables.schema import PARTIES


def exposures(setup: Setup) -> pd.DataFrame:
    """The gross ``exposure`` between each pair of rows, ``first`` and ``second``, at the start.

    It adds up the notional of derivatives after clearing, loans, obligations and partners' impacts.
    """
    system, sets = setup.system, setup.sets
    parts = [(sets.first, sets.second, setup.book.gross_notional(setup.market))]
    at_cost = system.numbers("cds", "notional") * (1 - system.numbers("cds", "collateralised", 1))
    sizes = {
        "cds": at_cost,
        "loans": system.numbers("loans", "amount"),
        "obligations": system.numbers("obligations", "amount"),
        "links": system.numbers("links", "impact", 0),
    }
    for table, size in sizes.items():
        one, other = (system.rows(table, column) for column in PARTIES[table])
        parts.append((one, other, np.abs(size)))
    one, other, size = map(np.concatenate, zip(*parts, strict=True))
    pairs = pd.DataFrame(
        {"first": np.minimum(one, other), "second": np.maximum(one, other), "exposure": size}
    )
    return pairs[size > 0].groupby(["first", "second"], as_index=False).sum()


def gross_exposure(setup: Setup) -> Floats:
    """Each institution's exposures, summed."""
    pairs = setup.once(exposures)
    ends = pairs[["first", "second"]].to_numpy().ravel()
    return sum_by(ends, np.repeat(pairs["exposure"].to_numpy(), 2), setup.system.size)
