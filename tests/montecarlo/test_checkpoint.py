import json

import pandas as pd
import pyarrow.parquet as pq
import pytest
import tomli_w

import abm
import agents
from experiments.montecarlo import simulate
from experiments.montecarlo.batch import Job
from tests.montecarlo.scenarios import ECONOMY, MARKET, assert_identical, market
from tests.systems import payment_ring


@pytest.fixture
def ran(monkeypatch):
    """The first path of each batch that is run from now on."""
    firsts, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, task: firsts.append(task[1]) or run(job, task))
    return firsts


def test_only_missing_or_damaged_batches_are_run_again(tmp_path, ran):
    whole = simulate(MARKET, system=market(), paths=6, checkpoint=tmp_path)
    files = sorted(tmp_path.glob("*.parquet"))
    assert [pq.read_schema(file).metadata[b"format_version"] for file in files] == [b"1"] * 6
    files[0].unlink()
    files[2].write_bytes(files[2].read_bytes()[:-20])
    files[3].write_bytes(files[1].read_bytes())
    flipped, column = bytearray(files[4].read_bytes()), pq.read_metadata(files[4]).row_group(0).column(2)
    flipped[column.data_page_offset - 3] ^= 1
    files[4].write_bytes(flipped)

    ran.clear()
    assert_identical(simulate(MARKET, system=market(), paths=6, checkpoint=tmp_path), whole)
    assert_identical(simulate(MARKET, system=market(), paths=6, checkpoint=tmp_path), whole)
    assert ran == [0, 2, 3, 4]


def test_a_write_that_fails_leaves_no_batch(tmp_path, monkeypatch):
    def half_written(table, file, **options):
        file.write_bytes(b"PAR1")
        raise OSError("the disk is full")

    monkeypatch.setattr(pq, "write_table", half_written)
    with pytest.raises(OSError, match="full"):
        simulate({}, system=payment_ring(), paths=2, checkpoint=tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["study.json"]


def paying(share):
    class Stingy(agents.Dealer):
        response = staticmethod(lambda stress, owed: share * (owed - stress))

    return [Stingy]


def richer_ring():
    ring = payment_ring()
    ring["institutions"].loc[0, "cash"] += 1
    return ring


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"paths": 3}, "paths"),
        ({"overrides": {"seed": 2}}, "scenario keys or policies"),
        ({"system": richer_ring()}, "tables"),
        ({"agent_classes": paying(0.6)}, "agent classes, processes or responses"),
    ],
)
def test_batches_from_other_inputs_are_refused(tmp_path, ran, change, named):
    study = {"system": payment_ring(), "paths": 2, "checkpoint": tmp_path}
    for _ in range(2):
        simulate({}, **study, agent_classes=paying(0.5))
    with pytest.raises(abm.InputError, match=f"What differs: {named}\\."):
        simulate({}, **{**study, "agent_classes": paying(0.5), **change})
    assert ran == [0, 1]


def test_batches_from_other_tranche_quotes_are_refused(tmp_path):
    quotes = tmp_path / "quotes.csv"
    study = {"system": market(), "paths": 1, "checkpoint": tmp_path / "batches"}
    scenario = MARKET | {"intensity": {"quotes": str(quotes)}}
    index = pd.DataFrame({"maturity_years": [5], "attach_pct": 0, "detach_pct": 100, "running_bp": 30})
    index.to_csv(quotes, index=False)
    simulate(scenario, **study)
    index.assign(running_bp=31).to_csv(quotes, index=False)
    with pytest.raises(abm.InputError, match="What differs: tables"):
        simulate(scenario, **study)


def test_a_later_format_and_a_strangers_folder_are_refused(tmp_path):
    study = {"system": payment_ring(), "paths": 2}
    simulate({}, **study, checkpoint=tmp_path / "batches")
    manifest = tmp_path / "batches" / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 2}))
    for folder, cure in ((manifest.parent, "format version"), (tmp_path, "not empty"), (manifest, "a file")):
        with pytest.raises(abm.InputError, match=cure):
            simulate({}, **study, checkpoint=folder)


def test_out_keeps_an_interrupted_study_until_told_to_overwrite(knockon, tmp_path, monkeypatch):
    scenario, out, run = tmp_path / "economy.toml", tmp_path / "out", Job.run
    scenario.write_text(tomli_w.dumps(ECONOMY))

    def interrupted(job, task):
        if task[1] == 2:
            raise KeyboardInterrupt
        return run(job, task)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", interrupted)
        stopped = knockon("run", scenario, "--paths", 4, "--out", out)
    assert stopped.code == 1
    assert "Repeat the command to resume" in stopped.err
    other = ("run", scenario, "--paths", 4, "--seed", 2, "--out", out)
    assert "made from other inputs" in knockon(*other).err
    afresh = knockon(*other, "--overwrite")
    assert (afresh.code, "Resuming" in afresh.err) == (0, False)
