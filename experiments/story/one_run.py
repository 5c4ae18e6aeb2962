"""The story of one run. Its sentences are the result's findings, and here they get tables and charts."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from abm import Result, Setup
from abm.results.causes import failed_through_others, in_order_of_cause, main_causes
from abm.results.channels import channel_words
from abm.results.findings import LEAST_SHARE, has_unbooked_losses, headline_findings, losers
from abm.results.frames import margin_was_seized, names_of
from abm.results.topics import Finding, Topic, about
from agents.books.portfolios import FIRE_SALES
from experiments import calls
from experiments.spread import rounds
from experiments.story.parts import (
    HAPPENED,
    REMEDY,
    SPREAD,
    Chart,
    Section,
    Story,
    Table,
    Tile,
    chart,
    headed,
    named,
    table,
)
from experiments.story.telling import told
from experiments.wording import AMPLIFICATION, BEFORE_DEFAULT, SHORTFALL
from markets.wording import amount, count, plural, the_ccp

HIT = "Hit: it was not paid, or lost equity through another's default or forced sales."
_NOT_BOOKED = " Bad luck and the state of the economy count towards a default, but not as equity lost."
_NOT_FINAL = "These figures are not final, since the run stops with more to come."
_RANKED, _ON_SCREEN = 10, 6
_LACKS = {"illiquid": "cash", "insolvent": "capital"}

# How earlier releases began the findings that are now told afresh, and marked those of two other topics.
_RETOLD = re.compile(
    r"None of the|[\d,]+ of [\d,]+ institution|Late but|Largest losses of|Variation margin of"
    r"|Payments (of|that)|There is no shortfall|Even if paid|Calls for initial margin"
    r"|(Contagion|Withholding payments) amplifies|Guaranteeing"
)
_OLD_TOPICS = {Topic.UNFINISHED: ": run |are not booked|still on its way", Topic.DETAIL: "ritical receivable"}


def story(result: Result, *, name: str | None = None, setup: Setup | None = None) -> Story:
    """What happened, how it spread and what would have stopped it. The ``setup`` adds the network."""
    result = _up_to_date(result)
    happened, spread, remedy = _on_screen(result)
    sections = [
        replace(happened, detail=[*_outcomes(result)]),
        replace(
            spread,
            exhibits=[*spread.exhibits, *_paths_of_spread(result, setup)],
            detail=[*_pictures_of_spread(result)],
        ),
        replace(remedy, detail=[*_rescues(result)]),
    ]
    further = Section("Further measures", about(Topic.DETAIL, result.findings), [*_stress_by_type(result)])
    return _told(result, sections, name=name, tiles=tiles(result), appendix=[further])


def in_brief(result: Result) -> Story:
    """The part of a fresh result's story that a terminal shows, which is quicker to make."""
    return _told(result, _on_screen(result))


def _told(result: Result, sections: Sequence[Section], **more: Any) -> Story:
    return told(result, "Stress test", sections, caveats=about(Topic.UNFINISHED, result.findings), **more)


def _on_screen(result: Result) -> tuple[Section, Section, Section]:
    said = {topic: about(topic, result.findings) for topic in Topic}
    said[Topic.HAPPENED] += [_NOT_FINAL] * bool(said[Topic.UNFINISHED])
    return (
        Section(
            HAPPENED, said[Topic.HAPPENED], [_by_type(result), *_by_currency(result), *_by_group(result)]
        ),
        Section(SPREAD, said[Topic.SPREAD], [_in_order(result)] if len(result.defaults) else []),
        Section(REMEDY, [*said[Topic.REMEDY], *_untested(result, said[Topic.REMEDY])]),
    )


