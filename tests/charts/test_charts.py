"""What the charts draw is read back from their artists and held against figures worked out by hand."""

import numpy as np
import pytest

import abm
import experiments
from experiments import charts
from experiments.charts.distress import states
from experiments.charts.exposures import exposures
from experiments.charts.style import short
from tests import systems
from tests.systems import table


@pytest.fixture(scope="module")
def ring():
    """Soft default: C pays 91 of 120, A 66 of 80 and 33 of 40, B 81 of 100; E and F pay nothing."""
    model = systems.model(systems.payment_ring(), days=2, unit="€ bn")
    return model.setup, model.run()


def widths(bars):
    return [bar.get_width() for bar in bars]


def test_types_are_drawn_with_their_figures_and_units(ring):
    defaults, shortfall = charts.types_chart(ring[1]).axes
    assert [label.get_text() for label in shortfall.get_yticklabels()] == ["dealers", "funds"]
    assert widths(defaults.containers[0]) == [3, 2]
    assert widths(shortfall.containers[0]) == pytest.approx([24 + 9 + 7 + 14, 15 + 15])
    assert shortfall.get_xlabel() == "What they fail to pay (€ bn)"


def test_the_timeline_stacks_the_types_and_leaves_room(ring):
    shortfall = charts.timeline_chart(ring[1], last_day=9).axes[1]
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in shortfall.collections[:2]]
    assert tops == pytest.approx([54, 84])
    assert shortfall.get_xlim() == (0.5, 9.5)


def test_whoever_is_left_unpaid_and_survives_is_hit(ring):
    assert states(ring[1]).to_dict() == dict.fromkeys("ABCEF", "default: illiquid") | {"D": "hit by another"}


def test_exposure_adds_both_directions_and_every_kind_of_contract():
    system = {
        "institutions": table("id type cash equity", *((id, "bank", 9, 90) for id in "ABC")),
        "loans": table("lender borrower amount", ("A", "B", 5), ("B", "A", 2)),
        "obligations": table("payer payee amount", ("B", "A", 1), ("C", "B", 4)),
    }
    assert exposures(systems.model(system).setup).to_numpy().tolist() == [[0, 1, 8], [1, 2, 4]]


@pytest.mark.parametrize(("days", "bars"), [(1, 2), (7, 1)], ids=["pending", "closed out"])
def test_the_waterfall_fills_each_layer_up_to_what_it_holds(days, bars):
    """A loss of 200 takes margin of 120, the defaulter's 30, capital of 20, and 30 of the survivors' 160."""
    members = [("A", 0, 30), ("B", 500, 100), ("C", 500, 60)]
    system = {
        "institutions": table(
            "id type cash equity member_of guarantee_fund",
            *((id, "dealer", cash, 900, "CCP", fund) for id, cash, fund in members),
            ("CCP", "ccp", 20, 20, None, None),
        ),
        "obligations": table("payer payee amount margin", ("A", "CCP", 200, 120), ("CCP", "B", 200, 0)),
    }
    result = systems.run(system, days=days)
    axes = charts.waterfall_chart(result).axes[0]
    said = [text.get_text() for text in axes.texts]
    assert said[:4] == ["120 of 120", "30 of 30", "20 of 20", "30 of 160"]
    assert widths(axes.containers[bars]) == pytest.approx([1, 1, 1, 30 / 160, 0, 0, 0, 0])
    with pytest.raises(abm.InputError, match="no CCP 'A'"):
        charts.waterfall_chart(result, ccp="A")


def test_the_tail_counts_paths_by_their_weight():
    firms = {"months": 12, "economy.sectors.firm": {"count": 40, "wealth": [2.5, 0.3]}}
    simulation = experiments.simulate(firms, paths=40, sampling="tilted")
    counts, chances = charts.tail_chart(simulation).axes[0].lines[0].get_data()
    paths = simulation.paths
    expected = [paths["weight"][paths["default_count"] >= n].sum() / paths["weight"].sum() for n in counts]
    assert len(counts) > 3 and list(chances) == pytest.approx(expected)


def test_policies_show_cost_beside_benefit():
    system = {
        "institutions": table("id type cash", ("A", "bank", 4), ("B", "bank", 0)),
        "obligations": table("payer payee amount", ("A", "B", 10)),
    }
    comparison = experiments.compare({}, system=system, grid={"buffers.scale": [0, 2, 3]})
    drawn = [widths(axes.containers[0]) for axes in charts.policies_chart(comparison).axes]
    assert np.allclose(drawn, [[-4, 4, 8], [4, -4, -6], [0, 0, -1]])
    assert widths(charts.policies_chart(comparison, most=1).axes[0].containers[0]) == [8]


def test_a_chart_shows_itself_in_a_notebook(ring):
    formatters = pytest.importorskip("IPython.core.formatters")
    shown, _ = formatters.DisplayFormatter().format(charts.institution_chart(ring[1], "A"))
    assert "image/png" in shown


def test_a_long_id_keeps_both_ends_and_a_name_its_beginning():
    assert short("Banco Santander, S.A.", 11) == "Banco Sant…"
    assert short("5493001KJTIIGC8Y1R12", 11) == "54930…Y1R12"
    assert short("a\x00\nb$") == r"a b\$"
