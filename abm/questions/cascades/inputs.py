"""What a cascade and a resilience report both start from."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from abm.questions.scenario_terms import ScenarioTerms, in_unit, scenario_terms, tables_of
from abm.setup.selection import no_institution
from markets.arrays import Floats, Ints
from markets.cascades import BalanceSheets
from markets.cascades.from_tables import balance_sheets, has_external_assets
from markets.complaints import problems_in
from markets.conversion import in_reporting_currency
from markets.errors import InputError, Problem
from markets.left_out import negative_loans, unfollowed_links
from markets.networks import Network
from markets.remarks import Caution
from markets.settings import Settings
from markets.tables import System, SystemSource, check_dates, parse_date
from markets.wording import some


def options[T: Settings](kind: type[T], **values: Any) -> T:
    """Settings from a function's arguments, with ``InputError`` for one that is out of range."""
    try:
        return kind(**values)
    except ValidationError as error:
        raise InputError(*problems_in(error, kind, values, "")) from None


def in_one_currency(
    source: SystemSource,
    currency: str | None,
    date: dt.date | str | None = None,
    *,
    terms: ScenarioTerms | None = None,
) -> System:
    """The system with its amounts in ``currency``, at the FX rates of ``date`` or else the latest.

    ``terms``, which are those of the source's scenario unless given, add indices, a unit and a default
    currency.
    """
    system, terms = tables_of(source), terms or scenario_terms(source)
    currency = currency or terms.currency
    system = in_unit(system, terms.unit, currency)
    return in_reporting_currency(system, currency, _day(system, date), terms.indices)


def _day(system: System, date: dt.date | str | None) -> np.datetime64 | None:
    if date is None:
        return None
    parsed = parse_date(str(date))
    if problems := check_dates(system, parsed):
        raise InputError(*problems)
    return np.datetime64(parsed, "D")


def rows_of(system: System, names: Iterable[str], option: str) -> Ints:
    """The positions of the named institutions."""
    wanted = [str(name) for name in names]
    rows = system.ids.get_indexer(pd.Index(wanted, dtype="str"))
    if unknown := [name for name, row in zip(wanted, rows, strict=True) if row < 0]:
        hints = (no_institution(system.ids, name) for name in unknown)
        raise InputError(*(Problem(hint, column=option) for hint in hints))
    return rows


def named(system: System, **columns: Any) -> pd.DataFrame:
    """A table with one row per institution, led by its id and by its name if there are any."""
    names = system.institutions["name"]
    labels = {"name": names.fillna("").array} if names.notna().any() else {}
    return pd.DataFrame({"id": system.ids, **labels, **columns})


def measures_table(summary: Mapping[str, float]) -> pd.DataFrame:
    """A summary with one row per measure."""
    return pd.DataFrame({"measure": list(summary), "value": list(summary.values())})


def links_table(ids: pd.Index, network: Network) -> pd.DataFrame:
    """A network's links by id, largest first."""
    ends = {"lender": ids[network.lender], "borrower": ids[network.borrower]}
    table = pd.DataFrame({**ends, "amount": network.amount})
    return table.sort_values("amount", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class Stressed:
    """Balance sheets after the shock, and the assumptions behind them."""

    sheets: BalanceSheets
    risky_assets: Floats
    """External assets other than cash, before the shock that strikes them."""
    notes: tuple[str, ...]


def stressed(
    system: System,
    *,
    recovery: float,
    shock: float,
    losses: Mapping[str, float] | None,
    date: dt.date | str | None,
    clearing: bool,
) -> Stressed:
    """Read the balance sheets, and take the macro ``shock`` and each institution's ``losses`` off them."""
    if not 0 <= shock <= 1:
        raise InputError(Problem(f"Give a fraction from 0 to 1, such as 0.05, not {shock}.", column="shock"))
    day = _day(system, date)
    sheets, notes = balance_sheets(system, recovery=recovery, date=day, clearing=clearing)
    if not len(sheets.claims):
        if not len(system.loans) and system.institutions["interbank_assets"].gt(0).any():
            message = (
                "There are interbank totals but no loans. Estimate them with --reconstruct ensemble, "
                "max-entropy or min-density (in Python, with reconstruct or across_networks)."
            )
            raise InputError(system.problem("loans", None, None, message))
        unlinked = "Nobody has a claim on anyone else, so no loss passes along a link."
        # Common holdings are a network of their own.
        notes.append(unlinked if len(system.holdings) else Caution(unlinked))
    if shock and not (known := has_external_assets(system)).all():
        message = (
            "A shock to external assets needs total_assets or external_assets for every institution. Give "
            f"them for {some(list(system.ids[~known]))}, or name losses or defaults instead."
        )
        raise InputError(system.problem("institutions", int(np.argmin(known)), "total_assets", message))

    risky = np.maximum(sheets.external_assets - system.numbers("institutions", "cash", 0), 0)
    loss = shock * risky
    own = pd.to_numeric(pd.Series(list((losses or {}).values())), errors="coerce").to_numpy(dtype=np.float64)
    if not np.all(np.isfinite(own) & (own >= 0)):
        raise InputError(Problem("Each loss must be an amount of zero or more.", column="losses"))
    loss[rows_of(system, losses or {}, "losses")] += own
    left_out = (*negative_loans(system), *unfollowed_links(system))
    return Stressed(sheets.after(loss), risky, (*system.notes, *left_out, *notes))
