"""The three sources of initial margin, each before any rule on who posts."""

from functools import partial

import numpy as np

from markets.arrays import Bools, Floats, sum_by
from markets.margin.exposure import Exposure, value_at_risk_both_ways
from markets.margin.settings import MarginSettings

STRESSED_DAYS = 250

# The BCBS-IOSCO schedule, as enacted in 12 CFR part 45, appendix A.
_BUCKET_YEARS = (2, 5)
_CREDIT_RATES = (0.02, 0.05, 0.10)
_INTEREST_RATES = (0.01, 0.02, 0.04)
_FX_RATE = 0.06


def listed_margin(exposure: Exposure, table: str, poster: str, holder: str, amount: str) -> Floats:
    """The amounts in a table's columns, summed by netting set and poster."""
    system, size = exposure.system, len(exposure.sets)
    if not len(system.table(table)):
        return np.zeros((2, size))
    index, sign = exposure.sets.locate(system.rows(table, poster), system.rows(table, holder))
    amounts = system.numbers(table, amount, blank=0.0)
    return sum_by(index + size * (sign < 0), amounts, 2 * size).reshape(2, size)


def historical_margin(exposure: Exposure, settings: MarginSettings, wanted: Bools | None = None) -> Floats:
    """Value at risk for each side, by the rules for cleared and for uncleared netting sets.

    Amounts that are not ``wanted`` (2 × sets) may be left at zero, which can save a revaluation.
    """
    decay, horizon = settings.cleared_volatility_decay, settings.cleared_horizon
    wanted = np.ones((2, len(exposure.sets)), bool) if wanted is None else wanted
    if not (decay or settings.by_asset_class or horizon != settings.horizon_days):
        return _value_at_risk(exposure, exposure, horizon, settings, wanted)

    cleared, margin = exposure.sets.ccp >= 0, np.zeros((2, len(exposure.sets)))
    if (wanted & ~cleared).any():
        for part in exposure.by_asset_class() if settings.by_asset_class else [exposure]:
            margin += _value_at_risk(part, part, settings.horizon_days, settings, wanted & ~cleared)
    if (wanted & cleared).any():
        cap, days = settings.cleared_volatility_cap, settings.cleared_days
        recent = exposure.at_current_volatility(days, decay, cap) if decay else exposure
        margin = np.where(
            cleared, _value_at_risk(recent, exposure, horizon, settings, wanted & cleared), margin
        )
    return margin


def _value_at_risk(
    recent: Exposure, unscaled: Exposure, horizon: int, settings: MarginSettings, wanted: Bools
) -> Floats:
    """That of the ``recent`` look-back, raised by the stressed weight and the long look-back floor.

    Those two guard against a calm present, so they take past moves at their own size.
    """
    both_sides = partial(
        value_at_risk_both_ways, confidence=settings.confidence, wanted=wanted & recent.book.is_held
    )
    if not (settings.stressed_weight or settings.floor_lookback_days):
        return both_sides(recent.changes(horizon, settings.lookback_days))
    changes = unscaled.changes(horizon, settings.longest_lookback)
    margin = both_sides(recent.changes(horizon, settings.lookback_days))
    if settings.stressed_weight:
        stressed = both_sides(_most_volatile(changes[:, -settings.stressed_lookback_days :]))
        margin += settings.stressed_weight * np.maximum(stressed - margin, 0)
    if settings.floor_lookback_days:
        margin = np.maximum(margin, both_sides(changes[:, -settings.floor_lookback_days :]))
    return margin


def _most_volatile(changes: Floats) -> Floats:
    """The year of periods in which the squared changes of all netting sets together are largest."""
    days = min(STRESSED_DAYS, changes.shape[1])
    squares = np.einsum("sp,sp->p", changes, changes, dtype=np.float64)
    first = np.convolve(squares, np.ones(days), "valid").argmax()
    return changes[:, first : first + days]


def schedule_margin(exposure: Exposure) -> Floats:
    """(0.4 + 0.6 × net-to-gross) × the schedule's share of notional.

    Net-to-gross is the ratio of replacement costs as the holder sees them, and 1 where it has none.
    """
    trades, size = exposure.book.trades(exposure.market), len(exposure.sets)
    bucket = np.searchsorted(_BUCKET_YEARS, trades.years, side="right")
    rates = np.where(trades.is_credit, np.take(_CREDIT_RATES, bucket), np.take(_INTEREST_RATES, bucket))
    rates[trades.is_fx] = _FX_RATE
    to_holder = (-trades.value, trades.value)
    net = np.stack([sum_by(trades.netting_set, value, size).clip(0) for value in to_holder])
    gross = np.stack([sum_by(trades.netting_set, value.clip(0), size) for value in to_holder])
    ratio = np.divide(net, gross, out=np.ones_like(net), where=gross > 0)
    margin: Floats = (0.4 + 0.6 * ratio) * sum_by(trades.netting_set, rates * trades.notional, size)
    return margin
