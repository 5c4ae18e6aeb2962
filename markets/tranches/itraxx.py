"""iTraxx Europe tranche quotes as printed in tables II.1 and II.2 of Minca (2011).

A. Minca, *Modélisation mathématique de la contagion de défaut*, doctoral thesis, Paris, 2011. Each row is a
maturity. The equity tranche is an upfront in percent beside 500 bp running; the rest are spreads in bp.
"""

import numpy as np
import pandas as pd

from markets.arrays import Floats

_MATURITIES = (5.0, 7.0, 10.0)
_POINTS = (0.0, 3.0, 6.0, 9.0, 12.0, 22.0, 100.0)
_MIDS = {
    "2005-09-26": (
        (29.875, 98, 34.5, 14, 8.125, 3.125),
        (47.55, 196.5, 54.5, 31.5, 13.5, 6.25),
        (58.75, 512.5, 103, 51.5, 23.5, 9.5),
    ),
    "2007-03-15": (
        (11.88, 54.5, 14.75, 6.25, 2.5, 1.05),
        (27, 131.5, 37, 17.25, 6, 2.65),
        (42, 350.5, 94, 41, 13.75, 4.6),
    ),
    "2008-03-25": (
        (38.67, 454.08, 280.22, 189.4, 110.74, 46.87),
        (43.97, 514.76, 312.5, 206.53, 115.47, 48.55),
        (48.43, 633.16, 362.4, 238.54, 25, 10.75),
    ),
}
_BIDS_2007 = (
    (11.75, 53.75, 14, 5.75, 2.13, 0.8),
    (26.88, 130, 36.75, 16.5, 5.5, 2.4),
    (41.88, 348, 93, 40, 13.25, 4.35),
)
_ASKS_2007 = (
    (12, 55.25, 15.5, 6.75, 2.88, 1.3),
    (27.13, 132, 38.25, 18, 6.5, 2.9),
    (42.13, 353, 95, 42, 14.25, 4.85),
)


def bundled_quotes() -> dict[str, pd.DataFrame]:
    """The quote tables by name. The 2008 table is as printed, though its last two rows admit arbitrage."""
    tables = {f"itraxx-{date}": _table(np.ravel(mids)) for date, mids in _MIDS.items()}
    ranges = tables["itraxx-2007-03-15"].assign(bid=np.ravel(_BIDS_2007), ask=np.ravel(_ASKS_2007))
    return {
        **tables,
        "itraxx-2007-03-15-bid-ask": ranges,
        "itraxx-2008-03-25-consistent": tables["itraxx-2008-03-25"].iloc[:-2],
    }


def _table(mids: Floats) -> pd.DataFrame:
    attach = np.tile(_POINTS[:-1], len(_MATURITIES))
    return pd.DataFrame(
        {
            "maturity_years": np.repeat(_MATURITIES, len(_POINTS) - 1),
            "attach_pct": attach,
            "detach_pct": np.tile(_POINTS[1:], len(_MATURITIES)),
            "upfront_pct": np.where(attach == 0, mids, 0.0),
            "running_bp": np.where(attach == 0, 500.0, mids),
        }
    )
