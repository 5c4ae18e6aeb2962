"""Exposures and balance sheets from a system's tables."""

import numpy as np

from markets.arrays import Bools, Floats, Ints, sum_by
from markets.cascades.balance_sheets import BalanceSheets, net_of
from markets.cascades.settings import CLEARING_RULES
from markets.errors import InputError
from markets.networks import Network
from markets.tables import System
from markets.valuation import Book, Market, NettingSets
from markets.wording import amount, some

_DISAGREEMENT = 1e-6


def recoveries(system: System, otherwise: float) -> tuple[Floats, Floats]:
    """The recovery on each loan and on each institution's other debts: its own, else ``otherwise``."""
    by_borrower = system.numbers("institutions", "recovery", otherwise)
    own = system.numbers("loans", "recovery")
    return np.where(np.isnan(own), by_borrower[system.rows("loans", "borrower")], own), by_borrower


def balance_sheets(
    system: System, *, recovery: float, date: np.datetime64 | None, clearing: bool
) -> tuple[BalanceSheets, list[str]]:
    """The balance sheets, and what was assumed to complete them.

    Claims are the loans, plus ``obligations`` and the value of trades on ``date`` beyond the collateral held.
    ``clearing`` says that external assets and liabilities will be shared out, so they must make sense, and
    they overrule an ``equity`` column that disagrees with them.
    """
    notes: list[str] = []
    loan_recovery, other_recovery = recoveries(system, recovery)
    holder, debtor, unsecured = _derivative_exposures(system, date, notes)
    lender = np.r_[system.rows("loans", "lender"), holder]
    borrower = np.r_[system.rows("loans", "borrower"), debtor]
    owed = np.r_[system.numbers("loans", "amount"), unsecured]
    recovered = np.r_[loan_recovery, other_recovery[debtor]]
    claims = Network.of(system.size, lender, borrower, owed)
    at_risk = Network.of(system.size, lender, borrower, (1 - recovered) * owed) if recovered.any() else claims
    equity, assets, liabilities = _complete(system, claims, clearing, notes)
    return BalanceSheets(claims, at_risk, equity, equity, assets, liabilities), notes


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
            f"({amount(implied[first])} against {amount(equity[first])} for the first). "
            + ("The given equity is used." if equity_rules else "Assets and liabilities are used.")
        )
    if (overfull := _disagree(assets, itemised, assets) & (itemised > assets)).any():
        first = int(np.argmax(overfull))
        warnings.append(
            f"Claims, cash and holdings exceed the assets given for {some(list(system.ids[overfull]))} "
            f"({amount(itemised[first])} against {amount(assets[first])} for the first). Assets and outside "
            "debt are raised to fit: check the units."
        )
    return warnings


def recovery_warning(system: System, rule: str, recovery: float) -> list[str]:
    """A note if recoveries are given to a rule that mostly does without them."""
    values_claims = rule in (*CLEARING_RULES, "custom")
    if not values_claims or not any(part.any() for part in recoveries(system, recovery)):
        return []
    return [
        f"Under the {rule} rule, a recovery only caps what is paid after an imposed default. The rule values "
        "every other claim, and treats secured and unsecured ones alike."
    ]


def _derivative_exposures(
    system: System, date: np.datetime64 | None, notes: list[str]
) -> tuple[Ints, Ints, Floats]:
    rows, numbers = system.rows, system.numbers
    due = numbers("obligations", "amount") - numbers("obligations", "margin", 0)
    parts = [
        (rows("obligations", "payee"), rows("obligations", "payer"), due),
        (rows("margin", "holder"), rows("margin", "poster"), -numbers("margin", "amount")),
    ]
    if len(system.cds) + len(system.swaps) and date is None:
        notes.append("CDS and swaps are left out. Give a date to value them and count them as exposures.")
    elif date is not None:
        every_trade = system.with_tables(cds=system.cds.assign(collateralised=True))
        market, sets = Market.opening(every_trade, date), NettingSets.of(every_trade)
        value = Book.of(every_trade, sets, market).values(market)
        parts += [
            (sets.first, sets.second, np.maximum(value, 0)),
            (sets.second, sets.first, np.maximum(-value, 0)),
        ]
        notes += [
            "Trades are netted by pair. The only collateral set against them is the margin table's, "
            "so that should include variation margin.",
            *market.notes,
        ]
        if system.cds["reference"].isin(system.ids).any():
            notes.append(
                "CDS keep that day's value: protection on an institution that fails here does not pay out. "
                "Use `run` for that."
            )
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
