"""Tables of trades as desks and repositories keep them: one-sided, with ended rows and other products."""

import pytest

from tests.tables.files import advised, problem, read, records, warnings

SWAP = "payer,receiver,notional,fixed_rate_pct,maturity"
CDS = "reference,notional,coupon_bp,maturity,quoted_spread_bp"
TERMS = "X,5,100,2030-06-20,200"


def swaps(headings, *rows):
    """Swaps whose notionals count their rows from 1, with more columns."""
    return f"{SWAP},{headings}\n" + "".join(f"A,B,{n},3,2030-03-14,{row}\n" for n, row in enumerate(rows, 1))


def cds(headings, *rows):
    lines = (f"A,B,X,{n},100,2030-06-20,200,{row}\n" for n, row in enumerate(rows, 1))
    return f"buyer,seller,{CDS},{headings}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("buys", "sells"),
    [
        ("Buy", "Sell"),
        ("B", "s"),
        ("BYER", "SLLR"),
        ("bought", "SOLD"),
        ("Protection Buyer", "sell_protection"),
        ("Long protection", "Long risk"),
    ],
)
def test_the_side_says_who_buys_protection(tmp_path, buys, sells):
    system = read(tmp_path, cds=f"Party,Cpty,Buy/Sell,{CDS}\nA,B,{buys},{TERMS}\nA,C,{sells},{TERMS}\n")
    assert records(system, "cds", "buyer seller") == [["A", "B"], ["C", "A"]]
    assert system.notes == ()


@pytest.mark.parametrize(
    ("heading", "pays", "receives"),
    [
        ("side", "pay", "receive"),
        ("Direction", "P", "R"),
        ("Richtung", "PayFixed", "Rec"),
        ("side", "Receive floating", "Pay float"),
        ("side", "Pay fixed / receive float", "RECEIVER"),
        ("side", "Buy", "Sell"),
        ("Floating leg", "Receive", "Pay"),
    ],
)
def test_the_side_says_who_pays_fixed(tmp_path, heading, pays, receives):
    rows = f"A,B,{pays},1,3,2030-03-14\nA,C,{receives},1,3,2030-03-14\n"
    system = read(tmp_path, swaps=f"party,counterparty,{heading},notional,rate,maturity\n{rows}")
    assert records(system, "swaps", "payer receiver") == [["A", "B"], ["C", "A"]]
    assert not warnings(system)


def test_loans_may_be_one_sided(tmp_path):
    system = read(tmp_path, loans="Entity;Counterparty;Direction;Amount\nA;B;Lend;1,5\nA;C;Borrow;2\n")
    assert records(system, "loans", "lender borrower amount") == [["A", "B", 1.5], ["C", "A", 2]]


@pytest.mark.parametrize(
    "settings",
    [
        {"columns": {"counterparty": "With", "side": "Way"}, "fill": {"party": "US"}},
        {"columns": {"seller": "With"}, "fill": {"buyer": "US"}},
        {"columns": {"buyer": "With"}, "fill": {"seller": "US"}},
    ],
)
def test_one_firms_blotter_obeys_its_sides_however_it_is_mapped(tmp_path, settings):
    text = f"With,Way,{CDS}\nB,Buy,{TERMS}\nC,Sell,{TERMS}\n"
    system = read(tmp_path, {"tables": {"cds": settings}}, cds=text)
    assert records(system, "cds", "buyer seller") == [["US", "B"], ["C", "US"]]


@pytest.mark.parametrize("side", ["Long", "Buy/Sell", "Pay protection", "1"])
def test_a_side_that_could_be_either_is_refused(tmp_path, side):
    found = problem(tmp_path, cds=f"party,counterparty,side,{CDS}\nA,B,{side},{TERMS}\n")
    assert (found.row, found.column) == (2, "side")
    assert "buy or sell protection" in found.message


def test_a_side_that_may_be_the_counterpartys_is_warned_of(tmp_path):
    (warning,) = warnings(read(tmp_path, cds=f"party,counterparty,Client side,{CDS}\nA,B,Buy,{TERMS}\n"))
    assert "read as the party's side" in warning


def test_a_trade_that_both_parties_list_is_warned_of(tmp_path):
    text = f"party,counterparty,side,{CDS}\nA,B,buy,{TERMS}\nB,C,sell,{TERMS}\nB,A,sell,{TERMS}\n"
    (warning,) = warnings(read(tmp_path, cds=text))
    assert "row 4" in warning and "two reports of one trade" in warning


