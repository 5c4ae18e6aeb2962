"""Solvency cascades on 10,000 banks and 200,000 loans."""

from dataclasses import replace

import numpy as np

from benchmarks.harness import Row, timed, timed_in_turn
from markets.cascades import BalanceSheets, SolvencySettings, fail_each, solvency_cascade
from markets.cascades.threshold import threshold_cascade
from markets.networks import Network, erdos_renyi
from tests.plain import cascades as plain

BANKS = 10_000


def _network(size, rng):
    shape = erdos_renyi(size, rng, mean_degree=20)
    return Network.of(size, shape.lender, shape.borrower, rng.exponential(size=len(shape)))


def _clearing(claims, rng, mean_loss):
    """Half of each balance sheet is interbank and 4% is equity. Losses on the rest are exponential."""
    total = 2 * np.maximum(claims.lent, claims.borrowed)
    assets = (total - claims.lent) * (1 - np.minimum(rng.exponential(mean_loss, BANKS), 1))
    liabilities = 0.96 * total - claims.borrowed
    settings = SolvencySettings(rule="eisenberg-noe")

    def solve(network):
        return solvency_cascade(BalanceSheets.of(network, assets, liabilities), settings)

    loading_seconds, _ = timed(lambda: solve(claims), repeats=1)
    lists = plain.as_list(claims), assets.tolist(), liabilities.tolist()
    (slow_seconds, expected), (seconds, cascade) = timed_in_turn(
        lambda: plain.clearing(*lists), lambda: solve(claims), repeats=5
    )
    # A network keeps its totals and its matrix, so the first shock on it costs more than each later one.
    first_seconds, _ = timed(lambda: solve(replace(claims)), repeats=20)
    np.testing.assert_allclose(cascade.sheets.debts * (1 - cascade.written_down), expected, rtol=1e-9)
    work = f"Eisenberg–Noe, {BANKS:,} banks, {len(claims):,} loans, {cascade.defaulted.mean():.0%} fail"
    detail = f"{seconds * 1e3:.1f} ms a shock; {slow_seconds / first_seconds:.0f}× for the first on a network"
    if loading_seconds > slow_seconds:
        detail += f"; {loading_seconds:.1f} s for the first in a process, which loads numba"
    return Row(work, "plain Python", slow_seconds / seconds, 200, detail=detail)


def _each(claims, ratio):
    equity, banks = ratio * claims.lent, np.arange(BANKS)
    seconds, (defaults, _) = timed(lambda: fail_each(claims, equity))
    some = banks[::100]
    slow_seconds, expected = timed(
        lambda: [(threshold_cascade(claims, equity, banks == bank)[0] > 0).sum() for bank in some], repeats=1
    )
    np.testing.assert_array_equal(defaults[some], expected)
    work = f"Each of {BANKS:,} banks fails in turn, mean cascade {1 + defaults.mean():,.1f}"
    detail = f"{seconds * 1e3:.0f} ms; the baseline is timed on 100 banks"
    return Row(work, "one array cascade per bank", 100 * slow_seconds / seconds, 10, detail=detail)


def _growth(claims, rng):
    larger = _network(4 * BANKS, rng)
    small, large = (timed(lambda n=network: fail_each(n, 0.3 * n.lent))[0] for network in (claims, larger))
    work = "Each bank fails in turn: 4 times the banks, cascades as small"
    return Row(work, "10,000 banks (16 if quadratic)", large / small, 6, at_most=True)


def measure() -> list[Row]:
    rng = np.random.default_rng(1)
    claims = _network(BANKS, rng)
    clearing = [_clearing(claims, rng, mean_loss) for mean_loss in (0.03, 0.08)]
    others = [_each(claims, 0.3), _each(claims, 0.15), _growth(claims, rng)]
    return [*clearing, _clearing(claims, rng, 0.15), *others]
