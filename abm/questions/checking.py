"""Find every problem in a system or a scenario, without running it."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from abm.model import Model
from abm.questions.pricing import price
from abm.questions.scenario_terms import in_unit
from abm.scenario import Overrides, Scenario, ScenarioSource, load_scenario
from abm.scenario.loading import given_keys
from abm.scenario.overrides import as_mapping, overridden
from abm.setup import Setup
from markets.cascades import Holdings
from markets.conversion import in_reporting_currency
from markets.errors import InputError, Problem, suggest
from markets.remarks import Caution, distinct, listed, warnings_in, without_warnings
from markets.repo import Pledges
from markets.reports.gaps import Gaps, has_reported_values
from markets.tables import (
    Account,
    InputSettings,
    System,
    SystemSource,
    check_dates,
    is_frame,
    parse_date,
    read_toml,
)
from markets.tables.findings import Findings
from markets.tables.layouts.likeness import table_named
from markets.tables.reading import inspect_system
from markets.tables.schema import DERIVATIVES, TABLES
from markets.valuation import Market
from markets.valuation.bonds import Bonds
from markets.valuation.currencies import currencies_used
from markets.valuation.rate_indices import IndexSettings, Indices
from markets.wording import NO_UNIT, Money


@dataclass(frozen=True)
class Checked:
    """What ``check`` found."""

    errors: tuple[Problem, ...]
    """What would stop a job."""
    warnings: tuple[Problem, ...]
    """Likely mistakes."""
    notes: tuple[str, ...]
    """The warnings as sentences, then what was assumed and what was left unchecked."""
    rows: Mapping[str, int]
    """The number of records in each table that has any."""
    read: str = ""
    """One line on what was read: tables, rows and gross notional."""
    account: Account = field(default_factory=Account)
    """What became of every file, sheet, row and column."""
    gaps: Gaps = field(default_factory=Gaps)
    """Our values beside those in the ``reported_value`` columns, once there are curves to value them on."""
    money: Money = NO_UNIT
    """Words an amount in the scenario's unit, as in ``account.lines(money)``."""

    @property
    def problems(self) -> pd.DataFrame:
        """The errors and warnings: ``severity``, ``file``, ``row``, ``column`` and ``message``."""
        columns = ["severity", "file", "row", "column", "message"]
        return pd.DataFrame(self.to_dict()["problems"], columns=columns).astype({"row": "Int64"})

    def to_dict(self) -> dict[str, Any]:
        """What ``knockon check --json`` prints."""
        levels = {"error": self.errors, "warning": self.warnings}
        problems = [{"severity": level, **vars(p)} for level, found in levels.items() for p in found]
        said = {"problems": problems, **listed(self.notes), "rows": dict(self.rows)}
        gaps = {"gaps": self.gaps.to_dict()} if len(self.gaps.table) else {}
        return {"read": self.read, **said, "account": asdict(self.account), **gaps}


def check(
    source: ScenarioSource | SystemSource,
    *,
    date: str | datetime.date | None = None,
    overrides: Overrides = (),
    currency: str | None = None,
) -> Checked:
    """List the problems of a system, or of a scenario with its system and policies.

    Bad input is reported, not raised. Trades with a ``reported_value`` are valued too.

    Args:
        source: A system or a scenario.
        date: The day against which maturities are checked. It replaces a scenario's ``start``.
        overrides: Scenario keys to replace, as in ``{"margin.scale": 1.5}``.
        currency: The reporting currency. It replaces a scenario's ``currency``.

    Returns:
        A ``Checked``.

    >>> check({"loans": pd.DataFrame({"lender": ["A"], "borrower": "B", "amount": -1})}).errors[0].column
    'amount'
    """
    findings, system, scenario, gaps = Findings(), None, None, Gaps()
    with _gathering(findings):
        day = None if date is None else parse_date(date)
        keys, file = _scenario_keys(source)
        if keys is not None:
            changes = as_mapping(overrides)
            changes |= {"start": day} if day else {}
            changes |= {"currency": currency} if currency else {}
            with _gathering(findings):
                scenario = load_scenario(source, changes)  # type: ignore[arg-type]
            system = _check_scenario(scenario, overridden(keys, changes), file, findings)
        elif overrides:
            raise InputError("Overrides change a scenario's keys, and this is a system. Leave them out.")
        else:
            system = _check_system(source, None, day, findings)  # type: ignore[arg-type]
            system = system and in_unit(system, None, currency)
            _check_holdings(system, day, currency, {}, findings)
            if system and not day and any(len(system.table(name)) for name in DERIVATIVES):
                findings.notes.append(Problem("Maturities were not checked. Give a date, or a scenario."))
        if system and not findings.errors:
            gaps = _value_trades(system, scenario, day, currency, findings)
    system_notes = system.notes if system else ()
    _take_notes(system_notes, findings)
    notes = (*map(Caution, findings.warnings), *system_notes, *map(str, findings.notes + findings.unread))
    return Checked(
        tuple(dict.fromkeys(findings.errors)),
        tuple(dict.fromkeys(findings.warnings)),
        distinct(notes),
        {name: len(system.table(name)) for name in TABLES if system and len(system.table(name))},
        system.summary if system and (system.account.tables or len(system.ids)) else "",
        system.account if system else Account(),
        gaps,
        system.money if system else NO_UNIT,
    )


