"""A file as people keep it reads as the clean one does, or is refused with the cause."""

import datetime

import pytest

from markets.errors import InputError
from markets.tables import parse_date, read_toml
from tests.tables.files import problem, problems, read

HEADINGS = "lender,borrower,amount,rate_pct,recovery,maturity"
ROWS = "Crédit,007,1234567.5,1.25,0.4,2024-06-20\nNA,1E5,20,-0.5,,2025-01-02\n"
CLEAN = f"{HEADINGS}\n{ROWS}"
SEMICOLONS = CLEAN.replace(",", ";")
TABS = CLEAN.replace(",", "\t")
EXPECTED = [
    ["Crédit", "007", 1234567.5, 1.25, 0.4, "2024-06-20"],
    ["NA", "1E5", 20.0, -0.5, None, "2025-01-02"],
]


def dates(first, second):
    return SEMICOLONS.replace("2024-06-20", first).replace("2025-01-02", second)


FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "tabs": TABS,
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands commas": CLEAN.replace("1234567.5", '"1,234,567.50"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234567", "1.234.567"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234567", "1\xa0234\u202f567"),
    "thousands apostrophes": CLEAN.replace("1234567", "1’234'567"),
    "lakhs": TABS.replace("1234567", "12,34,567"),
    "exponent": CLEAN.replace("1234567.5", "1.2345675E+06"),
    "percent signs": CLEAN.replace("1.25", "1.25%").replace("-0.5", "-0.5 %").replace("0.4", "40%"),
    "basis points": CLEAN.replace("1.25", "125bp").replace("-0.5", "-50 bps"),
    "currency signs": TABS.replace("1234567.5", "€1,234,567.5").replace("\t20\t", "\t20 EUR\t"),
    "brackets": CLEAN.replace("-0.5", "(0.5)"),
    "brackets round a percentage": CLEAN.replace("-0.5", "(0.5%)"),
    "minus sign": CLEAN.replace("-0.5", "−0.5"),
    "trailing minus": CLEAN.replace("-0.5", "0.5-"),
    "titles": "Loan book, by lender\nAs of;2024\n\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\nNA", "\n\n  \n,,,,,\nNA") + ",,,,,\n\n",
    "stray columns": "".join(f",{line},Desk {n},\n" for n, line in enumerate(CLEAN.splitlines())),
    "total and source": CLEAN + "Total,,1234587.5,,,\nSource: the credit register\n",
    "units row": f"{HEADINGS.replace('_pct', '')}\n,,EUR,bp,%,\n"
    + ROWS.replace("1.25,0.4", "125,40").replace("-0.5", "-50"),
    "heading case": " LENDER ,Borrower,AMOUNT,Rate Pct,Recovery,Maturity\n" + ROWS,
    "synonyms": "Creditor ID,Debtor,Exposure (EUR),Interest Rate (%),RecoveryRate,Maturity Date\n" + ROWS,
    "units in headings": "lender,borrower,amount,Rate (bps),Recovery %,maturity\n"
    + ROWS.replace("1.25,0.4", "125,40").replace("-0.5", "-50"),
    **{f"blank as {word}": CLEAN.replace(",,", f",{word},") for word in ("#N/A", "n/a", "NA", "NULL", "-")},
    "day first": dates("20/06/2024", "02/01/2025"),
    "month first": dates("6/20/2024", "1/2/2025"),
    "dots": dates("20.06.24", "2.1.25"),
    "month names": dates("20-JUN-24", "January 2nd, 2025"),
    "year first": dates("20240620", "2025/1/2"),
    "times": dates("2024-06-20T00:00:00Z", "2 Jan 2025 12:00 AM"),
    "excel serials": dates("45463", "45659"),
}


