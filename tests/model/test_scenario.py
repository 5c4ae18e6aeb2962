import tomllib

import pytest

import abm
from abm.scenario.loading import resolved_toml
from tests.systems import payment_ring, random_market

SHOCK = {"kind": "spreads", "factor": 2}


@pytest.mark.parametrize(
    ("keys", "key", "cure"),
    [
        ({"dayz": 3}, "dayz", "Did you mean 'days'?"),
        ({"margin": {"scal": 2}}, "margin.scal", "Did you mean 'scale'?"),
        ({"margin": 2}, "margin", "table of keys"),
        ({"market": {"moves": "simulate"}}, "market.moves", "Did you mean 'simulated'?"),
        ({"response": "sofft"}, "response", "Did you mean 'soft'?"),
        ({"responses": {"by_type": {"fnd": "hard"}}}, "responses.by_type.fnd", "Did you mean 'fund'?"),
        ({"days": 0}, "days", "greater than or equal to 1, not 0"),
        ({"days": 1, "months": 1}, None, "not both"),
        ({"start": 20191204}, "start", "2019-12-04"),
        ({"shocks": [{"kind": "spread"}]}, "shocks.0", "Did you mean 'spreads'?"),
        ({"shocks": [{"factor": 2}]}, "shocks.0", "Add the key 'kind'"),
        ({"shocks": [{"kind": "rates"}]}, "shocks.0.shift_bp", "needed"),
        ({"shocks": [{"kind": "spreads"}]}, "shocks.0", "Give factor"),
        ({"shocks": [SHOCK, SHOCK | {"klass": "x"}]}, "shocks.1.klass", "Did you mean 'class'?"),
        ({"shocks": SHOCK}, "shocks.kind", "numbered from 0"),
        ({"policies": {"p": {"margin": {"scales": 2}}}}, "policies.p.margin.scales", "Did you mean 'scale'?"),
    ],
)
def test_a_faulty_key_is_named_with_its_cure(keys, key, cure):
    with pytest.raises(abm.InputError) as refusal:
        abm.load_scenario(keys)
    (problem,) = refusal.value.problems
    assert problem.column == key
    assert cure in problem.message


def test_overrides_reach_into_tables_and_lists_and_leave_the_original_alone():
    original = abm.load_scenario(
        {"months": 12, "margin": {"threshold": 5}, "shocks": [SHOCK | {"class": "x"}]}
    )
    changed = abm.load_scenario(original, ["days=3", "margin.scale=2", "shocks.0.factor=4", "response=hard"])
    assert (changed.days, changed.months, changed.response) == (3, None, "hard")
    assert (changed.margin.threshold, changed.margin.scale) == (5, 2)
    assert (changed.shocks[0].factor, changed.shocks[0].asset_class) == (4, ("x",))
    assert original.shocks[0].factor == 2


def test_the_resolved_scenario_loads_back_and_shows_the_defaults():
    scenario = abm.load_scenario({"start": "2019-12-04", "shocks": [SHOCK], "margin.scale": 2})
    text = resolved_toml(scenario)
    assert abm.load_scenario(tomllib.loads(text)) == scenario
    assert "# confidence = 0.995" in text


@pytest.mark.parametrize(
    ("keys", "system", "cure"),
    [
        ({}, None, 'Give system = "<folder>"'),
        ({}, random_market(0), "give the valuation date"),
        ({"shocks": [{"kind": "default", "who": "A", "day": 2}]}, payment_ring(), "would never strike"),
        ({"shocks": [SHOCK]}, payment_ring(), "would strike nothing"),
    ],
)
def test_a_scenario_that_cannot_do_what_it_says_is_refused(keys, system, cure):
    with pytest.raises(abm.InputError, match=cure):
        abm.run(keys, system=system)
