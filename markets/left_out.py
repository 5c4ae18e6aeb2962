"""Warnings of the rows that a job cannot use, and of institutions that have failed before it begins."""

import numpy as np

from markets.arrays import Floats
from markets.remarks import Caution
from markets.tables import Account, System
from markets.tables.roles import is_type
from markets.tables.schema import DERIVATIVES
from markets.wording import count, some


def negative_loans(system: System) -> list[str]:
    """A network of claims holds no loan below zero."""
    amounts = system.numbers("loans", "amount")
    if not len(negative := amounts[amounts < 0]):
        return []
    message = (
        f"Negative loans are left out: {len(negative):,} of {len(amounts):,}, which add up to "
        f"{system.money(negative.sum())}. For a debt the other way, swap its lender and borrower."
    )
    return [Caution(message)]


def unfollowed_links(system: System) -> list[str]:
    """Links are no claims, so a cascade over claims does not follow them."""
    message = f"The links table is left out: {count(len(system.links), 'row')}. Only `run` follows links."
    return [Caution(message)] if len(system.links) else []


def unvalued_trades(system: System) -> Caution:
    """Without a date, CDS and swaps have no value."""
    account = Account.of({table: system.table(table) for table in (*DERIVATIVES, "fx")})
    notional = account.gross_in_words(system.money)
    trades = sum(len(system.table(table)) for table in DERIVATIVES)
    what = "CDS, swaps and FX forwards" if len(system.fx_forwards) else "CDS and swaps"
    return Caution(
        f"{what} are left out: {count(trades, 'trade')} with a gross "
        f"notional of {notional}. Give a date to value them and count them as exposures."
    )


def failed_already(system: System, equity: Floats) -> list[str]:
    """Those whose assets and liabilities leave no ``equity``. The reader warns of equity that is given."""
    implied = np.isnan(system.numbers("institutions", "equity"))
    has_debts = ~np.isnan(system.numbers("institutions", "external_liabilities"))
    has_assets = system.institutions[["external_assets", "total_assets"]].notna().any(axis=1).to_numpy()
    failed = implied & has_debts & has_assets & (equity <= 0) & ~is_type(system, "ccp")
    message = f"Assets less liabilities leave no equity at {some(list(system.ids[failed]))}"
    return [Caution(f"{message}: insolvent before any shock.")] if failed.any() else []


def other_means_of_payment(system: System) -> list[str]:
    """One payment equilibrium knows only cash."""
    given = [
        name
        for name in ("facilities", "holdings")
        if name in system.account.unused or len(system.table(name))
    ]
    message = f"Only cash meets calls here. `run` also draws on the {' and '.join(given)}, and can miss less."
    return [Caution(message)] if given else []
