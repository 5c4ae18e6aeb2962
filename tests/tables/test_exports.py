"""Layouts that other programs save, and advice that works when it is followed."""

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference

import knockon
from tests.tables.files import advised, problem, problems, read, records, warnings, write

BANKS = "id,type,equity\nA,bank,4\nB,bank,4\nC,bank,4\n"


@pytest.mark.parametrize(
    "matrix",
    [
        '"A" "B" "C"\n"A" 0 2 0\n"B" 0 0 1\n"C" 3 0 0\n',
        "# exposures\n0.0e+00 2.0e+00 0.0e+00\n0.0e+00 0.0e+00 1.0e+00\n3.0e+00 0.0e+00 0.0e+00\n",
        ",A,B,C\nA,x,2,0\nB,0,x,1\nC,3,0,x\n",
        "lender,a,b,c\nA,0,2,0\nB,0,0,1\nC,3,0,0\n",
    ],
    ids=["R", "numpy", "crossed out", "another case"],
)
def test_other_programs_matrices_are_read(tmp_path, matrix):
    system = read(tmp_path, institutions=BANKS, loans=matrix)
    assert records(system, "loans", "lender borrower amount") == [["A", "B", 2], ["B", "C", 1], ["C", "A", 3]]
    assert not warnings(system)


def test_a_pivot_table_need_not_be_square(tmp_path):
    system = read(tmp_path, institutions=BANKS, loans="lender,B,C\nA,2,\nB,,1\n")
    assert records(system, "loans", "lender borrower amount") == [["A", "B", 2], ["B", "C", 1]]
    (warning,) = warnings(system)
    assert "Only one side of this matrix has 'A', 'C'" in warning


def test_a_list_without_headings_is_not_taken_for_a_matrix(tmp_path):
    found = problems(tmp_path, institutions=BANKS, loans="A,B,2\nB,C,1\nC,A,7\n")
    assert [fault.column for fault in found] == ["lender", "borrower", "amount"]


def test_a_vendors_row_of_field_names_is_passed_over(tmp_path):
    text = ",ALDER CDS USD SR 5Y Corp,BIRCH CDS USD SR 5Y Corp\nDates,PX_LAST,PX_LAST\n2025-01-02,60,120\n"
    system = read(tmp_path, spreads=text)
    assert records(system, "spreads", "reference tenor_months spread_bp") == [
        ["ALDER", 60, 60],
        ["BIRCH", 60, 120],
    ]


@pytest.mark.parametrize(
    ("heading", "index"),
    [("IUDSOIA", "SONIA"), ("Euro short-term rate - Trimmed mean rate (EST.B.EU000A2X2A25.WT)", "ESTR")],
)
def test_central_banks_series_are_their_indices(tmp_path, heading, index):
    system = read(tmp_path, fixings=f"DATE,{heading}\n2025-03-13,2.417\n")
    assert records(system, "fixings", "index rate_pct") == [[index, 2.417]]


def test_par_yields_are_not_called_zero_rates_for_a_note_on_other_series(tmp_path):
    text = "Zero-coupon yield,Continuous\n\nDate,SVENPY01,SVENPY02,SVENY01\n2025-01-02,4.2,4.3,4.1\n"
    (warning,) = warnings(read(tmp_path, rates=text))
    system = read(tmp_path, advised(warning))
    assert system.rates["rate_pct"].tolist() == [4.2, 4.3] and not warnings(system)


def test_the_advice_on_mixed_scales_puts_them_on_one(tmp_path):
    tables = {
        "institutions": "id,Equity (EUR m)\nA,400\nB,500\n",
        "loans": "lender,borrower,Amount (EUR thousands)\nA,B,20000\n",
    }
    system = read(tmp_path, advised(problem(tmp_path, **tables)))
    assert system.loans["amount"].tolist() == [20] and not warnings(system)


def test_a_heading_is_offered_for_one_column_only_and_the_first_leg_first(tmp_path):
    text = "payer,receiver,notional,maturity,Fixed rate-Leg 1,Fixed rate-Leg 2\nA,B,5,2030-03-14,3.5,\n"
    checked = knockon.check(write(tmp_path, swaps=text + "A,B,5,2030-03-14,,3.6\n"))
    assert not any("columns.spread_bp" in str(warning) for warning in checked.warnings)
    assert read(tmp_path, advised(checked.errors[0])).swaps["fixed_rate_pct"].tolist() == [3.5, 3.6]


def test_the_one_date_that_could_be_the_maturity_is_offered(tmp_path):
    text = "payer,receiver,notional,rate,Trade date,Last coupon,Payment date\n"
    found = problem(tmp_path, swaps=text + "A,B,5,3,2025-03-14,2025-09-14,2030-03-14\n")
    assert "Is it 'Payment date'?" in found.message


def test_no_setting_is_advised_for_two_columns_with_one_heading(tmp_path):
    assert "columns." not in problem(tmp_path, loans="lender,borrower,amount,amount\nA,B,1,2\n").message


def test_a_vast_row_that_is_split_at_spaces_is_refused(tmp_path):
    assert "300,000 columns" in problem(tmp_path, institutions=BANKS, loans="1 " * 300_000).message


def test_a_stray_file_past_a_limit_says_so(tmp_path):
    (warning,) = warnings(read(tmp_path, institutions=BANKS, other="1;" * 20_000))
    assert "past the limit of 16,384" in warning


def test_check_claims_no_tables_where_none_could_be_read(tmp_path):
    assert knockon.check(write(tmp_path, loans="1," * 20_000)).read == ""


def test_a_derivative_among_loans_is_warned_of(tmp_path):
    text = "lender,borrower,amount,Product\nA,B,2,Term loan tranche B\nB,A,100,Interest rate swap\n"
    (warning,) = warnings(read(tmp_path, loans=text))
    assert "row 3" in warning and "counts as a loan" in warning
    assert not warnings(read(tmp_path, advised(warning)))


def test_a_row_of_an_undated_curve_that_has_no_quote_is_warned_of(tmp_path):
    (warning,) = warnings(read(tmp_path, spreads="reference,tenor,spread_bp\nX,5Y,100\nX,3Y,\n"))
    assert "row 3" in warning and "no spread" in warning


def test_a_sheet_that_is_a_chart_does_not_count(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Bank", "Capital"], ["A", 4], ["B", 5]):
        book.active.append(row)
    chart = BarChart()
    chart.add_data(Reference(book.active, 2, 2, 2, 3))
    book.create_chartsheet("Loans", 0).add_chart(chart)
    book.save(tmp_path / "book.xlsx")
    system = knockon.read_system(tmp_path / "book.xlsx")
    assert system.summary == "Read 1 table (rows: institutions 2)." and not warnings(system)
