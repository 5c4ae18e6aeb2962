"""Exposures and balance sheets from a system's tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from markets.arrays import Bools, Floats, Ints, sum_by
from markets.cascades.balance_sheets import BalanceSheets, net_of
from markets.cascades.fire_sales import Holdings, issuers_of
from markets.cascades.settings import CLEARING_RULES
from markets.conversion import converted_to
from markets.credit.recoveries import conflicting_recoveries, stated_recoveries
from markets.errors import InputError
from markets.left_out import unvalued_trades
from markets.networks import Network
from markets.payments.from_tables import mutual_obligations, unsaid_booking
from markets.remarks import Caution
from markets.repo import Pledges
from markets.tables import System
from markets.tables.schema import DERIVATIVES
from markets.valuation import Book, Market, NettingSets
from markets.valuation.quotes import latest_spreads
from markets.wording import count, some

type _Claims = tuple[Ints, Ints, Floats]
"""Creditors, debtors and amounts."""

_DISAGREEMENT = 1e-6
_LATEST = np.datetime64("2999-12-31")


def recoveries(system: System, otherwise: float, date: np.datetime64 | None = None) -> tuple[Floats, Floats]:
    """The recovery on each loan and on each institution's other debts: as stated, else ``otherwise``."""
    quoted = pd.Series(dtype=np.float64)
    if _are_institutions(system, system.spreads["reference"]).any():
        quotes = latest_spreads(system, _LATEST if date is None else date)
        quoted = pd.Series(quotes.recovery, quotes.names)
    stated = stated_recoveries(system, quoted)
    by_borrower = np.where(np.isnan(stated), otherwise, stated)
    own = system.numbers("loans", "recovery")
    return np.where(np.isnan(own), by_borrower[system.rows("loans", "borrower")], own), by_borrower


def _are_institutions(system: System, names: pd.Series) -> Bools:
    # ``isin`` would first convert every id in Python, even for no names.
    return system.ids.get_indexer(pd.Index(names)) >= 0 if len(names) else np.zeros(0, dtype=bool)


def balance_sheets(
    system: System, *, recovery: float, date: np.datetime64 | None, clearing: bool
) -> tuple[BalanceSheets, list[str]]:
    """The balance sheets, and what was assumed to complete them.

    Claims are the loans, plus ``obligations`` and the value of trades on ``date`` beyond the collateral held.
    ``clearing`` says that external assets and liabilities will be shared out, so they must make sense, and
    they overrule an ``equity`` column that disagrees with them.
    """
    notes: list[str] = []
    loan_recovery, other_recovery = recoveries(system, recovery, date)
    # A repo's collateral is worth more than its loan.
    loan_recovery[Pledges.of(system, Holdings.of(system)).row] = 1
    traded = _trade_values(system, date, notes)
    fresh = system.numbers("obligations", "booked", 1) == 0

    def network(
        obligations: Bools, loan_share: Floats | float = 1.0, other_share: Floats | None = None
    ) -> Network:
        holder, debtor, unsecured = _unsecured(system, traded, obligations)
        lender = np.r_[system.rows("loans", "lender"), holder]
        borrower = np.r_[system.rows("loans", "borrower"), debtor]
        others = unsecured if other_share is None else unsecured * other_share[debtor]
        owed = np.r_[system.numbers("loans", "amount") * loan_share, others]
        return Network.of(system.size, lender, borrower, owed)

    every = np.ones(len(fresh), dtype=bool)
    claims = at_risk = network(every)
    if loan_recovery.any() or other_recovery.any():
        at_risk = network(every, 1 - loan_recovery, 1 - other_recovery)
    booked = network(~fresh) if fresh.any() else claims
    equity, assets, liabilities = _complete(system, booked, clearing, notes)

    # A fresh obligation is a gain and a loss. The part that margin secures lies outside the network.
    amounts = system.numbers("obligations", "amount") * fresh
    gained, lost = (
        sum_by(system.rows("obligations", party), amounts, system.size) for party in ("payee", "payer")
    )
    sheets = BalanceSheets(
        claims,
        at_risk,
        equity=net_of(equity + gained, lost),
        starting_equity=equity,
        external_assets=assets + (gained - (claims.lent - booked.lent)),
        external_liabilities=liabilities + (lost - (claims.borrowed - booked.borrowed)),
        stated_assets=has_external_assets(system),
    )
    return sheets, [*notes, *_other_readings(system, claims, recovery, date)]


