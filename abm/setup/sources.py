"""Where a scenario's system comes from: tables, or a generator."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import numpy as np

from abm.scenario import Scenario
from markets.conversion import in_reporting_currency, with_loans_of
from markets.errors import InputError
from markets.generators.cds_market import generate_cds_market
from markets.generators.currencies import generate_currency_market
from markets.generators.economy import generate_economy
from markets.generators.gilt_market import generate_gilt_market
from markets.generators.interbank import generate_interbank
from markets.generators.otc_market import generate_otc_market
from markets.networks import reconstruct
from markets.tables import System, SystemSource, check_dates, read_system

GENERATORS: dict[str, Callable[[Any, dt.date, int], System]] = {
    "cds_market": generate_cds_market,
    "economy": generate_economy,
    "interbank": generate_interbank,
    "otc_market": generate_otc_market,
    "gilt_market": generate_gilt_market,
    "currency_market": generate_currency_market,
}
"""By the scenario's key for their settings."""

# Where nothing is dated the calendar needs only to begin somewhere; from here, month ends are real ones.
_ANY_START = dt.date(2019, 12, 31)
_DATED = (
    ("cds", "maturity"),
    ("swaps", "maturity"),
    ("fx_forwards", "maturity"),
    ("loans", "maturity"),
    ("assets", "maturity"),
    ("spreads", "date"),
    ("rates", "date"),
    ("fx", "date"),
)


def start_of(scenario: Scenario) -> dt.date:
    """The date at whose close the books open."""
    return scenario.start or _ANY_START


def system_of(scenario: Scenario, given: SystemSource | None = None) -> System:
    """The scenario's system, read and checked or generated. A ``given`` system takes its place."""
    system = _read_or_generated(scenario, given).with_money(scenario.money)
    if scenario.reconstruction is None:
        return system
    start = np.datetime64(start_of(scenario), "D")
    converted = in_reporting_currency(system, scenario.currency, start, scenario.indices)
    return with_loans_of(system, reconstruct(converted, scenario.reconstruction, scenario.seed))


def _read_or_generated(scenario: Scenario, given: SystemSource | None) -> System:
    generators = [key for key in GENERATORS if getattr(scenario, key) is not None]
    sources = [*([] if scenario.system is None else ["system"]), *generators]
    if len(sources) > 1 or (not sources and given is None):
        tables = ", ".join(f"[{key}]" for key in GENERATORS)
        found = f", not {' and '.join(sources)}" if sources else ""
        raise InputError(scenario.problem("system", f'Give system = "<folder>" or one of {tables}{found}.'))
    if given is None and generators:
        return GENERATORS[generators[0]](getattr(scenario, generators[0]), start_of(scenario), scenario.seed)
    system = read_system(scenario.locate(scenario.system or "") if given is None else given, scenario.input)
    dated = any(system.table(table)[column].notna().any() for table, column in _DATED)
    if dated and scenario.start is None and not generators:
        cure = "The tables hold dates, so give the valuation date, as in start = 2019-12-04."
        raise InputError(scenario.problem("start", cure))
    if problems := check_dates(system, start_of(scenario)):
        raise InputError(*problems)
    return system