@contextmanager
def every_problem(scenario: ScenarioSource, overrides: Overrides = ()) -> Iterator[None]:
    """Widen a job's refusal to all that ``check`` finds, since a job stops at the first stage that fails."""
    try:
        yield
    except InputError as error:
        if any(problem.row or problem.column for problem in error.problems):
            errors = check(scenario, overrides=overrides).errors
            if set(error.problems) < set(errors):
                raise InputError(*errors) from None
        raise


def _value_trades(
    system: System,
    scenario: Scenario | None,
    day: datetime.date | None,
    currency: str | None,
    findings: Findings,
) -> Gaps:
    """Set our values beside any reported ones. Valuing also finds an unknown index or a missing FX rate."""
    is_reported = has_reported_values(system)
    # A scenario's model has been built, and has found those already.
    needs_market = scenario is None and (len(system.fx_forwards) or system.swaps["index"].notna().any())
    if not (is_reported or (needs_market and day)):
        return Gaps()
    if scenario is not None:
        day = scenario.start
    elif day is None and (day := _last_quoted(system)):
        findings.notes.append(Problem(f"Trades were valued on {day}, the day of the latest quote or fixing."))
    if day is None or system.rates.empty:
        cure = "Add a rates table" if system.rates.empty else "Give a date"
        findings.notes.append(Problem(f"The trades were not valued. {cure}."))
        return Gaps()
    own = scenario or Scenario()
    prices = price(system, day, currency=own.currency or currency, indices=own.indices)
    _take_notes(prices.gaps.notes if scenario else prices.warnings, findings)
    if prices.currency and len(prices.gaps.table):
        findings.notes.append(Problem(f"Values and gaps are in {prices.currency}."))
    return prices.gaps


def _last_quoted(system: System) -> datetime.date | None:
    dates = np.concatenate([system.dates(name, "date") for name in ("rates", "spreads", "fx", "fixings")])
    last: datetime.date | None = None if np.isnat(dates).all() else np.nanmax(dates).item()
    return last


def _take_notes(notes: tuple[str, ...], findings: Findings) -> None:
    """Add a system's or a model's notes. The reader's warnings are there already, with their places."""
    known = set(map(str, findings.warnings))
    findings.warnings += [Problem(str(warning)) for warning in warnings_in(notes) if warning not in known]
    findings.notes += map(Problem, without_warnings(notes))


