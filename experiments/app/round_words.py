"""One round of defaults, in sentences and a table."""

from collections.abc import Iterator, Mapping

import pandas as pd

from abm import Result
from abm.results.causes import main_causes
from abm.results.channels import channel_words
from experiments.charts.distress import outside
from experiments.spread import Round, blows
from experiments.story import Table, table
from markets.wording import count, joined

_NAMED, _LISTED, _CHANNELS = 3, 8, 3
_LEAST_SHARE = 0.02
_LACKS = {"illiquid": "cash", "insolvent": "capital"}


def sentences(result: Result, round: Round, names: Mapping[str, str]) -> Iterator[str]:
    """Who fails in it, what brought them down, and how many have failed so far."""
    failed, money, one = _failed(result, round), result.money, len(round.ids) == 1
    who = joined([names.get(id, id) for id in failed["id"]], _NAMED)
    if round.cause == "imposed":
        yield f"The scenario puts {who} in default."
    else:
        gap = failed["gap"].sum()
        lacking = f", {money(gap)} short{'' if one else ' in all'}" if gap > 0 else ""
        yield f"{who} {'runs' if one else 'run'} out of {_LACKS[round.cause]}{lacking}."
        lost = blows(result, round)
        market = f"{outside(result)} and the market"
        from_others = lost["counterparty"].notna() & (lost["counterparty"] != lost["id"])
        for source, part in (("Other institutions", from_others), (market, ~from_others)):
            sums = lost[part].groupby("channel")["amount"].sum().nlargest(_CHANNELS)
            sums = sums[sums > _LEAST_SHARE * lost["amount"].sum()]
            if parts := [f"{money(size)} through {channel_words(str(name))}" for name, size in sums.items()]:
                yield f"{source} cost {'it' if one else 'them'} {joined(parts)}."
    so_far = int((result.defaults["wave"] <= round.wave).sum())
    yield f"That makes {so_far:,} of {count(len(result.institutions), 'institution')} in default."


def who_fails(result: Result, round: Round, names: Mapping[str, str]) -> Table:
    """Those that fall furthest short, each with the loss that decided it."""
    failed = _failed(result, round).head(_LISTED)
    frame = failed[["id", "type"]].rename(columns={"id": "institution"})
    caption = f"The {_LISTED} of {len(round.ids):,} that fall furthest short. " * (len(round.ids) > _LISTED)
    if round.cause == "imposed":
        return table("Who fails", frame, words=2)
    largest = main_causes(result.defaults, result.losses).reindex(failed["id"]).dropna(subset="channel")
    causes = {
        id: channel_words(channel) + ("" if pd.isna(other) or other == id else f" ({names[other]})")
        for id, channel, other in largest[["channel", "counterparty"]].itertuples()
    }
    frame["deciding loss"], frame["short by"] = failed["id"].map(causes), failed["gap"]
    return table("Who fails", frame, words=3, caption=caption + result.money.caption)


def _failed(result: Result, round: Round) -> pd.DataFrame:
    own = result.defaults[result.defaults["wave"] == round.wave]
    return own.sort_values("gap", ascending=False, kind="stable")
