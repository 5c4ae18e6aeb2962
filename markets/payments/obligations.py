"""Payments that fall due together."""

from dataclasses import dataclass
from functools import cached_property

from markets.arrays import Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Obligations:
    """``payer`` owes ``payee`` an ``amount``, secured by the ``margin`` that the payee holds.

    Institutions are numbered below ``size``. All of a payer's obligations rank equally.
    """

    payer: Ints
    payee: Ints
    amount: Floats
    margin: Floats
    size: int

    @cached_property
    def owes(self) -> Floats:
        """What each institution owes in all."""
        return sum_by(self.payer, self.amount, self.size)

    @cached_property
    def is_owed(self) -> Floats:
        """What each institution is owed in all."""
        return sum_by(self.payee, self.amount, self.size)
