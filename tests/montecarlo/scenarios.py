"""Small random scenarios, and a check that two results are the same to the last bit."""

import pandas as pd

from tests.systems import START, random_market

ECONOMY = {
    "months": 12,
    "economy": {
        "sectors": {
            "firm": {"count": 60, "wealth": [2.2, 0.35]},
            "bank": {"count": 12, "wealth": [2.8, 0.35]},
        },
        "links": [
            {"kind": "direct", "holder": "firm", "on": "firm", "size": [1, 1], "degree": 6},
            {"kind": "hedged", "holder": "bank", "on": "firm", "seller": "bank", "size": [2, 1], "degree": 6},
        ],
    },
}
MARKET = {
    "start": START,
    "days": 2,
    "market": {"moves": "simulated", "spread_volatility": 0.2},
    "margin": {"lookback_days": 20},
    "buffers": {"scale": 0.2},
    "close_out": {"days": 1},
    "shocks": [{"kind": "spreads", "factor": 2}],
}


def market():
    return random_market(3)


def assert_identical(found, expected):
    assert type(found) is type(expected)
    assert (found.totals, found.findings, found.notes) == (expected.totals, expected.findings, expected.notes)
    assert list(found.tables) == list(expected.tables)
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True, obj=name)
