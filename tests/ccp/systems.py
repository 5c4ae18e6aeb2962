"""The hand case: one defaulter, and survivors who have paid in 100, 60 and 40."""

import pytest

from tests.model.test_contracts import market
from tests.systems import table

COLUMNS = "id type cash member_of guarantee_fund clears_through"
PLAIN = {"assessment_cap": 0, "haircut_cap": 0, "tear_up": False}


def sale(buyer, seller, payout, name="X", ccp="CCP"):
    """A cleared CDS that pays that much when the name fails."""
    return (buyer, seller, name, payout / 0.6, 0, "2024-12-20", ccp)


def house(*trades, cash=None, others=(), margin=(("D", "CCP", 120),)):
    cash = {"D": 0, "M": 1000, "N": 1000, "O": 1000} | (cash or {})
    paid_in = {"D": 30, "M": 100, "N": 60, "O": 40}
    firms = [("CCP", "ccp", 20, None, None, None), *others]
    firms += [(id, "dealer", cash[id], "CCP", paid_in[id], None) for id in paid_in]
    return market(firms, *trades, columns=COLUMNS) | {"margin": table("poster holder amount", *margin)}


def layers(result):
    return pytest.approx(list(result.totals["waterfall"].values()), abs=1e-9)


def paid(result, channel):
    """What each payer has paid in one channel, where that is anything."""
    rows = result.payments[result.payments["channel"] == channel]
    sums = rows.groupby("payer")["paid"].sum()
    return pytest.approx(sums[sums > 0].to_dict())


def lost(result, channel):
    rows = result.losses[(result.losses["channel"] == channel) & (result.losses["id"] != "CCP")]
    return pytest.approx(rows.groupby("id")["amount"].sum().to_dict())
