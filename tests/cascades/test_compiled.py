"""The compiled sweeps that large networks get, on networks small enough for the plain versions."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from markets.cascades import BalanceSheets, SolvencySettings, rules, solvency_cascade
from markets.networks import Network, blanchard, erdos_renyi, pareto_degrees
from tests.cascades.sheets import EISENBERG_NOE, network, paid, random_sheets, with_equity
from tests.plain import cascades as plain

pytest.importorskip("numba")

from markets.cascades.gauss_seidel import solve


@pytest.fixture(autouse=True)
def every_network_counts_as_large(monkeypatch):
    monkeypatch.setattr("markets.cascades.solvency._FEWEST_LOANS_TO_COMPILE", 0)


def shocked(seed, mean_loss):
    """400 banks with 4% capital, on an even network or one with hubs."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        claims = blanchard(pareto_degrees(400, rng, tail=2.2, minimum=2), rng, exposure_tail=2.6)
    else:
        shape = erdos_renyi(400, rng, mean_degree=8)
        claims = replace(shape, amount=rng.exponential(size=len(shape)))
    total = 2 * np.maximum(claims.lent, claims.borrowed)
    sheets = BalanceSheets.of(claims, total - claims.lent, 0.96 * total - claims.borrowed)
    return sheets.after(sheets.external_assets * np.minimum(rng.exponential(mean_loss, 400), 1))


def plain_payments(sheets, alpha=1.0, beta=1.0):
    loans = plain.as_list(sheets.claims)
    return plain.clearing(loans, sheets.external_assets, sheets.external_liabilities, alpha, beta)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mean_loss", [0.02, 0.08, 0.3])
@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (0.97, 0.9)])
def test_the_sweeps_alone_reach_the_plain_clearing_vector(seed, mean_loss, alpha, beta):
    sheets = shocked(seed, mean_loss)
    rule = rules.clearing(sheets, alpha=alpha, beta=beta, senior=False)
    share, lost = solve(sheets.claims, rule, np.full(400, 1e-14))
    assert share.any()
    assert sheets.debts * (1 - share) == pytest.approx(plain_payments(sheets, alpha, beta), rel=1e-11)
    assert lost == pytest.approx(share @ sheets.claims.by_borrower.toarray(), rel=1e-12)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("scale", [1e-3, 1e15])
@pytest.mark.parametrize(
    "settings",
    [
        EISENBERG_NOE,
        SolvencySettings(rule="eisenberg-noe", outside_debt="senior"),
        SolvencySettings(rule="rogers-veraart", alpha=0.6, beta=0.8),
        SolvencySettings(rule="debtrank"),
    ],
)
def test_every_rule_ends_as_it_does_without_them(seed, scale, settings, monkeypatch):
    small = random_sheets(seed)
    claims = replace(small.claims, amount=scale * small.claims.amount)
    sheets = BalanceSheets.of(claims, scale * small.external_assets, scale * small.external_liabilities)
    exempt = np.arange(25) == seed if seed % 2 else None
    compiled = solvency_cascade(sheets, settings, exempt=exempt)
    monkeypatch.undo()
    expected = solvency_cascade(sheets, settings, exempt=exempt)
    assert compiled.written_down == pytest.approx(expected.written_down, abs=1e-11)
    assert compiled.loss == pytest.approx(expected.loss, abs=1e-11 * scale)
    assert compiled.rounds.tolist() == expected.rounds.tolist()


def test_a_ring_that_could_also_collapse_pays_in_full():
    sheets = with_equity(network(3, (0, 1, 2), (1, 0, 2), (0, 2, 0.1)), [0.1, 0.1, -1])
    cascade = solvency_cascade(sheets, SolvencySettings(rule="rogers-veraart", alpha=0.5, beta=0.5))
    assert cascade.defaulted.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("alpha", "beta", "senior", "outside", "unique"),
    [
        (1, 1, False, 1, True),
        (1, 1, False, 0, False),
        (1, 1, True, 1, False),
        (0.9, 1, False, 1, False),
        (1, 0.9, False, 1, False),
    ],
)
def test_only_costless_clearing_that_leaks_outside_may_leap(alpha, beta, senior, outside, unique):
    sheets = BalanceSheets.of(network(3, (0, 1, 49), (1, 0, 49)), np.zeros(3), np.array([1.0, outside, 0]))
    assert rules.clearing(sheets, alpha=alpha, beta=beta, senior=senior).unique == unique


