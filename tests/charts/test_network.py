"""The network at every size: whom it shows, and that nothing in it covers a word."""

from itertools import pairwise

import numpy as np
import pytest

import abm
import experiments
from experiments import charts
from experiments.charts.cast import cast
from experiments.charts.layout import layout
from experiments.charts.lettering import fitted, inches
from experiments.spread import rounds
from tests import systems
from tests.charts.geometry import clashes, written
from tests.systems import table

KINDS = ["dealer", "fund", "bank", "insurer", "firm"]
LONG = "Caisse Régionale de Crédit Agricole Mutuel {}"


def ran(system, **keys):
    model = systems.model(system, **keys)
    return model.run(), model.setup


def debts(size, name):
    """Each owes three others at random, and has the cash for some of it."""
    draw, ids = np.random.default_rng(size), [name.format(n) for n in range(size)]
    payers = np.repeat(np.arange(size), 3)
    payees = (payers + draw.integers(1, size, len(payers))) % size
    owed = [(ids[a], ids[b], float(draw.lognormal(6, 1.5))) for a, b in zip(payers, payees, strict=True)]
    firms = [(id, KINDS[n % 5], float(draw.lognormal(6.5, 1))) for n, id in enumerate(ids)]
    return {"institutions": table("id type cash", *firms), "obligations": table("payer payee amount", *owed)}


def arrows(shown):
    ends = shown.arrows[["source", "target", "amount"]].itertuples(index=False)
    return {(shown.nodes[one].label, shown.nodes[other].label): size for one, other, size in ends}


def under_headings(shown):
    headings = dict.fromkeys(node.heading for node in shown.nodes)
    return {heading: [node.label for node in shown.nodes if node.heading == heading] for heading in headings}


@pytest.fixture(scope="module")
def cds_market():
    model = abm.Model(experiments.example("cds-market"))
    return model.run(), model.setup


@pytest.mark.parametrize(
    ("size", "name"),
    [
        (2, LONG),
        (8, LONG),
        (12, "W" * 90 + "{}"),
        (13, "N{}"),
        (30, "WESTDEUTSCHE GENOSSENSCHAFTS-ZENTRALBANK {}"),
        (900, LONG),
    ],
    ids=lambda value: str(value)[:6],
)
def test_no_word_is_cut_or_covered(size, name):
    result, setup = ran(debts(size, name))
    assert len(result.defaults) > size / 10
    assert clashes(charts.network_chart(result, setup), with_marks=True) == []
    assert clashes(charts.network_chart(result, setup, round=rounds(result)[-1]), with_marks=True) == []


def test_no_word_is_covered_in_the_cds_market_before_or_after(cds_market):
    result, setup = cds_market
    for moment, dpi in ((abm.Model(setup).result(), 130), (result, 110)):
        figure = charts.network_chart(moment, setup)
        figure.set_dpi(dpi)
        assert clashes(figure, with_marks=True) == []


def test_the_check_sees_a_word_that_is_cut_covered_or_crossed():
    result, setup = ran(systems.payment_ring())
    figure = charts.network_chart(result, setup)
    axes = figure.axes[0]
    name = next(text for text in axes.texts if text.get_text() == "A")
    axes.text(*name.get_position(), "twice", ha=name.get_ha())
    axes.text(*axes.collections[0].get_paths()[0].vertices[20], "crossed", va="center", size=2)
    axes.text(6.1, 0.2, "outside")
    found = " ".join(clashes(figure, with_marks=True))
    assert (
        "'A' is over 'twice'" in found
        and "'crossed' is on ['arrows'" in found
        and "'outside' is cut" in found
    )


@pytest.mark.parametrize("size", [8, 900])
def test_names_are_level_and_whole(size):
    result, setup = ran(debts(size, LONG))
    figure, nodes = charts.network_chart(result, setup), cast(result, setup).nodes
    named = [node.label for node in nodes if len(node.members) == 1]
    assert len(named) >= 8 and all(name in " ".join(written(figure)) for name in named)
    assert all(text.get_rotation() == 0 and text.get_size() >= 7 for text in figure.axes[0].texts)


