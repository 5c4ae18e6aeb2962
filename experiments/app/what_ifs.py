"""A what-if's figures and sentences, from its runs: ``baseline``, ``changed`` and maybe ``self-funded``."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm import Result
from agents.clearing.layers import LAYERS
from experiments.app.session import Session
from experiments.montecarlo.facts import flattened
from experiments.policy.display import SALES
from experiments.policy.effects import HARMS, REPO_COLLATERAL, TIED_UP, cost_of, funding_totals, other_costs
from experiments.policy.findings import SELF_FUNDED, by_policy, disagreements
from experiments.policy.notes import collapse_warning, fund_collapses
from experiments.story import Table, one_run, table
from experiments.wording import signed
from markets.remarks import reworded
from markets.wording import joined

_POLICY, _DUST = "this change", 1e-4
_ALWAYS_SHOWN = ("Defaults", "Shortfall")
_COST = "Extra cost"
_HELD = {
    "initial_margin": "Initial margin posted",
    "guarantee_fund": "CCPs' guarantee funds",
    "buffers": "Cash at the start",
    REPO_COLLATERAL: "Extra repo collateral",
}
_LAYERS = {layer: f"CCP losses met by {words}".replace("its own", "own") for layer, words in LAYERS.items()}
_LAYERS["uncovered"] = "CCP losses uncovered"


def notes(session: Session, runs: Mapping[str, Result]) -> tuple[str, ...]:
    """Every run's warnings, any that only their comparison gives, and the notes that the change adds."""
    before, after = runs["baseline"], runs["changed"]
    found = [*before.warnings, *(note for note in after.notes if note not in before.notes)]
    if fund_collapses(session.baseline.setup.scenario, session.setup.scenario, before.totals, after.totals):
        found.append(collapse_warning(_POLICY))
    if "self-funded" in runs:
        own = (note for note in runs["self-funded"].notes if note not in after.notes)
        found += [reworded(note, f"Self-funded: {note}") for note in own]
    return tuple(found)


def findings(runs: Mapping[str, Result]) -> list[str]:
    """What the change does and costs. If who pays for it matters, that comes first."""
    baseline, given, money = runs["baseline"], runs["changed"], runs["baseline"].money
    differences = _differences(baseline, given)
    extra = _change(cost_of(baseline.totals), cost_of(given.totals))
    price = f"costs {money(abs(extra))} {'more' if extra > 0 else 'less'}" if extra else "costs nothing more"
    if "self-funded" not in runs:
        return [f"{_POLICY.capitalize()} {_does(differences, baseline)}. It {price}."]
    funded = runs["self-funded"]
    own, funding = _differences(baseline, funded), funding_totals(given.totals, funded.totals)
    said = [
        f"If outside money pays for it, {_POLICY} {_does(differences, baseline)}. It {price}.",
        f"If institutions pay from their own cash (self-funded), it {_does(own, baseline)}.",
    ]
    if any(disagreements(differences, own, money)):
        said.insert(0, f"What {_POLICY} does depends on who pays for it.")
    if funding["unfunded"] and not funding["unposted"]:
        said.append(
            f"Some have too little cash for that, so {money(funding['unfunded'])} is still taken to come "
            "from outside. Without it, the self-funded result could be worse."
        )
    return said


def _does(differences: pd.DataFrame, baseline: Result) -> str:
    """Its effect on each harm, but for any sum that is next to nothing beside the equity lost."""
    least = dict.fromkeys(HARMS, _DUST * one_run.equity_lost(baseline)) | {"default_count": 0}
    done = [
        effect.on(harm, baseline.money)
        for harm, effect in by_policy(differences)[_POLICY].items()
        if max(effect.baseline, abs(effect.size)) > least[harm]
    ]
    return joined(done or ["has nothing to prevent"])


def _differences(baseline: Result, run: Result) -> pd.DataFrame:
    """As a comparison has them. One path has no sampling error to show."""
    before, after = ([flattened(one.totals).get(harm, 0.0) for harm in HARMS] for one in (baseline, run))
    changes = list(map(_change, before, after))
    exact = {"change": changes, "low": changes, "high": changes}
    return pd.DataFrame({"policy": _POLICY, "outcome": list(HARMS), "baseline": before, **exact})


def side_by_side(runs: Mapping[str, Result]) -> Table:
    """Each run's costs and benefits, and their differences from the baseline."""
    figures = {}
    for name, run in runs.items():
        funding = funding_totals(runs["changed"].totals, run.totals) if name == "self-funded" else {}
        figures[name] = dict(_figures(run, {**run.totals, **funding}))
    rows: list[list[object]] = []
    for label in dict.fromkeys(label for own in figures.values() for label in own):
        was, *others = (own.get(label, 0.0) for own in figures.values())
        if label == _COST:
            # With no change, all that is tied up is a stock and no cost.
            rows.append([label, "", *(cell for now in others for cell in ("", signed(_change(was, now))))])
        elif was or any(others) or label in _ALWAYS_SHOWN:
            rows.append([label, was, *(cell for now in others for cell in (now, signed(_change(was, now))))])
    headings = [heading for name in list(titled(runs))[1:] for heading in (name, "change")]
    caption = (
        f"{runs['baseline'].money.caption} Extra cost counts the margin, funds and cash that "
        "are asked for, with new capital and public support."
    )
    if any("capital_in_cash" in run.totals for run in runs.values()):
        caption += " New capital that is held as cash counts once."
    if "self-funded" in runs:
        caption += f" {SELF_FUNDED}"
    return table(
        "Cost beside benefit", pd.DataFrame(rows, columns=["", "baseline", *headings]), caption=caption
    )


def titled(runs: Mapping[str, Result]) -> dict[str, Result]:
    """The runs under the names that a reader sees."""
    changed = "outside money" if "self-funded" in runs else "your policy"
    return {changed if name == "changed" else name: run for name, run in runs.items()}


def _change(was: float, now: float) -> float:
    return 0.0 if np.isclose(now, was, rtol=1e-9, atol=0) else now - was


def _figures(run: Result, totals: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    pledged = {name: totals.get(name, 0.0) for name in (*TIED_UP, REPO_COLLATERAL)}
    yield from {
        "Defaults": totals["default_count"],
        "Shortfall": totals["shortfall"],
        **{
            label.replace("sold", "holdings sold").capitalize(): flattened(totals).get(name, 0.0)
            for name, label in SALES.items()
        },
        "Equity lost": one_run.equity_lost(run),
        _COST: cost_of(totals),
    }.items()
    yield from ((_HELD[name], size) for name, size in pledged.items())
    yield from ((noun.capitalize(), cost) for noun, cost in other_costs(totals).items())
    yield "Self-funding still found outside", totals.get("unfunded", 0.0)
    for layer, used in totals.get("waterfall", {}).items():
        yield _LAYERS[layer], used
