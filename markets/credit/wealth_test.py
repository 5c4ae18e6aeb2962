"""The monthly wealth test (Hatchett and Kühn 2006, eqs. 1 to 4).

An institution fails when ``equity − σ·(√ρ·macro + Σ loading·factor + own·noise) < 0``, where the bracket
has unit variance and ``σ = starting equity / −Φ⁻¹(monthly PD)``. The noise passes and is never booked.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markets.arrays import Floats, Ints
from markets.credit.draws import Draws
from markets.credit.settings import Correlation, CreditSettings
from markets.credit.wealth import annual_pd, distance_to_default, macro_share, own_share
from markets.errors import InputError, Problem, suggest
from markets.tables import System

# t²·Φ(−t) never exceeds 0.166, so a uniform draw above this bound over t² cannot be below Φ(−t).
_SCREEN = 0.17


@dataclass(frozen=True)
class WealthTest:
    """Each institution's wealth volatility σ, and the money that a unit of each factor takes from it."""

    volatility: Floats
    macro: Floats
    factors: Mapping[str, Floats]
    own: Floats

    @classmethod
    def of(cls, system: System, equity: Floats, rho: Correlation, credit: CreditSettings) -> Self:
        """Calibrate to annual default probabilities. Where there is none, wealth does not fluctuate."""
        annual = system.numbers("institutions", "pd", 0.0)
        distance = distance_to_default(annual)
        faults = {
            "equity": ((annual > 0) & ~(equity > 0), "A default probability needs positive equity. Give it."),
            "pd": (distance <= 0, "This is an even chance of failing each month, or worse. Use a shock."),
        }
        problems = [
            system.problem("institutions", row, column, cure)
            for column, (wrong, cure) in faults.items()
            for row in np.flatnonzero(wrong)[:10]
        ]
        if problems:
            raise InputError(*problems)
        volatility = np.where(annual > 0, equity / distance, 0.0)
        share, loadings = macro_share(rho, annual), _loadings(system, credit)
        own = own_share(share + sum(loading**2 for loading in loadings.values()))
        factors = {name: volatility * loading for name, loading in loadings.items()}
        return cls(volatility, volatility * np.sqrt(share), factors, volatility * np.sqrt(own))

    def common_loss(self, macro: Floats, credit: CreditSettings, draws: Draws) -> Floats:
        """What the common factors take from each institution's wealth, given each path's macro factor."""
        each = len(self.own) // draws.paths
        loss = self.macro * np.repeat(macro, each)
        for name, exposure in self.factors.items():
            if (value := credit.factors[name].value) is None:
                loss += exposure * np.repeat(ndtri(draws.uniform(f"factor {name}", 0, draws.paths)), each)
            else:
                loss += exposure * value
        return loss

    def failing(self, headroom: Floats, luck: Floats) -> Ints:
        """Who fails, given equity less the common loss, and a uniform draw each (low is unlucky)."""
        # Few come near failing, and only their draws are worth turning into normal ones.
        near = np.flatnonzero(luck * headroom * np.abs(headroom) < _SCREEN * self.own**2)
        failing: Ints = near[headroom[near] + self.own[near] * ndtri(luck[near]) < 0]
        return failing

    def pd_ratio(self, rows: Ints, opening: Floats, equity: Floats) -> Floats:
        """The annual default probability of ``rows`` at this equity over that at their opening equity."""
        now, before = (annual_pd(wealth[rows] / self.volatility[rows]) for wealth in (equity, opening))
        return now / before


def check_factors(credit: CreditSettings, groups: Collection[str]) -> None:
    """Refuse a loading on a sector or type that nobody is in."""
    problems = [
        Problem(
            f"No institution is of the sector or type {group!r}. {suggest(group, sorted(groups))}",
            column=f"credit.factors.{name}.loadings",
        )
        for name, factor in credit.factors.items()
        for group in factor.loadings
        if group not in groups
    ]
    if problems:
        raise InputError(*problems)


def _loadings(system: System, credit: CreditSettings) -> dict[str, Floats]:
    if not credit.factors:
        return {}
    which, groups = pd.MultiIndex.from_frame(system.institutions[["sector", "type"]].fillna("")).factorize()
    check_factors(credit, {name for group in groups for name in group if name})
    return {
        name: np.array([factor.loading(*group) for group in groups])[which]
        for name, factor in sorted(credit.factors.items())
    }
