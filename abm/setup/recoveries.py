"""From the tables and the scenario's keys to one recovery for each debtor. Ask through ``Setup.once``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.setup import Setup
from abm.setup.lookups import has_cds_at_cost, protection_of, with_equity
from agents.books.ledger import ASSETS, Item
from agents.books.opening import stated_assets
from agents.books.recovery_terms import RecoveryTerms
from markets.arrays import Bools, Floats, Ints
from markets.cascades.from_tables import has_external_assets
from markets.credit.recoveries import conflicting_recoveries, stated_recoveries
from markets.errors import suggest
from markets.remarks import Caution
from markets.wording import some


def recovery_terms(setup: Setup) -> RecoveryTerms:
    """Where the tables are silent, ``close_out.recovery`` serves those who owe only on derivatives."""
    system, scenario, market = setup.system, setup.scenario, setup.market
    stated = setup.once(_stated)
    only_derivatives = _has_netting_sets(setup) & ~setup.once(_borrows)
    assumed = np.where(only_derivatives, scenario.close_out.recovery, scenario.solvency.recovery)
    outside = system.ids.get_indexer(market.names) < 0
    fixed = np.append(np.where(np.isnan(stated), assumed, stated), market.recovery[outside])
    recovery = scenario.solvency.shifted(fixed)
    # Until an estate is wound up nobody knows that it will fall short.
    recovery[np.flatnonzero(setup.once(_from_estate))] = 1
    known = debtors(setup)
    return RecoveryTerms(
        recovery=recovery,
        name_debtor=known.get_indexer(market.names),
        asset_debtor=setup.once(_asset_debtors),
        loans_recover=np.isin(np.arange(system.size), setup.loans.borrower[setup.loans.recovery > 0]),
        from_estate=setup.once(_from_estate),
        liquidation_cost=scenario.solvency.liquidation_cost,
        set_off=scenario.solvency.set_off,
        stated_assets=has_external_assets(system),
        padding=_padding(setup),
    )


def debtors(setup: Setup) -> pd.Index:
    """The ids of the institutions, and then the other reference names."""
    ids, names = setup.system.ids, setup.market.names
    return ids.append(names[ids.get_indexer(names) < 0])


def at_assumed_recovery(setup: Setup) -> Bools:
    """Those whose recovery is a fixed share that the scenario assumes."""
    return np.isnan(setup.once(_stated)) & ~setup.once(_from_estate)


def torn_between_keys(setup: Setup) -> Bools:
    """Those with no stated recovery to whom both keys could apply, if the keys differ."""
    differ = setup.scenario.close_out.recovery != setup.scenario.solvency.recovery
    return setup.once(at_assumed_recovery) & _has_netting_sets(setup) & setup.once(_borrows) & differ


def recovery_notes(setup: Setup) -> list[str]:
    """What is assumed of recoveries and issuers, and where the tables disagree."""
    conflicts = conflicting_recoveries(setup.system, setup.calendar.dates[0])
    return [*conflicts, *_unknown_issuers(setup), *_assumptions(setup)]


def _stated(setup: Setup) -> Floats:
    return stated_recoveries(setup.system, pd.Series(setup.market.recovery, setup.market.names))


def _from_estate(setup: Setup) -> Bools:
    solvency = setup.scenario.solvency
    asked = solvency.recovery_from == "estate" and solvency.rule == "threshold"
    return np.isnan(setup.once(_stated)) & setup.once(with_equity) & asked


def _has_netting_sets(setup: Setup) -> Bools:
    return np.bincount(np.append(setup.sets.first, setup.sets.second), minlength=setup.system.size) > 0


def _asset_debtors(setup: Setup) -> Ints:
    return debtors(setup).get_indexer(setup.holdings.issuers)


def _borrows(setup: Setup) -> Bools:
    """Those on whose recovery a loan, a bond or a CDS held at cost depends."""
    borrows = _with_blank_loans(setup) | _issues_bonds(setup)
    if has_cds_at_cost(setup):
        book = setup.once(protection_of)
        borrows[book.reference[np.isnan(book.recovery)]] = True
    return borrows


def _with_blank_loans(setup: Setup) -> Bools:
    system = setup.system
    blank = np.isnan(system.numbers("loans", "recovery"))
    return np.bincount(system.rows("loans", "borrower")[blank], minlength=system.size) > 0


def _issues_bonds(setup: Setup) -> Bools:
    return np.isin(np.arange(setup.system.size), setup.once(_asset_debtors)[setup.holdings.asset])


def _padding(setup: Setup) -> Floats:
    opening = setup.opening
    total = np.sum([opening[item] for item in ASSETS if item in opening], axis=0)
    listed = total - opening[Item.OTHER_ASSETS]
    padding: Floats = np.nan_to_num(total - np.maximum(stated_assets(setup.system, opening), listed))
    return padding


def _unknown_issuers(setup: Setup) -> Iterator[str]:
    issuers, known = setup.system.assets["issuer"], debtors(setup)
    if len(rows := np.flatnonzero(issuers.notna() & (known.get_indexer(pd.Index(issuers)) < 0))):
        names = list(issuers.iloc[rows].unique())
        cure = (
            f"The bonds of {some(names)} never default, because no institution or quoted name is called so. "
            f"Add the issuer to institutions, or correct it. {suggest(names[0], known)}"
        )
        yield Caution(setup.system.problem("assets", int(rows[0]), "issuer", cure))


def _assumptions(setup: Setup) -> Iterator[str]:
    system, scenario = setup.system, setup.scenario
    solvency, unstated = scenario.solvency, setup.once(at_assumed_recovery)
    usual = f"{100 * solvency.recovery:g}%. Set solvency.recovery to change that."
    values_loans = scenario.channels.loans and solvency.rule == "threshold" and scenario.economy is None
    if values_loans and (unstated & _with_blank_loans(setup)).any():
        yield f"Loans with no recovery given are taken to recover {usual}"
    if setup.once(_from_estate).any():
        yield (
            "Where no recovery is given, creditors share the estate, so a defaulter that is still solvent "
            "costs them little."
        )
    blank = np.isnan(system.numbers("loans", "recovery")) & system.loans["collateral"].isna().to_numpy()
    if values_loans and (system.numbers("loans", "haircut", 0)[blank] > 0).any():
        yield (
            "Collateral is not seized at default unless a loan names it. To count it, fill in the loan's "
            "collateral or its recovery."
        )
    if (unstated & _issues_bonds(setup)).any():
        yield f"Bonds whose issuer has no recovery given are taken to recover {usual}"
    if has_cds_at_cost(setup):
        book = setup.once(protection_of)
        if unstated[book.reference[np.isnan(book.recovery)]].any():
            yield f"CDS held at cost on a name with no recovery given settle at that of loans, {usual}"
    silent = np.isnan(stated_recoveries(system, pd.Series(dtype=np.float64)))
    if len(
        quoted := system.ids[
            silent & ~np.isnan(setup.once(_stated)) & (setup.once(_borrows) | _has_netting_sets(setup))
        ]
    ):
        yield (
            f"Claims on {some(list(quoted))} take the recovery that is quoted with their CDS spreads. "
            "To choose otherwise, fill in their recovery in institutions."
        )