def tiles(result: Result) -> list[Tile]:
    """The headline figures that the scenario's channels give a meaning to: money, and then defaults."""
    totals, size = result.totals, len(result.institutions)
    sums = {
        "Margin called": totals["margin_due"],
        "Funding called in": totals.get("funding_called"),
        "Repo calls": totals.get("repo_calls"),
        "Holdings sold": totals.get("holdings_sold"),
    }
    unit = result.money.label
    shown = [Tile(label, amount(total), unit) for label, total in sums.items() if total]
    shown.append(Tile("Shortfall", amount(totals["shortfall"]), unit))
    shown.append(
        Tile("Equity lost", amount(equity_lost(result)), f"{unit}, before others' gains".lstrip(", "))
    )
    if used := totals.get("ccp_prefunded_used"):
        whose = (
            "at the worst CCP"
            if (result.institutions["type"] == "ccp").sum() > 1
            else "counting its own capital"
        )
        shown.append(Tile("CCP fund used", f"{used:.0%}" if used >= 0.01 else "<1%", whose))
    return [*shown, Tile("Defaults", f"{totals['default_count']:,}", f"of {count(size, 'institution')}")]


def equity_lost(result: Result) -> float:
    """The falls in equity, which others' gains do not offset."""
    return float(losers(result.institutions)["loss"].sum())


def largest_defaults(result: Result) -> pd.DataFrame:
    """Every default, by its shortfall and then its loss."""
    sizes = result.institutions[["id", "shortfall", "loss"]]
    failed = result.defaults[["id", "type", "cause", "day"]].merge(sizes)
    return failed.sort_values(["shortfall", "loss"], ascending=False, kind="stable")


def _up_to_date(result: Result) -> Result:
    """A result that an earlier release saved, with its defaults in order and its findings told afresh."""
    if any(isinstance(finding, Finding) for finding in result.findings):
        return result
    tables = {**result.tables, "defaults": in_order_of_cause(result.defaults, result.losses)}
    findings = list(headline_findings(result.totals, tables, result.money))
    for said in (said for said in result.findings if not _RETOLD.match(said)):
        topic = next((topic for topic, words in _OLD_TOPICS.items() if re.search(words, said)), Topic.SPREAD)
        if topic != Topic.DETAIL or result.defaults.empty:
            findings.append(topic(said))
    return Result(result.totals, tables, tuple(findings), result.notes, result.scenario, result.run)


def _outcomes(result: Result) -> Iterator[Table | Chart]:
    if result.institutions["type"].nunique() > 1:
        yield chart("How each type of institution fared", "types_chart", result)
    so_far = result.timeline.groupby("day")[["defaults", "shortfall"]].sum()
    all_at_once = so_far["defaults"].any() and len(so_far.drop_duplicates()) == 1
    if len(so_far) > 1 and not all_at_once:
        yield chart("How the damage built up, day by day", "timeline_chart", result)
    if result.channels["loss"].any():
        yield chart("Equity lost, by channel", "channels_chart", result)
    yield from _hit_hardest(result)


def _by_type(result: Result) -> Table:
    everyone = result.institutions
    lost = everyone["loss"].where(everyone["id"].isin(losers(everyone)["id"]), 0.0)
    columns = {
        "institutions": pd.Series(1, everyone.index),
        "margin called": everyone["owes"],
        "shortfall": everyone["shortfall"],
        "equity lost": lost,
        "equity gained": -everyone["loss"].clip(upper=0),
        "defaults": everyone["defaulted"].astype(int),
    }
    sums = pd.DataFrame(columns).groupby(everyone["type"].map(plural)).sum()
    sums = sums.sort_values(["equity lost", "shortfall"], ascending=False, kind="stable")
    if len(sums) > 1:
        sums = pd.concat(
            [sums, pd.DataFrame({name: [column.sum()] for name, column in sums.items()}, ["all"])]
        )
    idle = [name for name in list(columns)[1:-1] if not sums[name].any()]
    if 0 < sums["equity gained"].max() < LEAST_SHARE * sums["equity lost"].max():
        idle.append("equity gained")
    caption = result.money.caption + (
        f" {SHORTFALL}" if result.shortfall and result.totals["initial_margin"] else ""
    )
    return table("", sums.drop(columns=idle).reset_index(names="type"), caption=caption)


