"""New owners for the cleared positions that close-out leaves unmatched."""

from typing import TYPE_CHECKING

import numpy as np

from agents import CCP
from markets.arrays import Bools, Floats, Ints
from markets.wording import count

if TYPE_CHECKING:
    from abm.model import Model

type Moved = tuple[Ints, Ints, Floats]
"""Positions that change hands: (to which set, from which set, the signed share)."""


def ccp_class(model: "Model") -> type[CCP]:
    """The agent class that takes the CCPs' decisions."""
    cls = model.classes["ccp"]
    assert issubclass(cls, CCP)
    return cls


def open_members(model: "Model", ccp: int, closing: Bools) -> Ints:
    """The accounts of a CCP's living members that stay open."""
    members = model.setup.members
    staying = ~closing & ~model.accounts.closed & model.defaults.alive[members.holder]
    return np.flatnonzero((members.ccp == ccp) & members.is_member & staying)


def auction_payments(model: "Model", ccp: int, failed: Ints) -> Floats:
    """By netting set, what auctioning those accounts costs each (positive) and earns each winner."""
    members, closed = model.setup.members, model.accounts.closed
    rate = model.settings.ccp.rules_of(model.system.ids[ccp]).auction_cost_bp / 1e4
    payments = np.zeros(len(closed))
    if rate and model.defaults.alive[ccp] and len(bidders := open_members(model, ccp, closed)):
        # A client's book goes to its member, not to auction.
        lots = failed[~closed[failed] & (members.house[failed] < 0)]
        payments[lots] = rate * model.book.gross_notional(model.market)[lots]
        payments[bidders] = -payments.sum() * _shares(model, bidders)
    return payments


def auctions(model: "Model", closing: Bools, heirs: Ints) -> list[Moved]:
    """Hand each closing account to its heir, if that stays open, or else share it among the members.

    Positions move at the day's prices. The waterfall has already paid the winners.
    """
    members = model.setup.members

    def moved(to: Ints, source: Ints, share: Floats) -> Moved:
        return to, source, np.where(members.side[to] == members.side[source], share, -share)

    inherited = closing & (heirs >= 0) & ~(closing | model.accounts.closed)[heirs]
    moves = [moved(heirs[inherited], np.flatnonzero(inherited), np.ones(inherited.sum()))]
    for ccp in members.ccps:
        lots = np.flatnonzero(closing & ~inherited & (members.ccp == ccp))
        if len(lots) and len(bidders := open_members(model, ccp, closing)):
            to, source = np.tile(bidders, len(lots)), np.repeat(lots, len(bidders))
            moves.append(moved(to, source, np.tile(_shares(model, bidders), len(lots))))
            model.log(
                "auction",
                f"{model.system.ids[ccp]} auctions {count(len(lots), 'account')} among "
                f"{count(len(bidders), 'member')}, and is matched again.",
            )
    return moves


def _shares(model: "Model", bidders: Ints) -> Floats:
    setup = model.setup
    bids = ccp_class(model).auction_shares(model, setup.members.holder[bidders], setup.contributions[bidders])
    shares: Floats = bids / bids.sum()
    return shares
