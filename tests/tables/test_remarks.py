"""Remarks that say a trade is another product, and those that only mention one. They are model-labelled."""

import pytest

from markets.tables.cells.raw import cells_of
from markets.tables.layouts.product_prose import Says, hint_of_another, says_another
from tests.tables.files import advised, read, warnings
from tests.tables.test_blotters import cds, swaps

REMARKS = {
    ("swaps", Says.YES): (
        "This trade is a 5y10y payer swaption sold to the client in March",
        "Zero coupon inflation swap vs HICP",
        "Interest rate cap bought from Acme",
        "Confirmed with client, 5y10y payer swaption",
        "Sold to Acme as a swaption",
        "Payer swaption to hedge the loan",
        "Not a swap but a swaption",
        "Cap on 3M Euribor struck at 4%",
        "Total return swap on a bond basket",
        "3s6s basis swap",
        "Swap (callable)",
        "Swap with embedded floor",
        "XCCySwap/03/18/2030/P:USD 4.00000",
        "Floating-floating swap",
        "RPI swap",
    ),
    ("swaps", Says.MAYBE): (
        "Client asked for a swaption",
        "Swaption exercised",
        "Bund future",
        "Hedge of the loan via a cap",
        "Amortising schedule attached",
        "OIS-LIBOR basis",
    ),
    ("swaps", Says.NO): (
        "Hedges the swaption book",
        "Swaption delta hedge",
        "Not a swaption",
        "Replaces the cap that expired",
        "From exercise of swaption 123",
        "Moved from the options desk",
        "Hedge of inflation-linked bond",
        "Large cap client",
        "Mandatory break option 2028",
        "Tranche 2 of the Acme loan",
        "5y swap basis 30/360",
        "Forward starting swap",
        "Non-callable swap",
        "Client has an option to terminate",
        "EUR 10y IRS pay fixed 2.5% fixed annual",
    ),
    ("cds", Says.YES): ("iTraxx Main S40 equity tranche", "CDS on 0-3% tranche", "First-to-default", "IRS"),
    ("cds", Says.NO): ("Hedges the tranche book", "Birch Floor Coverings Inc", "Bond basis trade"),
    ("fx_forwards", Says.YES): ("Non-deliverable forward", "FX swap", "EURUSD call option"),
    ("fx_forwards", Says.MAYBE): ("Near leg of FX swap",),
    ("fx_forwards", Says.NO): ("Hedges USD bond", "Currency forward"),
}


@pytest.mark.parametrize(("table", "verdict"), REMARKS)
def test_a_remark_is_judged_by_the_words_round_the_products_name(table, verdict):
    texts = REMARKS[table, verdict]
    assert {text: says_another(text, table) for text in texts} == dict.fromkeys(texts, verdict)
    if verdict:
        assert cells_of(texts).texts_with(hint_of_another(table)) == list(texts)


@pytest.mark.parametrize("heading", ["Comment", "Deal description", "Bemerkung"])
def test_one_remark_among_many_different_ones_is_found(tmp_path, heading):
    remarks = [f"Booked for client {number} in March" for number in range(1500)]
    system = read(tmp_path, swaps=swaps(heading, *remarks, "This one is a Bermudan swaption"))
    assert system.swaps["notional"].tolist() == list(range(1, 1501))
    assert system.account.tables[0].left_out == {"product not covered": 1}


@pytest.mark.parametrize(
    "table",
    [
        swaps("Comment", "", "Five year cap"),
        swaps("Comment", "", "Came with a swaption"),
        swaps("Comment", "", "Unwound in part"),
        swaps("Amortising", "N", "Y"),
        swaps("CFI", "SRCCSP", "SRGCSP"),
        swaps("Pay ccy,Rec ccy", "USD,USD", "USD,EUR"),
        cds("Notes", "", "3-7% tranche"),
    ],
)
def test_the_setting_that_the_warning_names_overrules_it(tmp_path, table):
    name = "swaps" if table.startswith("payer") else "cds"
    (warning,) = warnings(read(tmp_path, **{name: table}))
    system = read(tmp_path, advised(warning))
    assert len(system.table(name)) == 2 and not warnings(system)
