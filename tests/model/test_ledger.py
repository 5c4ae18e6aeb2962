import numpy as np
import pytest

from abm.calendar import Calendar
from agents import AuditError, Item
from tests.systems import model, payment_ring, table


def test_opening_balance_sheets_keep_the_given_equity():
    firms = table("id type cash equity total_assets", ("A", "bank", 10, 8, 100), ("B", "firm", 5, None, None))
    running = model({"institutions": firms, "loans": table("lender borrower amount", ("A", "B", 30))})
    sheet = running["A"].balance_sheet
    assert sheet[sheet != 0].to_dict() == {
        "cash": 10,
        "loans": 30,
        "other_assets": 60,
        "other_liabilities": 92,
        "equity": 8,
    }
    running.audit()


def test_balances_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        model(payment_ring()).ledger[Item.CASH][0] = 1


@pytest.mark.parametrize(
    ("items", "complaint"), [([Item.EQUITY], "assets"), ([Item.CASH, Item.EQUITY], "money")]
)
def test_the_audit_finds_an_entry_made_behind_the_ledgers_back(items, complaint):
    running = model(payment_ring())
    for item in items:
        running.ledger._own(item)[0] += 1e-6
    with pytest.raises(AuditError, match=f"on day 1, {complaint}"):
        running.finish()


def test_the_audit_finds_a_claim_that_the_ledger_does_not_show():
    running = model(payment_ring())
    running.accounts.margin[0, 0] += 1
    with pytest.raises(AuditError, match="margin_posted"):
        running.audit()


def test_month_ends_fall_on_or_before_each_anniversary():
    calendar = Calendar.of(np.datetime64("2019-12-31"), months=3)
    assert calendar.dates[calendar.month_ends].astype(str).tolist() == [
        "2020-01-31",
        "2020-02-28",
        "2020-03-31",
    ]
    assert calendar.last_day == 23 + 20 + 22
    assert Calendar.of(np.datetime64("2019-12-31"), days=43).month_ends.tolist() == [23, 43]


@pytest.mark.parametrize("rows", [np.array([2, 3]), slice(2, 4), np.isin(np.arange(6), [2, 3])])
def test_a_loss_is_journalled_against_the_rows_that_took_it(rows):
    running = model(payment_ring())
    running.ledger.post("fine", rows, np.array([1.0, 2.0]), debit="equity", credit="other_assets")
    losses = running.result().losses
    assert losses[["id", "amount"]].to_numpy().tolist() == [["C", 1], ["D", 2]]
