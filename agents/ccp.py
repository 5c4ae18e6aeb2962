"""The central counterparty and its default waterfall."""

from dataclasses import dataclass

import numpy as np

from agents.institutions import Institution
from markets.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Waterfall:
    """How a loss beyond the defaulters' margin was met. Arrays have one entry per account at the CCP."""

    own_contribution: Floats
    capital: float
    survivors_contributions: Floats
    uncovered: float


class CCP(Institution):
    """The buyer to every seller and the seller to every buyer of cleared trades."""

    type = "ccp"

    @classmethod
    def absorb_default(
        cls, losses: Floats, contributions: Floats, survivors: Bools, capital: float
    ) -> Waterfall:
        """Meet a defaulter's loss from its own contribution, then capital, then the survivors'."""
        own = np.minimum(losses, contributions)
        left = float((losses - own).sum())
        from_capital = min(left, capital)
        left -= from_capital
        mutual = np.where(survivors, contributions, 0.0)
        drawn = min(left, float(mutual.sum()))
        return Waterfall(own, from_capital, mutual * (drawn / mutual.sum() if drawn else 0.0), left - drawn)