def _by_currency(result: Result) -> Iterator[Table]:
    if (called := result.tables.get("calls_by_currency")) is None or called.empty:
        return
    by_day = called.groupby(["currency", "day"])["owes"].sum()
    sums = called.groupby("currency")[["owes", "owes_in_currency"]].sum()
    # A CCP passes on all that its members owe, and would always be the largest payer.
    ccps = result.institutions["id"][result.institutions["type"] == "ccp"]
    by_payer = (
        called["owes"].mask(called["id"].isin(ccps), 0).groupby([called["currency"], called["id"]]).sum()
    )
    frame = pd.DataFrame(
        {
            "largest payer": by_payer.groupby("currency").idxmax().str[1].map(names_of(result.institutions)),
            "called": sums["owes"],
            "on the heaviest day": by_day.groupby("currency").max(),
            "called, in that currency": sums["owes_in_currency"],
        }
    ).sort_values("called", ascending=False)
    if called["day"].nunique() == 1:
        frame = frame.drop(columns="on the heaviest day")
    caption = (
        f"Amounts are in {result.money.unit}, but for the last column. Calls are netted within each "
        "currency, so they can add up to more than the margin called."
    )
    yield table("Calls by currency", frame[frame["called"] > 0].reset_index(), words=2, caption=caption)


def _by_group(result: Result) -> Iterator[Table]:
    if (groups := result.tables.get("by_group")) is None or groups.empty:
        return
    names = {
        "owes": "margin called",
        "owes_within_group": "of which within the group",
        "loss": "net equity lost",
    }
    wanted = ["group", "institutions", "owes", "owes_within_group", "shortfall", "loss", "defaults"]
    frame = groups.sort_values("loss", ascending=False, kind="stable").filter(wanted).rename(columns=names)
    caption = f"{result.money.caption} A negative loss is a gain."
    yield table("Groups", frame.head(_RANKED), caption=caption, on_screen=_ON_SCREEN, of=len(frame))


def _hit_hardest(result: Result) -> Iterator[Table]:
    """The largest defaults, if they are too many to list in order, and the survivors whose losses matter."""
    everyone, caption = result.institutions, result.money.caption
    if len(result.defaults) > _RANKED:
        failed = (
            largest_defaults(result)
            .head(_RANKED)
            .drop(columns="cause")
            .rename(columns={"loss": "equity lost"})
        )
        failed = failed if result.shortfall else failed.drop(columns="shortfall")
        meaning = caption + _NOT_BOOKED * has_unbooked_losses(result.losses)
        yield table("Largest defaults", headed(failed, everyone), words=2, caption=meaning)
    hit = everyone.assign(loss=everyone["loss"].clip(lower=0))
    matters = (hit["loss"] > LEAST_SHARE * hit["loss"].max()) & hit["id"].isin(losers(everyone)["id"])
    matters |= hit["shortfall_borne"] > LEAST_SHARE * hit["shortfall_borne"].max()
    survivors = hit[matters & ~hit["defaulted"]]
    if len(survivors):
        worst = survivors.loc[survivors[["loss", "shortfall_borne"]].max(axis=1).nlargest(_RANKED).index]
        names = {"shortfall_borne": "payments not received", "loss": "equity lost"}
        frame = worst[["id", "type", *(name for name in names if worst[name].any())]].rename(columns=names)
        yield table("Survivors hit hardest", headed(frame, everyone), words=2, caption=caption)


def _paths_of_spread(result: Result, setup: Setup | None) -> Iterator[Chart]:
    if setup is not None:
        title = "Who failed, and through whom" if len(result.defaults) else "Who passed losses to whom"
        yield chart(title, "network_chart", result, setup, caption=HIT)
    if (id := worth_explaining(result)) is not None:
        yield chart(f"How the shock reached {names_of(result.institutions)[id]}", "chain_chart", result, id)
    elif len(calls.strained_calls(result)):
        yield _calls(result)


def _calls(result: Result) -> Chart:
    return chart("How calls were met", "calls_chart", result, caption=calls.CAPTION)


def _pictures_of_spread(result: Result) -> Iterator[Chart]:
    if result.defaults["wave"].nunique() > 1 and len(result.defaults) > _RANKED:
        yield chart("Defaults, round by round", "rounds_chart", result)
    if len(calls.strained_calls(result)) and worth_explaining(result) is not None:
        yield _calls(result)
    if "waterfall" in result.tables:
        for ccp in result.waterfall["ccp"][result.waterfall["amount"] > 0].unique():
            yield chart(f"The waterfall of {the_ccp(ccp)}", "waterfall_chart", result, ccp=ccp)


