"""The story of a solvency cascade, on one network or on an ensemble."""

import math
from collections.abc import Iterator

import pandas as pd

from abm.questions.cascades import CascadeResult, Ranges
from experiments.story import networks
from experiments.story.networks import (
    MEAN_AND_RANGE,
    NEGLIGIBLE,
    RANKED,
    VERDICT,
    listed,
    rows_for,
)
from experiments.story.parts import REMEDY, SPREAD, Chart, Section, Story, Table, Tile, chart, table
from markets.wording import ROUNDING, Money, amount, count, joined, percent, share_of, some

SOURCES = {"shock_loss": "the shock", "fire_sale_loss": "fire sales", "credit_loss": "claims on others"}
"""The columns of loss, and what each is lost on."""
_TITLE = "Solvency cascade"
_CAUSES = {"imposed": "made to fail", "insolvent": "fails at once"}
_NO_TRIGGER = "Nothing sets a cascade off. Name a default, a shock or a loss."
_MATTERS = 1e-3
"""A survivor that loses less than this share of its equity is not listed as hit."""


def story(result: CascadeResult | Ranges, *, name: str | None = None, unit: str | None = None) -> Story:
    """How many fail and who is hit hardest, then the rounds, and the capital that would have stopped it."""
    money = networks.money_of(result, unit)
    if isinstance(result, Ranges):
        return networks.told_of_network(result, _TITLE, [_over_networks(result, money)], money, name=name)
    sections = [
        Section(VERDICT, [*_verdict(result), *_losses(result, money)], [*_ranking(result, money)]),
        Section(SPREAD, [*_rounds(result), *_prices(result)], [*_evidence(result, money)]),
        Section(REMEDY, [*_remedy(result, money)]),
    ]
    everyone = result.institutions
    tiles = [
        Tile("Losses", amount(_lost(everyone).sum()), money.label),
        Tile("Defaults", f"{len(result.defaults):,}", f"of {count(len(everyone), 'institution')}"),
        Tile("By contagion", f"{(everyone['cause'] == 'contagion').sum():,}", "of those defaults"),
    ]
    return networks.told_of_network(result, _TITLE, sections, money, name=name, tiles=tiles)


def _lost(institutions: pd.DataFrame) -> pd.Series:
    return institutions.filter(list(SOURCES)).sum(axis=1)


def _verdict(result: CascadeResult) -> Iterator[str]:
    everyone, failed = result.institutions, len(result.defaults)
    if not failed:
        if _lost(everyone).any():
            yield f"The system absorbs it: none of the {count(len(everyone), 'institution')} defaults."
        else:
            yield _NO_TRIGGER
        return
    causes = everyone["cause"].value_counts()
    knocked_on = causes.get("contagion", 0)
    outcome = "It spreads" if knocked_on else "It brings down nobody else"
    yield (
        f"{outcome}: {failed:,} of {count(len(everyone), 'institution')} "
        f"{'defaults' if failed == 1 else 'default'}."
    )
    ways = {
        "imposed": ("is made to fail", "are made to fail"),
        "insolvent": ("has no equity left before any contagion", "have no equity left before any contagion"),
        "contagion": ("falls through contagion", "fall through contagion"),
    }
    if len(causes.drop("", errors="ignore")) > 1:
        parts = [f"{n:,} {words[int(n > 1)]}" for cause, words in ways.items() if (n := causes.get(cause, 0))]
        yield f"Of these, {joined(parts)}."
    elif knocked_on:
        yield "Nobody fails on the first loss alone. All fall through what they pass on to each other."


def _losses(result: CascadeResult, money: Money) -> Iterator[str]:
    sums = result.institutions.filter(list(SOURCES)).sum()
    if not (total := sums.sum()) > 0:
        yield from ["Nobody loses anything by it."] * bool(result.defaults)
        return
    parts = {SOURCES[str(source)]: loss for source, loss in sums.items() if loss > ROUNDING * total}
    how = f": {joined([f'{money(loss)} from {source}' for source, loss in parts.items()])}"
    equity = result.institutions["equity"].clip(lower=0).sum()
    if total < NEGLIGIBLE * equity:
        yield f"Losses are next to nothing beside the system's equity of {money(equity)}."
        return
    against = f" The system began with equity of {money(equity)}." if equity else ""
    if total > equity and sums["credit_loss"]:
        against += " A loss counts at each institution that it passes through."
    how = how if len(parts) > 1 else f", all from {next(iter(parts))}"
    yield f"Losses come to {money(total)}{how}.{against}"


def _ranking(result: CascadeResult, money: Money) -> Iterator[Table | Chart]:
    everyone = result.institutions.assign(lost=_lost(result.institutions))
    hit = everyone[everyone["defaulted"] | (everyone["lost"] > _MATTERS * everyone["equity"].abs())]
    if hit.empty:
        return
    hit = hit.sort_values(["round", "lost"], ascending=[True, False], kind="stable")
    by_round = "fails in round " + hit["round"].astype("string")
    outcome = hit["cause"].map(_CAUSES).astype("string").fillna(by_round).fillna("survives")
    losses = {f"lost on {words}": hit[source] for source, words in SOURCES.items() if source in hit}
    columns = {
        "outcome": outcome,
        "equity before": hit["equity"],
        **{heading: lost for heading, lost in losses.items() if lost.any()},
        "equity after": hit["equity_after"],
        **({"owed": hit["owed"], "paid": hit["paid"]} if "paid" in hit else {}),
        **({"share of its debts written down": hit["stress"].map(percent)} if "stress" in hit else {}),
    }
    order = "in the order of failure" if result.defaults else "largest loss first"
    title = f"Who is hit, {order}"
    spared = ((hit["cause"] == "imposed") & (hit["equity_after"] > 0)).any()
    caption = money.caption + " One that is made to fail defaults whatever its equity." * bool(spared)
    yield table(title, rows_for(hit, columns), words=2, caption=caption, of=len(hit))
    if len(shown := hit[hit["lost"] > 0].nlargest(RANKED, "lost")) > 1:
        parts = networks.by_name(result, shown)
        caption = "A bar that passes its mark is a default."
        by_source = parts.filter(list(SOURCES)).rename(columns=SOURCES)
        yield chart(
            "The largest losses, beside equity",
            "cascades.losses_chart",
            by_source,
            parts["equity"],
            money.unit,
            caption=caption,
        )


