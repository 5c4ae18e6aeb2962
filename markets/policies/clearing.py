"""Moving trades to CCPs, and away from them."""

import numpy as np
import pandas as pd

from markets.arrays import Bools, Floats, Ints, sum_by
from markets.errors import InputError, Problem
from markets.policies.settings import PRODUCTS, ClearingSettings, Product
from markets.policies.trades import PRODUCT_WORDS, is_margined, notionals, require_both_sides, sides_of
from markets.remarks import Caution
from markets.streams import stream
from markets.tables import System
from markets.tables.roles import is_type, member_of_cells, memberships
from markets.tables.schema import AS_REPORTED, PARTIES
from markets.valuation import Market
from markets.wording import Money, count, some

type _Sizes = dict[Product, Floats]
"""Each trade's notional in the reporting currency."""


def largest(long: Ints, short: Ints, notional: Floats, size: int, number: int) -> Bools:
    """The ``number`` institutions with the most gross notional, the lower row first in a tie.

    >>> largest(np.array([0, 1]), np.array([1, 2]), np.array([1.0, 5.0]), 3, 2).tolist()
    [False, True, True]
    """
    gross = sum_by(long, notional, size) + sum_by(short, notional, size)
    chosen = np.zeros(size, dtype=bool)
    # Single precision hides the order in which the rows were added up.
    chosen[np.argsort(-gross.astype(np.float32), kind="stable")[:number]] = True
    return chosen & (gross > 0)


def with_clearing(
    system: System, settings: ClearingSettings, seed: int, market: Market | None = None
) -> System:
    """The system with its ``ccp``, ``member_of`` and ``clears_through`` columns as the policy has them.

    No trade changes its parties or terms. CCPs are added where needed, and one left with nothing to clear
    loses its members. Margin and funds that the tables give are left alone.
    """
    chosen = settings.products or ("all" if settings.selects else "given")
    if chosen == "given" and settings.ccps is None:
        return system
    for table in PRODUCTS:
        require_both_sides(system, table, "[clearing]")
    if chosen in PRODUCTS and not is_margined(system, chosen).any():
        raise InputError(Problem(f"There are no margined {chosen} to clear.", column="clearing.products"))

    sizes = {table: notionals(system, table, market) for table in PRODUCTS}
    targets, listed = _targets(system, settings, sizes), _listed_members(system)
    tables, joining, members_of = {}, [], {}
    for table in PRODUCTS:
        trades, margined = system.table(table), is_margined(system, table)
        was = (system.rows(table, "ccp") >= 0) & margined
        number = settings.members_by_product.get(table, settings.members)
        members = _members(system, table, number, listed, sizes[table])
        if chosen in (table, "all") and margined.any():
            long, short = sides_of(system, table)
            eligible = margined & ((members[long] & members[short]) | settings.clients | (was & (not number)))
            if not members.any() or not eligible.any():
                cure = f"No two members trade {table} with each other. Set clearing.members, or raise it."
                raise InputError(Problem(cure, column="clearing"))
            cleared = _drawn(trades, eligible, settings.share, stream(seed, f"cleared {table}"))
        else:
            cleared = was & (chosen == "given")
        moved = cleared & (~was | bool(number or settings.ccps))
        ccp = trades["ccp"].astype("str").where(cleared).mask(moved, targets[table])
        tables[table] = trades.assign(ccp=ccp)
        if not number:
            joining.append(listed[listed["ccp"].isin(ccp.unique())])
        if moved.any():
            joining.append(pd.DataFrame({"member": system.ids[members], "ccp": targets[table]}))
        if cleared.any():
            members_of[table] = members
    # A CCP still has the business of the obligations table.
    owing = system.ids[np.union1d(*sides_of(system, "obligations"))]
    joined = pd.concat([*joining, listed[listed["ccp"].isin(owing)]])

    institutions = system.institutions.assign(
        member_of=system.institutions["id"].map(member_of_cells(joined)),
        clears_through=_brokers(system, members_of, sizes, everyone=settings.clients),
    )
    new = sorted(set(joined["ccp"]) - set(system.ids))
    if new:
        capital, last = settings.ccp_capital, int(institutions.index.max())
        added = pd.DataFrame({"id": new, "type": "ccp", "equity": capital, "cash": capital})
        institutions = pd.concat([institutions, added.set_axis(last + 1 + added.index)])
    notes = _notes(tables, sizes, new, settings, system.money)
    return system.with_tables(institutions=institutions, notes=notes, **tables)


def _listed_members(system: System) -> pd.DataFrame:
    """Each ``member`` with its ``ccp``. Where a CCP lists no members, all who use it are."""
    member, ccp = memberships(system)
    named = pd.DataFrame({"member": system.ids[member], "ccp": system.ids[ccp]})
    users = pd.concat(
        system.table(table)[[side, "ccp"]]
        .dropna()
        .drop_duplicates()
        .astype("str")
        .rename(columns={side: "member"})
        for table in PRODUCTS
        for side in PARTIES[table]
    )
    return pd.concat([named, users[~users["ccp"].isin(named["ccp"])]]).drop_duplicates()