def worth_explaining(result: Result) -> str | None:
    """The largest default that others' failure brought about, or else the largest that the shock did."""
    caused = result.defaults[result.defaults["cause"] != "imposed"]
    later = caused[caused["id"].isin(failed_through_others(result.tables))]
    among = later if len(later) else caused
    return str(among.nlargest(1, "gap")["id"].iloc[0]) if len(among) else None


def _in_order(result: Result) -> Table:
    """Who fell, round by round. Where they are many, a row stands for a round's largest."""
    defaults, many = result.defaults, len(result.defaults) > _RANKED
    shown = defaults.drop_duplicates("wave").head(_RANKED) if many else defaults
    in_the_day = {round.wave: round.number for round in rounds(result)}
    frame = pd.DataFrame(
        {
            "day": shown["day"].astype(str),
            "round": shown["wave"].map(in_the_day).astype(str),
            "defaults": shown["wave"].map(defaults["wave"].value_counts()).map("{:,}".format),
            "the largest" if many else "institution": named(shown, result.institutions)["id"],
            "its main cause" if many else "main cause": shown["id"]
            .map(_main_causes(result, shown))
            .fillna("–"),
            "it lacked": [
                f"{amount(gap)} of {_LACKS[cause]}" if gap > 0 else "–"
                for gap, cause in zip(shown["gap"], shown["cause"], strict=True)
            ],
        }
    )
    caption = f"{result.money.caption} Each fails on the shock, or on what those of earlier rounds passed on."
    if not many:
        frame = frame.drop(columns="defaults")
    return table(
        "Defaults in the order of cause",
        frame,
        words=len(frame.columns) - 1,
        caption=caption,
        on_screen=_ON_SCREEN if many else None,
        of=len(in_the_day) if many else None,
    )


def _main_causes(result: Result, shown: pd.DataFrame) -> dict[str, str]:
    """What brought each of those down, in a few words."""
    names, causes = names_of(result.institutions), main_causes(result.defaults, result.losses)
    said = dict.fromkeys(shown["id"][shown["cause"] == "imposed"], "imposed by the scenario")
    for id, cause in causes[causes.index.isin(shown["id"])].iterrows():
        words = channel_words(cause["channel"])
        if pd.notna(other := cause["counterparty"]):
            who = f"{names.get(other, other)}{'' if cause['alone'] else ' and others'}"
            words = f"not paid by {who}" if cause["channel"] == "missed payment" else f"{words} ({who})"
        said[id] = words
    return said


def _untested(result: Result, remedies: Sequence[str]) -> Iterator[str]:
    harm = remedies or result.totals["loss_by_channel"].get(FIRE_SALES)
    if harm and (policies := tomllib.loads(result.scenario).get("policies")):
        some = "a policy" if len(policies) == 1 else f"{len(policies)} policies"
        yield f"The scenario names {some}, which a comparison would test. This run uses none."


def _rescues(result: Result) -> Iterator[Chart]:
    if len(ranking := result.contributions) > 1:
        shares = ranking.set_index("id")["contribution"].rename(names_of(result.institutions).to_dict())
        caption = "Each guarantee is tried alone, so the shares need not add up to 100%."
        if result.run["days"] > 1:
            caption = f"On day {ranking['day'].iloc[0]}, which added most to the shortfall. {caption}"
        title = "Whose rescue would help most"
        yield chart(title, "contributions_chart", shares, caption=caption, most=_RANKED, title="")


def _stress_by_type(result: Result) -> Iterator[Table]:
    # The first release did not keep what went unpaid, and saved another ratio as the amplification.
    if not result.totals["initial_stress"] or "unpaid" not in result.by_type:
        return
    columns = ["type", "initial_stress", "unpaid", "shortfall", "amplification"]
    frame = result.by_type[columns].replace({"type": {"ccp": "CCP"}})
    if not margin_was_seized(result.institutions):
        frame = frame.drop(columns="shortfall")
    later = BEFORE_DEFAULT if result.institutions["unpaid_in_default"].any() else ""
    meaning = f"Initial stress is what they lack even if paid in full. {AMPLIFICATION}{later}"
    yield table("Amplification by type", frame, caption=f"{result.money.caption} {meaning}")
