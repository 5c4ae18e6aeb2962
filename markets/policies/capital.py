"""Floors on equity."""

import numpy as np

from markets.arrays import Floats
from markets.cascades.from_tables import has_equity
from markets.credit.wealth import annual_pd, distance_to_default
from markets.policies.settings import CapitalSettings
from markets.remarks import Caution
from markets.tables import System
from markets.wording import count

_REGULATED = ("bank", "dealer", "insurer")
_ROUNDING = 1e-12


def with_capital_floor(
    system: System, settings: CapitalSettings, equity: Floats, total_assets: Floats
) -> tuple[System, Floats]:
    """The system in which equity meets the floors, and what each institution has had to raise.

    The risks that an institution runs stay as they were, so more equity lowers its ``pd``. One whose
    equity the tables do not give is never tested for solvency, and is left alone.
    """
    table, tested = system.institutions, has_equity(system)
    floors = dict.fromkeys(_REGULATED, settings.floor) | settings.floor_by_type
    floor = table["type"].map(floors).to_numpy(np.float64, na_value=0)
    lacking = floor * total_assets - equity
    added = np.where(tested & (floor > 0) & (lacking > _ROUNDING * total_assets), lacking, 0.0)
    raised, pd = added > 0, system.numbers("institutions", "pd")
    rated = raised & (equity > 0) & (pd > 0) & (pd < 1)
    distance = distance_to_default(pd)
    pd[rated] = annual_pd(distance[rated] * (1 + added[rated] / equity[rated]))

    # A conditional pd stands for a loss of money, which must not grow with the equity.
    holder, links = system.rows("links", "id"), system.links
    conditional, impact = system.numbers("links", "conditional_pd"), system.numbers("links", "impact")
    fixed = rated[holder] & np.isnan(impact) & (conditional > 0) & (conditional < 1)
    impact[fixed] = equity[holder[fixed]] * (
        1 - distance_to_default(conditional[fixed]) / distance[holder[fixed]]
    )

    firms = count(int(raised.sum()), "institution")
    note = f"The capital floor adds equity of {system.money(added.sum())} at {firms}."
    if rated.any():
        note += " Their default probabilities fall accordingly."
    notes = [note]
    if passed := int((~tested & (floor > 0)).sum()):
        notes.append(Caution(f"The capital floor passes over {passed:,} whose equity is not given."))
    institutions = table.assign(
        equity=table["equity"].mask(raised, equity + added),
        external_liabilities=(table["external_liabilities"] - added).clip(lower=0),
        pd=pd,
    )
    links = links.assign(impact=impact, conditional_pd=links["conditional_pd"].mask(fixed))
    return system.with_tables(institutions=institutions, links=links, notes=tuple(notes)), added
