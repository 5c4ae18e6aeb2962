"""Reopening the positions that a close-out ends, without creating risk.

Survivors who need opposite sides trade with each other. Only what is left, which is the defaulters' own net
position, passes to a dealer.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from agents.books.ledger import Item
from agents.institutions import Dealer
from agents.world import World
from markets.arrays import Bools, Floats, Ints, divided, edges_of, sum_by
from markets.cascades.balance_sheets import net_of
from markets.matching import common_part, match
from markets.valuation import Book
from markets.valuation.contracts import Catalogue
from markets.valuation.schedules import distinct

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class _Needs:
    """One entry per survivor and contract. Amounts are in units of risk, and positive to buy."""

    holder: Ints
    contract: Ints
    wanted: Floats
    """What it would trade, given the chance. This counts any positions that it has just won at auction."""
    lost: Floats
    """The part that it has lost itself, for which it will turn to a dealer."""


def replace_hedges(
    model: World, before: Book, closing: Ints, *, within_capacity: bool, cost_bp: float
) -> None:
    """Have survivors reopen what they held in the sets just closed, as the book stood ``before``."""
    positions, catalogue = model.positions, model.positions.book.catalogue(model.market)
    needs = _needs(model, before, closing, catalogue)
    if not needs.wanted.any():
        return
    is_dealer = model.whose_class(lambda cls: cls.type == "dealer")
    trades, left = _among_themselves(needs, catalogue, is_dealer[needs.holder])

    unmatched, dealer = common_part(left, needs.lost), _preferred_dealers(model, is_dealer)[needs.holder]
    size = np.abs(unmatched) / catalogue.risk[needs.contract] * catalogue.fx[needs.contract]
    size *= np.abs(unmatched) > _ROUNDING * np.abs(needs.wanted).max()
    served = (size > 0) & (dealer >= 0)
    if within_capacity:
        served &= _accepted(model, needs.holder, dealer, size * served)
    trades.append((np.flatnonzero(served), dealer[served], unmatched[served]))
    positions.taken_on += sum_by(dealer[served], size[served], model.system.size)
    positions.left_open += sum_by(needs.holder, size * ~served, model.system.size)

    entry, seller, risk = (np.concatenate(column) for column in zip(*trades, strict=True))
    buyer, contract = needs.holder[entry], needs.contract[entry]
    # Rounding must not open a netting set, which would make two dealers trading partners.
    real = (buyer != seller) & (np.abs(risk) > _ROUNDING * np.abs(needs.wanted).max())
    if real.any():
        notional = risk[real] / catalogue.risk[contract[real]]
        positions.trade(buyer[real], seller[real], contract[real], notional)
        reopened = np.abs(notional) @ catalogue.fx[contract[real]]
        model.log(
            "replacement",
            f"Survivors reopen positions with a notional of {model.system.money(reopened)}, of which "
            f"{model.system.money(size[served].sum())} has no opposite side and is left with dealers.",
        )
    if cost_bp and served.any():
        sets, sign = model.accounts.between(needs.holder[served], dealer[served])
        sides, cost = (sign < 0).astype(np.intp), size[served] * cost_bp / 1e4
        model.accounts.charge("replacement cost", sides, sets, cost, debit=Item.EQUITY, credit=Item.EQUITY)


def _accepted(model: World, holder: Ints, dealer: Ints, notional: Floats) -> Bools:
    """Each dealer takes its customers' requests whole, the smallest first, until its capacity is used."""
    asked, asked_of = sum_by(holder, notional, model.system.size), np.full(model.system.size, -1)
    asked_of[holder] = dealer
    customers = np.flatnonzero(asked)
    customers = customers[np.argsort(asked[customers], kind="stable")]
    dealers = asked_of[customers]
    so_far = pd.Series(asked[customers]).groupby(dealers).cumsum().to_numpy()
    cls = model.classes["dealer"]
    assert issubclass(cls, Dealer)
    if len(declined := customers[so_far > cls.replacement_capacity(model, dealers)]):
        said = f"Dealers decline to replace a notional of {model.system.money(asked[declined].sum())}"
        model.log("refusal", f"{said}, which leaves {model.named(declined)} unhedged.")
    return ~np.isin(holder, declined)


def _needs(model: World, before: Book, closing: Ints, catalogue: Catalogue) -> _Needs:
    """Ask each surviving hedger whose positions have changed what it wants to trade."""
    positions, contracts = model.positions, len(catalogue.live)
    was, now = before.net_notional(), positions.book.net_notional()
    hedges = model.defaults.alive & model.whose_class(lambda cls: cls.replaces_hedges)
    holder, contract, (held, remaining, lost) = _by_holder(model, was, now, closing, hedges, catalogue)
    if not len(holder):
        return _Needs(holder, contract, np.zeros(0), np.zeros(0))

    largest = max(np.abs(book.data).max(initial=0) for book in (was, now))
    risk, rounding = catalogue.risk[contract], 1e-12 * largest
    held, remaining, lost, change = (
        risk * np.where(np.abs(notional) > rounding, notional, 0.0)
        for notional in (held, remaining, lost, held - remaining)
    )
    book = _numbered(holder * contracts + _numbered(catalogue.underlying)[contract])
    elsewhere = _on_the_same_names(holder, contract, remaining, book, catalogue)
    single_name = np.flatnonzero((catalogue.name[contract] >= 0) & (lost > 0))
    if len(single_name):
        names = catalogue.name[contract[single_name]]
        elsewhere[single_name] -= positions.claims_on_names(holder[single_name], names)
    remaining += _shared_among_hedges(elsewhere, lost, book)

    def to_reopen(gone: Floats) -> Floats:
        return model.decide(lambda cls: cls.positions_to_reopen, holder, gone, remaining, book)

    wanted = to_reopen(change)
    asking = np.flatnonzero(wanted)
    return _Needs(holder[asking], contract[asking], wanted[asking], to_reopen(lost)[asking])