def _members(
    system: System, table: Product, number: int | None, listed: pd.DataFrame, sizes: Floats
) -> Bools:
    if number:
        notional = sizes * is_margined(system, table)
        return largest(*sides_of(system, table), notional, system.size, number)
    return np.asarray(system.ids.isin(listed["member"])) if len(listed) else is_type(system, "dealer")


def _targets(system: System, settings: ClearingSettings, sizes: _Sizes) -> dict[Product, str]:
    """Where each product goes: to the CCP that clears most of it now, or else to a spare or a new one."""
    ccps = system.ids[is_type(system, "ccp")]
    volumes = pd.DataFrame(
        {
            table: pd.Series(sizes[table]).groupby(system.table(table)["ccp"].array, observed=False).sum()
            for table in PRODUCTS
        }
    ).reindex(ccps, fill_value=0.0)
    biggest = str(volumes.sum(axis=1).idxmax()) if len(ccps) else _unused_id(system, "CCP")
    if settings.ccps == "joint":
        return dict.fromkeys(PRODUCTS, biggest)
    own = {table: str(volumes[table].idxmax()) for table in PRODUCTS if volumes[table].any()}
    if settings.ccps is None:
        return {table: own.get(table, biggest) for table in PRODUCTS}
    # A CCP that clears several products keeps the first.
    first = {ccp: table for table, ccp in reversed(own.items())}
    own = {table: ccp for ccp, table in first.items()}
    spare = (id for id in ccps if id not in own.values())
    return {t: own.get(t) or next(spare, None) or _unused_id(system, f"CCP-{t.upper()}") for t in PRODUCTS}


def _unused_id(system: System, id: str) -> str:
    return _unused_id(system, f"{id}-NEW") if id in system.ids else id


def _drawn(trades: pd.DataFrame, eligible: Bools, share: float, rng: np.random.Generator) -> Bools:
    """That share of the eligible trades. A larger share keeps all of a smaller one."""
    if share == 1:
        return eligible
    by_content = trades.reset_index(drop=True).sort_values(
        [*trades.columns.drop(["ccp", *AS_REPORTED]), "ccp"]
    )
    queue = by_content.index.to_numpy()[rng.permutation(len(trades))]
    drawn = np.zeros(len(trades), dtype=bool)
    drawn[queue[eligible[queue]][: round(share * eligible.sum())]] = True
    return drawn


def _brokers(system: System, members_of: dict[Product, Bools], sizes: _Sizes, *, everyone: bool) -> pd.Series:
    """Each client's member, which must clear every product. One that it has already is kept if it does."""
    able = np.all([np.full(system.size, bool(members_of)), *members_of.values()], axis=0)
    broker = system.rows("institutions", "clears_through")
    broker[~able[broker]] = -1
    if everyone and members_of:
        if not able.any():
            cure = "No institution is a member for every product, so none can carry clients. Raise members."
            raise InputError(Problem(cure, column="clearing.clients"))
        ends = np.hstack([np.stack(sides_of(system, table)) for table in members_of])
        notional = np.concatenate([sizes[table] for table in members_of])
        pairs = pd.DataFrame(
            {"client": ends.ravel(), "member": ends[::-1].ravel(), "notional": np.tile(notional, 2)}
        )
        traded = pairs[able[pairs["member"]]].groupby(["client", "member"], as_index=False).sum()
        favourite = traded.sort_values("notional", ascending=False, kind="stable").drop_duplicates("client")
        offered = np.full(system.size, -1)
        offered[ends] = np.argmax(np.where(able, sum_by(ends.ravel(), np.tile(notional, 2), system.size), -1))
        offered[favourite["client"]] = favourite["member"]
        broker = np.where((broker < 0) & ~able, offered, broker)
    return pd.Series(system.ids[broker], index=system.institutions.index).where(broker >= 0)


def _notes(
    tables: dict[Product, pd.DataFrame],
    sizes: _Sizes,
    new: list[str],
    settings: ClearingSettings,
    money: Money,
) -> tuple[str, ...]:
    shares = [
        f"{np.average(trades['ccp'].notna(), weights=sizes[table]):.0%} of {PRODUCT_WORDS[table]} notional"
        for table, trades in tables.items()
        if trades["notional"].any()
    ]
    note = f"The clearing policy clears {' and '.join(shares) or 'nothing'}."
    if new:
        capital = f"capital of {money(settings.ccp_capital)}" if settings.ccp_capital else "no capital"
        named = "" if new == ["CCP"] else f": {some(new)}"
        note += f" It creates {count(len(new), 'CCP')} with {capital}{named}."
    elif settings.ccp_capital:
        return note, Caution("The clearing policy creates no CCP, so clearing.ccp_capital has no effect.")
    return (note,)
