"""What a unit of each kind of position loses, month by month (Heise and Kühn 2012, eqs. 7 to 14)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from markets.arrays import Floats


class LossType(StrEnum):
    """The paper's six types of loss, each net of its interest and fees."""

    DIRECT = "direct"
    UNHEDGED_LOANS = "unhedged loans"
    HEDGED_LOANS = "hedged loans"
    HEDGES_SOLD = "hedges sold"
    SPECULATIVE_BOUGHT = "speculative bought"
    SPECULATIVE_SOLD = "speculative sold"


@dataclass(frozen=True)
class Terms:
    """Monthly interest, and the mean and variance of the monthly fee, on a unit of any contract."""

    interest: float = 0.0
    fee: float = 0.0
    fee_variance: float = 0.0


def monthly_loss(kind: LossType, terms: Terms, reference: Floats, other: Floats, holder: Floats) -> Floats:
    """The loss in each month, given whether each party is alive at the start and at each month end.

    The loss is linear in each party's survival, so probabilities in place of ones and zeros give its mean.
    ``other`` is the counterparty of a CDS.
    """
    fails = -np.diff(reference)
    reference, other, holder = reference[..., 1:], other[..., 1:], holder[..., 1:]
    loan = fails - terms.interest * (1 + terms.interest) ** np.arange(fails.shape[-1]) * reference
    fee = terms.fee * reference * other * holder
    losses: dict[LossType, Floats] = {
        LossType.DIRECT: fails,
        LossType.UNHEDGED_LOANS: loan,
        LossType.HEDGED_LOANS: loan + fee - fails * other,
        LossType.HEDGES_SOLD: fails * holder - fee,
        LossType.SPECULATIVE_BOUGHT: fee - fails * other,
        LossType.SPECULATIVE_SOLD: fails * holder - fee,
    }
    return losses[kind]


def survivor_moments(
    kind: LossType, terms: Terms, reference: Floats, other: Floats | None
) -> tuple[Floats, Floats]:
    """A living holder's loss so far on one unit: its mean, and its mean product with each month's.

    ``reference`` and ``other`` are survival curves (cases × months + 1). The pay-off is summed over the
    table of both parties' default months, the last of which stands for "not yet".
    """
    months = reference.shape[1] - 1
    alive = np.tri(months + 1)
    if other is None:
        others, chance = alive[-1:], _default_months(reference)
    else:
        others = alive
        chance = _default_months(reference)[:, :, None] * _default_months(other)[:, None, :]
    monthly = monthly_loss(kind, terms, alive[:, None], others[None], alive[-1])
    losses = monthly.cumsum(axis=-1).reshape(-1, months)
    chance = chance.reshape(len(reference), -1)
    products = chance @ (losses * losses[:, -1:])
    if other is not None:
        products += terms.fee_variance * (reference * other)[:, 1:].cumsum(axis=1)
    return chance @ losses[:, -1], products


def _default_months(survival: Floats) -> Floats:
    return -np.diff(survival, append=0)