def _rounds(result: CascadeResult) -> Iterator[str]:
    everyone = result.institutions
    fallen = everyone[everyone["cause"] == "contagion"].sort_values(
        "credit_loss", ascending=False, kind="stable"
    )
    if fallen.empty:
        return
    first, counts = (
        fallen[fallen["round"] == fallen["round"].min()],
        fallen["round"].value_counts().sort_index(),
    )
    yield f"The first round of contagion brings down {listed(result, first['id'])}."
    if len(counts) > 1:
        each = (
            joined([f"{number:,}" for number in counts], RANKED)
            if len(counts) <= RANKED
            else some(counts.tolist(), RANKED)
        )
        yield f"It takes {len(counts):,} rounds to stop. The defaults in each are {each}."


def _prices(result: CascadeResult) -> Iterator[str]:
    if len(result.assets) and result.assets["sold"].any():
        lowest = result.assets.nsmallest(1, "price").iloc[0]
        yield (
            f"After fire sales, the price of {lowest['asset']} ends lowest, "
            f"{percent(1 - lowest['price'])} down."
        )


def _evidence(result: CascadeResult, money: Money) -> Iterator[Table | Chart]:
    if len(result.rounds) > 2:
        yield chart("Defaults, round by round", "cascades.rounds_chart", result.rounds)
    if "fire_sale_loss" not in result.institutions or not result.assets["sold"].any():
        return
    assets = result.assets.nsmallest(RANKED, "price")
    frame = assets[["asset", "held", "sold"]].assign(fall_in_price=(1 - assets["price"]).map(percent))
    counted = " The fall counts the shock too." * bool(result.asked.get("shock"))
    yield table("Fire sales", frame, caption=money.caption + counted)
    if len(hidden := result.hidden_exposures.head(5)):
        called = networks.names(result)
        frame = hidden.assign(id=hidden["id"].map(called), other=hidden["other"].map(called))
        frame = frame.rename(
            columns={"id": "who would lose", "other": "if this one sold everything", "amount": "the loss"}
        )
        yield table("Largest hidden exposures through common holdings", frame, words=2, caption=money.caption)


def _remedy(result: CascadeResult, money: Money) -> Iterator[str]:
    everyone = result.institutions
    fallen = everyone[everyone["cause"] == "contagion"]
    if fallen.empty:
        return
    if not math.isnan(result.first_round_gap):
        first = fallen[fallen["round"] == 1].sort_values("credit_loss", ascending=False, kind="stable")
        yield (
            f"Another {money(result.first_round_gap)} of capital, "
            f"held by {listed(result, first['id'])}, would "
            "have stopped all contagion."
        )
    elif (gap := -fallen["equity_after"].clip(upper=0).sum()) > 0:
        yield (
            f"Those that fall through contagion end {money(gap)} short of capital. That much more would have "
            "saved them all, and less might, since each one saved spares others."
        )


def _over_networks(ranges: Ranges, money: Money) -> Section:
    summary, everyone = ranges.summary.set_index("measure"), ranges.institutions

    def between(measure: str, words: Money) -> str:
        low, high = (words(summary[side][measure]) for side in ("low", "high"))
        return low if low == high else f"between {low} and {high}"

    defaults, lost = summary["median"]["default_count"], summary["median"]["credit_loss"]
    sentences = [
        f"In the median of {count(len(ranges.networks), 'estimated network')}, {defaults:,.0f} of "
        f"{count(len(everyone), 'institution')} {'defaults' if defaults == 1 else 'default'}, and "
        f"{money(lost)} is lost on claims.",
        f"In nine networks out of ten, the defaults number {between('default_count', Money())} and "
        "that loss is "
        f"{between('credit_loss', money)}.",
    ]
    hit = everyone[(everyone["defaulted"] > 0) | (everyone["credit_loss"] > 0)]
    if hit.empty:
        return Section(VERDICT, sentences[:1] if summary["high"]["shock_loss"] else [_NO_TRIGGER])
    columns = {
        "networks in which it fails": hit["defaulted"].map(share_of),
        "lost on claims": networks.with_range(hit, "credit_loss"),
    }
    caption = f"{money.caption} {MEAN_AND_RANGE}"
    ranking = table("Most at risk", rows_for(hit, columns), caption=caption, of=len(hit))
    largest = networks.by_name(ranges, hit.nlargest(RANKED, "credit_loss"))
    label = f"Lost on claims ({money.unit})"
    drawn = chart(
        "Who loses most", "resilience.ranges_chart", largest, "credit_loss", label, caption=networks.WHISKERS
    )
    return Section(VERDICT, sentences, [ranking, drawn])
