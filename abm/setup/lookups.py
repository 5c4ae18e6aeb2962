"""What several processes look up in a set-up. Ask for the arrays through ``Setup.once``."""

from collections.abc import Iterable

from abm.setup import Setup
from markets.arrays import Bools, Floats, Ints
from markets.cascades import FundingSettings
from markets.cascades.from_tables import has_equity, recoveries


def close_out_recoveries(setup: Setup) -> Floats:
    """What an unsecured claim on each institution is worth at close-out, as a share of its face."""
    return setup.system.numbers("institutions", "recovery", setup.scenario.close_out.recovery)


def loan_recoveries(setup: Setup) -> Floats:
    """The recovery on each of the model's loans."""
    return recoveries(setup.system, setup.scenario.solvency.recovery)[0][setup.loans.source]


def with_equity(setup: Setup) -> Bools:
    """Those whose equity is known, so that it can be tested."""
    return has_equity(setup.system)


def reference_names(setup: Setup) -> Ints:
    """Each institution's place among the market's names, or -1 if it is not quoted."""
    return setup.market.names.get_indexer(setup.system.ids)


def stress_days(setup: Setup) -> Iterable[int]:
    """The days on which losses can arise: all, except in a monthly run with no daily cycle or funding."""
    scenario, calendar = setup.scenario, setup.calendar
    if setup.daily or not scenario.months or scenario.funding != FundingSettings():
        return range(1, calendar.last_day + 1)
    return sorted({1, *calendar.month_ends.tolist(), *(shock.day for shock in scenario.shocks)})
