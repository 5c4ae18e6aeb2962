"""Small systems that several test modules use."""

import numpy as np
import pandas as pd

import abm

START = "2019-12-04"
RATES = pd.DataFrame({"tenor": ["6M", "2Y", "10Y"], "rate_pct": [1.5, 1.6, 1.8]})
ZERO_RATES = RATES.assign(rate_pct=0.0)


def table(columns, *rows):
    return pd.DataFrame(list(rows), columns=columns.split())


def run(system, **keys):
    """Run with the audit on."""
    return abm.run({"start": START, "audit": True, **keys}, system=system)


def model(system, **keys):
    return abm.Model(abm.Setup({"start": START, "audit": True, **keys}, system=system))


def payment_ring():
    """Paddrik, Rajan and Young (2019), figure 1, completed where the text gives no number."""
    firms = [("A", "dealer", 3), ("B", "dealer", 5), ("C", "dealer", 0), *((id, "fund", 0) for id in "DEF")]
    return {
        "institutions": table("id type cash", *firms),
        "obligations": table(
            "payer payee amount margin",
            ("C", "A", 120, 5),
            ("A", "B", 80, 5),
            ("A", "D", 40, 0),
            ("B", "C", 100, 5),
            ("E", "B", 20, 5),
            ("F", "C", 20, 5),
        ),
    }


def random_market(seed, scale=1.0):
    """Twelve institutions with thin cash, a CCP, and bilateral and cleared CDS and swaps."""
    rng = np.random.default_rng(seed)
    types = ["dealer"] * 4 + ["bank"] * 2 + ["insurer"] * 2 + ["fund"] * 3
    ids = np.array([f"{kind}-{n}" for n, kind in enumerate(types)])
    names = ["X", "Y", "Z", "bank-4"]
    institutions = pd.DataFrame(
        {
            "id": [*ids, "CCP"],
            "type": [*types, "ccp"],
            "cash": scale * rng.exponential(15, 12),
            "equity": scale * rng.uniform(20, 120, 12),
            "illiquid_assets": scale * rng.exponential(10, 12),
            "member_of": ["CCP"] * 4 + [None] * 8,
            "guarantee_fund": [None] * 11 + [scale * 12],
            "response": [*rng.choice(["soft", "hard", "intermediate", "delayed", "collateral"], 11), None],
        }
    )

    def trades(count, sides):
        first = rng.integers(0, 11, count)
        second = (first + rng.integers(1, 11, count)) % 11
        return {
            sides[0]: ids[first],
            sides[1]: ids[second],
            "notional": scale * rng.uniform(10, 150, count),
            "ccp": np.where((first < 4) & (second < 4), "CCP", None),
        }

    cds = trades(70, ("buyer", "seller")) | {
        "reference": rng.choice(names, 70),
        "coupon_bp": rng.choice([100, 500], 70),
        "maturity": rng.choice(["2019-12-20", "2021-06-20", "2024-12-20"], 70),
    }
    swaps = trades(30, ("payer", "receiver")) | {
        "fixed_rate_pct": rng.uniform(1, 3, 30),
        "maturity": rng.choice(["2021-12-04", "2029-12-04"], 30),
    }
    level = rng.uniform(80, 400, 4)
    return {
        "institutions": institutions,
        "cds": pd.DataFrame(cds),
        "swaps": pd.DataFrame(swaps),
        "spreads": pd.DataFrame({"reference": names, "1Y": 0.8 * level, "5Y": level, "recovery": 0.4}),
        "rates": RATES,
    }
