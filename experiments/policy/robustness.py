"""Which conclusions are robust, in sentences made from the tables that ``assumptions=True`` adds."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from abm.setup.assumptions import CLOSE_OUT, PRESET, RECOVERY, RESPONSE
from experiments.montecarlo.cases import BASELINE
from experiments.montecarlo.facts import OPEN_DEFAULTS
from experiments.policy.effects import (
    EQUITY_LOST,
    MEASURES,
    SELF_FUNDED_SIDE,
    WITH_OUTSIDE_MONEY,
    matters,
    worded,
)
from experiments.policy.ranking import ranks
from markets.wording import Money, count, joined

_TURNS_NAMED = 4
_TOPICS = {RESPONSE: "how those short of cash pay", PRESET: "the set of rules (the papers' or a market's)"}


def on_the_ranking(totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Whether the ranking survives, who stays first, and what upsets it. Nothing, without policies."""
    changes, places, swaps = totals["assumptions"], tables["ranks"], tables["reversals"]
    if places["policy"].nunique() == 1 or not changes:
        return
    tried = f"{count(len(changes), 'change')} of assumption tried"
    words = {name: change["words"] for name, change in changes.items()}
    if totals["ranking_survives"] is None:
        yield "There is no ranking to test: as the scenario stands, no policy makes a difference."
        apart = places["assumption"][places["rank"] > 1].unique()
        if len(apart):
            yield f"They do differ {_if([words[name] for name in apart])}."
        return
    clear = swaps[swaps["clear"]]
    leads = list(_on_each_side(places, lambda side: _leader(side, words)))
    if clear.empty:
        yield f"The ranking of the policies survives {'all' if len(changes) > 1 else 'the'} {tried}."
    else:
        upsets = clear["assumption"].nunique()
        only = ", but only when self-funded" if (clear["funding"] == SELF_FUNDED_SIDE).all() else ""
        if _keeps_its_leader(places):
            # That the winner holds is the more useful half, so it comes first.
            yield leads.pop(0)
        yield f"The ranking of the policies does not survive: it changes under {upsets} of the {tried}{only}."
    yield from leads
    for name, own in clear.groupby("assumption", sort=False):
        yield _overtaking(words[str(name)], own, places[places["assumption"] == name])
    if close := swaps["assumption"][~swaps["assumption"].isin(clear["assumption"])].unique().tolist():
        yield (
            f"Some swap places {_if([words[name] for name in close])}, but by too little to tell from a tie "
            "or from the luck of the draws."
        )
    yield from _on_each_side(places, lambda side: _best_value(side, words))
    yield from _on_each_side(places, lambda side: _fewest_defaults(side, words))
    yield from _on_each_side(places, lambda side: _turns(side, words))


def _overtaking(change: str, swaps: pd.DataFrame, places: pd.DataFrame) -> str:
    """Who passes whom under one change, beginning with the one that ends highest."""
    funding = swaps["funding"].iloc[0]
    place = places[places["funding"] == funding].set_index("policy")["rank"]
    pairs = swaps[swaps["funding"] == funding].sort_values("ahead", key=lambda p: p.map(place), kind="stable")
    pairs = pairs[["ahead", "behind"]].replace(BASELINE, "having no policy")
    passed = pairs.groupby("ahead", sort=False)["behind"].agg(list)
    first, *others = (f"{ahead} overtakes {joined(behind, 3)}" for ahead, behind in passed.items())
    said = f"{'Self-funded, and if' if funding == SELF_FUNDED_SIDE else 'If'} {change}, {first}."
    if len(others) > 1:
        return f"{said} {len(others):,} others move up too."
    return f"{said} Also, {others[0]}." if others else said


def _on_each_side(places: pd.DataFrame, say: Callable[[pd.DataFrame], Iterator[str]]) -> Iterator[str]:
    """What holds with outside money, and then whatever is different self-funded."""
    given, funded = (
        list(say(places[places["funding"] == side])) for side in (WITH_OUTSIDE_MONEY, SELF_FUNDED_SIDE)
    )
    yield from given
    yield from (f"Self-funded: {sentence}" for sentence in funded if sentence not in given)


