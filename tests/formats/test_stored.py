"""What a release stored must open in every later one. Never rewrite these folders: a new format adds one."""

import shutil
from pathlib import Path

import pytest

import abm
import experiments
from tests.systems import table

STORED = Path(__file__).parent / "1"
YEAR = {"months": 12}
FIRMS = {
    "institutions": table("id type equity pd", ("A", "firm", 10, 0.3), ("B", "bank", 20, 0.1)),
    "loans": table("lender borrower amount", ("B", "A", 15)),
}


def test_a_saved_run_opens():
    """It is the payment ring of ``tests.systems``, under soft default."""
    result = abm.load_result(STORED / "run")
    assert result.shortfall == pytest.approx(84)
    assert result.defaults["id"].tolist() == ["A", "B", "C", "E", "F"]
    assert result.why("A").text.startswith("A defaulted on day 1, illiquid by 21.")
    assert abm.load_scenario(STORED / "run" / "scenario.toml").days == 1


def test_an_unfinished_study_resumes_under_a_later_release(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.montecarlo.earlier_releases.version", lambda name: "99.0")
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    kept = {file: file.stat().st_mtime_ns for file in folder.iterdir()}
    resumed = experiments.simulate(YEAR, system=FIRMS, paths=40, checkpoint=folder)
    assert len(resumed.paths) == 40
    assert len(list(folder.iterdir())) > len(kept) > 1
    assert {file: file.stat().st_mtime_ns for file in kept} == kept
    assert any("0.1.0 began this study and 99.0 finished it" in note for note in resumed.notes)
