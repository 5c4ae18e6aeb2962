import re

import pytest

import abm
from experiments.report import write_report
from experiments.story import story_of
from experiments.story.networks import VERDICT
from experiments.story.parts import REMEDY, SPREAD
from tests import awkward
from tests.report.test_report import Page
from tests.story.systems import BANKS, first_screen, said, write
from tests.systems import table


def with_more(**capital):
    banks = BANKS["institutions"]
    return BANKS | {"institutions": banks.assign(equity=banks["equity"] + banks["id"].map(capital).fillna(0))}


def test_a_cascade_leads_with_its_verdict_and_its_ranking():
    story = story_of(abm.cascade(BANKS, default="Z"), unit="£ millions")
    assert story.sections[0].sentences[0] == "It spreads: 3 of 4 institutions default."
    assert "Losses come to £29 million, all from claims on others." in said(story, VERDICT)
    assert [row[:2] for row in story.sections[0].exhibits[0].rows] == [
        ["Z", "made to fail"],
        ["M", "fails in round 1"],
        ["A", "fails in round 2"],
        ["SAFE", "survives"],
    ]
    assert "first round of contagion brings down M." in said(story, SPREAD)
    assert "recover 0% of their claims" in story.assumptions[1]
    assert "esilience" not in first_screen(story)


def test_the_capital_that_is_said_to_stop_a_cascade_is_just_enough():
    assert "Another 8 of capital, held by M," in said(story_of(abm.cascade(BANKS, default="Z")), REMEDY)
    assert abm.cascade(with_more(M=8), default="Z").defaults == ["Z"]
    assert abm.cascade(with_more(M=7.99), default="Z").defaults == ["Z", "M", "A"]


def test_a_positive_measure_does_not_reassure_against_a_collapse():
    result = abm.resilience(BANKS)
    assert result.summary["resilience"] == pytest.approx(1 / 3)
    story = story_of(result)
    verdict = "Fragile. The failure of Z would bring down 2 of the 3 others, and cost creditors 29."
    assert story.sections[0].sentences[0] == verdict
    assert "M and A would need 11 more capital" in said(story, "What would make it safer")
    assert said(story_of(abm.resilience(with_more(M=8, A=3))), VERDICT).startswith(
        "Resilient. No single failure"
    )


def ring(size):
    ids = [f"B{number:03}" for number in range(size)]
    return {
        "institutions": table("id type equity", *((id, "bank", 5) for id in ids)),
        "loans": table("lender borrower amount", *((ids[n - 1], id, 1 + n % 6) for n, id in enumerate(ids))),
    }


def test_large_network_theory_is_not_printed_for_eight_banks(knockon, tmp_path):
    folder = write(tmp_path / "banks", ring(8))
    screen = knockon("resilience", folder, "--out", tmp_path / "out").out
    for shown in (screen, Page(tmp_path / "out" / "report.html").text):
        assert not re.search("large.network|very large|initial default", shown.replace(str(tmp_path), ""))
    assert "global_cascade_probability" in knockon("resilience", folder, "--json").json
    assert story_of(abm.resilience(ring(120))).appendix[0].heading == "What large-network theory says"


@pytest.mark.parametrize("command", ["cascade", "resilience"])
def test_awkward_names_stay_text_in_the_report_and_its_charts(knockon, tmp_path, command):
    names = {"Z": awkward.OTHERS[0], "M": awkward.SCRIPT, "A": awkward.FORMULA, "SAFE": awkward.OTHERS[2]}
    folder = write(tmp_path / "banks", {name: frame.replace(names) for name, frame in BANKS.items()})
    trigger = ["--default", names["Z"]] if command == "cascade" else []
    assert (
        awkward.SCRIPT in knockon(command, folder, *trigger, "--unit", "$<b>$", "--out", tmp_path / "out").out
    )
    page = Page(tmp_path / "out" / "report.html")
    assert not {"script"} & {tag for tag, _ in page.tags} and not any(
        "onerror" in found for _, found in page.tags
    )
    assert {awkward.SCRIPT, awkward.FORMULA, names["Z"]} <= set(page.texts)
    assert {awkward.SCRIPT, awkward.FORMULA} <= set(next(iter(page.charts().values())))


def test_an_ensemble_has_a_report_with_its_ranges(tmp_path):
    totals = table(
        "id type equity interbank_assets interbank_liabilities", *((id, "bank", 3, 6, 6) for id in "ABCDE")
    )
    ranges = abm.across_networks(
        lambda system: abm.cascade(system, default="A"), {"institutions": totals}, networks=3, density=0.5
    )
    write_report(ranges, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "A is made to fail." in page.text and "In the median of 3 estimated networks" in page.text
    assert list(page.charts()) == ["Chart: Who loses most"]