@contextmanager
def _gathering(findings: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        findings.errors += error.problems


def _scenario_keys(source: object) -> tuple[Mapping[str, Any] | None, Path | None]:
    """A scenario's keys and its file, or no keys if the source is a system."""
    if isinstance(source, Scenario):
        return given_keys(source), source.file
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".toml":
        return read_toml(source), Path(source)
    if isinstance(source, Mapping):
        files = (table_named(str(name)) and not isinstance(value, Mapping) for name, value in source.items())
        if not any(files) and not any(map(is_frame, source.values())):
            return source, None
    return None, None


def _check_system(
    source: SystemSource, options: InputSettings | None, day: datetime.date | None, findings: Findings
) -> System | None:
    system = inspect_system(source, findings, options)
    if system and day:
        findings.errors += check_dates(system, day)
    return system


def _check_holdings(
    system: System | None,
    day: datetime.date | None,
    currency: str | None,
    indices: Mapping[str, IndexSettings],
    findings: Findings,
) -> None:
    """Check that repos are covered and that bonds can be priced, with all amounts in one currency."""
    if system is None or findings.errors:
        return
    date = np.datetime64(day) if day else None
    has_bonds = date is not None and system.assets["maturity"].notna().any()
    with _gathering(findings):
        if has_bonds or system.loans["collateral"].notna().any():
            used = sorted(currencies_used(system, Indices.of(indices)))
            if currency is None and len(used) > 1:
                if _depends_on_reporting_currency(system):
                    skipped = "Repos and bonds were not checked. Give the reporting currency."
                    findings.notes.append(Problem(skipped))
                    return
                currency = used[0]
            system = in_reporting_currency(system, currency, date, indices)
        holdings = Holdings.of(system)
        Pledges.of(system, holdings)
        if date is not None and has_bonds:
            market = Market.opening(system, date, currency=currency, indices=indices)
            Bonds.of(system, holdings.names, holdings.issuers, market)


def _depends_on_reporting_currency(system: System) -> bool:
    """Whether a loan, a holding or a curve leaves its currency blank."""
    named = (system.loans["currency"], system.holdings["currency"], system.rates["index"])
    return any(column.isna().any() for column in named)


def _check_scenario(
    scenario: Scenario | None, keys: dict[str, Any], file: Path | None, findings: Findings
) -> System | None:
    system = day = None
    # The tables are checked even if other keys are wrong. A wrong start or [input] has just been reported.
    with suppress(InputError):
        day = parse_date(keys["start"]) if "start" in keys else None
    with suppress(ValidationError):
        if isinstance(keys.get("system"), str):
            options = InputSettings.model_validate(keys.get("input", {}))
            folder = (file.parent if file else Path()) / Path(keys["system"]).expanduser()
            system = _check_system(folder, options, day, findings)
            system = system.with_money(scenario.money) if system and scenario else system
            if scenario or not keys.keys() & {"currency", "indices"}:
                own = scenario or Scenario()
                _check_holdings(system, day, own.currency, own.indices, findings)
    if scenario is None or findings.errors:
        if system:
            findings.errors += _unknown_names(keys.get("shocks"), system, str(file or "scenario"))
        findings.notes.append(Problem("Some checks need the model to be built, and follow once these pass."))
        return system
    with _gathering(findings):
        model = Model(Setup(scenario, system=system))
        _take_notes(tuple(model.notes), findings)
        for policy, changes in scenario.policies.items():
            findings.errors += _policy_problems(scenario, policy, changes, system)
        return model.system
    return system


def _policy_problems(
    scenario: Scenario, policy: str, changes: Mapping[str, Any], system: System | None
) -> list[Problem]:
    try:
        changed = load_scenario(scenario, changes)
        same_tables = (changed.system, changed.input) == (scenario.system, scenario.input)
        Model(Setup(changed, system=system if same_tables else None))
    except InputError as error:
        return [replace(p, message=f"Under the policy {policy}: {p.message}") for p in error.problems]
    return []


def _unknown_names(shocks: object, system: System, file: str) -> Iterator[Problem]:
    """Misspelt targets of shocks, which the model would find if it could be built."""
    known = dict.fromkeys(
        [*system.ids, *system.spreads["reference"].dropna(), *system.indices["index"].dropna()]
    )
    for number, shock in enumerate(shocks if isinstance(shocks, list | tuple) else ()):
        for key in ("who", "names") if isinstance(shock, dict) else ():
            named = shock.get(key, ())
            for name in named if isinstance(named, list | tuple) else [named]:
                if isinstance(name, str) and name not in known:
                    message = f"{name!r} is not an institution or a name. {suggest(name, known)}"
                    yield Problem(message, file, None, f"shocks.{number}.{key}")
