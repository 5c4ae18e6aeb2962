"""Markets at the edge of the possible run, keep their books balanced, and stay finite."""

import json

import numpy as np
import pytest

import abm
from tests.tables.files import MARKET, write

SCENARIO = """system = "."
start = 2019-12-04
days = 8
audit = true
market.moves = "simulated"
margin.lookback_days = 30

[[shocks]]
kind = "spreads"
factor = 2.5

[[shocks]]
kind = "rates"
shift_bp = 100
"""


def scaled(scale):
    return {
        "institutions": f"id,type,cash,equity\nA,dealer,{scale},{500 * scale}\n"
        f"B,fund,{scale},{200 * scale}\n",
        "cds": MARKET["cds"].replace("1000", str(1000 * scale)),
        "swaps": MARKET["swaps"].replace("2000", str(1000 * scale)),
    }


def rates(*percent):
    return {"rates": "tenor,rate_pct\n6M,{}\n2Y,{}\n10Y,{}\n".format(*percent)}


EDGES = {
    "no trades": {"cds": None, "swaps": None},
    "headings but no trades": {name: MARKET[name].partition("\n")[0] for name in ("cds", "swaps")},
    "one institution": {"institutions": "id,type,cash\nA,bank,1\n", "cds": None, "swaps": None},
    "zero rates": rates(0, 0, 0),
    "negative rates": rates(-3, -2, -1.5),
    "inverted rates": rates(20, 12, 5),
    "zero spreads": {"spreads": "reference,1Y,5Y\nACME,0,0\n"},
    "spreads of 10,000 bp": {"spreads": "reference,1Y,5Y\nACME,10000,10000\n"},
    "inverted spreads": {"spreads": "reference,1Y,5Y\nACME,10000,300\n"},
    "maturing on the start date": {
        "cds": MARKET["cds"].replace("2024-12-20", "2019-12-04"),
        "swaps": MARKET["swaps"].replace("2025-06-16", "2019-12-04"),
    },
    "zero notionals": scaled(0) | {"institutions": scaled(1)["institutions"]},
    "amounts of 1e-3": scaled(1e-6),
    "amounts of 1e15": scaled(1e12),
    "amounts of 1e-3 beside 1e15": scaled(1) | {"cds": scaled(1e12)["cds"], "swaps": scaled(1e-6)["swaps"]},
    "everyone fails": {
        "institutions": "id,type,cash,equity,response\nA,dealer,0,1,hard\nB,fund,0,1,hard\nC,fund,0,1,hard\n",
        "obligations": "payer,payee,amount\nA,B,1e6\nB,C,2e6\nC,A,3e6\n",
    },
}


def run(folder, knockon, tables, scenario=SCENARIO):
    (write(folder, **MARKET | tables) / "scenario.toml").write_text(scenario)
    return knockon("run", folder / "scenario.toml", "--json", "--out", folder / "out").json


@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_market_stays_finite(tmp_path, knockon, edge):
    answer = run(tmp_path, knockon, EDGES[edge])
    # A number that is not finite is printed as null.
    assert "null" not in json.dumps(
        [answer[key] for key in ("margin_due", "shortfall", "defaulted", "margin_calls")]
    )
    assert np.isfinite(
        abm.load_result(tmp_path / "out").tables["balance_sheets"].select_dtypes("number")
    ).all(axis=None)
    if edge == "everyone fails":
        assert answer["defaulted"] == {"dealer": 1, "fund": 1}
    if "no trades" in edge or edge in ("one institution", "maturing on the start date", "zero notionals"):
        assert (answer["margin_due"], answer["shortfall"], answer["defaults"]) == (0, 0, [])


def test_the_scale_of_amounts_changes_only_the_scale_of_results(tmp_path, knockon):
    scenario = SCENARIO.replace("margin.lookback_days = 30", "margin.scale = 0")
    small, large = (run(tmp_path / str(s), knockon, scaled(s), scenario) for s in (1e-6, 1e12))
    assert small["shortfall"] > 0
    assert large["shortfall"] == pytest.approx(small["shortfall"] * 1e18, rel=1e-9)
    assert large["defaults"] == small["defaults"]
