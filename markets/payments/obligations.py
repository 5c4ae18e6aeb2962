"""Payments that fall due together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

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

    @classmethod
    def joined(cls, parts: Sequence["Obligations"], size: int) -> "Obligations":
        """Several lists of obligations, end to end."""
        nobody, nothing = np.zeros(0, dtype=np.intp), np.zeros(0)
        columns = zip(
            (nobody, nobody, nothing, nothing),
            *((p.payer, p.payee, p.amount, p.margin) for p in parts),
            strict=True,
        )
        payer, payee, amount, margin = map(np.concatenate, columns)
        return cls(payer, payee, amount, margin, size)

    @cached_property
    def owes(self) -> Floats:
        """What each institution owes in all."""
        return sum_by(self.payer, self.amount, self.size)

    @cached_property
    def is_owed(self) -> Floats:
        """What each institution is owed in all."""
        return sum_by(self.payee, self.amount, self.size)
