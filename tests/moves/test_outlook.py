"""Days that are fitted in a block, against the same days fitted one at a time."""

import numpy as np
import pytest

import abm
from markets.errors import InputError
from markets.moves import Moves
from markets.moves.outlook import Outlook
from markets.valuation import business_days
from markets.valuation.hazards import ParContracts
from tests.everything import international_system_and_keys
from tests.valuation.systems import RATES, opened
from tests.valuation.test_series import awkward_market


def moves_of(market, days, rng):
    spreads = rng.normal(0, 0.1, (days, *market.spreads.shape))
    return Moves(spreads, rng.normal(0, 1e-3, (days, len(market.rates))))


def walk(market, moves, outlook=None, meddle=lambda day, market: market):
    """Each day's market. The days pass weekends, a coupon date and the end of a year."""
    dates = business_days(market.date, len(moves))
    outlook = outlook and outlook(dates)
    for day, date in enumerate(dates):
        market = moves.apply(day, market.rolled(date))
        if outlook:
            outlook.fit(day, market)
        yield (market := meddle(day, market))


def assert_same_curves(together, alone):
    later = alone.date + np.array([30, 400, 1800, 4000]).astype("timedelta64[D]")
    np.testing.assert_allclose(together.survival(later), alone.survival(later), atol=1e-9, rtol=0)
    np.testing.assert_allclose(together.discount(later), alone.discount(later), rtol=1e-13)
    np.testing.assert_array_equal(together.unmet, alone.unmet)


@pytest.fixture
def days_in_each_fit(monkeypatch):
    days, fit = [], ParContracts.fit
    monkeypatch.setattr(
        ParContracts, "fit", lambda self, *own: days.append(len(self.lines)) or fit(self, *own)
    )
    return days


@pytest.mark.parametrize(("seed", "rates"), [(0, RATES), (1, RATES - 2.5)])
def test_a_block_gives_the_curves_of_single_days(seed, rates, days_in_each_fit):
    rng = np.random.default_rng(seed)
    market = awkward_market(rng, rates)[0]
    moves = moves_of(market, 22, rng)
    together = list(walk(market, moves, lambda dates: Outlook(moves, dates, ())))
    assert all(one.unmet.any() for one in together)
    assert days_in_each_fit == [12, 10]
    for pair in zip(together, walk(market, moves), strict=True):
        assert_same_curves(*pair)


@pytest.mark.parametrize(("announced", "blocks"), [([3], [3, 4]), ([], [8])])
def test_quotes_that_are_moved_within_the_run_are_fitted_as_they_stand(announced, blocks, days_in_each_fit):
    market = opened()[0]
    moves = moves_of(market, 8, np.random.default_rng(2))

    def shock(day, market):
        return market.quoted(rates=market.rates + 0.02) if day == 3 else market

    together = list(walk(market, moves, lambda dates: Outlook(moves, dates, announced), shock))
    assert days_in_each_fit == blocks
    for pair in zip(together, walk(market, moves, meddle=shock), strict=True):
        assert_same_curves(*pair)


def test_a_day_that_cannot_be_fitted_is_refused_only_when_it_comes():
    market = opened()[0]
    moves = moves_of(market, 5, np.random.default_rng(3))
    moves.rates[3] = 20
    days = walk(market, moves, lambda dates: Outlook(moves, dates, ()))
    assert all(next(days).hazards.all() for _ in range(3))
    with pytest.raises(InputError, match="beyond 1,000% or not finite on 2019-12-10"):
        next(days)


@pytest.mark.parametrize("preset", ["papers", "market"])
def test_a_run_with_everything_on_is_the_same_without_blocks(preset, days_in_each_fit, monkeypatch):
    tables, keys = international_system_and_keys(1)
    setup = abm.Setup({}, system=tables, overrides=keys | {"preset": preset, "audit": False})
    together, alone = abm.Model(setup, detail=False), abm.Model(setup, detail=False)
    together.finish()
    assert max(days_in_each_fit) > 1
    monkeypatch.setattr("markets.moves.outlook._MOST_DAYS", 1)
    alone.finish()
    np.testing.assert_array_equal(together.defaults.day, alone.defaults.day)
    for item in ("equity", "cash"):
        np.testing.assert_allclose(together.ledger[item], alone.ledger[item], rtol=1e-7, atol=1e-7)
