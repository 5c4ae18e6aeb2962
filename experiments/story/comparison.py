"""The story of a comparison."""

from collections.abc import Iterator

import pandas as pd

from agents.clearing.layers import LAYERS
from experiments.montecarlo.cases import BASELINE
from experiments.policy import Comparison, findings
from experiments.policy.display import (
    GAINING,
    MISSED,
    NO_POLICY,
    Side,
    cost_legend,
    costs_by_kind,
    extra_cost,
    paired_changes,
    sides,
)
from experiments.policy.effects import HARMS, matters, worded
from experiments.policy.notes import ONE_PATH
from experiments.policy.ranking import RANKED_BY, harms_in_order, ranks, shortfall_is_slight
from experiments.story import sensitivity
from experiments.story.parts import HAPPENED, Chart, Section, Story, Table, Tile, chart, table
from experiments.story.policy_words import changes_in_words
from experiments.story.telling import told
from markets.wording import Money, amount, joined, plural

_ON_SCREEN = 16


def story(comparison: Comparison, *, name: str | None = None) -> Story:
    """Which policy does best, what each costs and saves and for whom, and how robust that is."""
    answers, varied = sides(comparison), "assumptions" in comparison.totals
    sections = [*_on_policies(comparison, answers)] if answers[0].names else []
    tiles = [*_tiles(answers, comparison.money)] if answers[0].names else []
    caveats: list[str] = []
    if varied:
        # Whether the ranking survives is the question that was asked, so it leads.
        doubts = _doubts(comparison, answers[0].policies)
        sections = [*sensitivity.sections(comparison, doubts), *sections]
        tiles, caveats = sensitivity.tiles(comparison), sensitivity.caveats(comparison)
    subject = "Test of the assumptions" if varied else "Policy comparison"
    appendix = [Section("The keys behind each row", exhibits=[_definitions(comparison)])]
    return told(comparison, subject, sections, name=name, tiles=tiles, caveats=caveats, appendix=appendix)


def _on_policies(comparison: Comparison, answers: list[Side]) -> Iterator[Section]:
    money, paths = comparison.money, comparison.run["paths"]
    given, funded = answers[0].differences, answers[-1].differences
    verdict = [
        *_verdict(answers, money, paths),
        *_doubts(comparison, answers[0].policies),
        *[findings.SELF_FUNDED] * (len(answers) > 1),
        *_when_self_funded(answers),
        *findings.on_value(given, funded, money),
        *findings.on_who_pays(given, funded, money),
    ]
    ranking = [_ranking(comparison, side, last=side is answers[-1]) for side in answers]
    yield Section("Which policy does best", verdict, [*ranking, _chart(comparison)])
    yield Section(f"{HAPPENED} with no policy", [findings.on_the_baseline(given, money, paths=paths)])
    intervals = [_intervals(comparison, side) for side in answers if paths > 1]
    detail = [shown for side in answers for shown in (_costs(side, money), *_layers(side, money))]
    yield Section(
        "What each policy does",
        [*findings.on_each_policy(given, funded, money)],
        [_changes(comparison, answers[0].names), *intervals],
        detail,
    )
    yield Section(
        "Who gains and who loses",
        exhibits=[_incidence(comparison, side, last=side is answers[-1]) for side in answers],
    )