def records(system):
    loans = system.loans.assign(maturity=system.loans["maturity"].astype(str))[HEADINGS.split(",")]
    return loans.astype(object).where(loans.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(tmp_path, form):
    assert records(read(tmp_path, loans=FORMS[form])) == EXPECTED


REFUSED = {
    "unsettled comma": ('lender,borrower,amount\nA,B,"1,234"\nB,A,500\n', 2, "amount", "decimal ="),
    "unsettled point": ("lender;borrower;amount\nA;B;5\nB;A;1.234\n", 3, "amount", "decimal ="),
    "two marks": ("lender;borrower;amount\nA;B;1.5\nA;B;2.5\nB;A;2,5\n", 4, "amount", "decimal mark"),
    "bad grouping": ('lender,borrower,amount\nA,B,1.5\nB,A,"12,34.5"\n', 3, "amount", "not a number"),
    "unsettled date": (dates("03/06/2024", "02/01/2025"), 2, "maturity", "day_first"),
    "two orders": (dates("20/06/2024", "01/20/2025"), None, "maturity", "one way"),
    "short year": (dates("24-06-20", "2025-01-02"), 2, "maturity", "year in full"),
    "no such day": (dates("2024-02-30", "2025-01-02"), 2, "maturity", "no day 30"),
    "split number": (CLEAN.replace("1234567.5", "1,234.5"), 2, None, "7 cells under 6 headings"),
    "split number, blank last cell": (
        "lender,borrower,amount,rate\nA,B,1,\nA,B,1,234,\nB,A,2,\n",
        3,
        None,
        "5 cells",
    ),
    "open quote": ('amount,lender,borrower\n1,A,"B\n2,B,A\n', 2, None, "quotation mark"),
    "two open quotes": ('amount,lender,borrower\n1,A,"B\n2,B,A\n3,A,"C\n', 2, None, "quotation mark"),
    "error in a needed cell": (CLEAN.replace("1234567.5", "#N/A"), 2, "amount", "no value"),
    "word": (CLEAN.replace(",20,", ",about 20,"), 3, "amount", "not a number"),
    "scale in a cell": (CLEAN.replace(",20,", ",20m,"), 3, "amount", "in full"),
    "percent of money": (CLEAN.replace(",20,", ",20%,"), 3, "amount", "no unit of amount"),
    "overflow": (CLEAN.replace(",20,", ",1e999,"), 3, "amount", "finite"),
    "rival headings": ("lender,borrower,Amount,amount\nA,B,1,2\n", None, "amount", "could each be"),
    "misspelt heading": ("lender,borrower,amuont\nA,B,1\n", None, "amount", "Is it 'amuont'?"),
    "stray byte": ("lender,borrower,amount\nÉé,Ôô,1\n".encode() + b"\xe9,A,2\n", 3, None, "encoding"),
    "unclear code page": ("lender,borrower,amount\n中国银行,A,1\n".encode("gbk"), 2, None, "中国银行 in gbk"),
    "empty": ("", None, None, "empty"),
    "binary": (bytes(range(1, 128)) * 9, None, None, "not text"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_doubtful_form_is_refused_with_its_place_and_cause(tmp_path, form):
    content, row, column, words = REFUSED[form]
    found = problem(tmp_path, loans=content)
    assert (found.file, found.row, found.column) == (str(tmp_path / "loans.csv"), row, column)
    assert words in found.message


@pytest.mark.parametrize(("decimal", "amount"), [(".", 1234), (",", 1.234)])
def test_the_setting_settles_the_decimal_mark(tmp_path, decimal, amount):
    system = read(tmp_path, {"decimal": decimal}, loans=REFUSED["unsettled comma"][0])
    assert system.loans["amount"].tolist() == [amount, 500]


@pytest.mark.parametrize(
    ("other", "amount"), [("2,5", 1.234), ("2.5", 1234), ("1,000,000", 1234), ("0,125", 1.234)]
)
def test_the_rest_of_the_column_settles_the_decimal_mark(tmp_path, other, amount):
    system = read(tmp_path, loans=f"lender;borrower;amount\nA;B;1,234\nB;A;{other}\n")
    assert system.loans["amount"].iloc[0] == amount


def test_a_point_between_tabs_is_decimal_with_a_warning(tmp_path):
    system = read(tmp_path, loans="lender\tborrower\tamount\nA\tB\t1.234\n")
    assert system.loans["amount"].tolist() == [1.234]
    assert "If it marks thousands" in system.notes[0]


@pytest.mark.parametrize(("day_first", "first"), [(True, "2024-06-03"), (False, "2024-03-06")])
def test_the_setting_settles_the_order_of_day_and_month(tmp_path, day_first, first):
    assert (
        records(read(tmp_path, {"day_first": day_first}, loans=REFUSED["unsettled date"][0]))[0][-1] == first
    )


def test_a_date_against_the_setting_is_refused(tmp_path):
    assert problem(tmp_path, {"day_first": False}, loans=FORMS["day first"]).row == 2


@pytest.mark.parametrize(
    ("name", "encoding", "settings"),
    [
        ("Банк Москвы", "cp1251", {}),
        ("中国银行", "gbk", {"encoding": "gbk"}),
        ("Łódź", "cp1250", {"encoding": "cp1250"}),
    ],
)
def test_other_code_pages(tmp_path, name, encoding, settings):
    system = read(tmp_path, settings, loans=f"lender,borrower,amount\n{name},A,1\n".encode(encoding))
    assert list(system.ids) == ["A", name]
    assert any(encoding in note for note in system.notes) == (not settings)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    text = 'Title\n\nlender,borrower,amount,remark\nA,B,x,"two\nlines"\n\nA,B,y,\n'
    assert [found.row for found in problems(tmp_path, loans=text)] == [4, 6]


@pytest.mark.parametrize("tenor", ["5Y", "5 Yr", "60M", "Spread5y", "5 years", "spread_5y_bp", "60 Mo"])
def test_tenor_headings(tmp_path, tenor):
    spreads = read(tmp_path, spreads=f"Ticker,{tenor},6m,Rating5y\nX,120,80,BB\n").spreads
    assert spreads[["tenor_months", "spread_bp"]].to_numpy().tolist() == [[6, 80], [60, 120]]


def test_tenor_cells(tmp_path):
    rates = read(tmp_path, rates="Tenor,Rate\nO/N,1\n1W,1\n1.5 Mo,1\n18m,1\n2 Yr,1\n").rates
    assert rates["tenor_months"].tolist() == pytest.approx([12 / 365, 84 / 365, 1.5, 18, 24])
    assert "months or years" in problem(tmp_path, rates="tenor,rate_pct\n5,1\n").message
    assert read(tmp_path, rates="Tenor (years),rate_pct\n5,1\n").rates["tenor_months"].tolist() == [60]


def test_a_date_in_an_option():
    assert parse_date("4 Dec 2019") == parse_date(datetime.date(2019, 12, 4)) == datetime.date(2019, 12, 4)
    with pytest.raises(InputError, match="year-month-day"):
        parse_date("04/12/2019")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_in_any_encoding(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('who\xa0= "Crédit\xa0A"\r\ndays = 2\r'.encode(encoding))
    assert read_toml(tmp_path / "s.toml") == {"who": "Crédit\xa0A", "days": 2}


def test_toml_comments_may_be_in_any_code_page(tmp_path):
    (tmp_path / "s.toml").write_bytes('who = "#1" # 中国银行\n'.encode("gbk"))
    assert read_toml(tmp_path / "s.toml") == {"who": "#1"}


@pytest.mark.parametrize(
    ("line", "cure"), [("kind = rates", "quotes"), ("days = 3", "once"), (r'system = "C:\Users"', "path")]
)
def test_bad_toml_names_its_line_and_cure(tmp_path, line, cure):
    (tmp_path / "s.toml").write_text(f"days = 1\n{line}\nseed = 1\n")
    with pytest.raises(InputError, match=f"row 2: .*{cure}"):
        read_toml(tmp_path / "s.toml")
