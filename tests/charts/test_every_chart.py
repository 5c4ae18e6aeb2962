"""The charts of each report, under names that are long or mean something else to a browser or matplotlib."""

import pytest

import knockon
from experiments.story import story_of
from experiments.story.parts import Chart
from tests import awkward
from tests.charts.geometry import clashes, labels
from tests.systems import table

A, B, C = (
    f"{name} Caisse Régionale de Crédit Agricole Mutuel de Paris" for name in ("$x$", "<script>", "=1+1")
)
CCP = "$\\frac{$ Clearing"
SYSTEM = {
    "institutions": table(
        "id type cash equity member_of guarantee_fund",
        *((id, kind, 2e5, 9e5, CCP, 1e5) for id, kind in ((A, "dealer"), (B, "bank"), (C, "fund"))),
        (CCP, "ccp", 1e5, 1e5, None, None),
    ),
    "obligations": table("payer payee amount margin", (A, B, 3e6, 1e5), (B, CCP, 2e6, 5e5), (CCP, C, 2e6, 0)),
    "loans": table("lender borrower amount", (B, A, 2e6), (C, B, 2e6)),
}
KEYS = {"days": 2, "unit": "$<b>$", "shocks": [{"kind": "liquidity", "who": [A, C], "amount": 1e5}]}
POLICIES = {A: {"buffers": {"scale": 9}}, awkward.SCRIPT: {"margin": {"scale": 2}}}


def run():
    model = knockon.Model(knockon.Setup(KEYS, system=SYSTEM))
    return story_of(model.run(), setup=model.setup)


STORIES = {
    "run": run,
    "compare": lambda: story_of(knockon.compare(KEYS, system=SYSTEM, policies=POLICIES, assumptions=True)),
    "reverse": lambda: story_of(
        knockon.reverse_stress(KEYS, limit="defaults=3", system=SYSTEM, steps=3, tolerance=0.5)
    ),
    "budget": lambda: story_of(knockon.allocate_budget(KEYS, budget=1e6, system=SYSTEM)),
    "cascade": lambda: story_of(knockon.cascade(SYSTEM, default=[A]), unit="$<b>$"),
    "resilience": lambda: story_of(knockon.resilience(SYSTEM), unit="$<b>$"),
}


@pytest.mark.parametrize("command", STORIES)
def test_no_word_is_cut_covered_or_typeset(command):
    shown = [one for part in STORIES[command]().sections for one in (*part.exhibits, *part.detail)]
    charts = [chart for chart in shown if isinstance(chart, Chart)]
    assert charts
    for chart in charts:
        figure = chart.draw()
        assert clashes(figure) == [], chart.title
        # Matplotlib typesets what stands between two bare dollar signs.
        said = [text.get_text().replace("\\$", "") for text, _ in labels(figure)]
        assert not [words for words in said if "$" in words], chart.title
