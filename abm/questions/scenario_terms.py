"""What a job on tables alone takes from the scenario through which they are named."""

import datetime as dt
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from markets.tables import System, SystemSource, read_system
from markets.tables.formats.toml import read_toml
from markets.tables.schema import DERIVATIVES
from markets.tables.settings_files import named_by_scenario
from markets.valuation.rate_indices import IndexSettings
from markets.wording import Money


class ScenarioTerms(NamedTuple):
    currency: str | None
    indices: Mapping[str, IndexSettings]
    unit: str | None = None


def scenario_terms(source: SystemSource) -> ScenarioTerms:
    """The reporting currency, indices and unit of a scenario's file, or of the one in the tables' folder."""
    file = _scenario_file(source)
    keys = read_toml(file) if file else {}
    unit = keys["unit"] if isinstance(keys.get("unit"), str) else None
    if not (keys := {key: value for key, value in keys.items() if key in ("currency", "indices")}):
        return ScenarioTerms(None, {}, unit)
    from abm.scenario import load_scenario  # slow to import, and a cascade seldom needs it

    scenario = load_scenario(keys)
    return ScenarioTerms(scenario.currency, scenario.indices, unit)


def scenario_start(source: SystemSource) -> dt.date | None:
    """The ``start`` of that scenario, if there is one and it gives one."""
    file = _scenario_file(source)
    if file is None or "start" not in (keys := read_toml(file)):
        return None
    from abm.scenario import load_scenario

    return load_scenario({"start": keys["start"]}).start


def generated_day(source: SystemSource) -> dt.date | None:
    """The first day of a scenario that generates its tables, if it has trades that can be valued then."""
    if not is_generated(source):
        return None
    from abm.scenario import load_scenario
    from abm.setup.sources import start_of

    system, day = tables_of(source), start_of(load_scenario(Path(str(source)).expanduser()))
    has_trades = any(len(system.table(table)) for table in DERIVATIVES)
    # A generated economy's CDS that are held at cost never mature.
    return day if has_trades and system.numbers("cds", "collateralised", 1).all() else None


def is_generated(source: SystemSource) -> bool:
    """Whether it is the file of a scenario that generates its tables, as every example does."""
    if not _is_scenario(source) or "system" in (keys := read_toml(Path(str(source)).expanduser())):
        return False
    from abm.setup.sources import GENERATORS

    return any(key in keys for key in GENERATORS)


def tables_of(source: SystemSource, *, only: Collection[str] | None = None) -> System:
    """What ``read_system`` gives, or else the tables that a scenario generates."""
    if not is_generated(source):
        return read_system(source, only=only)
    from abm.scenario import load_scenario
    from abm.setup.sources import system_of

    return system_of(load_scenario(Path(str(source)).expanduser()))


def in_unit(system: System, unit: str | None, currency: str | None) -> System:
    """The system with its amounts worded in that unit and reporting currency, or else as they were."""
    if unit or currency:
        return system.with_money(Money.of(unit or system.money.label, currency))
    return system


def _is_scenario(source: SystemSource) -> bool:
    return isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".toml"


def _scenario_file(source: SystemSource) -> Path | None:
    if not isinstance(source, str | PathLike):
        return None
    path = Path(source).expanduser()
    if _is_scenario(path):
        return path
    return None if named_by_scenario(path, None)[1] is None else path / "scenario.toml"