def _keeps_its_leader(places: pd.DataFrame) -> bool:
    """Whether one policy is first under every change, whoever pays."""
    always = (places["rank"] == 1).groupby(places["policy"]).all()
    leaders = places["policy"][(places["rank"] == 1) & (places["assumption"] == BASELINE)]
    return bool(always.any()) and BASELINE not in set(leaders)


def _leader(places: pd.DataFrame, words: Mapping[str, str]) -> Iterator[str]:
    firsts = places[places["rank"] == 1].groupby("assumption", sort=False)["policy"].agg(list)
    everyone = places["policy"].nunique()
    if BASELINE in (leaders := firsts[BASELINE]):
        return
    if always := [policy for policy in leaders if all(policy in first for first in firsts)]:
        yield f"{joined(always, 3)} {'stay' if len(always) > 1 else 'stays'} first under every change."
    else:
        lost = [words[str(name)] for name, first in firsts.items() if leaders[0] not in first]
        yield f"{leaders[0]} comes first as the scenario stands, but not {_if(lost)}."
    if level := [words[str(name)] for name, first in firsts.items() if len(first) == everyone]:
        yield f"No policy makes a difference {_if(level)}."


def _best_value(places: pd.DataFrame, words: Mapping[str, str]) -> Iterator[str]:
    best = places[places["best_value"]].set_index("assumption")["policy"]
    if BASELINE not in best:
        return
    others = best[best != best[BASELINE]]
    instead = [
        f"{policy} {_if([words[name] for name in own.index])}"
        for policy, own in others.groupby(others, sort=False)
    ]
    if instead:
        yield f"The best value is {best[BASELINE]} as the scenario stands. It is {'. It is '.join(instead)}."
    elif len(best) == len(words) + 1:
        yield f"{best[BASELINE]} stays the best value under every change."


def _fewest_defaults(places: pd.DataFrame, words: Mapping[str, str]) -> Iterator[str]:
    """Whether another policy comes to leave fewest defaults, which the ranking alone would not show."""
    rows = places.groupby("assumption", sort=False)[["policy", "default_count"]]
    fewest = {name: own["policy"][ranks(own) == 1].tolist() for name, own in rows}
    if BASELINE in (leaders := fewest[BASELINE]):
        return
    if lost := [said for name, said in words.items() if not set(leaders) & set(fewest[name])]:
        yield (
            f"The fewest defaults come with {joined(leaders, 3)} as the scenario stands, but not {_if(lost)}."
        )


def _turns(places: pd.DataFrame, words: Mapping[str, str]) -> Iterator[str]:
    """Policies whose effect on defaults changes sign, which a ranking by missed payments would hide."""
    defaults = places.pivot(index="assumption", columns="policy", values="default_count")
    signs = {
        policy: pd.Series(
            {
                name: matters(old, new) * (1 if new > old else -1)
                for name, old, new in zip(defaults.index, defaults[BASELINE], defaults[policy], strict=True)
            }
        )
        for policy in places["policy"].unique()
    }
    turned = [(policy, sign) for policy, sign in signs.items() if (sign * sign[BASELINE] < 0).any()]
    for policy, sign in turned[:_TURNS_NAMED]:
        does, turns = ("cuts", "raises") if sign[BASELINE] < 0 else ("raises", "cuts")
        when = _if([said for name, said in words.items() if sign[name] == -sign[BASELINE]])
        yield f"{policy} {does} defaults as the scenario stands, but {turns} them {when}."


