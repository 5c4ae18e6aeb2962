import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.processes.daily.credit_events import CreditEvents
from abm.processes.shocks.implied_defaults import elapsed_years
from abm.questions.tranches import Intensity, calibrate_tranches, compare_contagion, price_tranches
from abm.setup.prepared import restressed
from tests.systems import START, ZERO_RATES, run, table

QUOTES = table(
    "maturity_years attach_pct detach_pct upfront_pct running_bp",
    (1, 0, 10, 40, 500),
    (1, 10, 30, 0, 1500),
    (1, 30, 100, 0, 200),
)


def names(count, spreads=100):
    references = [f"N{number}" for number in range(count)]
    return {
        "institutions": table("id type cash equity", ("A", "dealer", 1e4, 1e4), ("B", "dealer", 1e4, 1e4)),
        "spreads": pd.DataFrame({"reference": references, "5Y": spreads, "recovery": 0.4}),
        "rates": ZERO_RATES,
    }


@pytest.fixture
def intensity(tmp_path):
    QUOTES.to_csv(tmp_path / "quotes.csv", index=False)
    return {"quotes": str(tmp_path / "quotes.csv"), "names": 10}


@pytest.fixture
def certain(tmp_path):
    """Settings under which all of three names default within days."""
    quotes = table("kind maturity_years", ("index", 0.25))
    fast = price_tranches(quotes, Intensity.poisson(1000, names=3, horizon=1))
    quotes.assign(upfront_pct=fast["fair_upfront_pct"], running_bp=0).to_csv(
        tmp_path / "all.csv", index=False
    )
    return {"quotes": str(tmp_path / "all.csv"), "names": 3, "prior": 1000}


def event_days(setup, paths):
    models = [abm.Model(setup, path=path, detail=False) for path in range(paths)]
    for model in models:
        model.finish()
    return np.array([model.process(CreditEvents).day for model in models])


def test_a_scenario_driven_by_the_intensity_projects_back_onto_it(intensity):
    setup = abm.Setup({"start": START, "months": 12, "intensity": intensity}, system=names(10))
    compared = compare_contagion(setup, calibrate_tranches(QUOTES, names=10), paths=600, of="names")
    prices = compared.prices
    assert prices["market"].to_numpy() == pytest.approx([40, 1500, 200])
    assert np.all((prices["simulated"] - prices["market"]).abs() < 3 * prices["standard_error"])
    assert np.all(prices["standard_error"] < 0.2 * prices["market"])
    rates = compared.rates.query("market * path_years > 10")
    errors = (rates["simulated"] - rates["market"]) / np.sqrt(rates["market"] / rates["path_years"])
    assert len(errors) > 10
    assert stats.chi2.sf((errors**2).sum(), len(errors)) > 0.001
    by_month = (event_days(setup, 20)[:, :, None] <= setup.calendar.month_ends).sum(axis=1)
    assert np.array_equal(compared.intensity.counts[:20], by_month)


@pytest.mark.parametrize(("choose", "share"), [("spread", 0.9), ("equal", 0.5)])
def test_riskier_names_default_first(intensity, choose, share):
    scenario = {"months": 12, "intensity": intensity | {"choose": choose}}
    days = event_days(abm.Setup(scenario, system=names(2, [50, 450])), 150)
    decided = days[days[:, 0] != days[:, 1]]
    assert stats.binomtest(int((decided[:, 1] < decided[:, 0]).sum()), len(decided), share).pvalue > 0.001


def test_a_part_of_the_portfolio_takes_its_share_of_the_defaults(intensity):
    setup = abm.Setup({"months": 12, "intensity": intensity}, system=names(4))
    defaults = (event_days(setup, 200) <= setup.calendar.last_day).sum(axis=1)
    expected = 0.4 * calibrate_tranches(QUOTES, names=10).expected_defaults[1]
    assert stats.ttest_1samp(defaults, expected).pvalue > 0.001


def traded():
    system = names(2)
    system["spreads"] = pd.concat([system["spreads"], system["spreads"][:1].assign(reference="C")])
    system["institutions"].loc[2] = ("C", "bank", 10, 10)
    system["cds"] = table(
        "buyer seller reference notional coupon_bp maturity", ("A", "B", "N0", 100, 100, "2024-12-20")
    )
    return system


def test_drawn_defaults_pay_out_and_fail_the_institution_of_that_name(certain):
    result = run(traded(), days=10, intensity=certain, margin={"method": "none"})
    assert set(result.tables["credit_events"]["reference"]) == {"C", "N0", "N1"}
    assert result.tables["defaults"][["id", "cause"]].to_numpy().tolist() == [["C", "imposed"]]
    # The loss of 60, less a fortnight or less of premium and a quarter's accrual at most.
    assert result.totals["margin_due"] == pytest.approx(60, abs=0.3)
    assert any("risk-neutral" in note for note in result.notes)


def test_only_the_chosen_index_defaults(certain):
    system = names(5) | {"indices": table("index reference defaulted", ("I", "N1", False), ("I", "N3", True))}
    result = run(system, days=10, intensity=certain | {"index": "I"})
    assert result.tables["credit_events"]["reference"].tolist() == ["N1"]


def test_a_longer_run_or_another_shock_keeps_the_same_draws(intensity):
    short = abm.Setup({"months": 6, "intensity": intensity}, system=names(10))
    shock = {"kind": "spreads", "day": 1, "factor": 3, "names": ["N2"]}
    longer = abm.Setup({"months": 12, "intensity": intensity, "shocks": [shock]}, system=names(10))
    end = short.calendar.last_day + 1
    days = event_days(short, 10).clip(max=end)
    assert (days < end).any()
    assert np.array_equal(event_days(longer, 10).clip(max=end), days)


