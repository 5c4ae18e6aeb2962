"""``compare --assumptions``."""

import numpy as np
import pandas as pd
import pytest

import abm
import experiments
from experiments import charts
from experiments.montecarlo.batch import Batch
from experiments.montecarlo.draws import SampledPaths
from experiments.montecarlo.sample import Sample
from experiments.policy import compare
from experiments.policy.assignments import settings
from experiments.policy.assumption_changes import changes_to_try
from experiments.policy.ranking import ranks, reversals
from experiments.policy.robustness import on_the_ranking
from experiments.report import rerun
from tests.montecarlo.scenarios import ECONOMY, assert_identical
from tests.systems import RATES, START, table

# A owes B 100 with 60 in cash and 10 in margin.
DEBT = {
    "institutions": table("id type cash", ("A", "fund", 60), ("B", "dealer", 0)),
    "obligations": table("payer payee amount margin", ("A", "B", 100, 10)),
}
LEVERS = {"cash": {"buffers.scale": 1.4}, "margin": {"margin.scale": 2}}


def varied(scenario, system, **options):
    return compare(scenario, system=system, assumptions=True, **options)


def column(found, name):
    return found.assumptions.set_index("assumption")[name].to_dict()


def with_institutions(system, **columns):
    return system | {"institutions": system["institutions"].assign(**columns)}


def test_each_change_by_hand_with_no_policy():
    """30 is missed, or 90 if A pays nothing, or 40 without margin. B writes off 60% of it, or 80%, or 40%."""
    found = varied({"days": 8}, DEBT)
    assert column(found, "shortfall") == pytest.approx(
        {"baseline": 30, "response: hard": 90, "who posts: nobody": 40}
        | dict.fromkeys(["recovery: lower", "recovery: higher", "preset: market"], 30)
        | dict.fromkeys(["close-out: 2 days", "close-out: 7 days"], 30)
    )
    written_off = {
        name: 100 + loss
        for name, loss in found.institutions.query("id == 'B'").set_index("policy")["loss"].items()
    }
    assert [
        written_off[name] for name in ("baseline", "recovery: lower", "recovery: higher")
    ] == pytest.approx([18, 24, 12])
    document = found.to_dict()
    assert list(document["policies"]) == ["baseline", *document["assumptions"]]
    assert document["ranking_survives"] is None
    assert list(document["not_varied"]) == ["Market depth"]
    assert found.findings[0].startswith(
        ("The answer depends most on how those short", "Missed payments depend most on how those short")
    )
    assert not any("Run more days" in finding for finding in found.findings)
    assert "They rise to 90 if all who are short of cash pay nothing." in found.findings[1]
    assert not found.warnings
    assert rerun.command(found) == "knockon compare scenario.toml --assumptions"


def test_a_ranking_that_the_stress_response_reverses():
    """Cash of 24 more leaves 6 missed, and margin of 10 more leaves 20. If A pays nothing: 90 and 80."""
    found = varied({}, DEBT, policies=LEVERS)
    places = found.ranks.query("funding == 'with outside money'").set_index(["assumption", "policy"])
    assert places.loc["baseline", "shortfall"].tolist() == pytest.approx([30, 6, 20])
    assert places.loc["response: hard", "shortfall"].tolist() == pytest.approx([90, 90, 80])
    changes = found.totals["assumptions"]
    assert changes["response: hard"]["ranks"] == {"baseline": 2, "cash": 2, "margin": 1}
    assert [name for name, change in changes.items() if not change["ranking_survives"]] == ["response: hard"]
    assert found.totals["ranking_survives"] is False
    assert found.findings[0].startswith("The ranking of the policies does not survive: it changes under 1 of")
    assert "If all who are short of cash pay nothing, margin overtakes cash." in found.findings
    assert any("Run more days to test those" in finding for finding in found.findings)
    # The plain comparison is all there, and no change of assumption is taken for a policy.
    plain = compare({}, system=DEBT, policies=LEVERS)
    assert found.findings[-len(plain.findings) :] == plain.findings
    assert [bar.get_width() for bar in charts.policies_chart(found).axes[1].containers[0]] == pytest.approx(
        [-24, -10]
    )
    moves = charts.assumptions_chart(found).axes[0].patches
    assert (moves[0].get_x(), moves[0].get_width()) == pytest.approx((30, 60))
    assert [text.get_text() for text in charts.ranking_chart(found).axes[0].texts][:6] == [
        "1st",
        "2nd",
        "3rd",
        "2nd",
        "1st",
        "2nd",
    ]


