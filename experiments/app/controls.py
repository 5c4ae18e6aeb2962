"""The controls that a scenario offers. Each shows the value in force, read back from the set-up."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from abm import InputError, Scenario, Setup
from abm.processes.cascades.funding import Funding
from abm.processes.month_end.wealth import WealthCheck
from abm.scenario.channels import Channels
from abm.setup.assumptions import makes_payments
from experiments.app import accepted
from experiments.app.choices import Choices, shock_sizes
from experiments.app.descriptions import CONTROLS, GROUPS, RESPONSES
from experiments.app.session import Session
from experiments.policy.assignments import settings
from markets.tables import System
from markets.tables.roles import is_type
from markets.valuation.netting import margined_rows
from markets.wording import amount, count, joined, plural

type Control = dict[str, Any]

_PRODUCTS = {
    "given": "as in the tables",
    "none": "nothing",
    "cds": "CDS",
    "swaps": "swaps",
    "all": "everything",
}
_LENDS_TO, _NOTICE, _AND = "central_bank.lends_to", "funds.notice_days", ", "


def groups(session: Session) -> list[dict[str, Any]]:
    """The controls under their headings."""
    listed = {
        "Stress": _stress(session),
        "Policy": _policy(session),
        "Channels": _channels(session.baseline.setup, session.setup.scenario),
    }
    changed = {*session.choices.changes, *session.choices.stress}
    return [
        {
            "title": title,
            "hint": GROUPS[title],
            "controls": [{"changed": control["key"] in changed} | control for control in controls],
        }
        for title, controls in listed.items()
    ]


def other_keys(session: Session) -> list[dict[str, str]]:
    """The keys that were typed and have no control."""
    shown = {control["key"] for group in groups(session) for control in group["controls"]}
    keys = {**session.choices.stress, **session.choices.changes}
    return [{"key": k, "text": " ".join(settings([{k: v}]))} for k, v in keys.items() if k not in shown]


def changes_in_words(session: Session) -> list[str]:
    """What sets the policy apart from the baseline, as the controls put it."""
    said = []
    for control in (control for group in groups(session)[1:] for control in group["controls"]):
        label, value = control["label"], control["value"]
        if not control["changed"]:
            continue
        if control["key"] == "policy":
            said.append(f"the policy {value}")
        elif control["kind"] == "switch":
            said.append(f"{label} switched {'on' if value else 'off'}")
        elif control["kind"] == "select":
            said.append(f"{label.lower()}: {dict(control['options'])[value]}")
        elif control["key"] == "central_bank.purchases_per_day":
            said.append(f"{label} up to {session.result.money(value)} a day")
        else:
            said.append(f"{label} {amount(value)}".replace(", ×", " ×"))
    return said + [other["text"] for other in other_keys(session) if other["key"] in session.choices.changes]


def chosen(session: Session, key: str, value: Any) -> Choices:
    """The choices once a control has been moved."""
    choices = session.choices
    if key == "policy":
        return replace(choices, policy=value, changes={})
    if key == "multiple":
        if isinstance(value, str) or not 0 <= value <= 1000:
            raise InputError("The shock's size is a multiple from 0 to 1000, such as 1.5.")
        return replace(choices, multiple=float(value))
    if key == _LENDS_TO:
        value = value.split(_AND) if value else []
    if value == "" and key not in ("macro", _NOTICE):
        raise InputError(f"{key} needs a number.")
    if key == "clearing.products" and value in ("given", "none"):
        choices = choices.with_key("clearing.clients", None)
    # Back at the scenario's own value, a key is no change at all.
    unchanged = value == "" or (not choices.policy and value == _value(session.given.scenario, key))
    return choices.with_key(key, None if unchanged else value)


def _stress(session: Session) -> Iterator[Control]:
    setup, multiple = session.setup, session.choices.multiple
    scenario, sized = setup.scenario, shock_sizes(setup)
    if multiplied := bool(sized.keys() - {"macro"}) or multiple != 1:
        reach = {"low": 0, "high": max(3, multiple), "step": 0.05}
        yield _described("multiple", "slider", multiple, changed=multiple != 1, setting="", **reach)
    if WealthCheck.applies(setup) and not multiplied:
        yield _slider(scenario, "macro", -3, 4, 0.1) | {"blank": "drawn"}
    if scenario.months:
        yield _slider(scenario, "months", *accepted.horizons(setup), 1)
    else:
        days = _slider(scenario, "days", *accepted.horizons(setup), 1)
        if setup.daily:
            days["hint"] += f" A defaulter's trades are closed after {count(scenario.close_out.days, 'day')}."
        yield days
    presets = [["papers", "research papers"], ["market", "real market"]]
    yield _control(scenario, "preset", "select", options=presets)
    yield _control(scenario, "seed", "number", step=1)


def _policy(session: Session) -> Iterator[Control]:
    setup, before = session.setup, session.baseline.setup
    scenario, policy = setup.scenario, session.choices.policy
    if named := list(session.given.scenario.policies):
        options = [["", "none"], *([name, name] for name in named)]
        yield _described("policy", "select", policy, options=options, changed=bool(policy), setting="")
    if makes_payments(setup):
        options = [[name, RESPONSES.get(name, name)] for name in setup.once(accepted.responses)]
        yield _control(scenario, "response", "select", options=options)
    scaled = {
        "margin.scale": before.margin.any() or setup.margin.any(),
        "buffers.scale": before.buffers.any(),
        "ccp.fund_scale": (setup.sets.ccp >= 0).any(),
    }
    for key, has_any in scaled.items():
        if has_any or _value(scenario, key) != 1:
            yield _slider(scenario, key, 0, 3, 0.05)
    yield from _clearing(session.given.once(accepted.clearing), scenario)
    yield from _funding(before.given_system, scenario)


def _clearing(accepts: list[str], scenario: Scenario) -> Iterator[Control]:
    current = _value(scenario, "clearing.products")
    options = [[name, words] for name, words in _PRODUCTS.items() if name in ("given", current, *accepts)]
    if len(options) > 1:
        yield _control(scenario, "clearing.products", "select", options=options)
    if "clients" in accepts and current != "none":
        yield _control(scenario, "clearing.clients", "switch", wide=True)


def _funding(system: System, scenario: Scenario) -> Iterator[Control]:
    """The levers on borrowing and selling, each where the tables give it something to act on."""
    assets, loans, bank = system.assets, system.loans, scenario.central_bank
    bonds, has_haircuts = assets["asset"][assets["maturity"].notna()], assets["haircut"].notna().any()
    if has_haircuts or loans["collateral"].notna().any():
        yield _slider(scenario, "repo.minimum_haircut", 0, 0.5, 0.01)
    on_bonds = system.rows("loans", "borrower")[loans["collateral"].isin(bonds).to_numpy()]
    if is_type(system, "fund")[np.append(on_bonds, system.rows("swaps", "receiver"))].any():
        yield _slider(scenario, "funds.opening_buffer_bp", 0, 500, 10)
    if (system.facilities["kind"] == "capital").any():
        yield _slider(scenario, _NOTICE, 0, 20, 1) | {"blank": "own"}
    if len(system.holdings) and (len(bonds) or bank.buys):
        yield _control(scenario, "central_bank.purchases_per_day", "number", step="any", wide=True)
    if len(system.holdings) and (has_haircuts or bank.haircut is not None):
        holders = sorted(set(system.institutions["type"].iloc[system.rows("holdings", "id")]))
        current = _AND.join(bank.lends_to)
        offered = {"": "nobody"} | {kind: plural(kind) for kind in holders}
        offered.setdefault(_AND.join(holders), "all holders")
        offered.setdefault(current, joined([offered.get(who, who) for who in bank.lends_to] or [""]))
        yield _control(scenario, _LENDS_TO, "select", options=[*map(list, offered.items())]) | {
            "value": current
        }


def _channels(setup: Setup, scenario: Scenario) -> Iterator[Control]:
    """A switch for each channel that has something to act on."""
    system, monthly = setup.system, setup.monthly
    tested = monthly and system.institutions["pd"].notna().any()
    acts = {
        "margin": len(setup.sets),
        "funding": len(system.loans) and (system.loans["haircut"].notna().any() or Funding.applies(setup)),
        "fire_sales": len(system.holdings),
        "wealth_test": tested,
        "links": monthly and len(system.links),
        "loans": len(system.loans),
        "cds_at_cost": monthly and len(system.cds) > len(margined_rows(system, "cds")),
        "spread_feedback": tested and setup.follows_market,
    }
    for name in Channels.model_fields:
        if acts.get(name, True):
            yield _control(scenario, f"channels.{name}", "switch")


def _slider(scenario: Scenario, key: str, low: float, high: float, step: float) -> Control:
    return _control(scenario, key, "slider", low=low, high=max(high, _value(scenario, key) or 0), step=step)


def _control(scenario: Scenario, key: str, kind: str, **more: object) -> Control:
    return _described(key, kind, _value(scenario, key), **more)


def _described(key: str, kind: str, value: object, **more: object) -> Control:
    """``setting`` is the key that does the same in a scenario's file, if there is one."""
    label, hint = CONTROLS[key]
    return {"key": key, "setting": key, "label": label, "hint": hint, "kind": kind, "value": value} | more


def _value(scenario: Scenario, key: str) -> Any:
    value: Any = reduce(getattr, key.split("."), scenario)
    if key == "clearing.products" and value is None:
        return "all" if scenario.clearing.selects else "given"
    if key == _LENDS_TO:
        return list(value)
    return 1 if key == "days" and value is None else value
