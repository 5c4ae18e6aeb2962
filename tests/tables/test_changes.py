"""Drop, rename, empty or add a sheet, a column or a row: the result is unchanged, or the user is told.

Every job's result follows from the tables, so equal tables are an unchanged result. Where they differ and
reading says nothing, a run must. The one thing that no reader can see is a drop that leaves a valid system:
its files are those of a user who never had that part. It must give that user's result, and another account.
"""

import copy
import csv
import random
from itertools import zip_longest

import pandas as pd
import pytest

from abm import run
from markets.errors import InputError
from markets.tables import read_system
from markets.tables.schema import TABLES
from tests.tables.files import MARKET, assert_same, read, warnings, workbook

SYSTEM = {
    "institutions": "id,type,cash,equity,member_of,sector "
    "A,dealer,100,500,H,banks B,fund,50,200,H,funds C,bank,9,80,,banks H,ccp,10,20,,",
    "cds": "buyer,seller,reference,notional,coupon_bp,maturity,ccp "
    "A,B,X,1000,100,2029-12-20,H C,A,Y,70,500,2027-06-20,",
    "swaps": "payer,receiver,notional,fixed_rate_pct,start,maturity,index,fixed_day_count "
    "A,B,2000,1.5,2025-01-02,2030-01-02,SOFR,ACT/365 C,A,300,2,2026-01-20,2031-01-20,ESTR,",
    "fx_forwards": "buyer,seller,pair,notional,rate,maturity "
    "A,C,EURUSD,60,1.12,2027-03-01 B,A,EURUSD,25,1.07,2026-09-01",
    "loans": "lender,borrower,amount,rate_pct,recovery,currency A,C,40,2,0.5,EUR C,B,15,3.5,0.2,USD",
    "holdings": "id,asset,amount A,gilts,30 B,gilts,200",
    "assets": "asset,depth,haircut gilts,900,0.04",
    "facilities": "id,limit,provider B,10,A C,5,A",
    "margin": "poster,A,B,C A,0,3,0 B,4,0,0 C,2,0,0",
    "spreads": "date,reference,1Y,5Y,recovery 2025-01-06,X,80,120,0.4 2025-01-06,Y,300,410,0.25",
    "rates": "index,tenor,rate_pct SOFR,6M,1.5 SOFR,10Y,1.9 ESTR,6M,0.6 ESTR,10Y,1.1",
    "fixings": "index,date,rate_pct SOFR,2025-01-02,1.4 SOFR,2025-01-03,1.45",
    "fx": "pair,rate EURUSD,1.1",
}
SYSTEM = {name: [row.split(",") for row in text.split()] for name, text in SYSTEM.items()}
COVER = [["Stress test, Q4"], ["Prepared by:", "Risk"], ["Version:", 2]]
WORDS = ["Sheet2", "Qzx", "Data"]
ATTEMPTS = 8
# The fund must sell, so that the run depends on the assets too.
SCENARIO = {
    "start": "2025-01-06",
    "days": 2,
    "currency": "EUR",
    "shocks": [{"kind": "redemptions", "share": 0.4}],
}
HELD = ("cds", "swaps", "fx_forwards", "loans", "facilities", "margin")
"""The sheets that no other refers to."""
FORMS = ("files", "files", "workbook", "frames")


def places(part):
    """Every sheet, or every column or row of every sheet. Row 0 is the headings."""
    sizes = {"sheet": lambda rows: 1, "column": lambda rows: len(rows[0]), "row": len}[part]
    return [(name, at) for name, rows in SYSTEM.items() for at in range(sizes(rows))]