def _verdict(answers: list[Side], money: Money, paths: int) -> Iterator[str]:
    """The first of the ranking, for each answer that has its own, and any with fewer defaults."""
    policies = answers[0].policies.set_index("policy")
    effects, leaders = findings.by_policy(answers[0].differences), _leaders(answers[0])
    if BASELINE in leaders:
        worse = ranks(policies).max() > 1
        yield f"No policy does better than having none{'' if worse else ', and none does worse'}."
    else:
        best, only = leaders[0], len(policies) == 2
        moved = {harm: effects[best][harm] for harm in harms_in_order(policies) if harm in effects[best]}
        moved = {harm: effect for harm, effect in moved.items() if effect.sign} or moved
        cuts = [effect.from_and_to(harm, money) for harm, effect in moved.items() if effect.size <= 0]
        rises = [effect.from_and_to(harm, money) for harm, effect in moved.items() if effect.size > 0]
        leads = "helps" if only else f"does best of the {len(policies) - 1:,} policies"
        if (cuts and rises) or (not only and _better_elsewhere(policies, leaders)):
            leads += f" on {HARMS[next(iter(moved))]}"
        does = [f"{verb} {joined(harms)}" for verb, harms in (("cuts", cuts), ("raises", rises)) if harms]
        yield f"{best} {leads}: {'on average ' if paths > 1 else ''}it {', but '.join(does)}."
        if equals := leaders[1:]:
            yield f"{joined(equals, 3)} {'does' if len(equals) == 1 else 'do'} as well."
    for harm, name in _better_elsewhere(policies, leaders).items():
        least = worded(harm, policies[harm][name], money)
        smaller, smallest = ("fewer", "fewest") if harm == "default_count" else ("smaller", "smallest")
        if name != BASELINE:
            yield f"{name} leaves the {smallest} {HARMS[harm]}: {least}."
        elif len(policies) > 2:
            yield f"No policy leaves {smaller} {HARMS[harm]} than having none."


def _better_elsewhere(policies: pd.DataFrame, leaders: list[str]) -> dict[str, str]:
    """For each later harm of the ranking, the policy that leaves least of it, if that beats the leaders."""
    later = [harm for harm in harms_in_order(policies)[1:] if harm in policies and harm != "shortfall"]
    beaten = (harm for harm in later if matters(policies[harm].min(), policies[harm][leaders].min()))
    return {harm: str(policies[harm].idxmin()) for harm in beaten}


def _when_self_funded(answers: list[Side]) -> Iterator[str]:
    leaders, *others = map(_leaders, answers)
    for own in others:
        if not set(own) & set(leaders):
            yield f"Self-funded, {'having no policy' if BASELINE in own else own[0]} does best."


def _doubts(comparison: Comparison, policies: pd.DataFrame) -> Iterator[str]:
    """What the verdict must not be read without."""
    if ONE_PATH in comparison.notes:
        yield "That is on one path of a random scenario, so any difference may be luck."
    if shortfall_is_slight(policies):
        yield (
            "Missed payments are next to nothing beside the margin called, under any policy or none. So "
            "the ranking goes by defaults."
        )


def _leaders(side: Side) -> list[str]:
    """Those in first place, the cheapest first."""
    first = side.policies[ranks(side.policies) == 1]
    return list(first.sort_values("cost", kind="stable")["policy"])


def _tiles(answers: list[Side], money: Money) -> Iterator[Tile]:
    """Each harm with no policy, beside the least that any policy leaves, and at what cost."""
    for harm, noun in _harms(answers[0].policies).items():
        unit = "institutions" if harm == "default_count" else money.label
        yield Tile(f"{noun.capitalize()}, no policy", amount(answers[0].policies[harm].iloc[0]), unit)
        yield _least(answers[0].policies, harm, f"{noun.capitalize()}, best policy", money)


def _harms(policies: pd.DataFrame) -> dict[str, str]:
    """The harms that occur under any policy or none, or else the first two."""
    occur = {harm: noun for harm, noun in HARMS.items() if harm in policies and policies[harm].any()}
    return occur or dict(list(HARMS.items())[:2])


def _least(policies: pd.DataFrame, harm: str, label: str, money: Money) -> Tile:
    unit = f"{money.label}; " if money.label and harm != "default_count" else ""
    least = policies[harm].min()
    if not matters(least, policies[harm].iloc[0]):
        return Tile(label, amount(least), f"{unit}no policy does better")
    costs = extra_cost(policies)[policies[harm] == least]
    cheapest = policies["policy"][costs.index[costs == costs.min()]].tolist()
    price = f"at a cost of {money(costs.min())}" if costs.min() > 0 else "at no extra cost"
    return Tile(label, amount(least), f"{unit}{joined(cheapest, 2)}, {price}")


