"""A comparison in sentences. Each is made from a table of ``differences`` from the baseline."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from experiments.policy.effects import (
    BENEFIT_NOUNS,
    FIRE_SALE_LOSS,
    HARMS,
    differing,
    matters,
    other_costs,
    worded,
)
from markets.wording import ROUNDING, Money, amount, joined, some

SELF_FUNDED = (
    "Self-funded means that extra margin and fund contributions come out of each institution's own cash, "
    "and what is freed goes back to it. With outside money, its cash stays as it is. A policy's extra cash "
    "and public support always come from outside."
)

_POLICIES_DESCRIBED, _DISAGREEMENTS_DESCRIBED = 12, 3
_BEYOND_PREFUNDED = "ccp_beyond_prefunded"
_NOUNS = HARMS | {_BEYOND_PREFUNDED: "the loss beyond CCPs' prefunded resources"}
_BARE = Money()


class Effect(NamedTuple):
    """A mean change from the baseline, with its interval."""

    size: float = 0.0
    low: float = 0.0
    high: float = 0.0
    baseline: float = 0.0

    @property
    def sign(self) -> int:
        """Its direction, or 0 if it is too small to matter."""
        return (1 if self.size > 0 else -1) if matters(self.baseline, self.baseline + self.size) else 0

    @property
    def may_be_luck(self) -> bool:
        """Whether its interval takes in no change at all."""
        return bool(self.size) and self.low <= 0 <= self.high and math.isfinite(self.high)

    @property
    def sure(self) -> bool:
        """Whether it matters, and no interval casts doubt on it."""
        return bool(self.sign) and not self.may_be_luck

    def on(self, outcome: str, money: Money) -> str:
        """What a policy does to that outcome, as in "cuts defaults by 2"."""
        noun = _NOUNS[outcome]
        if not self.sign:
            return f"hardly changes {noun}" if abs(self.size) > ROUNDING else f"leaves {noun} unchanged"
        way = "cuts" if self.size < 0 else "raises"
        return f"{way} {noun} by {worded(outcome, abs(self.size), money)}{self._doubt}"

    def from_and_to(self, outcome: str, money: Money) -> str:
        """The outcome without a policy and with it, as in "defaults from 5 to 3"."""
        before, after = (worded(outcome, self.baseline + step, money) for step in (0, self.size))
        return f"{_NOUNS[outcome]} from {before} to {after}{self._doubt}"

    @property
    def _doubt(self) -> str:
        return " (within sampling error)" if self.may_be_luck else ""


type Effects = Mapping[str, Effect]
"""One policy's changes, by outcome."""


class BestValue(NamedTuple):
    """The policy that prevents most of an outcome for its cost."""

    policy: str
    outcome: str
    prevented: float
    """For each 1 that it costs."""
    free: list[str]
    """Those that help at no extra cost, and so are better value still."""


def findings(given: pd.DataFrame, funded: pd.DataFrame, money: Money, *, paths: int) -> Iterator[str]:
    """Where the two answers disagree and what they assume, then the baseline, each policy, and best value."""
    yield from on_who_pays(given, funded, money)
    yield on_the_baseline(given, money, paths=paths)
    yield from on_each_policy(given, funded, money)
    yield from on_value(given, funded, money)
    if differing(given, funded):
        yield SELF_FUNDED


def on_who_pays(given: pd.DataFrame, funded: pd.DataFrame, money: Money) -> Iterator[str]:
    """Where the two answers disagree, and the outside money on which even the self-funded one rests."""
    yield from disagreements(given, funded, money)
    yield from found_outside({name: _from_outside(own) for name, own in by_policy(funded).items()}, money)


def on_the_baseline(given: pd.DataFrame, money: Money, *, paths: int) -> str:
    """What happens with no policy, in money and then in defaults."""
    baseline = given.groupby("outcome")["baseline"].first()
    missed, lost, failed = (
        baseline.get(name, 0.0) for name in ("shortfall", FIRE_SALE_LOSS, "default_count")
    )
    said = [f"payments of {money(missed)} are missed" if missed > ROUNDING else "no payment is missed"]
    if missed <= ROUNDING < baseline.get("unpaid", 0.0):
        said = ["initial margin makes good all that goes unpaid"]
    if lost > ROUNDING:
        said.append(f"fire sales cost holders {money(lost)}")
    who = "institution defaults" if failed == 1 else "institutions default"
    said.append(f"{amount(failed)} {who}" if failed else "nobody defaults")
    return f"With no policy, {joined(said)}{', on average' if paths > 1 else ''}."