def changed(action, part, name, at, rng):
    sheets, word = copy.deepcopy(SYSTEM), rng.choice(WORDS)
    rows = sheets[name]
    match action, part:
        case "drop", "sheet":
            del sheets[name]
        case "rename", "sheet":
            sheets[rng.choice([word, f"{name} Q4", name.upper(), name[1:]])] = sheets.pop(name)
        case "empty", "sheet":
            sheets[name] = rows[: rng.randrange(2)]
        case "add", "sheet":
            sheets[rng.choice([word, f"{name} (2)"])] = rng.choice([rows, COVER])
        case "drop", "column":
            sheets[name] = [cells[:at] + cells[at + 1 :] for cells in rows]
        case "rename", "column":
            rows[0][at] = rng.choice([word, word, "", rows[0][at].upper(), f"{rows[0][at]} new"])
        case "empty", "column":
            sheets[name] = [rows[0], *([*cells[:at], "", *cells[at + 1 :]] for cells in rows[1:])]
        case "add", "column":
            heading = rng.choice([word, "Status", "Product", "Side", rows[0][at]])
            values = [rng.choice(["7", "Live", "Cancelled", "Swaption", "Sell"]) for _ in rows[1:]]
            sheets[name] = [[*cells, value] for cells, value in zip(rows, [heading, *values], strict=True)]
        case "drop", "row":
            del rows[at]
        case "rename", "row":
            rows[at][0] = word
        case "empty", "row":
            rows[at] = [""] * len(rows[0])
        case "add", "row":
            rows.insert(at + rng.randrange(2), rng.choice([[word], rows[0], [" ".join(rows[at])], []]))
    return sheets


def frame_of(rows):
    cells = pd.DataFrame(zip(*zip_longest(*rows, fillvalue=""), strict=True))
    return cells[1:].set_axis(cells.iloc[0].tolist(), axis=1) if rows else cells


def saved(sheets, folder, form="files"):
    if form == "frames":
        return {name: frame_of(rows) for name, rows in sheets.items()}
    folder.mkdir()
    if form == "workbook":
        return workbook(folder / "book.xlsx", **sheets)
    for name, rows in sheets.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def is_same(one, other):
    return all(
        one.table(name).reset_index(drop=True).equals(other.table(name).reset_index(drop=True))
        for name in TABLES
    )


@pytest.fixture(scope="module")
def valid(tmp_path_factory):
    system = read_system(saved(SYSTEM, tmp_path_factory.mktemp("changes") / "valid"))
    assert system.notes == () and run(SCENARIO, system=system).warnings == ()
    return system


def without(valid, part, name, at):
    """The valid system less one part, made without reading any file."""
    table, heading = valid.table(name), SYSTEM[name][0][at] if part == "column" else None
    if part == "sheet":
        assert name in HELD
        smaller = table[:0]
    elif part == "row":
        smaller = table[table.index != at + 1]
    elif heading in ("1Y", "5Y"):
        smaller = table[table["tenor_months"] != 12 * int(heading[0])]
    elif heading == "type":
        smaller = table.assign(type=["firm", "firm", "firm", "ccp"])
    else:
        smaller = table.drop(columns=heading)
    return valid.with_tables(**{name: smaller})


def columns_used(system):
    return {entry.table: set(entry.columns) for entry in system.account.tables}


def check_change(folder, valid, action, part, name, at, rng, form):
    sheets = changed(action, part, name, at, rng)
    try:
        system = read_system(saved(sheets, folder, form))
        if warnings(system) or is_same(system, valid) or (result := run(SCENARIO, system=system)).warnings:
            return
    except InputError:
        return
    if (action, part) == ("rename", "column") and SYSTEM[name][0][at] == "sector":
        # A label under another heading is a harmless extra column, and changes no figure.
        assert result.totals == run(SCENARIO, system=valid).totals and "Not used: 1 column" in result.read
        return
    # A workbook keeps nothing of a last row that was emptied, so there it is a drop.
    is_last_row = (action, part, at) == ("empty", "row", len(SYSTEM[name]) - 1)
    assert action == "drop" or (form == "workbook" and is_last_row), sheets.get(name, list(sheets))
    smaller = without(valid, part, name, at)
    assert_same(system, smaller)
    assert result.totals == run(SCENARIO, system=smaller).totals
    if part == "column":
        assert columns_used(valid)[name] - columns_used(system)[name] == {SYSTEM[name][0][at]}
    else:
        assert result.read == system.summary != valid.summary


@pytest.mark.parametrize("part", ["sheet", "column", "row"])
@pytest.mark.parametrize("action", ["drop", "rename", "empty", "add"])
def test_no_change_to_a_valid_system_passes_in_silence(tmp_path, valid, action, part):
    rng = random.Random(f"{action} {part}")
    for name, at in rng.sample(places(part), min(ATTEMPTS, len(places(part)))):
        check_change(tmp_path / f"{name} {at}", valid, action, part, name, at, rng, rng.choice(FORMS))