def _other_readings(
    system: System, claims: Network, recovery: float, date: np.datetime64 | None
) -> Iterator[str]:
    """Warnings wherever ``run`` would read the same tables otherwise."""
    yield from unsaid_booking(system, np.ones(system.size, dtype=bool), read_as_booked=True)
    yield from mutual_obligations(system)
    yield from conflicting_recoveries(system, _LATEST if date is None else date)
    if repos := int(system.loans["collateral"].notna().sum()):
        yield Caution(
            f"The collateral of {count(repos, 'repo')} is taken to cover them in full, unless the rule is "
            "Eisenberg–Noe or Rogers–Veraart, which treat them as unsecured. "
            "`run` marks it, and sells it at a default."
        )
    issuers = issuers_of(system, system.holdings["asset"])
    if names := list(issuers[_are_institutions(system, issuers)].unique()):
        yield Caution(
            f"Holdings issued by {some(names)} keep their value here even if the issuer fails. `run` writes "
            "them down to its recovery. To count them here, list them as loans."
        )
    borrows = np.isin(np.arange(system.size), system.rows("loans", "borrower"))
    if recovery == 0 and (only_derivatives := (claims.borrowed > 0) & ~borrows).any():
        unstated = np.isnan(recoveries(system, np.nan, date)[1])
        if names := list(system.ids[only_derivatives & unstated]):
            yield Caution(
                f"No recovery is given for {some(names)}, so their creditors recover nothing on "
                "obligations and trades. `run` would use close_out.recovery. Give recovery in institutions."
            )


def has_equity(system: System) -> Bools:
    """Whose equity the tables give, or imply by both sides of the balance sheet."""
    equity, assets, liabilities, total = (~np.isnan(figures) for figures in _sheet(system))
    known: Bools = equity | (liabilities & (assets | total))
    return known


def has_external_assets(system: System) -> Bools:
    """Whose external assets the tables give or imply."""
    equity, assets, liabilities, total = (~np.isnan(figures) for figures in _sheet(system))
    known: Bools = assets | total | (liabilities & equity)
    return known


def sheet_warnings(system: System, lent: Floats, borrowed: Floats, *, equity_rules: bool) -> list[str]:
    """Where the tables' balance sheets do not add up, and which figure is believed."""
    equity, external, liabilities, total = _sheet(system)
    assets = np.where(np.isnan(external), total, external + lent)
    implied, itemised = assets - liabilities - borrowed, lent + _listed(system)
    warnings = []
    if (differs := _disagree(implied, equity, assets)).any():
        first = int(np.argmax(differs))
        warnings.append(
            f"Assets less liabilities differ from the equity given for {some(list(system.ids[differs]))} "
            f"({system.money(implied[first])} against {system.money(equity[first])} for the first). "
            + ("The given equity is used." if equity_rules else "Assets and liabilities are used.")
        )
    if (overfull := _disagree(assets, itemised, assets) & (itemised > assets)).any():
        first = int(np.argmax(overfull))
        warnings.append(
            f"Claims, cash and holdings exceed the assets given for {some(list(system.ids[overfull]))} "
            f"({system.money(itemised[first])} against {system.money(assets[first])} for the first). "
            "Assets and outside debt are raised to fit: check the units."
        )
    return list(map(Caution, warnings))


def recovery_warning(system: System, rule: str, recovery: float) -> list[str]:
    """A note if recoveries are given to a rule that mostly does without them."""
    values_claims = rule in (*CLEARING_RULES, "custom")
    if not values_claims or not any(part.any() for part in recoveries(system, recovery)):
        return []
    return [
        f"Under the {rule} rule, a recovery only caps what is paid after an imposed default. The rule values "
        "every other claim, and treats secured and unsecured ones alike."
    ]


def _trade_values(system: System, date: np.datetime64 | None, notes: list[str]) -> list[_Claims]:
    """What each pair's derivatives are worth on ``date``, to whichever of the two they favour."""
    if date is None:
        if any(len(system.table(table)) for table in DERIVATIVES):
            notes.append(unvalued_trades(system))
        return []
    every_trade = system.with_tables(cds=system.cds.assign(collateralised=True))
    market = Market.opening(every_trade, date, currency=converted_to(system), indices=system.own_indices)
    sets = NettingSets.of(every_trade)
    value = Book.of(every_trade, sets, market).values(market)
    notes += [_on_collateral(system, cleared=bool(value[sets.ccp >= 0].any())), *market.notes]
    if _are_institutions(system, system.cds["reference"]).any():
        notes.append(
            Caution(
                "CDS keep that day's value: protection on an institution that fails here does not pay out. "
                "Use `run` for that."
            )
        )
    return [(sets.first, sets.second, np.maximum(value, 0)), (sets.second, sets.first, np.maximum(-value, 0))]


