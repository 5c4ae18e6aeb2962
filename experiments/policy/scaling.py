"""What it means to multiply a shock."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from abm import Setup
from abm.processes.month_end.wealth import WealthCheck
from abm.scenario.overrides import dotted
from abm.setup.currencies import denominations
from abm.setup.fund_stress import same_funds
from abm.setup.prepared import restressed
from abm.setup.recoveries import recovery_notes, recovery_terms
from abm.setup.securities import face_per_opening_value, opening_repos
from experiments.montecarlo.facts import sources_of_chance
from markets.errors import InputError
from markets.wording import joined

MACRO = "macro"

_UNSHOCKED = (recovery_terms, recovery_notes, face_per_opening_value, opening_repos, denominations)
_SMALLEST_FACTOR = 1e-9
_UNBOUNDED = ("shift_bp", "amount", "scale")
_SHARES = ("share", "loss", "rise", "haircut")


def sizes(setup: Setup, shocks: Sequence[int | str] | None) -> dict[str, float]:
    """The keys that give the size of the chosen shocks, with their values. Left out, all are chosen."""
    scenario = setup.scenario
    found: dict[str, dict[str, float]] = {}
    for number, shock in enumerate(scenario.shocks):
        values = {name: getattr(shock, name, None) for name in ("factor", *_UNBOUNDED, *_SHARES)}
        given = {f"shocks.{number}.{name}": value for name, value in values.items() if value is not None}
        # A shift by tenor has a key for each.
        if keys := dict(dotted(given)):
            found[str(number)] = keys
    if scenario.macro is not None and WealthCheck.applies(setup):
        found[MACRO] = {MACRO: scenario.macro}
    if not found:
        cure = (
            "There is no shock with a size to multiply. Add one to spreads, rates, fx, assets, haircuts, "
            "liquidity or redemptions, or fix `macro`."
        )
        raise InputError(scenario.problem("shocks", cure))
    chosen = list(found) if not shocks else [str(shock) for shock in shocks]
    if unknown := [shock for shock in chosen if shock not in found]:
        cure = f"There is no shock {unknown[0]!r} with a size. Choose from {', '.join(found)}."
        raise InputError(scenario.problem("shocks", cure))
    return {key: value for shock in chosen for key, value in found[shock].items()}


def multiplied(given: dict[str, float], multiple: float) -> dict[str, Any]:
    """Overrides that make each move ``multiple`` times as large. Shares stop at 1, and spreads at 0."""

    def scaled(name: str, value: float) -> float:
        if name == "factor":
            return max(1 + multiple * (value - 1), _SMALLEST_FACTOR)
        return min(multiple * value, 1.0) if name in _SHARES else multiple * value

    # Users read and retype these, so 19.6 must not come out as 19.599999999999998.
    return {key: float(f"{scaled(key.rpartition('.')[2], value):.15g}") for key, value in given.items()}


def kept_funds(setup: Setup) -> dict[str, Any]:
    """The overrides that keep funds at the size that they have under the scenario's own shocks."""
    return same_funds(setup.scenario) if setup.sizes_funds(setup.scenario) else {}


def scaling_notes(
    setup: Setup, given: dict[str, float], path: int, *, defaults: bool = True
) -> Iterator[str]:
    """What stays as it is while the ``given`` keys are multiplied. Imposed ``defaults`` may be left out."""
    scaled = {".".join(key.split(".")[:2]) for key in given if key != MACRO}
    kept = [
        f"the {shock.kind} shock of day {shock.day}"
        for number, shock in enumerate(setup.scenario.shocks)
        if f"shocks.{number}" not in scaled and (defaults or shock.kind != "default")
    ]
    if kept:
        yield f"What is not multiplied strikes in every run: {joined(kept, 5)}."
    if kept_funds(setup):
        yield "Guarantee funds that are sized on the scenario's shocks stay as they are at a multiple of 1."
    if MACRO in given and scaled:
        yield "The macro factor is multiplied along with the shocks."
    if chance := sources_of_chance(setup):
        yield f"The answer is for path {path} alone. Other paths draw {' and '.join(chance)} afresh."


def rescaled(setup: Setup, overrides: Mapping[str, Any]) -> Setup:
    """The same opening books under other shocks, without looking up again what no shock bears on."""
    return restressed(setup, overrides, keep=_UNSHOCKED)