BANKS = "id,type,equity\nA,bank,4\nB,bank,4\n"
LOANS = "lender,borrower,amount"


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loans": f"{LOANS},RR\nA,B,5,0.4\nB,A,2,0.6\n"}, "there is no rate_pct or recovery"),
        ({"loans": f"{LOANS},Fällig\nA,B,5,2030-01-31\n"}, "there is no maturity"),
        ({"loans": f"{LOANS},Denomination\nA,B,5,EUR\nB,A,2,USD\n"}, "there is no currency"),
        ({"institutions": "id,EK\nA,40\nB,7\n", "loans": f"{LOANS}\nA,B,5\n"}, "there is no equity"),
        (MARKET | {"swaps": MARKET["swaps"].replace("y\n", "y,ccp\n").replace("16\n", "16,\n")}, "no values"),
        ({"spreads": "reference,1Y,Data\nX,80,120\n"}, "If it is a tenor"),
        ({"spreads": "reference,1Y,5Y\nX,80,\n"}, "5Y: This column has a heading but no values"),
        ({"rates": "date,1M,4M\n2021-12-30,0.6,\n2021-12-31,0.6,\n"}, "4M: This column has a heading but"),
        ({"institutions": BANKS, "facilities": "id,limit,provider\nA,5,\n"}, "provider: This column has"),
        ({"institutions": "id,type,sector\nA,bank,\n"}, "sector: This column has"),
        ({"loans": ",A,B\nA,0,\nB,2,\n"}, "B: This column has a heading but no values"),
        ({"loans": f"{LOANS},rate_pct,recovery\nA,B,5,,\n"}, "rate_pct, recovery have no values"),
        ({"loans": f"{LOANS}\nA,B,5\n,,\nB,A,2\n"}, "row 3: This row is empty"),
        ({"loans": f"{LOANS}\nA,B,5\n\n,,\n"}, "row 4: This row is empty"),
        ({"loans": f"{LOANS}\nA,B,5\n", "assets": "asset,depth\ngilts,9\n"}, "has no holdings"),
        ({"loans": f"{LOANS}\nA,B,5\n", "fx": "pair,rate\nEURUSD,1.1\n"}, "no amount has a currency"),
    ],
)
def test_the_trace_of_a_change_is_warned_of(tmp_path, tables, words):
    (warning,) = warnings(read(tmp_path, **tables))
    assert words in warning


@pytest.mark.parametrize(
    "tables",
    [
        {"loans": f"{LOANS}\n\nA,B,5\n\nB,A,2\n\n"},
        {"loans": f"{LOANS}\nA,B,5\n,,\n,,\n"},
        {"loans": f"Interbank book,,\n{LOANS}\n,,\nA,B,5\n"},
        {"loans": f"{LOANS}\nA,B,5\nB,A,2\n,,\nTotal,,7\n,,\nSource: ledger,,\n"},
        {"loans": f"{LOANS},Loan no,Seq,Trade date,LTV,Desk,Comment\nA,B,5,7,1,2024-01-31,0.6,x,\n"},
        {"loans": f"{LOANS},Ticket,Branch,Commission,Load date\nA,B,5,7,3,0.5,2025-01-02\n"},
        {"obligations": "payer,payee,amount,Reconciled,Account,Founded\nA,B,5,Y,12,1890\n"},
        {
            "institutions": "id,type,name,member_of,Employees\nA,bank,,,900\nB,bank,,,40\n",
            "loans": f"{LOANS}\nA,B,5\n",
        },
        {"rates": "Date,1 Mo,4 Mo\n2021-12-30,0.6,\n2021-12-31,0.6,\n"},
        {"rates": "date,1M,4M\n2021-12-30,0.6,N/A\n2021-12-31,0.6,N/A\n"},
        {"loans": ",A,B\nA,,5\nB,,\n"},
    ],
)
def test_spacing_and_harmless_columns_draw_no_warning(tmp_path, tables):
    assert not warnings(read(tmp_path, **tables))


def test_a_systems_own_frames_read_back_without_a_warning(valid):
    again = read_system({name: valid.table(name) for name in SYSTEM})
    assert_same(again, valid)
    assert again.notes == ()
