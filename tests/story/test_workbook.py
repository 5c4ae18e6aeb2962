from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

import abm
import experiments
from abm.results import workbook
from abm.results.guide import guide_to
from experiments.workbook import write_workbook
from tests import awkward, everything
from tests.formats.test_stored import STORED
from tests.story.systems import BANKS, CHAIN, write
from tests.systems import RATES, START, run, table

TRICKY = (
    *awkward.IDS,
    "007",
    "+44",
    "-1",
    "@SUM(A1)",
    "{=1+1}",
    "https://example.org",
    "<r><t>x</t></r>",
    "TRUE",
)


def sheets(file):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}


def test_a_workbook_has_the_story_and_then_every_table_in_full(tmp_path):
    result = run(CHAIN, unit="EUR millions", days=2)
    write_workbook(result, tmp_path / "result.xlsx")
    found = pd.read_excel(tmp_path / "result.xlsx", sheet_name=None, engine="openpyxl")
    assert list(found) == ["Summary", "totals", *result.tables, "run", "scenario", "Guide"]
    front = found["Summary"].iloc[:, 0].tolist()
    assert {result.read, *result.findings, *(a["words"] for a in result.run["assumptions"])} <= set(front)
    assert found["totals"].set_index("total")["value"]["shortfall"] == pytest.approx(110)
    for name in ("defaults", "payments", "balance_sheets"):
        pd.testing.assert_frame_equal(found[name], result.tables[name], check_dtype=False)


def test_users_text_stays_text(tmp_path):
    debts = [(payer, payee, 10) for payer, payee in pairwise(TRICKY)]
    system = {
        "institutions": table("id type cash", *((id, "fund", 0) for id in TRICKY)),
        "obligations": table("payer payee amount", *debts),
    }
    write_workbook(run(system, title="=2+2"), tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert sorted(cell.value for cell in book["institutions"]["A"][1:]) == sorted(TRICKY)
    assert book["Summary"]["A1"].value == "=2+2"
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell.value for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert all(cell.quotePrefix for cell in cells if str(cell.value).startswith("="))


def test_every_kind_of_result_can_be_saved(tmp_path):
    swaps = table("payer receiver notional fixed_rate_pct maturity", ("A", "M", 100, 2, "2024-12-04"))
    for sheet, result in {
        "paths": experiments.simulate({}, system=CHAIN, paths=2),
        "policies": experiments.compare({}, system=CHAIN, policies={"=more": {"buffers.scale": 2}}),
        "rounds": abm.cascade(BANKS, default="Z"),
        "contagious_links": abm.resilience(BANKS),
        "payments": abm.clear(CHAIN),
        "swaps": abm.price({"institutions": CHAIN["institutions"], "swaps": swaps, "rates": RATES}, START),
        "defaults": abm.load_result(STORED / "run"),
    }.items():
        write_workbook(result, tmp_path / f"{sheet}.xlsx")
        found = sheets(tmp_path / f"{sheet}.xlsx")
        assert len(found[sheet]) > 1
        assert not result.read or (result.read,) in found["Summary"]
        explained = {(sheet, name or "") for sheet, name, _ in found.pop("Guide")}
        headings = {(name, head) for name, rows in list(found.items())[1:] for head in ("", *rows[0])}
        assert headings - explained == set()


def test_a_heading_explains_itself(tmp_path):
    write_workbook(run(CHAIN), tmp_path / "result.xlsx")
    notes = {
        cell.value: cell.comment.text
        for cell in openpyxl.load_workbook(tmp_path / "result.xlsx")["defaults"][1]
    }
    assert "counted from 0" in notes["wave"]
    assert notes["gap"] == "The cash or the capital that it lacked."


def test_the_guide_explains_every_column_of_a_run_with_every_channel():
    system, keys = everything.international_system_and_keys(0)
    result = abm.run(keys, system=system)
    explained = set(guide_to(result.tables)[["sheet", "name"]].itertuples(index=False, name=None))
    assert {(name, head) for name, frame in result.tables.items() for head in ("", *frame)} <= explained


def test_a_long_table_goes_on_over_sheets_and_odd_values_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    tables = {"a/b: " + "x" * 40: pd.DataFrame({"high": [1.5, np.inf, np.nan], "n": [1, 2, 3]})}
    workbook.write_sheets(tmp_path / "long.xlsx", [], tables)
    _, first, second = sheets(tmp_path / "long.xlsx").values()
    assert (first, second) == ([("high", "n"), (1.5, 1), ("infinite", 2)], [("high", "n"), (None, 3)])


@pytest.mark.parametrize(
    ("line", "sheet"),
    [
        ("run q3.toml", "defaults"),
        ("run q3.toml --paths 2", "paths"),
        ("compare q3.toml --grid buffers.scale=2", "policies"),
        ("clear calls", "payments"),
        ("cascade banks --default Z", "rounds"),
    ],
)
def test_out_takes_a_workbook_in_place_of_a_folder(knockon, tmp_path, monkeypatch, line, sheet):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "calls", CHAIN)
    write(tmp_path / "banks", BANKS)
    (tmp_path / "q3.toml").write_text('system = "calls"')
    assert knockon(*line.split(), "--out", "new/result.xlsx").code == 0
    assert sheet in sheets(tmp_path / "new" / "result.xlsx")
    assert not list(tmp_path.rglob(".knockon*"))


def test_only_an_untouched_result_is_overwritten(knockon, tmp_path):
    calls, file = write(tmp_path / "calls", CHAIN), tmp_path / "result.xlsx"
    assert knockon("clear", calls, "--out", file).code == 0
    assert "--overwrite" in knockon("clear", calls, "--out", file).err
    assert knockon("clear", calls, "--out", file, "--overwrite").code == 0

    book = openpyxl.load_workbook(file)
    book["Summary"]["B1"] = "my remark"
    book.save(file)
    edited = file.read_bytes()
    assert "saved since" in knockon("clear", calls, "--out", file, "--overwrite").err
    assert knockon("clear", calls, "--response", "no such", "--out", tmp_path / "other.xlsx").code == 2
    assert file.read_bytes() == edited
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calls", "result.xlsx"]


def test_save_says_so_if_its_folder_is_named_as_a_workbook(tmp_path):
    with pytest.warns(UserWarning, match="write_workbook"):
        run(CHAIN).save(tmp_path / "result.xlsx")
