"""Places where a reader who knows finance, but not this tool, was misled."""

from dataclasses import replace

import pytest

import abm
from experiments.charts import channels_chart
from experiments.cli.summaries.story import print_story
from experiments.examples import example, examples
from experiments.policy import allocate_budget, compare, reverse_stress
from experiments.policy.assignments import settings
from experiments.report.writing import report_html
from experiments.starter import init_workbook
from experiments.story import story_of
from experiments.story.parts import HAPPENED, SPREAD
from experiments.story.policy_words import changes_in_words
from markets.remarks import Caution
from markets.wording import Money
from tests.model.test_many_days import one_cds
from tests.story.systems import BANKS, CHAIN, said
from tests.systems import run, table


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return init_workbook(tmp_path_factory.mktemp("study") / "my-study")


@pytest.fixture(scope="module")
def starter(scenario):
    return abm.run(scenario)


def test_why_has_units_and_plain_channels():
    # M has 10, is owed 100 and owes 90. Z pays it 40.
    assert run(CHAIN, unit="EUR millions").why("M").text.splitlines()[:2] == [
        "M defaulted on day 1, illiquid by EUR 40 million. It began with cash of EUR 10 million.",
        "  - EUR 60 million: payments not received (Z)",
    ]


def test_a_margin_call_that_only_missed_payments_made_fatal_is_contagion(starter):
    drains = starter.why("BIRCH").steps.query("depth == 0").set_index("channel")["amount"]
    assert drains["initial margin"] < 100 < drains.sum()  # its cash
    spread = said(story_of(starter), SPREAD)
    assert "Contagion leaves Small dealer unable to meet calls for initial margin" in spread
    assert "alone" not in spread


def test_why_names_the_institution_and_the_margin_call_that_broke_it(scenario):
    result = abm.run(scenario, overrides={"margin.scale": 2})
    headline, call, *_ = result.why("BIRCH").text.splitlines()
    assert headline.startswith("BIRCH (Small dealer) defaulted")
    assert call.endswith(" million: calls for initial margin")
    assert "Calls for initial margin alone bring down 1 institution." in result.findings


def test_the_shortfall_is_named_straight_after_its_amount(starter):
    missed = f"Payments of {starter.money(starter.shortfall)} are missed. This is the shortfall. Another"
    assert missed in said(story_of(starter), HAPPENED)


def test_the_screen_states_each_assumption_once(starter, capsys):
    print_story(story_of(starter))
    screen = " ".join(capsys.readouterr().out.split())
    assert screen.count("is estimated") == screen.count("of 10%") == 1
    assert "Note: The guarantee fund of CLEAR is $60 million. " in screen


def test_a_chart_lists_only_the_types_that_have_a_bar(starter):
    listed = {text.get_text() for text in channels_chart(starter).axes[0].get_yticklabels()}
    assert listed == {"dealers", "banks", "insurers", "funds", "firms"}


def test_one_type_is_not_charted_by_type():
    story = story_of(run(BANKS, shocks=[{"kind": "default", "who": "Z"}]))
    titles = [shown.title for shown in story.sections[0].detail]
    assert "Equity lost, by channel" in titles and "How each type of institution fared" not in titles


def test_why_leaves_out_a_remainder_too_small_to_matter():
    owed = table("payer payee amount", ("Z", "M", 100), ("A", "M", 0.01), ("M", "SAFE", 100))
    broke = CHAIN["institutions"].assign(cash=0)
    text = run({"institutions": broke, "obligations": owed}).why("M").text
    assert "100: payments not received (Z)" in text and "smaller" not in text


def test_a_ccp_without_named_members_says_who_stands_in():
    system = one_cds()
    system["institutions"].loc[3] = ["CCP", "ccp", 0]
    system["cds"]["ccp"] = "CCP"
    assert any("all who clear there are taken to be members" in said for said in run(system).warnings)


def test_a_cascade_says_that_a_ccp_has_no_fund(scenario):
    story = story_of(abm.cascade(scenario.parent / "system.xlsx", default="BIRCH", date="2025-06-30"))
    assert story.assumptions[-1].endswith("Its guarantee fund plays no part.")