def on_each_policy(given: pd.DataFrame, funded: pd.DataFrame, money: Money) -> Iterator[str]:
    """What each policy costs and does, and then what it does self-funded. A long list is left to tables."""
    outside, own, twice = by_policy(given), by_policy(funded), differing(given, funded)
    if len(outside) > _POLICIES_DESCRIBED:
        return
    for name, effects in outside.items():
        yield f"{name} {joined(_prices(effects, money))}. It {joined(_effects(effects, money))}."
        if name in twice:
            yield _self_funded(name, own[name], effects, money)


def on_value(given: pd.DataFrame, funded: pd.DataFrame, money: Money) -> Iterator[str]:
    """The best value, for each answer if they differ."""
    first, second = (_on_value(by_policy(side), money) for side in (given, funded))
    if first == second:
        yield from filter(None, [first])
    else:
        labelled = {"With outside money": first, "Self-funded": second}
        yield from (f"{label}, {sentence}" for label, sentence in labelled.items() if sentence)


def disagreements(given: pd.DataFrame, funded: pd.DataFrame, money: Money = _BARE) -> Iterator[str]:
    """The policies that help or harm according to who pays. Those that point opposite ways lead."""
    outside, own, found = by_policy(given), by_policy(funded), []
    for name, effects in outside.items():
        pairs = {outcome: (effects[outcome], own[name][outcome]) for outcome in BENEFIT_NOUNS}
        pairs = {
            outcome: (a, b) for outcome, (a, b) in pairs.items() if a.sign != b.sign and (a.sure or b.sure)
        }
        if pairs:
            found.append((name, pairs, any(a.sign == -b.sign for a, b in pairs.values())))
    found.sort(key=lambda disagreement: not disagreement[2])
    for name, pairs, opposite in found[:_DISAGREEMENTS_DESCRIBED]:
        first, second = (
            joined([pair[side].on(outcome, money) for outcome, pair in pairs.items()]) for side in (0, 1)
        )
        yield (
            f"Who pays {'reverses' if opposite else 'changes'} the answer for {name}. With outside money it "
            f"{first}. Paid for from institutions' own cash (self-funded), it {second}."
        )
    if others := [name for name, *_ in found[_DISAGREEMENTS_DESCRIBED:]]:
        yield f"Who pays also changes the answer for {joined(others, 5)}."


def found_outside(amounts: Mapping[str, float], money: Money = _BARE) -> Iterator[str]:
    """That self-funded answers still rest on outside money, with each policy's amount, largest first."""
    if names := sorted(filter(amounts.get, amounts), key=lambda name: -amounts[name]):
        each = some([f"{money(amounts[name])} under {name}" for name in names])
        yield (
            f"Even self-funded, what institutions have no cash for is assumed to be found outside: {each}. "
            "Without that money, a policy that helps may do harm."
        )


def by_policy(differences: pd.DataFrame) -> dict[str, Effects]:
    """Each policy's effects, from a table of ``differences``."""
    effects: dict[str, dict[str, Effect]] = {}
    figures = differences.reindex(columns=["change", "low", "high", "baseline"]).fillna({"baseline": 0.0})
    for policy, outcome, row in zip(
        differences["policy"], differences["outcome"], figures.to_numpy(float).tolist(), strict=True
    ):
        effects.setdefault(policy, {})[outcome] = Effect(*row)
    return dict(effects)


