import numpy as np
import pandas as pd
import pytest

from abm.questions.cascades import cascade
from markets.cascades import Holdings
from markets.generators.interbank import InterbankSettings, generate_interbank
from tests.plain import cascades as plain


def holders(equity, held, depth=1000, **columns):
    """Banks with no loans, each with assets of 200, that hold one bond."""
    ids = list("ABCD"[: len(equity)])
    return {
        "institutions": pd.DataFrame(
            {"id": ids, "type": "bank", "equity": equity, "total_assets": 200, **columns}
        ),
        "holdings": pd.DataFrame({"id": ids, "asset": "bond", "amount": held}),
        "assets": pd.DataFrame({"asset": ["bond"], "depth": [depth]}),
    }


def test_a_common_holding_spreads_default_with_no_loan():
    # A's 100 take 10% off, which costs B 5 of its 4. B's 50 take off 5% more, which C can bear.
    result = cascade(holders([10, 4, 13], [100, 50, 80]), default="A", fire_sales=True)
    table = result.institutions
    assert table["round"].tolist() == [0, 1, pd.NA]
    assert table["fire_sale_loss"].tolist() == pytest.approx([15, 7.5, 12])
    assert result.assets.iloc[0][["sold", "price"]].tolist() == pytest.approx([150, 0.85])
    assert result.hidden_exposures.to_numpy().tolist() == [["A", "C", 8], ["A", "B", 5], ["C", "B", 4]]
    assert cascade(holders([10, 4, 13], [100, 50, 80]), default="A").defaults == ["A"]


@pytest.mark.parametrize(("impact", "price"), [("linear", 0), ("exponential", np.exp(-2))])
def test_no_price_falls_below_zero(impact, price):
    result = cascade(holders([10, 99], [100, 50], depth=50), default="A", fire_sales=True, impact=impact)
    assert result.assets["price"].item() == pytest.approx(price)


def test_a_living_bank_sells_down_to_its_leverage_limit():
    result = cascade(holders([19], [100], depth=10_000), fire_sales=True, leverage_limit=10)
    # It sells x at the price p = 1 - x / 10,000, where x p = 10 + 9 * 100 * (1 - p).
    sold = min(np.roots([1e-4, -0.91, 10]))
    assert result.assets["sold"].item() == pytest.approx(sold)
    assert result.defaults == []


@pytest.mark.parametrize("seed", range(3))
def test_the_long_horizon_solves_clearing_and_prices_together(seed):
    system = generate_interbank(InterbankSettings(banks=40, assets=2, depth=1.5, cash_share=0), None, seed)
    who = system.ids[np.argmax(system.numbers("institutions", "total_assets"))]
    banks = system.institutions
    loss = {who: 0.6 * banks["total_assets"].max()}
    result = cascade(system, losses=loss, rule="eisenberg-noe", fire_sales=True, impact="exponential")

    loans = list(
        zip(
            system.rows("loans", "lender"),
            system.rows("loans", "borrower"),
            system.loans["amount"],
            strict=True,
        )
    )
    lent, borrowed = (
        system.loans.groupby(side, observed=False)["amount"].sum().to_numpy()
        for side in ("lender", "borrower")
    )
    held = system.holdings.pivot(index="id", columns="asset", values="amount").to_numpy()
    assets = (banks["total_assets"] - lent - (banks["id"] == who) * loss[who]).to_numpy()
    outside = (banks["total_assets"] - banks["equity"] - borrowed).clip(lower=0).to_numpy()
    prices = np.ones(2)
    for _ in range(41):
        paid = np.array(plain.clearing(loans, assets - held @ (1 - prices), outside))
        prices = np.exp(
            -held[paid < outside + borrowed - 1e-6].sum(axis=0) / system.assets["depth"].to_numpy()
        )
    assert result.assets["price"].to_numpy() == pytest.approx(prices)
    assert result.institutions["paid"].to_numpy() == pytest.approx(paid)
    assert (
        result.summary["credit_loss"]
        > cascade(system, losses=loss, rule="eisenberg-noe").summary["credit_loss"]
    )


def test_the_largest_hidden_exposures_are_those_of_the_full_matrix():
    system = generate_interbank(InterbankSettings(banks=500), None, 1)
    held = system.holdings.pivot(index="id", columns="asset", values="amount").to_numpy()
    full = (held / system.assets["depth"].to_numpy()) @ held.T
    holder, seller, amount = Holdings.of(system).largest_hidden(300)
    assert amount == pytest.approx(np.sort(np.triu(full, 1), axis=None)[::-1][:300])
    assert amount == pytest.approx(full[holder, seller])
