"""``knockon check``, and how the command line ends on bad input or a failing machine."""

import errno
import json
import random
from pathlib import Path

import pandas as pd
import pytest

from abm.questions.checking import check, every_problem
from abm.scenario import load_scenario
from markets.errors import InputError
from tests.tables.files import MARKET, write
from tests.tables.mangling import mangled

SCENARIO = """system = "system"
start = 2019-12-04
days = 2
seed = 1

[margin]
lookback_days = 30

[[shocks]]
day = 1
kind = "spreads"
factor = 2.5
names = ["ACME"]

[[shocks]]
day = 2
kind = "default"
who = "B"

[policies.more]
margin.scale = 1.5
"""


def study(folder, scenario=SCENARIO, **tables):
    write(folder / "system", **MARKET | tables)
    (folder / "scenario.toml").write_bytes(scenario if isinstance(scenario, bytes) else scenario.encode())
    return folder / "scenario.toml"


def places(outcome):
    return [(Path(p["file"]).stem, p["row"], p["column"]) for p in json.loads(outcome.out)["problems"]]


def test_clean_input_passes(tmp_path, knockon):
    assert knockon("check", study(tmp_path), "--json").json["problems"] == []
    outcome = knockon("check", tmp_path / "system")
    assert outcome.code == 0
    assert "no problems" in outcome.out
    assert "Maturities were not checked" in outcome.out


def test_the_faults_of_scenario_and_tables_come_together(tmp_path, knockon):
    scenario = SCENARIO.replace("seed", "sede").replace('"B"', '"BB"')
    cds = MARKET["cds"].replace("A,B", "A,Z").replace("2024", "2018")
    file = study(tmp_path, scenario, cds=cds, swaps=MARKET["swaps"].replace("1.5", "0.015"))
    outcome = knockon("check", file, "--json")
    assert outcome.code == 2
    assert places(outcome) == [
        ("scenario", None, "sede"),
        ("cds", 2, "seller"),
        ("cds", 2, "maturity"),
        ("scenario", None, "shocks.1.who"),
        ("swaps", None, "fixed_rate_pct"),
    ]
    assert check(file).problems["severity"].tolist() == ["error"] * 4 + ["warning"]
    assert "4 errors and 1 warning" in knockon("check", tmp_path).out


def test_a_warning_does_not_fail_and_a_run_repeats_it(tmp_path, knockon):
    file = study(tmp_path, spreads=MARKET["spreads"].replace("80,120", "0.008,0.012"))
    (warning,) = knockon("check", file, "--json").json["problems"]
    assert any(warning["message"] in note for note in knockon("run", file, "--json").json["notes"])


def test_a_run_refuses_what_check_does(tmp_path, knockon):
    file = study(tmp_path, cds=MARKET["cds"].replace("2024", "2018"))
    (error,) = check(file).errors
    outcome = knockon("run", file)
    assert (outcome.code, outcome.err) == (2, f"Error: {error}\n")


def test_a_system_is_checked_against_a_date(tmp_path, knockon):
    outcome = knockon("check", write(tmp_path, **MARKET), "--date", "2025-01-01", "--json")
    assert places(outcome) == [("cds", 2, "maturity")]


def test_what_only_a_policy_breaks_is_found(tmp_path):
    (error,) = check(study(tmp_path, SCENARIO + "days = 1\n")).errors
    assert "Under the policy more" in error.message
    assert error.column == "shocks.1.day"


def test_scenarios_and_tables_as_mappings():
    assert check({"dayz": 1}).errors[0].column == "dayz"
    assert check({"margin": pd.DataFrame({"poster": ["A"], "holder": "A", "amount": 1})}).errors[0].row == 2


@pytest.mark.parametrize("seed", range(24))
def test_mangled_input_ends_in_0_or_2(tmp_path, knockon, seed):
    rng = random.Random(seed)
    name = rng.choice(["scenario", "scenario", *MARKET])
    file = study(tmp_path, **{name: mangled(MARKET.get(name, SCENARIO), rng)})
    outcome = knockon("run" if seed % 2 else "check", file)
    assert outcome.code in (0, 2)
    assert ("Error: " in outcome.out + outcome.err) == (outcome.code == 2)


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (KeyboardInterrupt(), "Interrupted"),
        (OSError(errno.ENOSPC, "No space left on device"), "The disk is full"),
        (MemoryError(), "out of memory"),
    ],
)
def test_a_failure_while_writing_ends_in_one_line_and_leaves_nothing(
    tmp_path, knockon, monkeypatch, failure, words
):
    def half_written(frame, path, **options):
        Path(path).write_text("half")
        raise failure

    monkeypatch.setattr(pd.DataFrame, "to_csv", half_written)
    outcome = knockon("run", study(tmp_path / "in"), "--out", tmp_path / "out")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert words in outcome.err
    assert "unfinished-" not in outcome.err
    assert [entry.name for entry in tmp_path.iterdir()] == ["in"]


def test_a_read_only_folder_ends_in_one_line(tmp_path, knockon, monkeypatch):
    def refused(folder, **options):
        raise OSError(errno.EROFS, "Read-only file system", str(folder))

    file = study(tmp_path)
    monkeypatch.setattr(Path, "mkdir", refused)  # permissions would not stop a superuser
    outcome = knockon("run", file, "--out", tmp_path / "out")
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert f"{tmp_path / 'out'}: Read-only file system. Choose" in outcome.err


@pytest.mark.parametrize(
    "change",
    ["margin.scale=true", "days=true", "shocks.0.factor=1" + "0" * 400, "input.tables.cds.scale.notional=0"],
    ids=lambda change: change[:40],
)
def test_a_value_of_the_wrong_kind_is_refused_in_one_json_document(tmp_path, knockon, change):
    outcome = knockon("run", study(tmp_path), "--set", change, "--json")
    assert outcome.code == 2
    assert places(outcome) == [("scenario", None, change.partition("=")[0])]


def test_a_mistyped_option_too_leaves_one_json_document(knockon):
    outcome = knockon("run", "cds-market", "--pahts", 3, "--json")
    assert outcome.code == 2
    assert "--pahts" in json.loads(outcome.out)["problems"][0]["message"]


def test_a_full_disk_behind_standard_output_is_no_traceback(knockon, monkeypatch):
    def full(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout.write", full)
        outcome = knockon("check", "nowhere", "--json")
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)


def test_ids_and_paths_need_not_be_strings():
    scenario = load_scenario({"system": Path("tables"), "shocks": [{"kind": "default", "who": 101}]})
    assert (scenario.system, scenario.shocks[0].who) == ("tables", ("101",))


def test_a_refusal_is_widened_to_every_problem(tmp_path):
    file = study(tmp_path, SCENARIO.replace("seed", "sede"), cds=MARKET["cds"].replace("A,B", "A,Z"))
    with pytest.raises(InputError) as caught, every_problem(file):
        load_scenario(file)
    assert [problem.column for problem in caught.value.problems] == ["sede", "seller"]