def test_a_side_beside_two_parties_is_warned_of_and_the_advice_obeys_it(tmp_path):
    text = swaps("P/R", "P", "R")
    (warning,) = warnings(read(tmp_path, swaps=text))
    system = read(tmp_path, advised(warning))
    assert records(system, "swaps", "payer receiver") == [["A", "B"], ["B", "A"]]
    assert not warnings(system)


@pytest.mark.parametrize(
    ("table", "kept"),
    [
        (swaps("Status", "Live", "TERMINATED", "Cancelled", ""), [1, 4]),
        (swaps("TradeState", "Unwound", "open", "Early termination"), [2]),
        (swaps("Cancelled", "N", "Y"), [1]),
        (swaps("IsActive", "FALSE", "TRUE"), [2]),
        (swaps("UTI,Action type", "u1,TERM", "u2,NEWT", "u1,NEWT", "u3,EROR"), [2]),
        (swaps("UTI,Action type,Event type", "u1,MODI,ETRM", "u2,TERM,ETRM"), [1]),
        (swaps("Product", "IRS", "Swaption", "Range accrual", "EUR OIS 5Y"), [1, 4]),
        (swaps("Contract type", "SWAP", "SWPT", "FRAS"), [1]),
        (swaps("Product name", "InterestRate:IRSwap:FixedFloat", "InterestRate:IRSwap:Basis"), [1]),
        (swaps("Product", "Forward starting swap", "Float-Float", "Single-currency IRS", "FX swap"), [1, 3]),
        (swaps("Typ", "IRS", "FRA", "CDS"), [1]),
        (swaps("Instrument", "IRS", "Snowball"), [1]),
        (swaps("Deal type", "TARN", "Vanilla swap", "Range accrual swap"), [2]),
        (swaps("Geschäftsart", "IRS", "Snowball", "Quanto", "Steepener"), [1]),
        (swaps("Text", "Swap to hedge the loan to Acme", "Five year swaption sold to Acme"), [1]),
        (swaps("Text", "Swap to hedge the loan to Acme", "Five year cross currency swap for Acme"), [1]),
        (swaps("Comment", "", "swaption"), [1]),
        (swaps("Description", "IRS", "Hedges the swaption book", "Client swaption"), [1, 2]),
        (swaps("Type", "IRS", "Hedge", "XYZ"), [1, 2]),
        (swaps("Art", "", "Swaption", "Basis", "Cap"), [1]),
        (swaps("UPI FISN", "NA/Swap Fxd Flt EUR", "NA/Swap Infl Idx USD", "NA/Swap Flt Flt OIS USD"), [1]),
        (swaps("CFI", "SRCCSP", "SRGCSP", "HRCAVP", "SRHCSP"), [1, 4]),
        (swaps("Amortising", "N", "Y"), [1]),
        (swaps("IsCallable", "true", "false"), [2]),
        (swaps("Floating index", "SOFR", "UKRPI", "EUR CMS 10Y"), [1]),
        (swaps("Currency,Second currency", "USD,", "USD,EUR", "USD,USD"), [1, 3]),
        (swaps("Strike", "3.00", "4.5"), [1]),
        (swaps("Option premium", "", "0", "9000"), [1, 2]),
        (swaps("Strike", "", "3.5"), [1]),
        (cds("Product type", "Single name CDS", "CDS X 5Y", "Index tranche", "Nth to default"), [1, 2]),
        (cds("Attachment,Detachment", "0,100", "0,3", ","), [1, 3]),
    ],
)
def test_ended_trades_and_other_products_are_left_out_and_counted(tmp_path, table, kept):
    name, given = "swaps" if table.startswith("payer") else "cds", table.count("\n") - 1
    system = read(tmp_path, **{name: table})
    assert system.table(name)["notional"].tolist() == kept
    (warning,) = warnings(system)
    assert f"{given - len(kept)} row" in warning and f"of {given} " in warning
    (entry,) = system.account.tables
    assert (entry.rows, sum(entry.left_out.values()), entry.gross_notional) == (
        len(kept),
        given - len(kept),
        sum(kept),
    )


def test_a_row_that_is_left_out_need_not_be_sound(tmp_path):
    text = swaps("Status,Ccy", "Live,EUR") + "A,A,-1,,2001-01-01,Cancelled,USD\n"
    assert len(read(tmp_path, swaps=text).swaps) == 1


