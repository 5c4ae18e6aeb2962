import numpy as np
import pytest

from markets.errors import InputError
from markets.moves import ccar_2015, ccar_2015_notes, rating_grade
from markets.valuation import Market
from tests.margin.systems import START, system, table


def market(ratings, kind):
    rows = [(f"N{n}", rating, kind, 60, 100) for n, rating in enumerate(ratings)]
    return Market.opening(
        system(spreads=table("reference rating class tenor_months spread_bp", *rows)), START
    )


@pytest.mark.parametrize(
    ("kind", "widening"),
    # Paddrik, Rajan and Young, table A1. From 100 bp, a percent and a basis point are the same.
    [
        ("corporate", [130, 133, 110, 202, 269, 265, 265, 265]),
        ("Emerging", [192, 217, 243, 278, 402, 436, 466, 466]),
        ("municipal", [12, 17, 37, 158, 236, 315, 393, 393]),
        ("sovereign", [0] * 8),
    ],
)
def test_table_a1(kind, widening):
    shocked = ccar_2015(market(["AAA", "AA-", "A+", "Baa3", "BB", "B1", "CCC", None], kind))
    np.testing.assert_allclose(shocked.spreads[:, 0] * 1e4 - 100, widening, atol=1e-9)


@pytest.mark.parametrize(("kind", "expected_bp"), [("corporate", 200 * 3.02), ("municipal", 200 + 158)])
def test_corporates_widen_in_proportion_and_municipals_by_an_amount(kind, expected_bp):
    wide = market(["BBB"], kind).quoted(spreads=np.array([[0.02]]))
    assert ccar_2015(wide).spreads[0, 0] * 1e4 == pytest.approx(expected_bp)


def test_grades_of_both_agencies_scales():
    ratings = {"Aaa": "AAA", "Aa2": "AA", " a- ": "A", "Ba1": "BB", "Caa3": "CCC", "D": "CCC", "WR": "NR"}
    assert rating_grade(ratings).tolist() == list(ratings.values())


def test_what_the_table_does_not_cover_is_said():
    assert ccar_2015_notes(market(["A"], "corporate")) == ()
    assert "leaves 1 name unmoved: N0" in ccar_2015_notes(market(["A"], "sovereign"))[0]
    unrated, classless = ccar_2015_notes(market(["A", "junk"], None))
    assert unrated.endswith("1 name with no known rating: N1.")
    assert "2 names with no class" in classless
    with pytest.raises(InputError, match="Did you mean 'emerging'"):
        ccar_2015(market(["A"], "emergin"))
