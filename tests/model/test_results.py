import pytest

import abm
from abm.results.frames import sums_by_type
from tests.systems import model, table


def secured_loan(**columns):
    banks = table("id type equity cash", ("A", "bank", 50, 5), ("B", "bank", None, 100))
    loans = table("lender borrower amount haircut", ("B", "A", 100, 0.1)).assign(**columns)
    return {"institutions": banks, "loans": loans}


@pytest.mark.parametrize("detail", [True, False])
def test_what_is_assumed_of_loans_is_noted_with_or_without_detail(detail):
    notes = " ".join(abm.Model(abm.Setup({}, system=secured_loan()), detail=detail).notes)
    for said in ("taken to recover 0%", "Collateral is not seized", "No equity is given for B"):
        assert said in notes
    assert "recover" not in " ".join(model(secured_loan(recovery=0.9)).notes)


def test_losses_that_cancel_sum_to_zero():
    losses = table("type loss", ("bank", 0.1), ("dealer", 0.2), ("fund", -0.3))
    assert sums_by_type(losses, ["loss"])["loss"].tolist() == [0.1, 0.2, -0.3, 0]
