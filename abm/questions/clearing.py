"""One payment equilibrium of a table of obligations."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.questions.scenario_terms import in_unit, scenario_terms, tables_of
from abm.results.frames import by_type
from abm.scenario import load_scenario
from agents.responses import Response, Responses, ResponseSettings
from markets.arrays import Floats, Ints, divided, sum_by
from markets.conversion import in_reporting_currency
from markets.errors import InputError
from markets.left_out import other_means_of_payment
from markets.payments import Obligations, PaymentRule, marginal_contributions, payment_equilibrium
from markets.payments.from_tables import mutual_obligations
from markets.remarks import Caution, Noted, listed
from markets.tables import System, SystemSource
from markets.tables.roles import is_type
from markets.wording import NO_UNIT, Money, some


@dataclass(frozen=True, eq=False, repr=False)
class Clearing(Noted):
    """``payments`` has a row per obligation, in input order; ``institutions`` and ``by_type`` sum them up."""

    payments: pd.DataFrame
    """What was paid and missed on each obligation."""
    institutions: pd.DataFrame
    """Each one's stress and shortfall."""
    by_type: pd.DataFrame
    """The same, summed by type."""
    notes: tuple[str, ...]
    """What was generated, estimated or assumed, with the ``warnings`` among them."""
    read: str = ""
    money: Money = NO_UNIT
    """Words an amount in the unit of the scenario that names the tables."""

    @property
    def shortfall(self) -> float:
        """Payments missed, net of initial margin."""
        return float(self.payments["shortfall"].sum())

    @property
    def unpaid(self) -> float:
        """Payments missed, before initial margin is seized."""
        return float(self.institutions["unpaid"].sum())

    @property
    def defaults(self) -> list[str]:
        """The ids of those who default. A payer within its grace period is ``late`` instead."""
        return list(self.institutions["id"][self.institutions["defaulted"]])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        return {"payments": self.payments, "institutions": self.institutions, "by_type": self.by_type}

    def to_dict(self) -> dict[str, Any]:
        """What ``knockon clear --json`` prints."""
        table = self.institutions.set_index("id")
        return {
            "read": self.read,
            "shortfall": self.shortfall,
            "unpaid": self.unpaid,
            "initial_stress": float(table["initial_stress"].sum()),
            "defaults": self.defaults,
            "late": list(table.index[table["late"]]),
            "payments": self.payments.to_dict("records"),
            **({"contributions": table["contribution"].to_dict()} if "contribution" in table else {}),
            "by_type": self.by_type.to_dict("records"),
            **listed(self.notes),
        }

    def _in_brief(self) -> Iterable[str]:
        yield self.by_type.to_string(index=False)