def test_a_daily_run_of_institutions_is_projected_day_by_day():
    shocks = [{"kind": "default", "day": 2, "who": ["C"]}]
    scenario = {"start": START, "days": 4, "shocks": shocks, "margin": {"method": "none"}}
    setup = abm.Setup(scenario, system=traded())
    for of, expected in (("institutions", [0, 1, 1, 1]), ("names", [0, 1, 1, 1]), ("dealer", [0] * 4)):
        compared = compare_contagion(setup, calibrate_tranches(QUOTES, names=10), paths=2, of=of)
        assert compared.intensity.counts.tolist() == [expected] * 2
        assert compared.rates["market"].isna().all()
        assert compared.prices["standard_error"].isna().all() == (of == "dealer")
        assert any("cut to the run's" in note for note in compared.notes)


def test_a_large_population_is_sampled_at_the_quoted_size():
    banks = pd.DataFrame({"id": [f"B{n}" for n in range(40)], "type": "bank", "equity": 1.0})
    scenario = {"months": 12, "shocks": [{"kind": "default", "day": 1, "who": banks["id"][:10].tolist()}]}
    fit = calibrate_tranches(QUOTES, names=10)
    counts = compare_contagion(scenario, fit, paths=200, system={"institutions": banks}).intensity.counts
    assert stats.ttest_1samp(counts[:, -1], 2.5).pvalue > 0.001
    assert counts[:, -1].var() == pytest.approx(stats.hypergeom.var(40, 10, 10), rel=0.3)


def test_month_ends_fall_on_twelfths():
    calendar = abm.Setup({"start": "2007-03-15", "months": 120}, system=names(1)).calendar
    assert elapsed_years(calendar)[calendar.month_ends] == pytest.approx(np.arange(1, 121) / 12)


@pytest.mark.parametrize(
    ("count", "months", "changes", "words"),
    [
        (11, 1, {}, "intensity.names: The quotes are for 10 names"),
        (5, 13, {}, "The quotes end at 1 years"),
        (5, 1, {"index": "CDX"}, "intensity.index: 'CDX' is not an index"),
        (5, 1, {"quotes": "itraxx-2008-03-25", "names": 125}, "admit arbitrage"),
        (5, 1, {"quotes": "itraxx-2007"}, "Did you mean 'itraxx-2007-03-15'"),
    ],
)
def test_an_intensity_that_cannot_apply_is_refused(intensity, count, months, changes, words):
    with pytest.raises(abm.InputError, match=words):
        run(names(count), months=months, intensity=intensity | changes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "banks"}, "Did you mean 'bank'"),
        ({"of": "fund"}, "nothing to count"),
        ({"paths": 1}, "at least 2"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(options, words):
    with pytest.raises(abm.InputError, match=words):
        compare_contagion({"months": 1}, calibrate_tranches(QUOTES, names=10), system=names(2), **options)


def test_the_command_finds_tables_beside_the_scenario(knockon, intensity, tmp_path):
    (tmp_path / "system").mkdir()
    for name, frame in names(10).items():
        frame.to_csv(tmp_path / "system" / f"{name}.csv", index=False)
    (tmp_path / "prior.csv").write_text("intensity\n2\n")
    keys = 'system = "system"\nmonths = 12\n[intensity]\nquotes = "quotes.csv"\nnames = 10\n'
    (tmp_path / "scenario.toml").write_text(keys + 'prior = "prior.csv"\n')
    options = ("--names", 10, "--beside", tmp_path / "scenario.toml", "--of", "names", "--paths", 5)
    document = knockon("tranches", intensity["quotes"], *options, "--set", "months=6", "--json").json
    assert [row["contract"] for row in document["simulated_prices"]][:2] == ["0.5Y 0–10%", "0.5Y 10–30%"]
    assert "beside the market" in knockon("tranches", intensity["quotes"], *options).out
    assert knockon("run", tmp_path / "scenario.toml", "--out", tmp_path / "saved").code == 0
    assert knockon("run", tmp_path / "saved" / "scenario.toml").code == 0
    assert "Add --beside" in knockon("tranches", intensity["quotes"], "--paths", 5).err


def test_a_projected_economy_has_the_marginals_of_its_runs(monkeypatch):
    # Ten of the paths then run in batches, and two alone.
    monkeypatch.setattr("abm.batches._INSTITUTIONS", 50)
    links = [{"kind": "direct", "holder": "firm", "on": "firm", "size": [1, 1], "degree": 4}]
    economy = {"sectors": {"firm": {"count": 10, "wealth": [1.5, 0.35]}}, "links": links}
    setup = abm.Setup({"months": 6, "economy": economy})
    projection = compare_contagion(setup, calibrate_tranches(QUOTES, names=10), paths=12).intensity
    days = [abm.Model(setup, path=path).run().tables["defaults"]["day"] for path in range(12)]
    for month, end in enumerate(setup.calendar.month_ends, 1):
        seen = np.bincount([(path <= end).sum() for path in days], minlength=11) / 12
        assert projection.distribution(month / 12)[0] == pytest.approx(seen, abs=1e-12)
    assert np.count_nonzero(seen) > 3
    bad_year = restressed(setup, {"macro": 2})
    notes = compare_contagion(bad_year, calibrate_tranches(QUOTES, names=10), paths=2).notes
    assert any("fixes the macro factor at +2" in note for note in notes)
