"""A hedged lender is not failed by the wait between a write-off and the pay-out of its CDS."""

import pytest

import abm
from tests.systems import RATES, ZERO_RATES, run, table

# The firm's loan is more than the bank's equity, and the firm cannot survive its own loan to `weak`.
INSTITUTIONS = table(
    "id type equity cash pd",
    ("bank", "bank", 50, 100, 0),
    ("firm", "firm", 10, 0, 0),
    ("seller", "insurer", 500, 500, 0),
    ("weak", "firm", 1, 0, 0),
)
LOANS = table("lender borrower amount", ("bank", "firm", 100), ("firm", "weak", 20))


def hedged(*failures, notional=100, maturity="2024-12-20", margined=False, institutions=INSTITUTIONS, **keys):
    """Nothing is recovered, and the protection costs next to nothing."""
    contract = "bank", "seller", "firm", notional, 1e-6, maturity, margined
    system = {
        "institutions": institutions,
        "loans": LOANS,
        "cds": table("buyer seller reference notional coupon_bp maturity collateralised", contract),
    }
    if margined:
        system |= {"spreads": table("reference 5Y recovery", ("firm", 1e-3, 0.0)), "rates": ZERO_RATES}
        keys |= {"margin": {"method": "none"}, "channels": {"spread_feedback": False}}
    shocks = [{"day": day, "kind": "default", "who": [who]} for day, who in failures]
    return run(system, shocks=shocks, **{"months": 1} | keys)


def failed(result):
    return dict(zip(result.defaults["id"], result.defaults["day"], strict=True))


def losses(result):
    return result.institutions.set_index("id")["loss"][["bank", "seller"]].tolist()


@pytest.mark.parametrize("margined", [False, True])
@pytest.mark.parametrize("first", ["firm", "weak"])
def test_the_seller_bears_the_loss_and_the_lender_survives(first, margined):
    result = hedged((10, first), margined=margined)
    assert failed(result) == {first: 10, "firm": 10}
    assert losses(result) == pytest.approx([0, 100], abs=1e-3)


def test_so_it_does_when_the_wealth_test_fails_the_borrower():
    risky = INSTITUTIONS.assign(pd=[0, 0.99, 0, 0])
    result = hedged(margined=True, institutions=risky, macro=20, months=2)
    assert failed(result) == {"firm": 22}
    assert losses(result) == pytest.approx([0, 100], abs=1e-3)


def test_what_is_not_covered_is_written_off_at_once():
    result = hedged((10, "firm"), notional=30)
    assert failed(result) == {"firm": 10, "bank": 10}
    assert losses(result) == pytest.approx([70, 30])
    by_channel = result.totals["loss_by_channel"]
    assert [by_channel[name] for name in ("loan losses", "hedged loans", "unhedged loans")] == [70, 0, 0]


def test_a_matured_hedge_covers_nothing():
    assert failed(hedged((10, "firm"), maturity="2019-12-10")) == {"firm": 10, "bank": 10}


def test_the_lender_fails_on_the_day_that_its_seller_does():
    result = hedged((10, "firm"), (15, "seller"))
    assert failed(result) == {"firm": 10, "seller": 15, "bank": 15}
    assert losses(result) == pytest.approx([100, 0])


def test_a_pay_out_due_after_the_last_day_is_reported():
    result = hedged((1, "weak"), margined=True, months=None, days=1)
    assert failed(result) == {"weak": 1, "firm": 1}
    assert "Loan losses of 100 are not booked" in str(result.findings)


def protected_loan(**terms):
    return {
        "institutions": table("id type equity", ("F", "firm", 10), ("A", "bank", 50), ("S", "insurer", 100)),
        "loans": table("lender borrower amount", ("A", "F", 60)),
        "cds": table("buyer seller reference notional coupon_bp", ("A", "S", "F", 60, 100)).assign(
            maturity="2024-12-20", **terms
        ),
    }


def test_with_no_spreads_a_cds_on_an_institution_is_held_at_cost():
    result = run(protected_loan(), months=12, shocks=[{"kind": "default", "who": "F"}])
    assert result.institutions.set_index("id")["loss"][["A", "S"]].tolist() == pytest.approx([0, 60])
    assert any("holds 1 trade on institutions at cost" in note for note in result.notes)


@pytest.mark.parametrize("terms", [{"collateralised": True}, {"reference": "ELSEWHERE"}])
def test_but_not_if_it_is_said_to_be_margined_or_is_on_another_name(terms):
    with pytest.raises(abm.InputError, match="has no spread curve"):
        abm.read_system(protected_loan(**terms))


def test_a_static_cascade_says_that_protection_does_not_pay_out():
    quotes = {"rates": RATES, "spreads": table("reference 5Y recovery", ("F", 100, 0))}
    result = abm.cascade(protected_loan() | quotes, default="F", date="2019-12-04")
    assert any("does not pay out" in note for note in result.notes)