def clear(
    system: SystemSource,
    *,
    response: str | Response | PaymentRule = "soft",
    contributions: bool = False,
    settings: Mapping[str, Any] | ResponseSettings | None = None,
    currency: str | None = None,
) -> Clearing:
    """The greatest payment equilibrium of a system's ``obligations`` against its ``cash``.

    Obligations are taken as they stand, and are not netted. Those from one payer to one payee share their
    margin.

    Args:
        system: A folder, a workbook, a mapping of table names to DataFrames, or a ``System``.
        response: A name, or a function of (stress, owed). It holds wherever the ``response`` column is blank.
        contributions: Whether to add each institution's marginal contribution to the shortfall.
        settings: Keys of a scenario's ``[responses]``, as in ``{"threshold": 0.1}``.
        currency: The reporting currency. Amounts are converted at the latest rates in ``fx``.

    Returns:
        A ``Clearing``.

    Raises:
        InputError: For bad input, with its place and the cure.
    """
    tables = tables_of(system, only=("institutions", "obligations", "margin"))
    terms = scenario_terms(system)
    currency = currency or terms.currency
    system = in_reporting_currency(in_unit(tables, terms.unit, currency), currency)
    if not isinstance(settings, ResponseSettings):
        settings = load_scenario({"responses": settings or {}}).responses
    responses = Responses.assign(system, response, settings)
    responses.check(system)
    due, pair = _pooled(system)
    illiquid = system.numbers("institutions", "illiquid_assets", 0)
    behaviour = responses.behaviour(
        illiquid, np.zeros(system.size, dtype=np.intp), np.ones(system.size, dtype=bool)
    )
    found = payment_equilibrium(due, _buffers(system, due), behaviour)

    amounts = system.numbers("obligations", "amount")
    share = divided(amounts, due.amount[pair])
    outcomes = {"paid": found.paid, "margin_used": found.margin_used, "shortfall": found.shortfall}
    payments = pd.DataFrame(
        {"payer": system.ids[due.payer[pair]], "payee": system.ids[due.payee[pair]], "due": amounts}
        | {name: share * values[pair] for name, values in outcomes.items()}
    )
    institutions = (
        system.institutions[["id", "type"]]
        .reset_index(drop=True)
        .assign(
            cash=found.buffers,
            owes=due.owes,
            is_owed=due.is_owed,
            initial_stress=found.initial_stress,
            stress=found.stress,
            shortfall=sum_by(due.payer, found.shortfall, due.size),
            defaulted=found.failed & ~behaviour.in_grace,
            late=found.failed & behaviour.in_grace,
            unpaid=sum_by(due.payer, due.amount - found.paid, due.size),
        )
    )
    if contributions:
        institutions["contribution"] = marginal_contributions(found)
    notes = (*system.notes, *responses.idle_keys(settings), *_notes(system, response))
    notes += (*mutual_obligations(system), *other_means_of_payment(system))
    return Clearing(payments, institutions, by_type(institutions), notes, system.summary, system.money)


def _pooled(system: System) -> tuple[Obligations, Ints]:
    """One obligation per payer and payee, and the place of each row among them."""
    if system.obligations.empty:
        cure = (
            "There are no obligations to clear. This settles a table of payments that are due, and is not "
            "about central clearing. Add that table, or use `knockon run` to have them worked out."
        )
        raise InputError(system.problem("obligations", None, None, cure))
    size = system.size
    keys = system.rows("obligations", "payer") * size + system.rows("obligations", "payee")
    pairs, pair = np.unique(keys, return_inverse=True)
    amount = sum_by(pair, system.numbers("obligations", "amount"), len(pairs))
    margin = sum_by(pair, system.numbers("obligations", "margin", 0), len(pairs))
    posted = system.rows("margin", "poster") * size + system.rows("margin", "holder")
    secures = np.isin(posted, pairs)
    margin += sum_by(
        np.searchsorted(pairs, posted[secures]), system.numbers("margin", "amount")[secures], len(pairs)
    )
    return Obligations(pairs // size, pairs % size, amount, margin, size), pair


def _buffers(system: System, due: Obligations) -> Floats:
    cash = system.numbers("institutions", "cash")
    fund = np.where(is_type(system, "ccp"), system.numbers("institutions", "guarantee_fund"), np.nan)
    if len(blank := np.flatnonzero(np.isnan(cash) & np.isnan(fund) & (due.owes > 0))):
        cure = "{!r} has obligations, so give its cash (0 if it has none)."
        raise InputError(
            *(system.problem("institutions", r, "cash", cure.format(system.ids[r])) for r in blank[:20])
        )
    return np.nan_to_num(cash) + np.nan_to_num(fund)


def _notes(system: System, response: object) -> Iterator[str]:
    table = system.institutions
    ccps, fund = is_type(system, "ccp"), system.numbers("institutions", "guarantee_fund")
    if ccps.any() and not np.isnan(fund).all():
        note = (
            "A CCP pays from its cash and the guarantee fund on its own row. Contributions on members' rows "
            "and the rest of the waterfall play no part here: use `run` for those."
        )
        yield Caution(note) if (fund[~ccps] > 0).any() else note
    if own := [id for id, name in table[["id", "response"]].dropna().to_numpy() if name != response]:
        yield f"These keep the response that the institutions table gives them: {some(own)}."
