"""Generated names, indices and rates, at round levels like those of late 2014."""

import numpy as np
import pandas as pd

from markets.generators.numbering import serials
from markets.valuation.quotes import STANDARD_RECOVERY

# Share of names, and typical five-year spread in basis points.
_RATINGS = {
    "AAA": (0.02, 20),
    "AA": (0.08, 30),
    "A": (0.25, 45),
    "BBB": (0.35, 80),
    "BB": (0.15, 200),
    "B": (0.11, 400),
    "CCC": (0.04, 700),
}
# Of every twenty names, two are of emerging markets and one is municipal.
_CLASS_CYCLE = [{4: "emerging", 6: "municipal", 14: "emerging"}.get(n, "corporate") for n in range(20)]
_CURVE = {12: 0.45, 36: 0.75, 60: 1.0, 84: 1.15, 120: 1.25}
_RATES_PCT = {3: 0.25, 12: 0.4, 24: 0.75, 36: 1.2, 60: 1.8, 84: 2.2, 120: 2.5}


def draw_quotes(count: int, rng: np.random.Generator) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The ``spreads``, ``indices`` and ``rates`` tables, and each ``reference`` with its ``coupon_bp``."""
    shares, levels = np.array(list(_RATINGS.values())).T
    grade = np.searchsorted(shares.cumsum(), (np.arange(count) + 0.5) / count)
    names = pd.DataFrame(
        {
            "reference": "NAME-" + serials(count),
            "recovery": STANDARD_RECOVERY,
            "rating": np.array(list(_RATINGS))[grade],
            "class": np.resize(_CLASS_CYCLE, count),
        }
    )
    level = (levels[grade] * rng.lognormal(0, 0.25, count))[:, None]
    # Wide names have flat curves: a steep one admits no hazard rate once it is shocked.
    curves = level * np.array(list(_CURVE.values())) ** np.minimum(1, 60 / level)
    spreads = names.merge(pd.DataFrame({"tenor_months": list(_CURVE)}), how="cross")
    spreads["spread_bp"] = curves.ravel().round(1)

    high_yield = grade > list(_RATINGS).index("BBB")
    index = np.where(names["class"] == "emerging", "INDEX-EM", np.where(high_yield, "INDEX-HY", "INDEX-IG"))
    indices = names[["reference"]].assign(index=index)[names["class"] != "municipal"]
    rates = pd.DataFrame({"tenor_months": list(_RATES_PCT), "rate_pct": list(_RATES_PCT.values())})
    references = pd.DataFrame(
        {
            "reference": [*names["reference"], "INDEX-IG", "INDEX-HY", "INDEX-EM"],
            "coupon_bp": [*np.where(high_yield, 500.0, 100.0), 100.0, 500.0, 100.0],
            # Index trades are 30% of the count and, being larger, over half of the notional.
            "popularity": [*np.full(count, 0.7 / count), 0.18, 0.09, 0.03],
            "size": [*np.ones(count), 3.0, 3.0, 3.0],
        }
    )
    return {"spreads": spreads, "indices": indices, "rates": rates}, references
