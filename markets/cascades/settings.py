"""A scenario's ``[solvency]``, ``[funding]`` and ``[fire_sales]`` tables."""

from typing import Annotated, Literal

from pydantic import Field

from markets.settings import Fraction, Settings

type RuleName = Literal["threshold", "eisenberg-noe", "rogers-veraart", "debtrank"]


class SolvencySettings(Settings):
    """How losses on loans pass from borrowers to lenders."""

    enabled: bool = True
    """Whether lenders write down loans, and institutions with no equity left fail."""
    rule: RuleName = "threshold"
    """What a loan is worth: a fixed recovery at default, a share of the estate, or less as equity falls."""
    recovery: Fraction = 0.0
    """Recovery where neither the loan nor the borrower has its own."""
    alpha: Fraction = 1.0
    """Rogers–Veraart: the share of its external assets that a failed institution realises."""
    beta: Fraction = 1.0
    """Rogers–Veraart: the share of its interbank receipts that a failed institution realises."""
    outside_debt: Literal["equal", "senior"] = "equal"
    """How external liabilities rank against loans under a clearing rule."""


class FundingSettings(Settings):
    """Short-term funding: the loans that have a ``haircut``, which lenders can call on any day."""

    enabled: bool = True
    """Whether higher haircuts and withdrawals fall due as payments."""
    hoarding: Fraction = 0.0
    """The share of its cash gap that an institution calls in from its own short-term borrowers."""
    run_below: Fraction = 0.0
    """Lenders withdraw all of it once a borrower has less than this share of its starting equity."""


class FireSaleSettings(Settings):
    """Sales of ``holdings`` into markets of limited ``depth``."""

    enabled: bool = True
    """Whether holdings are sold, moving their prices."""
    impact: Literal["linear", "exponential"] = "linear"
    """The price after sales: ``1 - sold / depth`` down to zero, or ``exp(-sold / depth)``."""
    meet_calls: bool = True
    """Whether living institutions sell holdings for the cash that they lack."""
    leverage_limit: Annotated[float, Field(ge=1)] | None = None
    """Living institutions sell holdings and repay debt to keep assets within this multiple of equity."""