def _by_holder(
    model: World,
    was: sparse.csr_array,
    now: sparse.csr_array,
    closing: Ints,
    who: Bools,
    catalogue: Catalogue,
) -> tuple[Ints, Ints, list[Floats]]:
    """Each of ``who`` with each live contract that it has, in order: its notional before, now and closed."""
    party, contracts = model.accounts.party, was.shape[1]
    keys, notionals = [], []
    for book, sets in ((was, np.arange(was.shape[0])), (now, np.arange(now.shape[0])), (was, closing)):
        side, place = np.nonzero(who[party[:, sets]])
        starts, own = book.indptr.astype(np.intp), sets[place]
        entries, counts = edges_of(starts, own), np.diff(starts)[own]
        keys.append((party[side, own] * contracts).repeat(counts) + book.indices.take(entries))
        notionals.append((1 - 2 * side).repeat(counts) * book.data.take(entries))
    pairs, pair = distinct(np.concatenate(keys))
    places = np.split(pair, np.cumsum([len(own) for own in keys[:-1]]))
    holder, contract = np.divmod(pairs, max(contracts, 1))
    live = np.flatnonzero(catalogue.live[contract] > 0)
    net = [sum_by(*own, len(pairs))[live] for own in zip(places, notionals, strict=True)]
    return holder[live], contract[live], net


def _on_the_same_names(
    holder: Ints, contract: Ints, held: Floats, book: Ints, catalogue: Catalogue
) -> Floats:
    """For each entry, its holder's position in that name or index through other ones that overlap with it.

    It is the amount of this contract that comes nearest to those positions, name by name.
    """
    weights = catalogue.on_names[contract]
    if not np.any((catalogue.name[contract] < 0) & (np.diff(weights.indptr) > 0)):
        return np.zeros(len(held))
    by_name = sparse.csr_array((held, (holder, np.arange(len(held))))) @ weights
    entry, name = weights.tocoo().coords
    overlap = sum_by(entry, weights.data * by_name[holder[entry], name], len(held))
    size = sum_by(entry, weights.data**2, len(held))
    whole = divided(overlap, size)
    return net_of(whole, sum_by(book, held, len(held))[book]) * (size > 0)


def _shared_among_hedges(exposure: Floats, lost: Floats, book: Ints) -> Floats:
    """Each book's ``exposure``, shared among the positions that offset it and were lost."""
    hedges = np.abs(lost) * (lost * exposure < 0)
    total = sum_by(book, hedges, len(book))[book]
    shared: Floats = exposure * divided(hedges, total)
    return shared


def _among_themselves(
    needs: _Needs, catalogue: Catalogue, is_dealer: Bools
) -> tuple[list[tuple[Ints, Ints, Floats]], Floats]:
    """Trades between opposite needs, as (entry that buys, seller, signed risk), and the needs that are left.

    Anyone takes the other side of the very contract that it needs. A dealer also takes a close substitute.
    """
    trades, left = [], needs.wanted
    for kinds, takers in (
        (needs.contract, True),
        (catalogue.series[needs.contract], is_dealer),
        (catalogue.underlying[needs.contract], is_dealer),
    ):
        if not np.any(left * takers):
            continue
        group = _numbered(kinds)
        for side in (1, -1):
            asks, offers = np.maximum(side * left, 0), np.maximum(-side * left, 0) * takers
            found = match(group, asks, offers)
            trades.append((found.asker, needs.holder[found.taker], side * found.amount))
            left = net_of(left, side * (found.asked - found.taken))
    return trades, left


def _preferred_dealers(model: World, is_dealer: Bools) -> Ints:
    """For each institution, the living dealer that it likes best among those it trades with, or -1."""
    accounts, alive = model.accounts, model.defaults.alive
    hedges = alive & model.whose_class(lambda cls: cls.replaces_hedges)
    sides, sets = np.nonzero(hedges[accounts.party] & (alive & is_dealer)[accounts.counterparty])
    hedgers, dealers = accounts.party[sides, sets], accounts.counterparty[sides, sets]
    notional = model.positions.gross_notional()[sets]
    score = model.decide(lambda cls: cls.dealer_preference, hedgers, dealers, notional)
    best_first = np.lexsort((dealers, -score, hedgers))
    choosers, best = np.unique(hedgers[best_first], return_index=True)
    preferred = np.full(model.system.size, -1)
    preferred[choosers] = dealers[best_first[best]]
    return preferred


def _numbered(codes: Ints) -> Ints:
    """A number from 0 for each distinct code, in order."""
    return distinct(codes)[1]