@pytest.mark.parametrize("heading", ["Product", "Instrument", "Type of contract"])
def test_an_unknown_product_alone_is_refused_until_the_user_vouches_for_it(tmp_path, heading):
    found = problem(tmp_path, swaps=swaps(heading, "Zinsswap", "Swaption"))
    system = read(tmp_path, advised(found))
    assert system.swaps["notional"].tolist() == [1]
    assert not warnings(system)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (swaps("Status", "Live", "Partly terminated"), "does not know the status"),
        (swaps("Statut", "Actif", "Annulé"), "counts as live"),
        (swaps("Settlement status", "Confirmed", "Cancelled"), "counts as live"),
        (swaps("Early termination date", "", "2024-01-05"), "runs to its maturity"),
        (swaps("Comment", "", "Cancelled on 3 March"), "counts as live"),
        (swaps("Comment", "", "Client asked for a swaption"), "cannot tell"),
        (swaps("Type", "XYZ", "ABC"), "cannot tell"),
        (swaps("Art", "", "FRA"), "cannot tell"),
        (swaps("Position", "Long", "Short"), "give the sides"),
        (swaps("DC", "30/360", "ACT/360"), "'ACT/360'"),
        (swaps("Freq", "6M", "1Y"), "'1Y'"),
        (swaps("Referenz", "SOFR", "EURIBOR6M"), "'SOFR'"),
        (swaps("index,Day count", "SOFR,30/360", "SOFR,30/360"), "the terms of its index"),
        (swaps("Spread leg 2", "0", "25"), "'25'"),
        (swaps("Final notional", "1", "0.5"), "on one notional"),
        (swaps("Beginn", "2024-03-14", "2026-03-14"), "there is no start"),
        (cds("Rank", "Senior", "Subordinated"), "standard and senior"),
        (cds("Index factor", "1", "0.96"), "'0.96'"),
    ],
)
def test_a_column_that_might_change_a_trade_is_warned_of(tmp_path, table, words):
    name = "swaps" if table.startswith("payer") else "cds"
    system = read(tmp_path, **{name: table})
    (warning,) = warnings(system)
    assert words in warning
    assert len(system.table(name)) == 2


@pytest.mark.parametrize("table", [swaps("Zustand", "open", "cancelled"), swaps("Type", "XYZ", "ABC")])
def test_the_advice_on_a_doubtful_column_leaves_its_rows_out(tmp_path, table):
    (warning,) = warnings(read(tmp_path, swaps=table))
    assert read(tmp_path, advised(warning)).swaps["notional"].tolist() == [1]


HARMLESS = {
    "Desk": ("Swaps", "Options"),
    "Book": ("FX1", "A001"),
    "Trader": ("P", "JS"),
    "Comment": ("hedge for the swaption book", ""),
    "Trade date": ("2024-03-14", "2023-03-14"),
    "Valuation": ("-12.5", "3"),
    "Business": ("Rates", "Credit"),
    "Rating": ("B", "A"),
    "Trade type": ("New", "Amend"),
    "Status": ("Live", "Confirmed"),
    "Product": ("Vanilla IRS", "Interest Rate Swap"),
    "Day count": ("30/360", "30/360"),
    "Spread": ("0", ""),
    "Option type": ("", "N/A"),
    "index": ("0", "1"),
    "Trade ID": ("T1", "T2"),
    "Cleared": ("N", "N"),
    "Instrument": ("EZ1B2C3D4E56", "EZ9Z8Y7X6W54"),
    "Counterparty name": ("Option Capital", "Future Bank"),
    "Reporting currency": ("EUR", "USD"),
    "Description": ("Swap to hedge the loan to Acme", "Five year swap sold to Acme"),
    "MTM": ("12.5", "-3"),
    "Country": ("FRA", "DEU"),
    "Hedge type": ("Inflation", "Cash flow"),
    "Venue": ("Floor", "Voice"),
    "Discount curve": ("OIS", "Funding"),
    "Category": ("A", "C"),
    "Branch": ("7", "3"),
    "Strike": ("0.03", "0.03"),
    "Tranche": ("A", "C"),
}


