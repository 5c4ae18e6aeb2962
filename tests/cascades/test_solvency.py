from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from markets.cascades import BalanceSheets, SolvencySettings, fail_each, solvency_cascade
from markets.cascades.threshold import threshold_cascade
from markets.errors import InputError
from markets.networks import blanchard, pareto_degrees
from tests.cascades.sheets import EISENBERG_NOE, network, paid, random_sheets, with_equity
from tests.plain import cascades as plain


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (EISENBERG_NOE, [1.47321429, 1.41964286, 1.5]),
        (SolvencySettings(rule="rogers-veraart", alpha=0.5, beta=0.7), [0.50201996, 0.51470494, 0.56538061]),
    ],
)
def test_three_banks_clear_as_in_neva(settings, expected):
    claims = network(3, *[(i, j, 0.5) for i in range(3) for j in range(3) if i != j])
    sheets = BalanceSheets.of(claims, np.array([0.5, 0.625, 0.75]), np.array([1.5, 0.5, 0.5]))
    assert paid(solvency_cascade(sheets, settings)) == pytest.approx(expected, abs=1e-8)


def test_the_greatest_clearing_vector_is_returned():
    sheets = BalanceSheets.of(network(2, (0, 1, 2), (1, 0, 2)), np.ones(2), np.zeros(2))
    cascade = solvency_cascade(sheets, SolvencySettings(rule="rogers-veraart", alpha=0.5, beta=0.5))
    assert paid(cascade).tolist() == [2, 2]


def test_debtrank_on_a_ring():
    sheets = with_equity(network(3, (0, 1, 0.5), (1, 2, 1), (2, 0, 2)), [1, 2, 4])
    cascade = solvency_cascade(sheets.after(np.array([0.5, 0, 0])), SolvencySettings(rule="debtrank"))
    assert cascade.written_down == pytest.approx([4 / 7, 1 / 7, 2 / 7], abs=1e-12)
    assert not cascade.defaulted.any()


@pytest.mark.parametrize("seed", range(20))
def test_eisenberg_noe_solves_its_linear_programme(seed):
    sheets = random_sheets(seed)
    claims, size = sheets.claims, sheets.claims.size
    shares = np.zeros((size, size))
    shares[claims.lender, claims.borrower] = claims.amount / sheets.debts[claims.borrower]
    bounds = [(0, owed) for owed in sheets.debts]
    best = linprog(-np.ones(size), np.eye(size) - shares, sheets.external_assets, bounds=bounds)
    cascade = solvency_cascade(sheets, EISENBERG_NOE)
    assert cascade.defaulted.any()
    assert paid(cascade) == pytest.approx(best.x, abs=1e-8)
    assert (cascade.defaulted == (best.x < sheets.debts - 1e-8)).all()


@pytest.mark.parametrize("seed", range(10))
def test_every_rule_agrees_with_its_plain_version(seed):
    sheets = random_sheets(seed)
    loans = plain.as_list(sheets.claims)
    costly = solvency_cascade(sheets, SolvencySettings(rule="rogers-veraart", alpha=0.6, beta=0.8))
    expected = plain.clearing(loans, sheets.external_assets, sheets.external_liabilities, 0.6, 0.8)
    assert paid(costly) == pytest.approx(expected, abs=1e-9)

    rounds = solvency_cascade(sheets, SolvencySettings(), imposed=np.arange(25) == 9).rounds
    assert {i: r for i, r in enumerate(rounds) if r >= 0} == plain.threshold(loans, sheets.equity, {9})

    equity, initial = 0.1 + sheets.claims.lent * (0.6 + seed / 10), np.linspace(0, 0.2, 25)
    shocked = with_equity(sheets.claims, equity).after(initial * equity)
    stress = solvency_cascade(shocked, SolvencySettings(rule="debtrank")).written_down
    assert stress == pytest.approx(plain.debtrank(loans, equity, initial), abs=1e-9)


