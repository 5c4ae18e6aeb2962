"""Read a model's state into a result."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.results.causes import in_order_of_cause
from abm.results.findings import headline_findings
from abm.results.frames import by_type, stacked
from abm.results.groups import by_group
from abm.results.result import Result
from abm.results.topics import in_story_order
from abm.scenario.loading import resolved_toml
from abm.setup.haircuts import extra_repo_collateral
from abm.setup.provenance import provenance
from agents.books.defaults import CAUSES
from agents.books.ledger import Item
from markets.arrays import Floats
from markets.tables.schema import INSTITUTION_TYPES

if TYPE_CHECKING:
    from abm.model import Model


def totals_of(model: "Model") -> dict[str, Any]:
    """Headline numbers: floats, and mappings from type or channel to floats."""
    setup, types = model.setup, model.setup.types
    counts = np.bincount(types)

    def mean_by_type(values: Floats) -> dict[str, float]:
        sums = np.bincount(types, values)
        return {INSTITUTION_TYPES[code]: float(sums[code] / counts[code]) for code in np.flatnonzero(counts)}

    totals: dict[str, Any] = {
        **dict.fromkeys(("margin_due", "borrowed", "recapitalised", "repo_calls"), 0.0),
        "default_count": int(np.count_nonzero(~model.defaults.alive)),
        "defaulted": mean_by_type(np.where(model.defaults.alive, 0.0, 1.0)),
        "loss": mean_by_type(model.ledger.equity_lost),
        "loss_by_channel": {
            channel: float(lost.sum()) for channel, lost in sorted(model.ledger.losses.items())
        },
        "initial_margin": float(setup.margin.sum()),
        "buffers": float(setup.buffers.sum()),
        "guarantee_fund": float(setup.contributions.sum()),
        "capital_added": setup.capital_added,
    }
    if setup.capital_in_cash:
        totals["capital_in_cash"] = setup.capital_in_cash
    if setup.scenario.repo.minimum_haircut:
        totals["repo_collateral"] = float(setup.once(extra_repo_collateral).sum())
    if setup.charges_cash:
        totals["unfunded"] = setup.unfunded
    for process in model.processes:
        totals |= process.totals()
    return totals


def outcomes_of(model: "Model") -> dict[str, Floats]:
    """Numbers per institution."""
    nothing = np.zeros(model.system.size)
    outcomes = {"defaulted": np.where(model.defaults.alive, 0.0, 1.0), "owes": nothing, "is_owed": nothing}
    for process in model.processes:
        outcomes |= process.outcomes()
    loss = model.ledger.equity_lost
    # What is left when a matched book's calls or revaluations cancel is rounding.
    turnover = outcomes["owes"] + (model.ledger.total_assets if model.currencies.moved else 0)
    return outcomes | {"loss": np.where(np.abs(loss) > 1e-13 * turnover, loss, 0.0)}


def collect(model: "Model") -> Result:
    """The result of the run so far."""
    system, scenario, ids = model.system, model.settings, model.system.ids
    institutions = system.institutions[["id", "name", "type"]].reset_index(drop=True)
    institutions = institutions.assign(
        opening_cash=model.setup.opening[Item.CASH], opening_equity=model.setup.opening[Item.EQUITY]
    ).assign(**outcomes_of(model))
    institutions["defaulted"] = ~model.defaults.alive
    institutions["late"] = model.defaults.late(model.day)
    entries = [
        {"day": e.day, "id": e.rows, "counterparty": e.counterparties, "channel": e.channel}
        | {"effect": e.effect, "amount": e.amounts}
        for e in model.ledger.journal.entries
    ]
    losses = {"day": int, "id": "id", "counterparty": "id", "channel": str, "effect": str, "amount": float}
    events = [{"day": day, "kind": kind, "message": message} for day, kind, message in model.events]
    tables = {
        "institutions": institutions,
        "by_type": by_type(institutions),
        "defaults": _defaults(model, institutions),
        "losses": stacked(entries, losses, ids),
        "channels": _channels(model),
        "events": stacked(events, {"day": int, "kind": str, "message": str}, ids),
    }
    tables["defaults"] = in_order_of_cause(tables["defaults"], tables["losses"])
    if groups := model.setup.groups:
        institutions.insert(3, "group", groups.name)
        tables["by_group"] = by_group(institutions, model.accounts.called_within_group)
    for process in model.processes:
        for name, table in process.tables().items():
            tables[name] = pd.concat([tables[name], table], ignore_index=True) if name in tables else table
    for table in tables.values():
        if "day" in table and "date" not in table:
            dates = model.calendar.dates[table["day"].to_numpy(np.intp)].astype("datetime64[ms]")
            table.insert(list(table.columns).index("day") + 1, "date", dates)

    totals = totals_of(model)
    run = provenance(model.setup, path=model.path, days=model.day)
    if model.day < model.calendar.last_day:
        run["days_planned"] = model.calendar.last_day
    findings = [*headline_findings(totals, tables, scenario.money)]
    findings += [said for process in model.processes for said in process.findings()]
    return Result(totals, tables, in_story_order(findings), tuple(model.notes), resolved_toml(scenario), run)


def _defaults(model: "Model", institutions: pd.DataFrame) -> pd.DataFrame:
    register = model.defaults
    rows = np.flatnonzero(~register.alive)
    return (
        institutions[["id", "type"]]
        .iloc[rows]
        .reset_index(drop=True)
        .assign(
            day=register.day[rows],
            cause=pd.array(np.array(CAUSES)[register.cause[rows]], dtype="str"),
            wave=register.wave[rows],
            gap=register.gap[rows],
        )
    )


def _channels(model: "Model") -> pd.DataFrame:
    types = model.setup.types
    present = np.unique(types)
    chunks = [
        {
            "channel": channel,
            "type": np.array(INSTITUTION_TYPES)[present],
            "loss": np.bincount(types, lost)[present],
        }
        for channel, lost in sorted(model.ledger.losses.items())
        if lost.any()
    ]
    return stacked(chunks, {"channel": str, "type": str, "loss": float}, model.system.ids)
