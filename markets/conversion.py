"""A system's amounts in one currency, so that they can be added up."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.errors import InputError
from markets.remarks import Caution
from markets.tables import System
from markets.tables.schema import DERIVATIVES, IN_A_CURRENCY, TABLES
from markets.valuation.currencies import named_currencies, positions_in
from markets.valuation.fx import exchange_rates
from markets.valuation.rate_indices import IndexSettings, Indices
from markets.wording import some

_CONVERTED = tuple(name for name in IN_A_CURRENCY if name not in DERIVATIVES)


def in_reporting_currency(
    system: System,
    currency: str | None = None,
    date: np.datetime64 | None = None,
    indices: Mapping[str, IndexSettings] | None = None,
) -> System:
    """The system with its amounts in ``currency``, at the latest FX rates on or before ``date``.

    The ``currency`` columns stay, to say what an FX move revalues, and ``converted_at`` keeps the rates, so
    that nothing is converted twice. Derivatives keep their notionals, since valuation converts them.

    Raises ``InputError`` for several currencies with no reporting one, and for a missing FX rate.
    """
    if indices:
        system = replace(system, own_indices=indices)
    indices = system.own_indices
    if done := converted_to(system):
        if currency is not None and currency.strip().upper() != done:
            raise InputError(
                f"This system is in {done} already. For {currency}, start again from its tables."
            )
        if date is None:
            return system
        currency = done
    # The reader refuses amounts in several currencies that no FX rate links.
    if currency is None and system.fx.empty:
        return system
    rates = exchange_rates(system, date, currency, indices)
    if len(rates.currencies) == 1:
        doubts = () if currency else _blanks_in_doubt(system, rates.currencies[0])
        return replace(system, notes=tuple(dict.fromkeys((*system.notes, *doubts))))
    already = np.array([system.converted_at.get(name, 1.0) for name in rates.currencies])
    factors = rates.values / already
    tables = _rescaled(system, rates.currencies, factors)
    converted_at = dict(zip(rates.currencies, rates.values.tolist(), strict=True))
    notes = (*system.notes, *rates.notes, *(() if system.converted_at else [_rates_used(converted_at)]))
    return replace(system.with_tables(**tables), notes=tuple(dict.fromkeys(notes)), converted_at=converted_at)


def in_own_currencies(system: System) -> System:
    """Undo ``in_reporting_currency``, so that each amount is again in the currency that its row names."""
    if not system.converted_at:
        return system
    rates = np.array(list(system.converted_at.values()))
    tables = _rescaled(system, tuple(system.converted_at), 1 / rates)
    notes = tuple(note for note in system.notes if note != _rates_used(system.converted_at))
    return replace(system.with_tables(**tables), notes=notes, converted_at={})


def converted_to(system: System) -> str | None:
    """The currency into which a system has been converted, if it has."""
    return next(iter(system.converted_at), None)


def with_loans_of(system: System, converted: System) -> System:
    """The system in its own currencies, with the loans that were made anew on its ``converted`` form."""
    loans = converted.loans
    if currency := converted_to(converted):
        loans = loans.assign(currency=currency).astype({"currency": "str"})
    return replace(system, loans=loans, notes=converted.notes, own_indices=converted.own_indices)


def _rescaled(system: System, currencies: tuple[str, ...], factors: Floats) -> dict[str, Any]:
    """The tables, with the amounts in each of the ``currencies`` multiplied by its factor."""
    tables = {}
    for name in _CONVERTED:
        table = system.table(name)
        factor = _factors(system, name, currencies, factors, Indices.of(system.own_indices))
        amounts = [column.name for column in TABLES[name] if column.unit == "amount"]
        tables[name] = table.assign(**{column: table[column] * factor for column in amounts})
    return tables


def _factors(
    system: System, name: str, currencies: tuple[str, ...], factors: Floats, indices: Indices
) -> Floats:
    factor = factors[positions_in(currencies, *named_currencies(system, name, indices))]
    if name == "assets":
        # An asset may take the currency of its holdings, but a depth with none is in the reporting one.
        factor[system.assets[["currency", "index"]].isna().all(axis=1).to_numpy()] = 1
    return factor


def _rates_used(converted_at: Mapping[str, float]) -> str:
    reporting, *others = converted_at
    rates = [f"1 {name} = {converted_at[name]:.5g} {reporting}" for name in others]
    return f"Amounts are in {reporting}, at {some(rates, 8)}. Those with no currency are read as {reporting}."


def _blanks_in_doubt(system: System, only: str) -> tuple[str, ...]:
    """With one currency named and an fx table, the rows that name none were probably meant in another."""
    tables = (system.table(name) for name in _CONVERTED if name != "assets")
    if not only or not any(pd.isna(table["currency"]).any() for table in tables):
        return ()
    warning = (
        f"No reporting currency is given, so amounts with no currency are taken to be in {only}, the only "
        "one named, and the fx table is not used. Set currency if they are in another."
    )
    return (Caution(warning),)
