"""A run and the cascade command, each against the same hand calculation."""

import numpy as np
import pytest

import abm
from agents import Bank
from tests.cascades.test_chain import banks, bonds, closing, loans
from tests.systems import run, table

A_FAILS = [{"kind": "default", "who": "A"}]


@pytest.mark.parametrize(
    ("rule", "failed"), [("threshold", "AB"), ("debtrank", "ABC"), ("eisenberg-noe", "")]
)
@pytest.mark.parametrize("loss", [0, 7])
def test_zero_equity(rule, failed, loss):
    """A has nothing, at the start or after the shock. B would lose more than its equity, C just that."""
    system = {
        "institutions": banks(("A", loss, 0, 100), ("B", 1, 0, 100), ("C", 3, 0, 100)),
        "loans": loans(("B", "A", 2, None), ("C", "B", 3, None)),
    }
    shocks = [{"kind": "assets", "who": "A", "loss": loss / 100}, {"kind": "assets", "loss": 0, "day": 2}]
    assert "".join(abm.cascade(system, losses={"A": loss}, rule=rule).defaults) == failed
    assert "".join(run(system, days=2, shocks=shocks, solvency={"rule": rule}).defaults["id"]) == failed


@pytest.mark.parametrize(("equity", "secured_loses"), [(5, 0), (-25, 4)])
def test_each_loan_to_an_imposed_default_keeps_its_own_recovery(equity, secured_loses):
    """A's estate covers its debts, or four fifths of them. U recovers nothing either way."""
    system = {
        "institutions": banks(("A", equity, 0, 100), ("S", 5, 0, 100), ("U", 8, 0, 100)),
        "loans": table("lender borrower amount recovery", ("S", "A", 20, 1), ("U", "A", 10, 0)),
    }
    expected = [equity, 5 - secured_loses, -2]
    static = abm.cascade(system, default="A", rule="eisenberg-noe")
    assert static.institutions["equity_after"].tolist() == pytest.approx(expected)
    result = run(system, shocks=A_FAILS, solvency={"rule": "eisenberg-noe"})
    assert list(closing(result, "equity").values()) == pytest.approx(expected)
    assert all("a recovery only caps" in " ".join(notes) for notes in (static.notes, result.notes))


def cushioned(equity, sheets):
    return np.clip(0.6 + 0.8 * equity / sheets.starting_equity, 0.6, 1)


class Cushioned(Bank):
    valuation = staticmethod(cushioned)


@pytest.mark.parametrize(("b_is", "c_keeps"), [("bank", 20 - 4), ("fund", 20 - 7)])
def test_an_agent_class_brings_its_own_valuation(b_is, c_keeps):
    """A keeps a quarter of its equity, so B loses a fifth of 30. C's 10 is worth 0.6, or its recovery."""
    system = {
        "institutions": banks(("A", 8, 0, 100), ("B", 5, 0, 100), ("C", 20, 0, 100)),
        "loans": loans(("B", "A", 30, None), ("C", "B", 10, None)),
    }
    static = abm.cascade(system, losses={"A": 6}, rule=cushioned)
    assert static.institutions["equity_after"].tolist() == pytest.approx([2, -1, 16])

    system["institutions"].loc[1, "type"] = b_is
    keys = {"days": 3, "audit": True, "solvency": {"rule": "custom", "recovery": 0.3}}
    shocks = [{"kind": "assets", "who": "A", "loss": 0.06}, {"kind": "assets", "loss": 0, "day": 2}]
    result = abm.Model(abm.Setup(keys | {"shocks": shocks}, system=system), agent_classes=[Cushioned]).run()
    assert result.defaults["id"].tolist() == ["B"]
    assert closing(result, "equity") == pytest.approx({"A": 2, "B": -1, "C": c_keeps})


def test_holdings_beyond_total_assets_are_all_shocked_and_noted():
    system = {"institutions": banks(("A", 50, 0, 100)), **bonds(A=500)}
    static, result = abm.cascade(system, shock=0.02), run(system, shocks=[{"kind": "assets", "loss": 0.02}])
    assert [static.institutions["equity_after"].item(), closing(result, "equity")["A"]] == pytest.approx(
        [40, 40]
    )
    assert all("500 against 100" in " ".join(notes) for notes in (static.notes, result.notes))


def test_a_run_says_whose_equity_is_missing_or_contradicted():
    sheets = table("id equity external_assets external_liabilities", ("A", 5, 50, 60), ("B", None, 50, None))
    system = {"institutions": sheets.assign(type="bank"), "loans": loans(("B", "A", 10, None))}
    notes = " ".join(run(system, shocks=A_FAILS).notes)
    assert "for A (-20 against 5" in notes
    assert "No equity is given for B" in notes
