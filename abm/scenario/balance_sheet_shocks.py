"""Shocks to the value of assets and to the terms of funding."""

from typing import Literal, Self

from pydantic import model_validator

from abm.scenario.shocks import Names, Shock
from markets.settings import Fraction


class AssetShock(Shock):
    """A loss on external assets other than cash: everyone's, unless `asset` or `who` says otherwise."""

    kind: Literal["assets"]
    loss: Fraction
    """The share of their value that is lost."""
    asset: Names | None = None
    """Only the prices of these marketable assets fall."""
    who: Names | None = None
    """Only these institutions lose, and no price moves."""

    @model_validator(mode="after")
    def _has_one_selection(self) -> Self:
        if self.asset and self.who:
            raise ValueError("Give asset or who, not both: a price is the same for every holder.")
        return self


class HaircutShock(Shock):
    """Higher haircuts on short-term loans. What the collateral no longer covers falls due that day."""

    kind: Literal["haircuts"]
    haircut: Fraction | None = None
    """The new haircut, where it is higher than the old. A haircut of 1 withdraws the loan."""
    rise: Fraction | None = None
    """Is added to each haircut, up to 1."""
    who: Names | None = None
    """Only loans to these borrowers."""
    lenders: Names | None = None
    """Only loans from these lenders."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.haircut is None) == (self.rise is None):
            raise ValueError("Give either haircut or rise.")
        return self
