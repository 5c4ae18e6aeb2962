"""Rounds, chains and the small network, on systems whose answers are worked out by hand."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch

import abm
from experiments import charts
from experiments.charts.distress import states
from experiments.charts.style import wrapped
from experiments.spread import blows, chain, rounds
from tests import awkward, systems
from tests.acting.systems import facility, falls, shares
from tests.charts.geometry import written
from tests.systems import table


@pytest.fixture(scope="module")
def line():
    """A pays 10 of its 100. B then pays 30 of 90, and C 35 of 60. E, with nothing, owes C 4 more."""
    firms = [("A", "fund", 10), ("B", "dealer", 20), ("C", "dealer", 5), ("D", "bank", 0), ("E", "fund", 0)]
    debts = [("A", "B", 100), ("B", "C", 90), ("C", "D", 60), ("E", "C", 4)]
    system = {
        "institutions": table("id type cash", *firms),
        "obligations": table("payer payee amount", *debts),
    }
    model = systems.model(system)
    return model.setup, model.run()


def test_a_day_comes_apart_into_rounds_each_with_what_felled_it(line):
    first, second, third = found = rounds(line[1])
    assert [(one.day, one.number, one.of, one.ids) for one in found] == [
        (1, 1, 3, ("A", "E")),
        (1, 2, 3, ("B",)),
        (1, 3, 3, ("C",)),
    ]
    assert blows(line[1], first)["counterparty"].isna().all()
    assert blows(line[1], second).to_numpy().tolist() == [["B", "missed payment", "A", pytest.approx(90)]]
    assert blows(line[1], third).set_index("counterparty")["amount"].to_dict() == pytest.approx(
        {"B": 60, "E": 4}
    )
    failed, hit, spared = "default: illiquid", "hit by another", "untouched"
    assert states(line[1], first).tolist() == [failed, hit, hit, spared, failed]
    assert states(line[1], third).equals(states(line[1]))


def test_in_a_ring_the_first_to_fail_are_not_felled_by_the_last():
    """A lacks 20 even if B pays its 30. B fails only because A does, and then leaves A unpaid in turn."""
    system = {
        "institutions": table("id type cash", ("A", "bank", 0), ("B", "bank", 0), ("C", "bank", 0)),
        "obligations": table("payer payee amount", ("A", "C", 50), ("C", "B", 40), ("B", "A", 30)),
    }
    result = systems.run(system, response="hard")
    assert [one.ids for one in rounds(result)] == [("A",), ("C",), ("B",)]
    assert blows(result, rounds(result)[0])["counterparty"].isna().all()
    first = chain(result, "A")
    assert [(blow.amount, blow.source) for blow in first.blows] == [(20, None)] and first.other_losses == 30


def test_the_network_of_a_round_draws_only_what_felled_it(line):
    setup, result = line
    said = set(written(charts.network_chart(result, setup, round=rounds(result)[1])))
    assert {"90", "default: out of cash (3)", "Fail in this round (1)"} <= said and not {"60", "25"} & said
    assert {"90", "60", "25", "4"} <= set(written(charts.network_chart(result, setup)))


def test_rounds_are_counted_by_type(line):
    dealers, funds = charts.rounds_chart(line[1]).axes[0].containers
    assert [[bar.get_height() for bar in bars] for bars in (dealers, funds)] == [[0, 1, 1], [2, 0, 0]]


def test_the_chain_runs_down_from_the_shock_with_an_arrow_for_each_loss(line):
    axes = charts.chain_chart(line[1], "C").axes[0]
    left = sorted(
        (text for text in axes.texts if text.get_position()[0] < 2), key=lambda t: t.get_position()[1]
    )
    said = [text.get_text().split("\n")[0] for text in left]
    assert [words for words in said if words in ("100", "A", "90", "B", "60", "C")] == [
        *["100", "A", "90", "B", "60", "C"]
    ]
    assert [words for words in said if words.startswith(("Began", "Failed"))] == [
        line
        for cash, gap in ((10, 90), (20, 60), (5, 25))
        for line in (f"Began with cash of {cash}", f"Failed on day 1, short of cash by {gap}")
    ]
    assert sum(isinstance(patch, FancyArrowPatch) for patch in axes.patches) == 3 + 2
    with pytest.raises(abm.InputError, match="no institution 'Z'"):
        charts.chain_chart(line[1], "Z")


@pytest.mark.parametrize("seed", range(2))
def test_every_box_of_a_chain_adds_up_and_agrees_with_the_explanation(seed):
    keys = {"shocks": [{"kind": "spreads", "factor": 4}], "margin": {"method": "none"}}
    system = systems.random_market(seed)
    system["institutions"] = system["institutions"].drop(columns="response")
    result = systems.run(system, **keys)
    cash = result.institutions.set_index("id")["opening_cash"]
    failed = result.defaults.query("cause == 'illiquid' and type != 'ccp'")
    assert len(failed)
    for id, gap in zip(failed["id"], failed["gap"], strict=True):
        link = chain(result, id)
        lost = sum(blow.amount for blow in link.blows) + link.other_losses - link.gains
        assert lost - cash[id] == pytest.approx(gap)
        largest = max(blow.amount for blow in link.blows)
        assert np.isclose(result.why(id).steps.query("depth == 0")["amount"], largest).any()


def test_a_long_chain_keeps_its_ends_and_counts_the_rest():
    ids = [f"N{n:02}" for n in range(9)]
    system = {
        "institutions": table("id type cash", *((id, "bank", 1) for id in ids)),
        "obligations": table("payer payee amount", *((*pair, 100) for pair in pairwise(ids))),
    }
    said = written(charts.chain_chart(systems.run(system), "N07"))
    assert [line for line in said if line in ids or "more" in line] == ["N00", "4 more in turn", *ids[5:8]]


def test_awkward_names_stay_text_in_the_chain_and_the_network(tmp_path):
    model = abm.Model(awkward.scenario(tmp_path))
    result = model.run()
    assert set(awkward.IDS[:4]) <= set(written(charts.chain_chart(result, awkward.IDS[3])))
    network = written(charts.network_chart(result, model.setup, round=rounds(result)[1]))
    assert {awkward.FORMULA, awkward.MATHS} <= set(network) and awkward.SCRIPT in "".join(network)
    for figure in (charts.calls_chart(result), charts.chain_chart(result, awkward.MATHS)):
        assert any("$<b>$" in line for line in written(figure))


def test_a_wrapped_name_loses_only_what_overflows_its_last_line():
    assert wrapped("Banco Santander, S.A.", 16) == "Banco Santander,\nS.A."
    assert wrapped("Coöperatieve Centrale Raiffeisen Bank", 12) == "Coöperatieve\nCentrale Ra…"
    assert wrapped("$x$ $y$", 3) == "\\$x\\$\n\\$y\\$"


def test_calls_are_drawn_day_by_day_and_sales_where_nobody_fails():
    """Falls of 10% call for 8 and then 7.2. Cash meets 1, the facility 10, and sales of 21 the rest."""
    system = shares() | {"facilities": facility(10)}
    result = systems.run(system, days=2, shocks=[falls(0.1), falls(0.1, day=2)])
    drawn = charts.calls_chart(result).axes[0].containers
    assert {bars.get_label(): [bar.get_height() for bar in bars] for bars in drawn} == {
        "cash and receipts": pytest.approx([1, 0], abs=1e-6),
        "credit lines": pytest.approx([7, 3]),
        "sales": pytest.approx([0, 4.2]),
    }
    by_type = {
        axes.get_xlabel().split("\n")[0]: axes.patches[1].get_width()
        for axes in charts.types_chart(result).axes
    }
    assert by_type == pytest.approx({"Holdings sold": 21, "Loans and capital raised": 10, "Equity lost": 19})
    tops = [
        axes.collections[1].get_paths()[0].vertices[:, 1].max() for axes in charts.timeline_chart(result).axes
    ]
    assert tops == pytest.approx([21, 19])


def test_the_calls_of_one_day_are_shares_by_type(line):
    """Dealers pay 65 of their 150, and funds 10 of 104."""
    axes = charts.calls_chart(line[1]).axes[0]
    paid, unpaid = ([bar.get_width() for bar in bars] for bars in axes.containers)
    assert (paid, unpaid) == (pytest.approx([65 / 150, 10 / 104]), pytest.approx([85 / 150, 94 / 104]))
    assert [text.get_text() for text in axes.texts] == ["65", "10", "85 unpaid\nof 150", "94 unpaid\nof 104"]


def test_a_seller_is_marked_and_its_sales_hit_other_holders():
    system = shares(depth=2000)
    system["holdings"] = table("id asset amount", ("FUND", "BOND", 100), ("BANK", "BOND", 10))
    assert states(systems.run(system, shocks=[falls(0.1)])).to_dict() == {
        "BANK": "hit by another",
        "FUND": "forced to sell",
    }


def test_what_rounding_leaves_of_cash_is_drawn_as_none(line):
    result = line[1]
    dusty = replace(
        result,
        tables={**result.tables, "balance_sheets": result.balance_sheets.assign(cash=4e-21, equity=3.0)},
    )
    assert not charts.institution_chart(dusty, "A").axes[0].lines[1].get_ydata().any()
