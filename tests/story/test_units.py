"""Every amount in a sentence has the scenario's unit, wherever the sentence is made."""

import json
import re

import pytest

import abm
from experiments.cli import main
from experiments.examples import example
from experiments.story import story_of
from tests.story.systems import BANKS, CHAIN, write
from tests.systems import run, table

UNEVEN = BANKS | {"loans": table("lender borrower amount", ("M", "Z", 20), ("A", "M", 8), ("SAFE", "A", 2))}


@pytest.fixture
def scenario(tmp_path):
    write(tmp_path / "banks", UNEVEN)
    (tmp_path / "scenario.toml").write_text('system = "banks"\nunit = "£bn"\n', encoding="utf-8")
    return str(tmp_path / "scenario.toml")


def test_the_line_on_what_was_read_and_the_notes_have_the_unit():
    # The floor asks 10 of each. A has 5.
    result = run(UNEVEN, unit="EUR millions", capital={"floor": 0.1})
    assert result.read.endswith("gross notional EUR 30 million.")
    assert "The capital floor adds equity of EUR 5 million at 1 institution." in result.notes


def test_the_event_log_has_the_unit():
    logged = run(CHAIN, unit="{$} 000").events["message"].tolist()
    assert "Payments of 110 {$} 000 are missed, beyond the margin held." in logged


def test_without_a_unit_the_story_says_whose_it_is():
    story = story_of(run(UNEVEN))
    assert story.read.endswith("gross notional 30.")
    assert story.setting[0].endswith("Amounts are in the tables' own unit.")


@pytest.mark.parametrize("command", [["check"], ["resilience"], ["cascade", "--default", "Z"]])
def test_a_command_on_tables_takes_the_unit_from_their_scenario(scenario, command, capsys):
    assert main([*command, scenario]) == 0
    screen = capsys.readouterr().out
    assert set(re.findall(r"gross notional (.*)\.", screen)) == {"£30 billion"}
    assert "Amounts are in £bn." in screen


def test_a_unit_on_the_command_line_wins(scenario, capsys):
    main(["cascade", scenario, "--default", "Z", "--unit", "CHF m"])
    screen = capsys.readouterr().out
    assert "gross notional CHF 30 million" in screen
    assert "£" not in screen


def test_an_example_by_name_is_the_system_that_run_uses(capsys):
    assert main(["cascade", "interbank", "--shock", "0.06", "--json"]) == 0
    tables = abm.Setup(example("interbank")).given_system
    assert json.loads(capsys.readouterr().out)["defaults"] == abm.cascade(tables, shock=0.06).defaults != []


def test_an_example_is_priced_on_its_first_day(capsys):
    assert main(["price", "three-currencies", "--json"]) == 0
    prices = json.loads(capsys.readouterr().out)
    assert (prices["date"], prices["currency"]) == ("2022-09-22", "EUR")


def test_tables_alone_need_a_day_to_be_priced_on(tmp_path, capsys):
    assert main(["price", str(write(tmp_path / "banks", BANKS))]) == 2
    assert "--date" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("price interbank", "no trades to price"),
        ("clear interbank", "no table of obligations"),
        ("resilience policies", "no equity for CCP"),
    ],
)
def test_an_example_that_does_not_suit_a_command_is_refused_by_name(line, reason, capsys):
    assert main(line.split()) == 2
    refusal = capsys.readouterr().err
    assert reason in refusal and repr(line.split()[1]) in refusal and "row" not in refusal
