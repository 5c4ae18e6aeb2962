"""The state that each institution is in, and what passed between them."""

import numpy as np
import pandas as pd

from abm import Result
from abm.results.findings import has_unbooked_losses
from agents.books.portfolios import FIRE_SALES
from experiments.charts.style import COLOURS, PALE
from experiments.spread import Round, blows

UNTOUCHED, HIT, SELLING = "untouched", "hit by another", "forced to sell"
# From light to dark, so that the order survives any colour blindness and a grey print.
STATES = {
    UNTOUCHED: PALE,
    HIT: "#F0E442",
    SELLING: COLOURS[4],
    "late": COLOURS[3],
    "default: illiquid": COLOURS[1],
    "default: insolvent": "#6E2200",
    "default: imposed": "#000000",
}
STATE_WORDS = {state: state for state in STATES} | {
    UNTOUCHED: "not hit by another",
    "late": "paying late",
    "default: illiquid": "default: out of cash",
    "default: insolvent": "default: out of capital",
    "default: imposed": "default: set by the scenario",
}
"""The same, as a reader is told them."""

MISSED, LOST, CALLED, SHOCKED = "missed payment", "loss passed on", "cash called in", "loss from the market"
NOBODY = -1
"""The ``source`` of what came from the shock or the market."""


def outside(result: Result) -> str:
    """What to call all that comes from no institution."""
    by_chance = has_unbooked_losses(result.losses)
    return "Chance" if by_chance and not (result.events["kind"] == "shock").any() else "The shock"


def failed_by(result: Result, round: Round | None) -> pd.DataFrame:
    """The defaults so far, or up to and including a ``round``."""
    return result.defaults if round is None else result.defaults[result.defaults["wave"] <= round.wave]


def states(result: Result, round: Round | None = None, passed: pd.DataFrame | None = None) -> pd.Series:
    """Each institution's entry in ``STATES``, by id: at the close of the run so far, or after a ``round``.

    ``passed`` is ``passed_on`` for the same moment, if that is at hand.
    """
    table, defaults = result.institutions, failed_by(result, round)
    passed = passed_on(result, round) if passed is None else passed
    hit = np.isin(np.arange(len(table)), passed["target"][passed["kind"] != CALLED])
    # Who is late or has sold is known only at the close.
    late, sold = (
        np.asarray(own) & (round is None) for own in (table["late"], table.get("holdings_sold", 0) > 0)
    )
    state = np.select([late, sold, hit], ["late", SELLING, HIT], UNTOUCHED).astype(object)
    ids = pd.Index(table["id"])
    state[ids.get_indexer(pd.Index(defaults["id"]))] = "default: " + defaults["cause"]
    return pd.Series(state, ids)


def passed_on(result: Result, round: Round | None = None) -> pd.DataFrame:
    """The ``amount`` of each ``kind`` that went from one row of institutions, ``source``, to a ``target``.

    That is payments missed, equity lost to defaulters and sellers, and cash called in from any that ran
    out of it. Given a ``round``, only those who had failed by then pass anything on.
    """
    failed, losses = failed_by(result, round), result.losses
    missed = result.payments[result.payments["shortfall"] > 0]
    missed = missed.rename(columns={"payer": "counterparty", "payee": "id", "shortfall": "amount"})
    losses = losses[losses["counterparty"].notna() & (losses["amount"] > 0) & (losses["channel"] != MISSED)]
    of_cash = losses["effect"] == "cash"
    lost = losses[~of_cash & (losses["counterparty"].isin(failed["id"]) | (losses["channel"] == FIRE_SALES))]
    ran_out_on = failed[failed["cause"] == "illiquid"].set_index("id")["day"].reindex(losses["id"]).to_numpy()
    parts = {MISSED: missed, LOST: lost, CALLED: losses[of_cash & (losses["day"] <= ran_out_on)]}
    columns = ["day", "counterparty", "id", "amount"]
    passed = pd.concat([part[columns].assign(kind=kind) for kind, part in parts.items()])
    if round is not None:
        passed = passed[(passed["day"] <= round.day) & passed["counterparty"].isin(failed["id"])]
    sums = _by_pair(result, passed[passed["counterparty"] != passed["id"]])
    # A missed payment comes back as a loss at close-out, so only a much larger loss is news.
    unpaid = (sums["amount"] * (sums["kind"] == MISSED)).groupby([sums["source"], sums["target"]])
    return sums[(sums["kind"] != LOST) | (sums["amount"] > 2 * unpaid.transform("sum"))]


def felled(result: Result, round: Round) -> pd.DataFrame:
    """What brought down a ``round``, in the columns of ``passed_on``. An imposed default counts for 1."""
    if round.cause == "imposed":
        imposed = {"counterparty": None, "id": round.ids, "amount": 1.0, "kind": SHOCKED}
        return _by_pair(result, pd.DataFrame(imposed))
    lost, losses = blows(result, round), result.losses
    other = lost["counterparty"].mask(lost["counterparty"] == lost["id"])
    of_cash = lost["channel"].isin(losses["channel"][losses["effect"] == "cash"].unique())
    kind = np.select([other.isna(), lost["channel"] == MISSED, of_cash], [SHOCKED, MISSED, CALLED], LOST)
    return _by_pair(result, lost.assign(counterparty=other, kind=kind))


def _by_pair(result: Result, passed: pd.DataFrame) -> pd.DataFrame:
    ids = pd.Index(result.institutions["id"])
    source, target = (ids.get_indexer(pd.Index(passed[end])) for end in ("counterparty", "id"))
    rows = passed[["kind", "amount"]].assign(source=source, target=target)
    return rows.groupby(["source", "target", "kind"], as_index=False).sum()