def _ranking(comparison: Comparison, side: Side, *, last: bool) -> Table:
    policies = side.policies.assign(cost=extra_cost(side.policies), rank=ranks(side.policies))
    columns = {"rank": "rank", "policy": "policy", "cost": "extra cost"} | _harms(policies)
    ranked = policies.sort_values(["rank", "cost"], kind="stable")[list(columns)].rename(columns=columns)
    caption = f"{comparison.money.caption} {RANKED_BY} {MISSED} {cost_legend(policies)}" if last else ""
    return table(
        side.title("Cost beside benefit"),
        _for_reading(ranked),
        words=2,
        caption=caption,
        on_screen=_ON_SCREEN,
    )


def _chart(comparison: Comparison) -> Chart:
    whiskers = f" Whiskers are {sensitivity.intervals(comparison)}." if comparison.run["paths"] > 1 else ""
    caption = f"Blue is less than with no policy, and orange is more.{whiskers}"
    return chart("What each policy costs and saves", "policies_chart", comparison, caption=caption)


def _intervals(comparison: Comparison, side: Side) -> Table:
    caption = f"{comparison.money.caption} In brackets: {sensitivity.intervals(comparison)}."
    changes = paired_changes(side.differences, side.names)
    return table(side.title("Change from having no policy"), changes, caption=caption, on_screen=_ON_SCREEN)


def _costs(side: Side, money: Money) -> Table:
    costs = costs_by_kind(side.shown)
    caption = f"{money.caption} Tied up is the sum of the columns before it."
    if "unfunded" in costs:
        caption += " Unfunded is what institutions have no cash for."
    return table(side.title("What the cost is made of"), _for_reading(costs), caption=caption)


def _layers(side: Side, money: Money) -> Iterator[Table]:
    layers = {f"waterfall.{layer}": words for layer, words in LAYERS.items()}
    if used := [name for name in layers if name in side.shown and side.shown[name].any()]:
        drawn = side.shown[["policy", *used]].rename(columns=layers)
        yield table(side.title("CCP layers used"), _for_reading(drawn), caption=money.caption)


def _changes(comparison: Comparison, names: list[str]) -> Table:
    keys = dict(list(comparison.definitions.groupby("policy")[["key", "value"]]))
    said = [
        changes_in_words(keys[name].to_numpy(), comparison.money) if name in keys else "–" for name in names
    ]
    frame = pd.DataFrame({"policy": names, "what it changes": said})
    return table("", frame, words=2, on_screen=_ON_SCREEN)


def _incidence(comparison: Comparison, side: Side, *, last: bool) -> Table:
    by_type, keys = side.by_type[side.by_type["policy"].isin(side.names)], comparison.definitions
    # A CCP that a policy makes or abolishes neither gains nor loses by it.
    reforms = keys["policy"][keys["key"].isin(["clearing.products", "clearing.ccps"])]
    by_type = by_type[~(by_type["policy"].isin(reforms) & (by_type["type"] == "ccp"))]

    def who(verdict: str) -> list[str]:
        counted = by_type[by_type[verdict] > 0].groupby("policy")[["type", verdict]]
        said = {
            name: ", ".join(f"{n:,} {plural(kind)[: -1 if n == 1 else None]}" for kind, n in rows.to_numpy())
            for name, rows in counted
        }
        return [said.get(name, "nobody") for name in side.names]

    columns = {"policy": side.names, "who gains": who("gains"), "who loses": who("loses")}
    if by_type["mixed"].any():
        columns["who does both"] = who("mixed")
    title = side.label.capitalize()
    return table(
        title, pd.DataFrame(columns), words=len(columns), caption=GAINING * last, on_screen=_ON_SCREEN
    )


def _definitions(comparison: Comparison) -> Table:
    keys = comparison.definitions
    sets = (keys["key"] + " = " + keys["value"]).groupby(keys["policy"], sort=False).agg("; ".join)
    return table("", sets.rename("keys").rename_axis("name").reset_index(), words=2)


def _for_reading(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.replace({"policy": {BASELINE: NO_POLICY}})
