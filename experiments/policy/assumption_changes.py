"""The changes of assumption that a scenario is put through, each as overrides that ``--set`` would take."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm import Setup
from abm.scenario.shocks import DefaultShock
from abm.setup.assumptions import (
    CLOSE_OUT,
    DEPTH,
    PRESET,
    RECOVERY,
    RESPONSE,
    RULES,
    WHO,
    can_owe,
    has_uncleared_trades,
    makes_payments,
)
from abm.setup.lookups import has_fire_sales
from abm.setup.recoveries import recovery_terms
from markets.cascades.settings import CLEARING_RULES
from markets.margin import margin_method
from markets.tables.schema import INSTITUTION_TYPES
from markets.wording import count

_RECOVERY_STEP = 0.2
_USUAL_CLOSE_OUT = 5
_POSTING = {
    "financial": ("both sides", "both sides post margin on uncleared trades"),
    "paper": ("one side", "only dealers and banks collect margin on uncleared trades"),
}


@dataclass(frozen=True)
class Change:
    """One assumption, set otherwise."""

    topic: str
    name: str
    """What a comparison calls it, such as ``response: hard``."""
    words: str
    """A clause that can follow "if"."""
    overrides: dict[str, Any]


type _Changes = Iterator[tuple[str, str, dict[str, Any]] | str]
"""The name, words and overrides of each change, or else why there is none."""


def changes_to_try(setup: Setup) -> tuple[list[Change], dict[str, str]]:
    """The changes that apply to a scenario, and for each other topic a clause on why none does."""
    changes, idle = [], {}
    for topic, find in _FINDERS.items():
        for found in find(setup):
            if isinstance(found, str):
                idle[topic] = found
            else:
                changes.append(Change(topic, *found))
    return changes, idle


def _response(setup: Setup) -> _Changes:
    """The two extremes, for everyone: a column or a type's own response must not hide the change."""
    if not makes_payments(setup):
        yield "nobody is called on to pay another"
        return
    responses, by_type = setup.responses, setup.scenario.responses.by_type
    in_use = {responses.names[option] for option in np.unique(responses.chosen[~setup.is_type("ccp")])}
    for name, act in (("soft", "pay what they can"), ("hard", "pay nothing")):
        keys: dict[str, Any] = {"response": name} | {f"responses.by_type.{kind}": name for kind in by_type}
        if setup.system.institutions["response"].notna().any():
            keys["responses.use_column"] = False
        if in_use != {name}:
            yield f"response: {name}", f"all who are short of cash {act}", keys


def _recovery(setup: Setup) -> _Changes:
    scenario, terms = setup.scenario, setup.once(recovery_terms)
    solvency, owing = scenario.solvency, setup.once(can_owe)
    outside_names = terms.recovery[setup.system.size :]
    if not (owing.any() or len(outside_names)):
        yield "no claim depends on a recovery"
        return
    own = setup.loans.recovery[~np.isnan(setup.loans.recovery)]
    fixed = np.concatenate([terms.recovery[: len(owing)][owing & ~terms.from_estate], outside_names, own])
    for way, step in (("lower", -_RECOVERY_STEP), ("higher", _RECOVERY_STEP)):
        keys: dict[str, Any] = {}
        if np.any(np.clip(fixed + step, 0, 1) != fixed):
            keys["solvency.recovery_shift"] = _moved(solvency.recovery_shift, step, least=-1)
        # A recovery that comes out of an estate is moved through what winding it up costs.
        shares = {f"{key}.recovery": (shock.recovery, step) for key, shock in setup.shocks(DefaultShock)}
        if (owing & terms.from_estate).any():
            shares["solvency.liquidation_cost"] = (solvency.liquidation_cost, -step)
        if solvency.rule in CLEARING_RULES:
            shares |= {"solvency.alpha": (solvency.alpha, step), "solvency.beta": (solvency.beta, step)}
        for key, (share, by) in shares.items():
            if share is not None and _moved(share, by) != share:
                keys[key] = _moved(share, by)
        if keys.keys() & {"solvency.alpha", "solvency.beta"}:
            keys["solvency.rule"] = "rogers-veraart"
        if keys:
            yield f"recovery: {way}", f"recoveries are up to {100 * abs(step):g} points {way}", keys


def _moved(share: float, step: float, least: float = 0.0) -> float:
    return round(min(max(share + step, least), 1.0), 12)


def _close_out(setup: Setup) -> _Changes:
    """Half and twice as long, but within the run: a close-out that never comes would hide its losses."""
    if not setup.daily:
        yield "no margined trade has to be closed out"
        return
    days, longest = setup.scenario.close_out.days, setup.calendar.last_day - 1
    others = {min(days // 2, longest), min(2 * days or _USUAL_CLOSE_OUT, longest)} - {days}
    if not others:
        yield "the run is too short for any other"
    for wait in sorted(others):
        words = f"close-out takes {count(wait, 'day')}, not {days}"
        yield f"close-out: {count(wait, 'day')}", words, {"close_out.days": wait}


def _depth(setup: Setup) -> _Changes:
    if not has_fire_sales(setup) or not np.isfinite(setup.holdings.depth).any():
        yield "nobody can sell holdings into a market of limited depth"
        return
    scale = setup.scenario.fire_sales.depth_scale
    yield "market depth: halved", "markets are half as deep", {"fire_sales.depth_scale": scale / 2}
    yield "market depth: doubled", "markets are twice as deep", {"fire_sales.depth_scale": scale * 2}


def _who_posts(setup: Setup) -> _Changes:
    rules = setup.scenario.margin
    method, trades = margin_method(setup.system, rules), setup.once(has_uncleared_trades)
    posted = setup.daily and bool(setup.margin[:, setup.sets.ccp < 0].any())
    if not (trades or posted):
        yield "no uncleared trade could bear margin"
        return
    if trades and method in ("var", "schedule"):
        for rule, (who, words) in _POSTING.items():
            if rule != rules.who_posts:
                yield f"who posts: {who}", words, {"margin.who_posts": rule}
    elif trades:
        # Tables cannot say what others would post, so the model has to.
        words = "all margin is estimated and both sides post it"
        yield "who posts: both sides", words, {"margin.method": "var", "margin.who_posts": "financial"}
    if posted:
        types = [kind for kind in INSTITUTION_TYPES if setup.is_type(kind).any()]
        yield "who posts: nobody", "nobody posts margin on uncleared trades", {"margin.exempt": types}


def _preset(setup: Setup) -> _Changes:
    for preset, rules in RULES.items():
        if preset != setup.scenario.preset:
            yield f"preset: {preset}", f"{rules} apply", {"preset": preset}


_FINDERS: dict[str, Callable[[Setup], _Changes]] = {
    RESPONSE: _response,
    RECOVERY: _recovery,
    CLOSE_OUT: _close_out,
    DEPTH: _depth,
    WHO: _who_posts,
    PRESET: _preset,
}
