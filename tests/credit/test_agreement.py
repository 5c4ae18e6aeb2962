"""The agent model against the exact limit, in bad years."""

import numpy as np
import pytest

import abm
from markets.generators.economy import EconomySettings
from tests.credit.economies import economy, link

PARTNERS = link("direct", "firm", "firm", [1, 1])


def gaps(settings, macros, seeds):
    """Simulated less exact, and annealed less exact, in standard errors over fresh economies."""
    setups = [abm.Setup({"months": 12, "seed": seed, "economy": settings}) for seed in range(seeds)]
    for macro in macros:
        scenario = {"months": 12, "macro": macro, "economy": settings}
        exact, annealed = (abm.limit(scenario, method=way).to_dict() for way in ("exact", "annealed"))
        totals = []
        for setup in setups:
            model = abm.Model(setup, macro=macro, detail=False)
            model.finish()
            totals.append(model.totals())
        for measure in ("defaulted", "loss"):
            for kind, limit in exact[measure].items():
                values = np.array([each[measure][kind] for each in totals])
                error = values.std(ddof=1) / np.sqrt(seeds)
                misses = np.array([values.mean(), annealed[measure][kind]]) - limit
                yield (macro, measure, kind), *(misses / error)


FIRMS = economy({"firm": 8000}, PARTNERS)
FINANCE = economy(
    {"firm": 4000, "bank": 600, "insurer": 400},
    PARTNERS,
    link("direct", "bank", "bank", [0.25, 0.5]),
    link("loan", "bank", "firm", [0.5, 0.25], degree=50),
    link("hedged", "bank", "firm", [1, 0.5], "insurer"),
    link("speculative", "bank", "firm", [1, 1], "bank", degree=50),
)
HEAVY_TAILS = EconomySettings(
    sectors={
        "firm": {"count": 4000, "wealth": [2.75, 0.35], "degree_tail": 2.5},
        "bank": {"count": 800, "wealth": [3.25, 0.35], "degree_tail": 3},
    },
    links=[PARTNERS, link("loan", "bank", "firm", [1, 0.5], reverse=[0.5, 0.3])],
)


@pytest.mark.parametrize("settings", [FIRMS, FINANCE, HEAVY_TAILS], ids=["firms", "finance", "heavy tails"])
def test_the_simulation_agrees_with_the_exact_limit_and_not_with_the_formula(settings):
    found = {key: misses for key, *misses in gaps(settings, (2, 3), seeds=8)}
    # With seven degrees of freedom, chance passes 4 standard errors once in 200 times.
    assert {key: simulated for key, (simulated, _) in found.items() if abs(simulated) > 4} == {}
    assert found[3, "defaulted", "firm"][1] > 10