def test_senior_outside_debt_is_paid_first():
    sheets = BalanceSheets.of(network(2, (1, 0, 10)), np.array([12.0, 0]), np.array([10.0, 0]))
    assert solvency_cascade(sheets, EISENBERG_NOE).loss[1] == pytest.approx(4)
    senior = SolvencySettings(rule="eisenberg-noe", outside_debt="senior")
    assert solvency_cascade(sheets, senior).loss[1] == pytest.approx(8)
    assert solvency_cascade(sheets.after(np.array([5.0, 0])), senior).loss[1] == pytest.approx(10)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e15])
def test_a_loss_of_exactly_the_equity_is_survived_at_any_scale(scale):
    claims = network(4, (2, 0, 0.1 * scale), (2, 1, 0.2 * scale))
    sheets = with_equity(claims, np.array([0, -1, 0.3, 1]) * scale)
    assert solvency_cascade(sheets, SolvencySettings()).rounds.tolist() == [0, 0, -1, -1]


@pytest.mark.parametrize("rule", ["threshold", "eisenberg-noe", "rogers-veraart", "debtrank"])
def test_an_imposed_default_runs_down_a_chain_round_by_round(rule):
    claims = network(4, (1, 0, 10), (2, 1, 10), (3, 2, 10))
    sheets = replace(with_equity(claims, [5, 1, 1, 50]), at_risk=replace(claims, amount=claims.amount * 0.6))
    cascade = solvency_cascade(sheets, SolvencySettings(rule=rule), imposed=np.arange(4) == 0)
    assert cascade.rounds.tolist() == [0, 1, 2, -1]
    assert cascade.loss[1] == pytest.approx(6)


def test_a_users_rule_can_restate_eisenberg_noe():
    def pro_rata(equity, sheets):
        return np.clip(1 + equity / np.maximum(sheets.debts, 1e-300), 0, 1)

    sheets = random_sheets(3)
    own = solvency_cascade(sheets, SolvencySettings(), valuation=pro_rata)
    built_in = solvency_cascade(sheets, EISENBERG_NOE)
    assert own.loss == pytest.approx(built_in.loss, abs=1e-9)
    assert own.rounds.tolist() == built_in.rounds.tolist()


@pytest.mark.parametrize("rule", [lambda e, s: e, lambda e, s: 0.5, lambda e, s: np.where(e < 0, 1.0, 0.0)])
def test_a_faulty_rule_is_refused(rule):
    with pytest.raises(InputError, match="valuation rule"):
        solvency_cascade(random_sheets(0), SolvencySettings(), valuation=rule)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_shock_is_solved_among_the_stressed_alone(seed, monkeypatch):
    monkeypatch.setattr("markets.payments.fixed_point._FEWEST_DEBTS_TO_SHRINK", 0)
    rng = np.random.default_rng(seed)
    claims = blanchard(pareto_degrees(300, rng, tail=2.2, minimum=2), rng, exposure_tail=2.6)
    sheets = with_equity(claims, 0.1 * claims.lent)
    largest = sheets.external_assets >= np.sort(sheets.external_assets)[-1 - 2 * seed]
    sheets = sheets.after(sheets.external_assets * largest)
    cascade = solvency_cascade(sheets, EISENBERG_NOE)
    assert cascade.rounds.max() > 0
    expected = plain.clearing(plain.as_list(claims), sheets.external_assets, sheets.external_liabilities)
    assert paid(cascade) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("ratio", "insolvent"), [(0.2, 0), (0.33, 0), (0.4, 3), (0.6, 3)])
def test_failing_each_in_turn_equals_one_cascade_each(ratio, insolvent, monkeypatch):
    monkeypatch.setattr("markets.cascades.threshold._MOST_ENTRIES", 2000)
    rng = np.random.default_rng(2)
    claims = blanchard(pareto_degrees(400, rng, tail=2.2, minimum=2), rng, exposure_tail=2.6)
    equity = ratio * claims.lent
    equity[:insolvent] = 0
    base, base_loss = threshold_cascade(claims, equity, np.zeros(400, dtype=bool))
    each = [threshold_cascade(claims, equity, np.arange(400) == bank) for bank in range(400)]
    defaults, losses = fail_each(claims, equity)
    assert defaults.tolist() == [max((r >= 0).sum() - (base >= 0).sum() - 1, 0) for r, _ in each]
    assert losses == pytest.approx([loss.sum() - base_loss.sum() for _, loss in each])
    assert defaults.max() > 0
