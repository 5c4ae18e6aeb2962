"""A change in margin and fund contributions, paid for from each institution's own cash."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm.scenario import Scenario, load_scenario
from abm.scenario.loading import given_keys
from abm.setup.collateral import Collateral, by_pair
from markets.arrays import Floats, divided
from markets.errors import InputError
from markets.margin.settings import COLLATERAL_RULES
from markets.wording import count, some

RULES_BEFORE = "buffers.rules_before"
LEAVE_UNPOSTED = 'buffers.unfunded = "unposted"'

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Funded:
    """What is pledged, and the cash that is left, once each institution has paid what it can."""

    collateral: Collateral
    cash: Floats
    unfunded: float
    """What was asked for beyond institutions' cash."""
    changed: bool
    """Whether anyone was asked for more in all, or for less."""
    notes: tuple[str, ...]


def collateral_rules(scenario: Scenario) -> dict[str, Any]:
    """The tables of a scenario that set margin and funds, as ``buffers.rules_before`` takes them."""
    tables = {name: getattr(scenario, name) for name in COLLATERAL_RULES}
    return {name: table.model_dump(by_alias=True, exclude_unset=True) for name, table in tables.items()}


def paid_for(policy: Scenario, baseline: Scenario) -> Scenario | None:
    """The policy with its changes in collateral charged to cash, or None if its rules are the baseline's."""
    same = all(getattr(policy, name) == getattr(baseline, name) for name in COLLATERAL_RULES if name != "ccp")
    if same and policy.ccp.fund_rules == baseline.ccp.fund_rules:
        return None
    before = {"rules_before": collateral_rules(baseline), "preset_before": baseline.preset}
    buffers = policy.buffers.model_copy(update=before)
    return policy.model_copy(update={"buffers": buffers})


def under_earlier_rules(scenario: Scenario) -> Scenario | None:
    """The same scenario under ``buffers.rules_before``, if that is set."""
    rules, preset = scenario.buffers.rules_before, scenario.buffers.preset_before
    if rules is None and preset is None:
        return None
    if rules is None:
        cure = f"This says how to read {RULES_BEFORE}. Give that too, as {{}} for the preset's own rules."
        raise InputError(scenario.problem("buffers.preset_before", cure))
    kept = {key: value for key, value in given_keys(scenario).items() if key not in COLLATERAL_RULES}
    kept["preset"] = preset or scenario.preset
    try:
        return load_scenario(kept | {str(name): table for name, table in rules.items()} | {"policies": {}})
    except InputError as error:
        problems = (scenario.problem(f"{RULES_BEFORE}.{p.column}", p.message) for p in error.problems)
        raise InputError(*problems) from None


def self_funded(asked: Collateral, before: Collateral, cash: Floats, *, in_full: bool) -> Funded:
    """Move from the collateral ``before`` to what is ``asked``, through each institution's ``cash``.

    What is freed returns to cash first. What an institution still cannot find is unfunded. It comes from
    outside if the requirement is met ``in_full``, and otherwise is not posted.
    """
    now = asked.by_institution(asked.margin + asked.contributions_by_side)
    pledged = before.by_institution(before.margin + before.contributions_by_side)
    # A CCP that only one side has is found by id. It has pledged nothing on the other.
    was = np.append(pledged, 0.0)[before.system.ids.get_indexer(asked.system.ids)]
    extra = np.where(np.abs(now - was) > _ROUNDING * was, now - was, 0.0)
    paid = np.minimum(extra, np.maximum(cash, 0))
    unfunded = np.where(extra - paid > _ROUNDING * now, extra - paid, 0.0)

    posted = asked if in_full else _without(unfunded, asked, before)
    notes = _notes(asked, paid, unfunded, in_full=in_full)
    return Funded(posted, cash - paid, float(unfunded.sum()), bool(extra.any()), notes)


def _without(unfunded: Floats, asked: Collateral, before: Collateral) -> Collateral:
    """What is posted when each institution leaves out the same share of each of its increases.

    The margin required falls by as much, so that the daily cycle does not call it before the next
    recalculation.
    """
    more_margin = _increases(asked, asked.margin, before, before.margin)
    more_fund = _increases(asked, asked.contributions_by_side, before, before.contributions_by_side)
    increases = asked.by_institution(more_margin + more_fund)
    unmet = divided(unfunded, increases).clip(max=1)
    unmet_by_side = unmet[np.stack([asked.sets.first, asked.sets.second])]
    unposted = unmet_by_side * more_margin
    return replace(
        asked,
        required=asked.required - unposted,
        margin=asked.margin - unposted,
        contributions=asked.contributions - (unmet_by_side * more_fund).sum(axis=0),
    )


def _increases(asked: Collateral, amounts: Floats, before: Collateral, earlier: Floats) -> Floats:
    """The rise on each side of each netting set. Sets are matched by id, as policies renumber them."""
    pairs = by_pair(asked.system, asked.sets, amounts).index
    was = by_pair(before.system, before.sets, earlier).reindex(pairs, fill_value=0.0)
    return np.maximum(amounts - was.to_numpy(np.float64).reshape(amounts.shape), 0)


def _notes(asked: Collateral, paid: Floats, unfunded: Floats, *, in_full: bool) -> tuple[str, ...]:
    moves = {"take {} from cash": paid[paid > 0].sum(), "return {} to cash": -paid[paid < 0].sum()}
    said = " and ".join(words.format(asked.system.money(total)) for words, total in moves.items() if total)
    notes = [f"The changes in margin and fund contributions {said}."] if said else []
    if short := int(np.count_nonzero(unfunded)):
        largest = asked.system.ids[np.argsort(-unfunded, kind="stable")[:short]]
        total = asked.system.money(unfunded.sum())
        lacking = f"{count(short, 'institution')} cannot find {total}: {some(list(largest))}."
        outcome = (
            f"It is assumed to be found outside, unless {LEAVE_UNPOSTED}."
            if in_full
            else "It is not posted, and missing margin is called only when margin is next recalculated."
        )
        notes.append(f"{lacking} {outcome}")
    return tuple(notes)