def _on_collateral(system: System, *, cleared: bool) -> str:
    """What secures the trades. A cleared trade always has margin, so one without it is a warning."""
    if len(system.margin):
        return (
            "Trades are netted by pair. The only collateral set against them is the margin table's, so that "
            "should include variation margin."
        )
    unsecured = "Trades are netted by pair, and count as wholly unsecured, since there is no margin table."
    overstated = "A CCP holds margin, so its losses are overstated here, and so is any failure of it."
    return Caution(f"{unsecured} {overstated} Add the margin held, or use `run`.") if cleared else unsecured


def _unsecured(system: System, traded: list[_Claims], obligations: Bools) -> _Claims:
    """Each creditor's claim on each debtor beyond the margin held, from trades and those ``obligations``."""
    rows, numbers = system.rows, system.numbers
    due = numbers("obligations", "amount") * obligations - numbers("obligations", "margin", 0)
    parts = [
        (rows("obligations", "payee"), rows("obligations", "payer"), due),
        (rows("margin", "holder"), rows("margin", "poster"), -numbers("margin", "amount")),
        *traded,
    ]
    holder, debtor, signed = (np.concatenate(column) for column in zip(*parts, strict=True))
    pairs, pair = np.unique(holder * system.size + debtor, return_inverse=True)
    return pairs // system.size, pairs % system.size, np.maximum(sum_by(pair, signed, len(pairs)), 0)


def _complete(
    system: System, claims: Network, clearing: bool, notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    equity, assets, liabilities, total = _sheet(system)

    def refuse(rows: Bools, column: str, message: str) -> None:
        if rows.any():
            who = some([repr(name) for name in system.ids[rows]])
            raise InputError(
                system.problem("institutions", int(np.argmax(rows)), column, f"{who}: {message}")
            )

    known = has_external_assets(system)
    unknown = np.isnan(equity) & np.isnan(assets) & np.isnan(total + liabilities)
    refuse(unknown, "equity", "a cascade needs equity, or external_assets and external_liabilities.")
    if (debt_free := np.isnan(equity) & np.isnan(liabilities)).any():
        notes.append(f"External liabilities are taken to be zero for {some(list(system.ids[debt_free]))}.")
        liabilities[debt_free] = 0

    surplus = equity + claims.borrowed - claims.lent
    listed = _listed(system)
    least = np.maximum(surplus, listed)
    for fallback in (net_of(total, claims.lent), surplus + liabilities, least):
        assets = np.where(np.isnan(assets), fallback, assets)
    owed_outside = net_of(assets + claims.lent, claims.borrowed + equity)
    liabilities = np.where(np.isnan(liabilities), owed_outside, liabilities)
    implied = net_of(assets + claims.lent, liabilities + claims.borrowed)

    differs = _disagree(implied, equity, assets + claims.lent)
    notes += sheet_warnings(system, claims.lent, claims.borrowed, equity_rules=not clearing)
    if clearing:
        refuse(assets < 0, "total_assets", "claims on others exceed total assets. Check the units.")
        refuse(liabilities < 0, "equity", "equity and debts exceed total assets. Check the units.")
        if not known.all():
            notes.append(
                f"No total or external assets are given for {some(list(system.ids[~known]))}: each has the "
                "smallest balance sheet that fits its equity, so outside creditors bear little of a loss."
            )
    equity = np.where(np.isnan(equity) | (differs & clearing), implied, equity)
    raised = np.maximum(listed - assets, 0)
    return equity, assets + raised, np.maximum(liabilities + raised, 0)


def _sheet(system: System) -> list[Floats]:
    """Equity, external assets, external liabilities and total assets as given, with NaN for blanks."""
    columns = ("equity", "external_assets", "external_liabilities", "total_assets")
    return [system.numbers("institutions", column) for column in columns]


def _listed(system: System) -> Floats:
    """The external assets that the tables itemise: cash and holdings."""
    held = sum_by(system.rows("holdings", "id"), system.numbers("holdings", "amount"), system.size)
    return held + system.numbers("institutions", "cash", 0)


def _disagree(one: Floats, other: Floats, assets: Floats) -> Bools:
    apart: Bools = np.abs(one - other) > _DISAGREEMENT * (np.abs(assets) + np.abs(other))
    return apart