def test_a_ranking_that_survives_and_a_policy_that_sets_the_assumption_itself():
    found = varied({}, DEBT, policies={"enough": {"buffers.scale": 1.25, "response": "soft"}})
    assert found.totals["ranking_survives"] is True
    assert found.findings[1] == "enough stays first under every change."
    places = found.ranks.query("funding == 'with outside money'").set_index(["assumption", "policy"])
    assert places.loc["response: hard", "shortfall"].tolist() == pytest.approx([90, 15])
    assert any("set by the policy itself under enough" in note for note in found.notes)
    with pytest.raises(abm.InputError, match="Rename the policy"):
        varied({}, DEBT, policies={"response: hard": {"buffers.scale": 2}})


def under_each(scenario, system, topic):
    """A plain run under each change to one assumption, given as ``--set`` would give it."""
    changes, _ = changes_to_try(abm.Setup(scenario, system=system))
    return {
        change.name: abm.run(scenario, system=system, overrides=settings([change.overrides]))
        for change in changes
        if change.topic == topic
    }


@pytest.mark.parametrize(
    ("scenario", "system"),
    [({}, with_institutions(DEBT, response=["hard", None])), ({"responses.by_type.fund": "hard"}, DEBT)],
)
def test_a_response_in_a_column_or_by_type_is_changed_too(scenario, system):
    missed = {name: run.shortfall for name, run in under_each(scenario, system, "Stress response").items()}
    assert missed == pytest.approx({"response: soft": 30, "response: hard": 90})


@pytest.mark.parametrize(
    ("own", "loan", "keys", "lost"),
    [
        (0.3, None, {}, [90, 50]),
        (None, 0.3, {}, [90, 50]),
        (0.9, None, {}, [30, 0]),
        (None, None, {"solvency.recovery": 0.3}, [90, 50]),
        (0.9, None, {"shocks.0.recovery": 0.3}, [90, 50]),
        # X's assets of 100 are wound up at a cost of 10%, 30% or nothing, and shared by debts of 100.
        (None, None, {"preset": "market", "days": 1}, [30, 0]),
    ],
)
def test_a_recovery_is_changed_wherever_it_is_given(own, loan, keys, lost):
    system = {
        "institutions": table(
            "id type equity total_assets recovery",
            ("L", "bank", 200, 300, None),
            ("X", "firm", 1e-9, 100, own),
        ),
        "loans": table("lender borrower amount recovery", ("L", "X", 100, loan)),
    }
    runs = under_each({"shocks": [{"kind": "default", "who": "X"}]} | keys, system, "Recovery")
    assert [run.institutions["loss"].iloc[0] for run in runs.values()] == pytest.approx(lost, abs=1e-6)


def test_depth_in_a_column_is_halved_and_doubled():
    """X's estate sells 100 into a depth of 1,000, which takes 10% off H's 50."""
    system = {
        "institutions": table("id type equity", ("H", "bank", 40), ("X", "bank", 5)),
        "assets": table("asset depth", ("bonds", 1000)),
        "holdings": table("id asset amount", ("H", "bonds", 50), ("X", "bonds", 100)),
    }
    runs = under_each({"shocks": [{"kind": "default", "who": "X"}]}, system, "Market depth")
    assert [run.institutions["loss"].iloc[0] for run in runs.values()] == pytest.approx([10, 2.5])


@pytest.mark.parametrize("given", [{}, {"margin": table("poster holder amount", ("F", "D", 3))}])
def test_who_posts_is_changed_where_margin_is_estimated_and_where_it_is_given(given):
    """One swap between a dealer and a fund, on which only the fund posts as the scenario stands."""
    system = given | {
        "institutions": table("id type cash", ("D", "dealer", 50), ("F", "fund", 50)),
        "swaps": table("payer receiver notional fixed_rate_pct maturity", ("D", "F", 100, 2, "2024-12-04")),
        "rates": RATES,
    }
    changes, _ = changes_to_try(abm.Setup({"start": START}, system=system))
    posters = {
        change.name: np.count_nonzero(abm.Setup({"start": START} | change.overrides, system=system).margin)
        for change in changes
        if change.topic == "Who posts margin"
    }
    assert posters == {"who posts: both sides": 2, "who posts: nobody": 0}


def test_many_paths_of_a_generated_system_share_their_draws_and_resume(tmp_path):
    options = {"paths": 2, "policies": {"apart": {"channels.links": False}}, "checkpoint": tmp_path / "kept"}
    found = varied(ECONOMY, None, **options)
    keys = found.totals["assumptions"]["preset: market"]["overrides"]
    alone = experiments.simulate(ECONOMY, paths=2, overrides=keys | {"channels.links": False})
    places = found.ranks.set_index(["assumption", "funding", "policy"])["default_count"]
    assert places["preset: market", "with outside money", "apart"] == pytest.approx(
        alone.totals["default_count"]
    )
    assert found.paths.groupby("path")["macro"].nunique().eq(1).all()
    assert_identical(varied(ECONOMY, None, **options), found)
    found.save(tmp_path / "saved")
    assert_identical(experiments.load_result(tmp_path / "saved"), found)