def test_a_round_that_outnumbers_those_short_of_cash_says_why():
    # Z lacks 60 whatever happens. A has 10 and owes 50, and needs the 45 that the imposed X does not pay.
    system = {
        "institutions": table(
            "id type cash", ("Z", "fund", 40), ("A", "fund", 10), ("X", "fund", 0), ("B", "bank", 0)
        ),
        "obligations": table("payer payee amount", ("Z", "B", 100), ("A", "B", 50), ("X", "A", 45)),
    }
    text = " ".join(run(system, shocks=[{"kind": "default", "who": ["X"]}]).findings)
    assert "1 institution would lack 60 of cash" in text
    assert "alone bring down 1 of those. So the round after them has 2 defaults." in text
    assert "Another 100 of cash would have spared the 2 of the round after the imposed defaults" in text


def test_a_run_that_is_under_way_does_not_pass_for_the_whole():
    model = abm.Model(abm.Setup({"months": 12, "start": "2019-12-31"}, system=BANKS))
    model.run_for(43)
    assert story_of(model.result()).setting[0].startswith("Up to day 43 of 12 months (262 business days)")


def test_those_that_fail_together_are_listed_by_their_gap_and_not_by_name():
    funds = {"institutions": table("id type cash", ("A", "fund", 9), ("B", "fund", 1), ("C", "fund", 5))}
    outflow = {"shocks": [{"kind": "liquidity", "amount": 10}]}
    found = reverse_stress(outflow, system=funds, limit="defaults=9", up_to=1, steps=1)
    assert found.weakest[["id", "gap"]].to_numpy().tolist() == [["B", 9], ["C", 5], ["A", 1]]


def test_a_budget_is_not_called_needless_while_institutions_default():
    covered = CHAIN | {"obligations": table("payer payee amount margin", ("Z", "M", 100, 60))}
    (finding,) = allocate_budget({}, system=covered, budget=100).findings
    assert "Yet 1 institution defaults" in finding and "not needed" not in finding


def test_a_report_keeps_the_keys_of_a_warning_for_its_appendix():
    result = run(CHAIN)
    warning = Caution("The fund is tiny. Set ccp.floor_share = 0.1.")
    story, _, appendix = report_html(replace(result, notes=(warning,))).partition("How to clear the warnings")
    assert "The fund is tiny." in story and "floor_share" not in story.partition("What it rests on")[0]
    assert warning in appendix


def test_why_adds_up_when_a_payment_to_a_defaulter_is_held_back():
    # A owes 80 and has 10, but the 30 that it owes X is not paid once X has failed. So it lacks 40.
    system = {
        "institutions": table("id type cash", ("A", "fund", 10), ("X", "fund", 0), ("B", "bank", 0)),
        "obligations": table("payer payee amount", ("A", "B", 50), ("A", "X", 30)),
    }
    assert run(system, shocks=[{"kind": "default", "who": ["X"]}]).why("A").text.splitlines()[:3] == [
        "A defaulted on day 1, illiquid by 40. It began with cash of 10.",
        "  - 80: variation margin",
        "  + 30: raised in other ways, or held back from defaulters",
    ]


def test_a_table_that_is_cut_short_counts_the_rows_that_it_shows(capsys):
    funds = {"institutions": table("id type cash", *((f"F{n}", "fund", n) for n in range(20)))}
    found = reverse_stress(
        {"shocks": [{"kind": "liquidity", "amount": 30}]}, system=funds, limit="defaults=1", steps=1
    )
    print_story(story_of(found))
    assert "These are the first 6 of 20. The report lists 15." in capsys.readouterr().out
    assert "These are the first 15 of 20." in report_html(found)


def test_a_comparison_says_what_each_policy_changes(scenario):
    shown = [exhibit for section in story_of(compare(scenario)).sections for exhibit in section.exhibits]
    (changes,) = [t for t in shown if "what it changes" in getattr(t, "headings", ())]
    assert dict(changes.rows) == {
        "more-margin": "initial margin times 2",
        "more-cash-at-funds": "the cash of funds times 3",
        "larger-ccp-fund": "guarantee funds times 2",
    }


@pytest.mark.parametrize("name", examples())
def test_the_policies_of_every_example_have_words(name):
    for keys in abm.load_scenario(example(name)).policies.values():
        assert " = " not in changes_in_words((line.split("=", 1) for line in settings([keys])), Money())


def test_a_cascade_warns_that_it_leaves_a_ccp_without_its_margin(scenario):
    assert any("A CCP holds margin" in said for said in abm.resilience(scenario, date="2025-06-30").warnings)
    assert not any("A CCP holds margin" in said for said in abm.resilience(scenario).warnings)
