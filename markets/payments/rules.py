"""What an institution pays when it is short of cash."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from markets.arrays import Bools, Floats, Ints
from markets.errors import InputError

type PaymentRule = Callable[[Floats, Floats], Floats]
"""From arrays of (stress, owed) to the amounts paid, which creditors share pro rata.

Stress is what is owed beyond cash and receipts, and is positive here. A rule pays between zero and
``owed - stress``, and never more under more stress.
"""

_ROUNDING = 1e-12


def soft(stress: Floats, owed: Floats) -> Floats:
    """Pay all that there is (Paddrik, Rajan and Young, eq. 7)."""
    return owed - stress


def hard(stress: Floats, owed: Floats) -> Floats:
    """Pay nothing (eq. 8)."""
    return np.zeros_like(owed)


def intermediate(stress: Floats, owed: Floats, *, threshold: float) -> Floats:
    """Pay all that there is until stress passes ``threshold`` of what is owed, then nothing (figure 4b)."""
    return np.where(stress <= (threshold + _ROUNDING) * owed, owed - stress, 0.0)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """How each institution meets stress. Every array has one entry per institution."""

    rules: tuple[PaymentRule, ...]
    rule: Ints
    """Its place in ``rules``."""
    collateral: Floats
    """Illiquid assets that it hands over for the cash it lacks."""
    haircut: Floats
    """The share of that collateral's face value which payees cannot realise, and which stays unpaid."""
    in_grace: Bools
    """It may be late without defaulting, so its margin cannot be seized yet."""
    stopped: Bools
    """It pays nothing, whatever its cash."""

    @classmethod
    def uniform(cls, size: int, rule: PaymentRule = soft) -> Self:
        """Everyone follows one rule, with no collateral and no grace."""
        nobody = np.zeros(size, dtype=bool)
        return cls((rule,), np.zeros(size, dtype=np.intp), np.zeros(size), np.zeros(size), nobody, nobody)

    def take(self, rows: Ints) -> "Behaviour":
        """The behaviour of those institutions, in that order."""
        arrays = (self.rule, self.collateral, self.haircut, self.in_grace, self.stopped)
        return Behaviour(self.rules, *(array[rows] for array in arrays))  # type: ignore[arg-type]

    @cached_property
    def _pays_in_kind(self) -> bool:
        return bool(self.collateral.any())

    def unpaid(self, stress: Floats, owed: Floats) -> tuple[Floats, Floats]:
        """The share left unpaid at a non-negative ``stress``, and a lower bound on its slope."""
        gap, growth = stress, (stress > 0).astype(np.float64)
        if self._pays_in_kind:
            gap = stress - (1 - self.haircut) * np.minimum(stress, self.collateral)
            growth *= np.where(stress < self.collateral, self.haircut, 1.0)
        per_unit = 1 / np.where(owed > 0, owed, np.inf)
        share = np.minimum(gap * per_unit, 1)
        for place, rule in enumerate(self.rules):
            if rule is soft:
                continue
            rows = np.flatnonzero((self.rule == place) & (share > 0))
            least = share[rows]
            chosen = 1 - _checked(rule, np.minimum(gap[rows], owed[rows]), owed[rows]) / owed[rows]
            withholds = chosen > least + _ROUNDING
            share[rows] = np.where(withholds, chosen, least)
            growth[rows[withholds]] = 0
        share[self.stopped] = 1
        return share, growth * per_unit


def _checked(rule: PaymentRule, stress: Floats, owed: Floats) -> Floats:
    if not len(stress):
        return owed
    paid = np.asarray(rule(stress.copy(), owed.copy()), dtype=np.float64)
    slack = _ROUNDING * owed
    if paid.shape != owed.shape or not np.all((paid >= -slack) & (paid <= owed - stress + slack)):
        raise InputError(
            f"The stress response {getattr(rule, '__name__', rule)!r} must return one payment per "
            "institution, between 0 and owed - stress: nobody can pay more than they have."
        )
    return np.maximum(paid, 0)