def test_harmless_columns_draw_no_warning(tmp_path):
    system = read(
        tmp_path, swaps=swaps(",".join(HARMLESS), *map(",".join, zip(*HARMLESS.values(), strict=True)))
    )
    assert system.notes == ()
    assert len(system.swaps) == 2


def test_one_file_of_swaps_and_cds_feeds_both_tables(tmp_path):
    text = (
        "party,counterparty,side,Product,reference,notional,coupon_bp,quoted_spread_bp,fixed_rate_pct,maturity\n"
        "A,B,Sell,CDS,X,10,100,200,,2030-06-20\nA,B,Pay,IRS,,20,,,3,2030-03-14\nA,B,Buy,Cap,,40,,,4,2030-03-14\n"
    )
    tables = {
        name: {"file": "book.csv", "where": {"Product": kind}}
        for name, kind in [("cds", "CDS"), ("swaps", "IRS")]
    }
    system = read(tmp_path, {"tables": tables}, book=text)
    assert records(system, "cds", "buyer notional") == [["B", 10]]
    assert records(system, "swaps", "payer notional") == [["A", 20]]
    assert system.summary == "Read 2 tables (rows: cds 1, swaps 1), gross notional 30. Not used: 1 row."
    assert not warnings(system)


def test_signs_that_only_repeat_the_sides_are_dropped(tmp_path):
    rows = "party,counterparty,side,amount\nA,B,Lend,5\nA,C,Borrow,-2\n"
    assert records(read(tmp_path, loans=rows), "loans", "lender amount") == [["A", 5], ["C", 2]]
    assert problem(tmp_path, loans=rows + "A,D,Borrow,3\n").row == 3


PUBLIC = (
    "Dissemination Identifier,Original Dissemination Identifier,Action type,Expiration Date,"
    "Notional amount-Leg 1,Notional amount-Leg 2,Notional currency-Leg 1,Notional currency-Leg 2,"
    "Settlement currency-Leg 1,Fixed rate-Leg 1,Fixed rate-Leg 2,"
    "Fixed rate payment frequency period-Leg 1,Fixed rate payment frequency period multiplier-Leg 1\n"
)
PUBLIC_COLUMNS = {
    "notional": "Notional amount-Leg 1",
    "fixed_rate_pct": "Fixed rate-Leg 1",
    "fixed_frequency": "Fixed rate payment frequency period-Leg 1",
}


def public(*rows):
    """Reports as a swap data repository publishes them."""
    lines = (
        f"{ids},2030-03-18,{size},{size},USD,{second},USD,{rates},MNTH,6\n"
        for ids, size, second, rates in rows
    )
    return PUBLIC + "".join(lines)


def test_a_repositorys_public_log_gives_its_live_plain_swaps(tmp_path):
    text = public(
        ("901,,NEWT", 10, "USD", "4,"),
        ("902,901,TERM", 10, "USD", "4,"),
        ("903,,NEWT", 20, "USD", "4,"),
        ("904,903,MODI", 25, "USD", "4.1,"),
        ("905,,NEWT", 30, "USD", ",4.2"),
        ("906,,NEWT", 40, "USD", ","),
        ("907,,NEWT", 50, "USD", "4,3"),
        ("908,,NEWT", 60, "EUR", "4,"),
        ("909,,NEWT", "70+", "USD", "4.3,0"),
    )
    settings = {"columns": PUBLIC_COLUMNS, "fill": {"payer": "A", "receiver": "B"}}
    system = read(tmp_path, {"tables": {"swaps": settings}}, swaps=text)
    assert records(system, "swaps", "notional fixed_rate_pct") == [[25, 4.1], [30, 4.2], [70, 4.3]]
    assert set(system.swaps["fixed_frequency"]) == {"semi-annual"}
    assert system.account.tables[0].left_out == {"ended": 2, "replaced": 1, "product not covered": 3}
    assert len(warnings(system)) == 5 and "capped" in warnings(system)[-1]


def test_a_rate_on_the_other_leg_is_refused_where_the_payer_is_that_of_a_leg(tmp_path):
    text = "Leg 1 payer,receiver,notional,maturity,Fixed rate-Leg 1,Fixed rate-Leg 2\nA,B,5,2030-03-18,,4\n"
    columns = {"payer": "Leg 1 payer", "fixed_rate_pct": "Fixed rate-Leg 1"}
    assert problem(tmp_path, {"tables": {"swaps": {"columns": columns}}}, swaps=text).row == 2
