"""Apply a scenario's policies to its system, so that nothing else changes with them."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.setup.collateral import by_pair
from abm.setup.shared import Reform, Risks
from agents.books.ledger import ASSETS, Item
from agents.books.opening import opening_balances
from agents.clearing.guarantee_fund import given_contributions
from agents.clearing.memberships import Memberships
from markets.arrays import Floats, Ints, divided
from markets.margin import Exposure, MarginSettings, margin_method
from markets.margin.initial import posts
from markets.margin.models import listed_margin
from markets.policies import CapitalSettings, compressed, with_capital_floor, with_clearing, without_naked_cds
from markets.policies.leverage import with_minimum_haircut, with_yield_buffers
from markets.remarks import Caution
from markets.tables import System
from markets.tables.roles import is_type
from markets.tables.schema import TABLES
from markets.valuation import Book, NettingSets

_UNCHANGED = 1e-9
_MOST_ROWS_KEPT = 2_000_000
"""Of all the reformed systems of one study together, so that a large book is not held many times."""
_REFORMS = ("capital", "repo", "funds", "trades", "clearing", "seed")
"""The keys by which ``reformed`` changes a system."""

type _RiskOf = Callable[[Exposure], Floats]


def reformed(
    scenario: Scenario, before: Exposure, cash: Floats, risks: Risks
) -> tuple[Exposure, Floats, float, float]:
    """The book under the scenario's policies, each one's cash, the equity raised, and the part held as cash.

    Cash stays as it was given or estimated on the book ``before``. Margin and funds that the tables give
    follow the risk that has moved.
    """
    inputs = (*(getattr(scenario, table) for table in _REFORMS), sha256(cash.tobytes()).digest())
    key, known = repr((risks.history_inputs, scenario.margin, inputs)), risks.opening.reforms
    reform = known.get(key) or _reform(scenario, cash, risks, inputs)
    before.note(*reform.notes)
    if reform.system is before.system:
        return before, reform.cash, reform.equity_raised, reform.raised_in_cash
    if (len(known) + 1) * sum(len(reform.system.table(name)) for name in TABLES) <= _MOST_ROWS_KEPT:
        known[key] = reform
    after = Exposure(reform.system, reform.sets, reform.book, before.market, risks.history)
    after.note(*before.notes)
    buffers = scenario.buffers
    of_new_ccps = buffers.scale * buffers.scale_by_type.get("ccp", 1.0) * scenario.clearing.ccp_capital
    cash = np.append(reform.cash, of_new_ccps)[before.system.ids.get_indexer(reform.system.ids)]
    return after, cash, reform.equity_raised, reform.raised_in_cash


def _reform(scenario: Scenario, cash: Floats, risks: Risks, inputs: tuple[object, ...]) -> Reform:
    """Apply the policies. ``inputs`` is all that they depend on, apart from the margin model."""
    opening = risks.opening
    before = Exposure(opening.system, opening.sets, opening.book, opening.market, risks.history)
    system, rules, added, in_cash = before.system, scenario.trades, 0.0, 0.0
    if scenario.capital != CapitalSettings():
        sheets = opening_balances(system, {Item.CASH: cash})
        assets = np.sum([sheets[item] for item in ASSETS if item in sheets], axis=0)
        system, raised = with_capital_floor(system, scenario.capital, sheets[Item.EQUITY], assets)
        added = float(raised.sum())
    if scenario.repo.minimum_haircut:
        system = with_minimum_haircut(system, scenario.repo.minimum_haircut)
    if scenario.funds.opening_buffer_bp:
        system, given = with_yield_buffers(system, before.market, cash, scenario.funds.opening_buffer_bp)
        in_cash = float(given.sum())
        cash, added = cash + given, added + in_cash
    untraded = system
    if rules.ban_naked_cds:
        system = without_naked_cds(system, exempt=rules.ban_exempt, market=before.market)
    elif rules.ban_exempt:
        before.note(Caution("Without trades.ban_naked_cds, trades.ban_exempt has no effect."))
    if rules.compression != "none":
        system = compressed(system, multilateral=rules.compression == "multilateral", market=before.market)
    system = with_clearing(system, scenario.clearing, scenario.seed, before.market)

    def exposure_of(system: System, same_trades: Exposure | None = None) -> Exposure:
        sets = NettingSets.of(system)
        if same_trades and np.array_equal(_parties(sets), _parties(same_trades.sets)):
            return Exposure(system, sets, same_trades.book, before.market, risks.history)
        return Exposure(system, sets, Book.of(system, sets, before.market), before.market, risks.history)

    after = before if system is before.system else exposure_of(system)
    if system is not untraded:

        def risk_of(exposure: Exposure) -> Floats:
            risk, notes = risks.of(exposure, scenario.margin, () if exposure is before else inputs)
            before.note(*notes)
            return risk

        carried = _with_margin(system, before, after, scenario.margin, risk_of)
        carried = _with_funds(carried, before, after, risk_of)
        after = after if carried is system else exposure_of(carried, after)
    return Reform(after.system, after.sets, after.book, before.notes, cash, added, in_cash)


def _parties(sets: NettingSets) -> Ints:
    return np.stack([sets.first, sets.second])


def _by_pair(exposure: Exposure, margin: Floats) -> pd.Series:
    return by_pair(exposure.system, exposure.sets, margin)


def _with_margin(
    system: System, before: Exposure, after: Exposure, model: MarginSettings, risk_of: _RiskOf
) -> System:
    """Given margin shrinks with a pair's value at risk, and new risk is margined as the old was."""
    if not len(system.margin):
        return system
    if margin_method(system, model) != "given":
        return replace(system, margin=system.margin.iloc[:0])
    pairs = pd.DataFrame(
        {
            "given": _by_pair(before, listed_margin(before, "margin", "poster", "holder", "amount")),
            "old": _by_pair(before, risk_of(before)),
            "new": _by_pair(after, risk_of(after)),
            "posts": _by_pair(after, posts(after, model.who_posts).astype(np.float64)),
        }
    ).fillna(0)
    given, old, new, must_post = pairs.to_numpy().T
    # Rounding must not pass for a change of risk.
    new = np.where(np.abs(new - old) <= _UNCHANGED * old.max(), old, new)
    cleared = pairs.index.get_level_values("holder").isin(system.ids[is_type(system, "ccp")])
    margin = given * np.minimum(divided(new, old, otherwise=1), 1)
    for venue in (cleared, ~cleared):
        posting = venue & ((must_post > 0) | (given > 0))
        rate = given[posting].sum() / old[posting].sum() if old[posting].any() else 1.0
        margin += posting * rate * np.maximum(new - old, 0)
    if np.array_equal(margin, given):
        return system
    table = pairs.index.to_frame(index=False).assign(amount=margin)
    # An empty table would switch the method to value at risk.
    table = _posted_as_before(system, table[margin > 0] if margin.any() else table[given > 0])
    note = (
        f"The margin table follows the trades that the policy moves, in step with their value at risk: its "
        f"total goes from {system.money(given.sum())} to {system.money(margin.sum())}."
    )
    return system.with_tables(margin=table, notes=(note,))


