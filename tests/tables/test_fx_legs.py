"""FX forwards that are given as what is bought and what is sold."""

import pytest

from markets.tables import read_system
from tests.tables.files import problem, read, records, warnings, write

FX = "pair,rate\nEURUSD,1.1\nUSDJPY,150\n"
TERMS = "buyer seller pair notional rate"
LEGS = "Bought Currency,Bought Amount,Sold Currency,Sold Amount"
# A buys 100 euros for 110 dollars, sells 200 euros for 224, and buys 3,000 yen for 20 dollars.
TRADES = ("EUR,100,USD,110", "USD,224,EUR,200", "JPY,3000,USD,20")
EXPECTED = [["A", "B", "EURUSD", 100, 1.1], ["B", "A", "EURUSD", 200, 1.12], ["B", "A", "USDJPY", 20, 150]]


def blotter(headings, *rows, parties="Entity,Counterparty"):
    return f"{parties},Value Date,{headings}\n" + "".join(f"A,B,2026-09-15,{row}\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        blotter(LEGS, *TRADES),
        blotter("BuyCcy,BuyAmt,SellCcy,SellAmt", *TRADES, parties="buyer,seller"),
        blotter(LEGS, *TRADES).replace(",", ";").replace(";110", ";110,00"),
        blotter(
            "Pay currency,Pay amount,Receive currency,Receive amount",
            *("usd,-110,eur,100", "EUR,-200,USD,224", "USD,(20),JPY,3000"),
        ),
        blotter(f"{LEGS},Rate,Side", *map("{},{}".format, TRADES, ("1.1,Buy", "0.8929,Sell", "150,Sell"))),
        blotter(
            "Leg 1 Direction,Leg 1 Currency,Leg 1 Notional,Leg 2 Direction,Leg 2 Currency,Leg 2 Notional",
            *("Pay,USD,110,Receive,EUR,100", "Pay,EUR,200,Receive,USD,224", "Receive,JPY,3000,Pay,USD,20"),
        ),
        blotter(
            "B/S,Ccy1,Amount1,Ccy2,Amount2", "B,EUR,100,USD,110", "S,EUR,200,USD,224", "S,USD,20,JPY,3000"
        ),
    ],
)
def test_two_amounts_give_the_pair_the_notional_and_the_rate(tmp_path, text):
    system = read(tmp_path, fx_forwards=text, fx=FX)
    assert records(system, "fx_forwards", TERMS) == EXPECTED
    assert not warnings(system) and not system.account.tables[0].unread


@pytest.mark.parametrize("role", ["party", "buyer"])
def test_one_firms_blotter_is_mapped_like_any_other(tmp_path, role):
    text = "With,maturity,In,In size,Out,Out size,Status,reported_value\n"
    text += "B,2026-09-15,USD,224,EUR,200,Live,3\nB,,,,,,Cancelled,\n"
    names = ("counterparty", "bought_currency", "bought_amount", "sold_currency", "sold_amount")
    columns = dict(zip(names, ("With", "In", "In size", "Out", "Out size"), strict=True))
    settings = {"tables": {"fx_forwards": {"columns": columns, "fill": {role: "A"}}}}
    system = read(tmp_path, settings, fx_forwards=text, fx=FX)
    # It is worth 3 to A, and so -3 to B, who buys the euros.
    assert records(system, "fx_forwards", f"{TERMS} reported_value") == [[*EXPECTED[1], -3]]


def test_a_lone_file_is_known_by_its_legs(tmp_path):
    system = read_system(write(tmp_path, deals=blotter(LEGS, *TRADES)) / "deals.csv")
    assert records(system, "fx_forwards", TERMS) == EXPECTED


def test_points_beside_both_amounts_draw_no_warning(tmp_path):
    assert not warnings(read(tmp_path, fx_forwards=blotter(f"{LEGS},Fwd Points", f"{TRADES[0]},100"), fx=FX))


def test_a_stated_pair_is_kept(tmp_path):
    system = read(tmp_path, fx_forwards=blotter(f"{LEGS},Pair", "EUR,100,USD,125,USD/EUR"), fx=FX)
    assert records(system, "fx_forwards", TERMS) == [["B", "A", "USDEUR", 125, 0.8]]


@pytest.mark.parametrize(
    ("heading", "value", "words"), [("Rate", "1.2", "a rate of 1.1,"), ("Side", "Sell", "was obeyed")]
)
def test_what_contradicts_the_amounts_is_warned_of(tmp_path, heading, value, words):
    system = read(tmp_path, fx_forwards=blotter(f"{LEGS},{heading}", f"{TRADES[0]},{value}"), fx=FX)
    (warning,) = warnings(system)
    assert words in warning and records(system, "fx_forwards", TERMS) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("headings", "row", "column"),
    [
        (LEGS, "EUR,-100,USD,110", "Bought Amount"),
        (LEGS, "EUR,100,USD,0", "Sold Amount"),
        (LEGS, "EUR,100,EUR,110", "Sold Currency"),
        (LEGS, "EUR,100,,110", "Sold Currency"),
        (f"{LEGS},Pair", "EUR,100,USD,110,USDJPY", "Sold Currency"),
        ("Bought Currency,Bought Amount,Sold Currency", "EUR,100,USD", "sold_amount"),
        ("Ccy1,Amount1,Ccy2,Amount2", "EUR,100,USD,110", "side"),
    ],
)
def test_legs_that_give_no_forward_are_refused(tmp_path, headings, row, column):
    assert problem(tmp_path, fx_forwards=blotter(headings, row), fx=FX).column == column