def test_whoever_lent_only_to_survivors_loses_exactly_nothing():
    # Losses die out along a ring sooner than a geometric series says, so leaps overshoot.
    banks = np.arange(20_000)
    sheets = BalanceSheets.of(
        Network.of(len(banks), np.roll(banks, -1), banks, np.ones(len(banks))),
        1 - np.minimum(np.random.default_rng(1).exponential(0.1, len(banks)), 1),
        np.full(len(banks), 0.92),
    )
    cascade = solvency_cascade(sheets, EISENBERG_NOE)
    assert ((cascade.loss != 0) == np.roll(cascade.defaulted, 1)).all()


def test_a_ring_too_slow_for_the_sweeps_is_finished():
    # Each pays the other 1e6 / (1e6 + 1) of what it has, so p = 0.5 + p * 1e6 / (1e6 + 1).
    sheets = BalanceSheets.of(network(2, (0, 1, 1e6), (1, 0, 1e6)), np.full(2, 0.5), np.ones(2))
    assert paid(solvency_cascade(sheets, EISENBERG_NOE)) == pytest.approx([500_000.5] * 2, rel=1e-8)


def test_a_chain_too_long_for_the_sweeps_is_finished():
    # The last has nothing, and each of the others has 1 of the 1,000 that it owes to the one before.
    claims = network(200, *[(bank, bank + 1, 1000) for bank in range(199)])
    sheets = BalanceSheets.of(claims, np.append(np.ones(199), 0), np.zeros(200))
    assert paid(solvency_cascade(sheets, EISENBERG_NOE))[:0:-1] == pytest.approx(range(199), abs=1e-9)


def test_a_wrong_answer_from_the_sweeps_is_not_kept(monkeypatch):
    monkeypatch.setattr("markets.cascades.gauss_seidel.solve", lambda *_: (np.ones(400), np.zeros(400)))
    sheets = shocked(0, 0.08)
    assert paid(solvency_cascade(sheets, EISENBERG_NOE)) == pytest.approx(plain_payments(sheets), rel=1e-11)


def test_a_network_of_narrow_or_read_only_arrays_is_solved():
    sheets = shocked(0, 0.08)
    claims, amount = sheets.claims, sheets.claims.amount.copy()
    amount.flags.writeable = False
    narrow = Network(400, claims.lender.astype(np.int32), claims.borrower.astype(np.int32), amount)
    cascade = solvency_cascade(replace(sheets, claims=narrow), EISENBERG_NOE)
    assert paid(cascade) == pytest.approx(plain_payments(sheets), rel=1e-11)


def test_the_answer_is_found_without_numba(monkeypatch):
    monkeypatch.delitem(sys.modules, "markets.cascades.gauss_seidel")
    monkeypatch.setitem(sys.modules, "numba", None)
    sheets = shocked(0, 0.08)
    assert paid(solvency_cascade(sheets, EISENBERG_NOE)) == pytest.approx(plain_payments(sheets), rel=1e-11)


_WHAT_LOADS_NUMBA = """
import sys
import numpy as np
import abm
from markets.cascades import BalanceSheets, SolvencySettings, solvency_cascade
from markets.networks import erdos_renyi

for size, equity in (100, -1), (6000, 1), (6000, -1):
    claims = erdos_renyi(size, np.random.default_rng(1), mean_degree=20)
    sheets = BalanceSheets.of(claims, claims.borrowed + 1 + equity, claims.lent + 1)
    solvency_cascade(sheets, SolvencySettings(rule="eisenberg-noe"))
    print("numba" in sys.modules)
"""


def test_only_a_default_in_a_large_network_loads_numba_which_needs_no_cache():
    # This kind of cache serves notebooks alone, so numba finds no folder, as in a read-only installation.
    no_cache = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    said = subprocess.check_output([sys.executable, "-c", _WHAT_LOADS_NUMBA], env=no_cache, text=True)
    assert said.split() == ["False", "False", "True"]
