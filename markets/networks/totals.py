"""Loans for a system that has only each institution's interbank totals."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.errors import InputError
from markets.limits import require_memory, require_within
from markets.networks.network import Network
from markets.networks.reconstruction import ROUNDING, maximum_entropy, minimum_density, sparse_sample
from markets.networks.settings import ReconstructionSettings
from markets.remarks import Caution
from markets.streams import stream
from markets.tables import System

_BYTES_PER_LOAN = 200
_SLIGHT_IMBALANCE = 0.01  # as from rounded figures
_CAVEATS = {
    "max-entropy": "by maximum entropy, which spreads them thinly and tends to understate contagion",
    "min-density": "by minimum density, which concentrates them and tends to overstate contagion",
    "ensemble": "as a random sparse network",
}


@dataclass(frozen=True, eq=False)
class _Totals:
    """Interbank assets and liabilities that some network meets, and what was assumed to get them."""

    assets: Floats
    liabilities: Floats
    notes: tuple[str, ...]

    @classmethod
    def of(cls, system: System) -> Self:
        assets = _filled(system, "interbank_assets")
        notes = []
        if system.institutions["interbank_liabilities"].isna().all():
            liabilities = assets
            notes.append("No interbank liabilities are given: each is taken to equal its interbank assets.")
        else:
            liabilities = _filled(system, "interbank_liabilities")
        lent, borrowed = assets.sum(), liabilities.sum()
        total = min(lent, borrowed)
        if total <= 0:
            message = "There is nothing to reconstruct: interbank assets or liabilities are all zero."
            raise InputError(system.problem("institutions", None, None, message))
        if max(lent, borrowed) > total * (1 + 1e-9):
            outside = 1 - total / max(lent, borrowed)
            note = (
                f"The totals do not balance: interbank assets are {system.money(lent)} and liabilities "
                f"{system.money(borrowed)}. {100 * outside:.3g}% of every institution's "
                f"{'assets' if lent > borrowed else 'liabilities'} is taken to lie outside the table."
            )
            notes.append(Caution(note) if outside > _SLIGHT_IMBALANCE else note)
        assets, liabilities = assets * (total / lent), liabilities * (total / borrowed)
        hub = int(np.argmax(assets + liabilities))
        if assets[hub] + liabilities[hub] > total * (1 + ROUNDING):
            message = (
                f"{system.ids[hub]!r} lends {system.money(assets[hub])}, but all the others borrow only "
                f"{system.money(total - liabilities[hub])}, so it would lend to itself. Correct its "
                "totals, or add the institutions that are missing."
            )
            raise InputError(system.problem("institutions", hub, "interbank_assets", message), *notes)
        return cls(assets, liabilities, tuple(notes))


def reconstruct(system: System, settings: ReconstructionSettings, seed: int, path: int = 0) -> System:
    """The system with ``loans`` that meet its ``interbank_assets`` and ``interbank_liabilities``.

    ``path`` numbers the members of an ensemble. If the two totals differ, the larger side is scaled down,
    and a note says so. Raises ``InputError``, naming the institution, if no network can meet them.
    """
    if len(system.loans):
        message = "There are loans already. Remove the table to reconstruct it, or do not reconstruct."
        raise InputError(system.problem("loans", None, None, message))
    totals = _Totals.of(system)
    pairs = system.size * (system.size - 1)
    wanted = {"max-entropy": pairs, "min-density": 0, "ensemble": round(settings.density * pairs)}
    require_within("links", wanted[settings.method], "The reconstructed network")
    require_memory(_BYTES_PER_LOAN * wanted[settings.method], "Reconstructing that many loans")
    notes = [*totals.notes, f"The loans are not observed: they are rebuilt {_CAVEATS[settings.method]}."]
    rng = stream(seed, "reconstruction", path)
    if settings.method == "max-entropy":
        network = maximum_entropy(totals.assets, totals.liabilities)
    elif settings.method == "min-density":
        network = minimum_density(totals.assets, totals.liabilities, rng)
    else:
        network = sparse_sample(totals.assets, totals.liabilities, rng, links=wanted["ensemble"])
        if abs(len(network) - wanted["ensemble"]) > 0.02 * wanted["ensemble"]:
            side = "more" if len(network) > wanted["ensemble"] else "fewer"
            notes.append(
                f"Meeting the totals took {side} loans than a density of {settings.density:g} gives."
            )
    return with_loans(system, network, *notes)


def with_loans(system: System, network: Network, *notes: str) -> System:
    """The system with the network's links as its loans, and ``notes`` added."""
    ends = {"lender": network.lender, "borrower": network.borrower}
    columns = {name: pd.Categorical.from_codes(rows, system.ids) for name, rows in ends.items()}
    loans = system.loans.iloc[:0].reindex(range(len(network))).assign(**columns, amount=network.amount)
    return replace(system, loans=loans, notes=(*system.notes, *notes))


def _filled(system: System, column: str) -> Floats:
    values = system.numbers("institutions", column)
    if len(blank := np.flatnonzero(np.isnan(values))):
        message = "Reconstruction needs this total for every institution. Write 0 where there is none."
        position = None if len(blank) == system.size else int(blank[0])
        raise InputError(system.problem("institutions", position, column, message))
    return values