def _posted_as_before(system: System, amounts: pd.DataFrame) -> pd.DataFrame:
    """Each pair's new margin, in the assets and currencies of its old. A new pair posts cash."""
    pair = ["poster", "holder"]
    old = system.margin[system.margin["amount"] > 0].astype(dict.fromkeys(pair, "str"))
    shares = old.assign(share=old["amount"] / old.groupby(pair)["amount"].transform("sum"))
    rows = amounts.merge(shares.drop(columns="amount"), on=pair, how="left")
    return rows.assign(amount=rows["amount"] * rows["share"].fillna(1)).drop(columns="share")


def _with_funds(system: System, before: Exposure, after: Exposure, risk_of: _RiskOf) -> System:
    """Given funds move in proportion to the value at risk of their CCPs' accounts."""
    if before.system.institutions["guarantee_fund"].isna().all():
        return system
    was, now = (_accounts(exposure, risk_of(exposure)) for exposure in (before, after))
    if was.index.equals(now.index) and np.allclose(was, now, rtol=_UNCHANGED, atol=0):
        return system
    members, table, notes = Memberships.of(before.system, before.sets), system.institutions, []
    funds = dict(table.loc[table["type"] == "ccp", ["id", "guarantee_fund"]].to_numpy())
    for ccp in members.ccps:
        id, number = before.system.ids[ccp], int(members.is_member[members.at(ccp)].sum())
        given = _fund(before.system, members, ccp, number)
        old, new = (risk["risk"][risk.index.get_level_values("holder") == id].sum() for risk in (was, now))
        if given is not None:
            funds[id] = given * (new / old if old else 1)
            notes.append(
                f"The fund given for {id} follows the value at risk that it clears, from "
                f"{system.money(given)} to {system.money(funds[id])}, and is split by margin."
            )
    institutions = table.assign(guarantee_fund=table["id"].map(funds))
    return system.with_tables(institutions=institutions, notes=tuple(notes))


def _fund(system: System, members: Memberships, ccp: int, number: int) -> float | None:
    """A CCP's whole fund, if the tables give it."""
    if not np.isnan(whole := system.numbers("institutions", "guarantee_fund")[ccp]):
        return float(whole)
    parts = given_contributions(system, members, ccp, np.zeros(number))
    return None if parts is None else float(parts.sum())


def _accounts(exposure: Exposure, at_risk: Floats) -> pd.DataFrame:
    """Each account at a CCP: its value at risk, and whether a member holds it."""
    members = Memberships.of(exposure.system, exposure.sets)
    at_ccp = (members.ccp >= 0) & (members.side == np.arange(2)[:, None])
    risk = _by_pair(exposure, at_risk).to_frame("risk")
    risk["member"] = np.tile(members.is_member, 2).astype(np.float64)
    return risk.take(np.flatnonzero(at_ccp))