def on_the_answer(table: pd.DataFrame, money: Money, notes: Collection[str]) -> Iterator[str]:
    """What the answer depends on most, how far each measure moves, and what makes no difference."""
    base, changed = table.iloc[0], table.iloc[1:]
    if changed.empty:
        return
    moves = moved(table)
    if not moves.to_numpy().any():
        yield (
            f"The answer is robust: none of the {count(len(changed), 'change')} of assumption moves it by "
            "over 1%."
        )
    else:
        yield _depends_on(table)
    for measure, noun in MEASURES.items():
        values = changed[measure][moves[measure]]
        if values.empty:
            if base[measure] and moves.to_numpy().any():
                about = "" if (changed[measure] == base[measure]).all() else "about "
                level = worded(measure, base[measure], money)
                yield f"{noun.capitalize()} stay at {about}{level} under every change."
            continue
        ends = {"fall": values.argmin(), "rise": values.argmax()}
        clauses = changed["words"][moves[measure]]
        said = [
            f"{way} to {worded(measure, values.iloc[row], money)} if {clauses.iloc[row]}"
            for way, row in ends.items()
            if (values.iloc[row] > base[measure]) == (way == "rise")
        ]
        yield (
            f"{noun.capitalize()} are {worded(measure, base[measure], money)} as the scenario stands. "
            f"They {', and '.join(said)}."
        )
    by_topic = moves.any(axis=1).groupby(changed["topic"], sort=False).any()
    if OPEN_DEFAULTS in notes:  # that these move nothing would be false comfort
        by_topic = by_topic[by_topic | ~by_topic.index.isin([RECOVERY, CLOSE_OUT])]
    if by_topic.any() and (idle := [_topic(str(topic)) for topic in by_topic.index[~by_topic]]):
        yield f"Changing {joined(idle)}{', one at a time,' * (len(idle) > 1)} moves none of these by over 1%."
    if OPEN_DEFAULTS in notes:
        yield (
            "The run ends before some defaults are closed out, so it cannot show all that recoveries and the "
            "close-out period do. Run more days to test those."
        )


def _depends_on(table: pd.DataFrame) -> str:
    """The topic that moves each measure furthest. They need not agree."""
    steps, nouns = _steps(table), dict[str, list[str]]()
    for measure, noun in MEASURES.items():
        if steps[measure].any():
            nouns.setdefault(_topic(table["topic"].iloc[1 + steps[measure].argmax()]), []).append(noun)
    (first, leading), *others = nouns.items()
    if not others and leading != [MEASURES[EQUITY_LOST]]:
        return f"The answer depends most on {first}."
    return " ".join(f"{joined(own).capitalize()} depend most on {topic}." for topic, own in nouns.items())


def not_varied(totals: Mapping[str, Any]) -> Iterator[str]:
    """The assumptions that were left alone, and why."""
    for topic, reason in totals["not_varied"].items():
        yield f"No change to {_topic(topic)} was tried, because {reason}."


def moved(table: pd.DataFrame) -> pd.DataFrame:
    """For each change in the table ``assumptions``, whether it moves each measure enough to matter."""
    base, changed = table.iloc[0], table.iloc[1:]
    return pd.DataFrame(
        {name: [matters(base[name], value) for value in changed[name]] for name in MEASURES},
        index=changed.index,
        dtype=bool,
    )


def by_weight(table: pd.DataFrame) -> pd.DataFrame:
    """The changes topic by topic, beginning with the topic that moves the measures furthest."""
    steps, changed = _steps(table), table.iloc[1:]
    furthest = (steps / steps.max()).groupby(changed["topic"], sort=False).transform("max").sum(axis=1)
    return changed.loc[furthest.sort_values(ascending=False, kind="stable").index]


def _steps(table: pd.DataFrame) -> pd.DataFrame:
    """How far each change moves each measure, where that matters."""
    values = table[list(MEASURES)]
    return (values.iloc[1:] - values.iloc[0]).abs().where(moved(table), 0.0)


def shown_measures(table: pd.DataFrame) -> dict[str, str]:
    """The measures that are ever above zero, or else the first two."""
    shown = {
        name: noun for name, noun in MEASURES.items() if any(matters(0.0, value) for value in table[name])
    }
    return shown if shown.keys() - {EQUITY_LOST} else dict(list(MEASURES.items())[:2]) | shown


def _if(clauses: list[str], most: int = 3) -> str:
    more = f", or under {count(len(clauses) - most, 'other change')}" if len(clauses) > most else ""
    return f"if {', or if '.join(clauses[:most])}{more}"


def _topic(topic: str) -> str:
    if topic in _TOPICS:
        return _TOPICS[topic]
    return topic.lower() if topic.startswith(("Who", "Market")) else f"the {topic.lower()}"
