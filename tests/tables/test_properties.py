"""Random systems, written in random dialects by code that shares nothing with the reader."""

import csv
import datetime
import io
import random

import openpyxl
import pandas as pd
import pytest

from markets.errors import InputError
from markets.tables import InputSettings, System, read_system, write_system
from tests.tables.files import assert_same

IDS = [
    "007",
    "7",
    "NA",
    "1E5",
    "null",
    "Crédit Agricole",
    "A, B; C",
    'The "Bank"',
    "=1+1",
    "True",
    "1.0",
    "M",
    "-",
]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "serial"]


def random_tables(rng):
    ids, names = rng.sample(IDS, rng.randint(2, 8)), rng.sample(IDS, 3)

    def amount():
        return round(10 ** rng.uniform(-1, 12), rng.choice([1, 2, 3]))

    def maybe(value):
        return rng.choice([value, value, None])

    def day():
        return datetime.date(2021, 1, 1) + datetime.timedelta(rng.randrange(9000))

    def rows(headings, row):
        return pd.DataFrame(
            [[*rng.sample(ids, 2), *row()] for _ in range(rng.randint(1, 6))], columns=headings.split()
        )

    return {
        "institutions": pd.DataFrame(
            [[name, rng.choice(["bank", "fund"]), maybe(amount())] for name in ids],
            columns=["id", "type", "cash"],
        ),
        "cds": rows(
            "buyer seller reference notional coupon_bp maturity collateralised",
            lambda: [rng.choice(names), amount(), rng.choice([25.0, 100.0, 1000.0]), day(), maybe(True)],
        ),
        "loans": rows(
            "lender borrower amount rate_pct recovery maturity",
            lambda: [amount(), round(rng.uniform(-2, 9), 3), maybe(round(rng.random(), 2)), maybe(day())],
        ),
        "links": rows("id partner impact", lambda: [amount() * rng.choice([1, -1])]),
        "spreads": pd.DataFrame(
            [[name, tenor, round(rng.uniform(10, 9000), 2)] for name in names for tenor in (6.0, 60.0)],
            columns=["reference", "tenor_months", "spread_bp"],
        ),
    }


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.decimal = rng.choice(".,")
        self.group = rng.choice(["", " ", "\xa0", "'", "," if self.decimal == "." else "."])
        self.date = rng.choice(DATE_FORMATS)
        self.suffixes, self.brackets = rng.random() < 0.5, rng.random() < 0.5
        self.currency, self.blank = rng.choice(["", "€", "$ "]), rng.choice(["", "#N/A", "n/a"])
        self.settings = {"decimal": self.decimal, "day_first": not self.date.startswith("%m")}

    def cell(self, heading, value):
        if pd.isna(value):
            return self.blank
        if isinstance(value, datetime.date):
            return value.toordinal() - 693594 if self.date == "serial" else value.strftime(self.date)
        if not isinstance(value, float):
            return value
        prefix, suffix = "", ""
        if heading in ("cash", "notional", "amount", "impact"):
            prefix = self.currency
        elif self.suffixes and heading != "tenor_months":
            value, suffix = {"bp": (value / 100, "%"), "pct": (value * 100, " bp")}.get(
                heading.split("_")[-1], (value * 100, "%")
            )
        digits = f"{round(abs(value), 6):,}".translate(str.maketrans({",": self.group, ".": self.decimal}))
        text = f"{prefix}{digits}{suffix}"
        return text if value >= 0 else f"({text})" if self.brackets else f"-{text}"

    def write(self, frame, stem):
        rng = self.rng
        headings = rng.sample(list(frame), len(frame.columns))
        style = rng.choice([str, str.upper, lambda heading: f" {heading.replace('_', ' ').title()}"])
        rows = [[*map(style, headings), "Remarks"]]
        for record in frame.to_dict("records"):
            rows += [[]] * (rng.random() < 0.1)
            rows.append([*(self.cell(heading, record[heading]) for heading in headings), "see; p. 1,2"])
        rows = rng.choice([[], [["Exported 2020"], []]]) + rows
        if rng.random() < 0.15:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([f"'{cell}" if cell == "=1+1" else cell for cell in row])
            book.save(stem.with_suffix(".xlsx"))
            return
        text = io.StringIO()
        quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
        csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting, lineterminator=ending).writerows(rows)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        stem.with_suffix(".csv").write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize("seed", range(16))
def test_any_dialect_reads_back_equal(tmp_path, seed):
    rng = random.Random(seed)
    tables, dialect = random_tables(rng), Dialect(rng)
    for name, frame in tables.items():
        dialect.write(frame, tmp_path / name)
    expected = System.assemble(**tables)
    assert_same(read_system(tmp_path, InputSettings(**dialect.settings)), expected, rtol=1e-14)
    # Unaided, the reader gives the same system or asks. It never gives another.
    try:
        unaided = read_system(tmp_path)
    except InputError as error:
        assert all("decimal =" in p.message or "day_first" in p.message for p in error.problems)
    else:
        assert_same(unaided, expected, rtol=1e-14)


@pytest.mark.parametrize("seed", range(8))
def test_any_written_system_reads_back_exactly(tmp_path, seed):
    tables = random_tables(random.Random(seed))
    tables["loans"]["amount"] /= 3
    tables["spreads"] = tables["spreads"].sample(frac=1, random_state=seed) if seed % 2 else tables["spreads"]
    system = System.assemble(**tables)
    write_system(system, tmp_path)
    assert_same(read_system(tmp_path), system)
