"""What several processes look up in a set-up. Ask for the arrays through ``Setup.once``."""

from collections.abc import Iterable

import numpy as np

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


def recovery_notes(setup: Setup) -> list[str]:
    """What is assumed of loans whose recovery the tables do not give."""
    system, solvency = setup.system, setup.scenario.solvency
    blank = np.isnan(recoveries(system, np.nan)[0])
    if solvency.rule != "threshold" or setup.scenario.economy is not None or not blank.any():
        return []
    percent = f"{100 * solvency.recovery:g}%"
    notes = [f"Loans with no recovery given are taken to recover {percent}: solvency.recovery."]
    if (system.numbers("loans", "haircut", 0)[blank] > 0).any():
        notes.append("Collateral is not seized at default, so give each secured loan its recovery.")
    return notes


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
