"""The workbook that `knockon init` offers."""

from pathlib import Path

import openpyxl
import pytest

import abm
import experiments


def test_a_bare_init_writes_a_workbook_that_runs_without_a_warning(knockon, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "knockon run my-study" in knockon("init").out
    assert knockon("run", "my-study", "--strict").code == 0
    assert knockon("init").code == 2
    assert knockon("init", "--workbook", "another").code == 0
    assert Path("another/system.xlsx").read_bytes() == Path("my-study/system.xlsx").read_bytes()


def test_a_workbook_that_is_not_there_does_not_become_a_folder(knockon, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusal = knockon("init", "book.xlsx")
    assert refusal.code == 2 and "knockon init --workbook book" in refusal.err
    assert not list(tmp_path.iterdir())


def test_every_heading_has_a_comment(tmp_path):
    book = openpyxl.load_workbook(experiments.init_workbook(tmp_path / "study").with_name("system.xlsx"))
    assert book.sheetnames == ["institutions", "swaps", "loans", "rates"]
    assert all(cell.comment.text for sheet in book for cell in sheet[1])


def test_the_fund_brings_down_its_dealer_unless_it_has_more_cash(tmp_path):
    scenario = experiments.init_workbook(tmp_path / "study")
    result = abm.run(scenario)
    # Ten years at 5.5% have an annuity of 7.6, so 150 bp on 2,400 calls for about 275.
    assert result.institutions.set_index("id").loc["HAZEL", "owes"] == pytest.approx(2400 * 0.015 * 7.6, 0.02)
    assert set(result.defaults["id"]) == {"HAZEL", "BIRCH"}
    assert abm.run(scenario, overrides={"buffers.scale_by_type.fund": 3}).defaults.empty