def test_each_arrow_runs_from_the_payer_to_the_one_left_unpaid():
    """In the ring C pays 91 of 120, A 66 of 80 and 33 of 40, and B 81 of 100. Margin meets 5, 5, 0 and 5."""
    result, setup = ran(systems.payment_ring())
    shown = cast(result, setup)
    expected = {"CA": 24, "AB": 9, "AD": 7, "BC": 14, "EB": 15, "FC": 15}
    assert {"".join(ends): size for ends, size in arrows(shown).items()} == pytest.approx(expected)
    places = layout(shown.nodes).places

    def at(point):
        return shown.nodes[np.hypot(*(places - point).T).argmin()].label

    outlines = [
        path.vertices[:-1] for path in charts.network_chart(result, setup).axes[0].collections[0].get_paths()
    ]
    assert {at(outline[0]) + at(outline[len(outline) // 2]) for outline in outlines} == set(expected)


def test_a_small_chain_is_found_among_many_larger_institutions():
    """A pays none of its 10, so B pays 1 of 9, so C pays 2 of 8 to D. Sixty funds owe far more, and pay."""
    funds = [f"F{n:02}" for n in range(60)]
    firms = [("A", "fund", 0), ("B", "fund", 1), ("C", "fund", 1), ("D", "fund", 0)]
    owed = [("A", "B", 10), ("B", "C", 9), ("C", "D", 8), *((*pair, 500) for pair in pairwise(funds))]
    result, setup = ran(
        {
            "institutions": table("id type cash", *firms, *((id, "fund", 999) for id in funds)),
            "obligations": table("payer payee amount", *owed),
        }
    )
    shown = cast(result, setup)
    assert under_headings(shown) == {
        "Failed directly (1)": ["A"],
        "Failed through others (2)": ["B", "C"],
        "Still standing (61)": ["D", "F01", "F02", "58 other funds"],
    }
    assert arrows(shown) == pytest.approx({("A", "B"): 10, ("B", "C"): 8, ("C", "D"): 6})
    assert shown.nodes[2].detail == "fund, day 1, round 3"
    second = cast(result, setup, rounds(result)[1])
    assert under_headings(second) == {
        "Failed earlier (1)": ["A"],
        "Fail in this round (1)": ["B"],
        "Still standing (62)": ["62 funds"],
    }
    assert arrows(cast(result, setup, rounds(result)[0])) == {("The shock", "A"): 10}


def test_at_nine_hundred_everyone_is_counted_once_and_contagion_is_named(cds_market):
    result, setup = cds_market
    shown = cast(result, setup)
    assert sorted(np.concatenate([node.members for node in shown.nodes])) == list(range(902))
    stress = result.institutions.set_index("id")["initial_stress"]
    by_contagion = sorted(id for id in result.defaults["id"] if stress[id] == 0)
    assert (
        by_contagion and under_headings(shown)[f"Failed through others ({len(by_contagion)})"] == by_contagion
    )
    missed = result.payments.groupby(["payee", "payer"])["shortfall"].sum()
    for id in by_contagion:
        assert arrows(shown)[missed[id].idxmax(), id] == pytest.approx(missed[id].max())
    assert shown.passed == pytest.approx(result.shortfall)


def test_at_nine_hundred_every_arrow_has_its_amount_and_the_note_their_share(cds_market):
    figure = charts.network_chart(*cds_market)
    axes = figure.axes[0]
    amounts = [float(text.get_text().replace(",", "")) for text in axes.texts if text.get_bbox_patch()]
    assert len(amounts) == len(axes.collections[0].get_paths()) > 6
    total = cds_market[0].shortfall
    assert f"{sum(amounts) / total:.0%} of the {total:,.0f} passed on" in " ".join(written(figure))


def test_it_refuses_another_systems_result(cds_market):
    with pytest.raises(abm.InputError, match="another system"):
        charts.network_chart(ran(systems.payment_ring())[0], cds_market[1])


def test_text_is_fitted_by_its_width_and_keeps_its_end():
    assert fitted("Banco Santander, S.A.", 1.0, 8, 2) == ["Banco Santander,", "S.A."]
    for name in ("W" * 40 + "7", "日本" * 20 + "7", "i " * 99 + "7"):
        lines = fitted(name, 1.0, 8, 2)
        assert len(lines) == 2 and "…" in lines[1] and lines[1].endswith("7")
        assert all(0.7 < inches(line, 8) <= 1 for line in lines)
    assert fitted("$x$", 1, 8, 1) == [r"\$x\$"]