def test_a_swap_within_sampling_error_is_not_called_a_reversal():
    draws = SampledPaths("plain", np.arange(4), np.zeros(4), np.full(4, 0.25))

    def samples(**shortfalls):
        batches = {
            name: Batch({"shortfall": np.array(each, float)}, texts={"random": ["moves"]})
            for name, each in shortfalls.items()
        }
        return {name: Sample(batch, draws, (), 0.95, False) for name, batch in batches.items()}

    before = samples(a=[10, 20, 30, 40], b=[15, 25, 35, 46])
    assert list(reversals(before, samples(a=[15, 25, 35, 46], b=[10, 20, 30, 40]))) == [("b", "a", True)]
    assert list(reversals(before, samples(a=[40, 10, 35, 36], b=[10, 20, 30, 40]))) == [("b", "a", False)]


def test_ranks_agree_with_a_plain_sort_where_nothing_is_close():
    rng = np.random.default_rng(5)
    rows = pd.DataFrame({"shortfall": rng.integers(0, 4, 30) * 10.0, "default_count": rng.integers(0, 5, 30)})
    pairs = list(zip(rows["shortfall"], rows["default_count"], strict=True))
    assert ranks(rows).tolist() == [1 + sum(other < pair for other in pairs) for pair in pairs]


def test_a_change_that_cannot_be_run_is_left_out_with_a_warning():
    class Fussy(abm.Process):
        phase = abm.Phase.RECORD

        def run(self):
            if self.model.settings.response == "hard":
                raise abm.InputError("Not that.")

    found = varied({}, DEBT, processes=iter([Fussy]))
    assert found.warnings == ("The change 'response: hard' is left out, as it cannot be run. Not that.",)
    assert "Stress response" in found.totals["not_varied"]


def test_the_command(knockon, tmp_path):
    for name, rows in DEBT.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "scenario.toml").write_text('system = "."\nunit = "£m"\n')
    assert "or --assumptions" in knockon("compare", tmp_path).err
    printed = knockon("compare", tmp_path, "--assumptions", "--strict", "--json")
    document = printed.json
    assert printed.code == 0 and "They rise to £90 million if all who" in document["findings"][1]
    assert document["policies"]["response: hard"]["shortfall"] == pytest.approx(90)
    # Margin of 10 goes back to A's cash, and so still reaches B.
    assert document["policies"]["who posts: nobody"]["self_funded"]["shortfall"] == pytest.approx(30)


def test_what_a_ranking_by_missed_payments_would_hide_is_said():
    missed = {"baseline": 100, "a": 10, "b": 50}
    defaults = {"baseline": {"baseline": 9, "a": 2, "b": 4}, "thin": {"baseline": 9, "a": 12, "b": 4}}
    places = pd.DataFrame(
        {
            "assumption": name,
            "funding": funding,
            "policy": policy,
            "shortfall": missed[policy],
            "default_count": count,
        }
        | {"rank": sorted(missed.values()).index(missed[policy]) + 1, "best_value": False}
        for name, counts in defaults.items()
        for funding in ("with outside money", "self-funded")
        for policy, count in counts.items()
    )
    tables = {
        "ranks": places,
        "reversals": pd.DataFrame({"assumption": [], "funding": [], "clear": np.array([], bool)}),
    }
    totals = {"assumptions": {"thin": {"words": "markets are thin"}}, "ranking_survives": True}
    assert list(on_the_ranking(totals, tables))[2:] == [
        "The fewest defaults come with a as the scenario stands, but not if markets are thin.",
        "a cuts defaults as the scenario stands, but raises them if markets are thin.",
    ]
    idle = tables | {"ranks": places.assign(rank=1)}
    assert list(on_the_ranking(totals | {"ranking_survives": None}, idle)) == [
        "There is no ranking to test: as the scenario stands, no policy makes a difference."
    ]


def test_a_policy_that_hardly_changes_anything_is_level_with_the_baseline():
    """99.5 is within 1% of both its neighbours, which are not within 1% of each other."""
    assert ranks(pd.DataFrame({"shortfall": [100, 99.5, 98.8]})).tolist() == [2, 2, 1]


@pytest.mark.parametrize(("margin_due", "places"), [(1, [3, 4, 1, 2]), (1e6, [3, 1, 4, 2])])
def test_a_shortfall_that_is_next_to_nothing_only_settles_ties(margin_due, places):
    totals = {"shortfall": [0.3, 0.4, 0.1, 0.2], "default_count": [5, 2, 9, 5], "margin_due": margin_due}
    assert ranks(pd.DataFrame(totals)).tolist() == places