def best_value(policies: Mapping[str, Effects]) -> BestValue | None:
    """Which policy prevents most missed payments for its cost, if several have a cost and one surely helps.

    Where no policy moves those, they are set against fire-sale losses instead, or else against defaults.
    """
    moved = (
        name
        for name in ("shortfall", FIRE_SALE_LOSS)
        if any(_of(own, name).sign for own in policies.values())
    )
    outcome = next(moved, "default_count")
    costs = {name: _of(own, "cost").size for name, own in policies.items() if _of(own, "cost").size > 0}
    # A saving that may be luck is no ground for a ranking.
    savings = {
        name: -own[outcome].size
        for name, own in policies.items()
        if _of(own, outcome).sure and own[outcome].size < 0
    }
    values = {name: saving / costs[name] for name, saving in savings.items() if name in costs}
    if len(costs) < 2 or not values:
        return None
    best = max(values, key=values.__getitem__)
    return BestValue(best, outcome, values[best], [name for name in savings if name not in costs])


def _on_value(policies: Mapping[str, Effects], money: Money) -> str:
    if (best := best_value(policies)) is None:
        return ""
    among = " of those that cost anything" if best.free else ""
    helps = "helps" if len(best.free) == 1 else "help"
    for_nothing = f" {joined(best.free, 5)} {helps} at no extra cost." if best.free else ""
    defaults = policies[best.policy]["default_count"]
    though = f", though it {defaults.on('default_count', money)}" if defaults.sign > 0 else ""
    value = f"each {money(100)} that it costs prevents {money(100 * best.prevented)} of {HARMS[best.outcome]}"
    if best.outcome == "default_count":
        value = f"it costs {money(1 / best.prevented)} for each default that it prevents"
    outside = _from_outside(policies[best.policy])
    needs = f" That takes {money(outside)} from outside all the same." * bool(outside)
    return f"{best.policy} is the best value{among}: {value}{though}.{needs}{for_nothing}"


def _of(effects: Effects, outcome: str) -> Effect:
    return effects.get(outcome, Effect())


def _from_outside(effects: Effects) -> float:
    return 0.0 if _of(effects, "unposted").size else _of(effects, "unfunded").size


def _prices(effects: Effects, money: Money) -> list[str]:
    prices, in_cash = [], _of(effects, "capital_in_cash").size
    tied_up = _of(effects, "tied_up").size - in_cash  # which is told as capital
    if abs(tied_up) > ROUNDING * abs(in_cash):
        prices.append(f"ties up {money(tied_up)} more" if tied_up > 0 else f"frees {money(-tied_up)}")
    return [*prices, *_other_prices(effects, money)] or ["ties up nothing more"]


def _other_prices(effects: Effects, money: Money) -> Iterator[str]:
    sizes = {outcome: effect.size for outcome, effect in effects.items()}
    costs = other_costs(sizes)
    if (at_first := sizes.get("capital_added", 0.0)) * (later := sizes.get("recapitalised", 0.0)) < 0:
        # Netted, these would hide what has to be found before the shock.
        del costs["new capital"]
        costs = {"new capital at the start": at_first, "sponsors' capital later": later} | costs
    for noun, added in costs.items():
        if abs(added) > ROUNDING:
            yield f"{'takes' if added > 0 else 'saves'} {money(abs(added))} of {noun}"


def _effects(effects: Effects, money: Money) -> list[str]:
    """What it does to each harm, leaving out those that there are none of with or without it."""
    present = [harm for harm in HARMS if _of(effects, harm).baseline or _of(effects, harm).size]
    said = [_of(effects, harm).on(harm, money) for harm in present]
    if _of(effects, _BEYOND_PREFUNDED).sign:
        said.append(effects[_BEYOND_PREFUNDED].on(_BEYOND_PREFUNDED, money))
    return said or ["has nothing to prevent"]


def _self_funded(name: str, own: Effects, given: Effects, money: Money) -> str:
    prices = list(_other_prices(own, money))
    prices = [] if prices == list(_other_prices(given, money)) else prices
    done = _effects(own, money)
    said = "does the same" if not prices and done == _effects(given, money) else joined([*prices, *done])
    lacking = ""
    if outside := _from_outside(own):
        lacking = f" That assumes {money(outside)} found outside."
    elif unposted := _of(own, "unposted").size:
        lacking = f" Institutions cannot find {money(unposted)} of what it asks for, and do not post it."
    return f"Self-funded, {name} {said}.{lacking}"
