"""Reverse stress: the smallest multiple of a shock that breaks a limit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm import Model, Process, Setup
from abm.results.answer import Answer
from abm.scenario import Overrides, ScenarioSource
from abm.scenario.loading import resolved_toml
from abm.setup.provenance import provenance
from agents import Institution
from experiments.montecarlo.facts import flattened, notes_of
from experiments.montecarlo.progress import Progress
from experiments.policy.limits import Limit
from experiments.policy.scaling import kept_funds, multiplied, rescaled, scaling_notes, sizes
from experiments.policy.search import Search, multiple_of
from markets.arrays import Bools, Floats
from markets.errors import InputError
from markets.remarks import Caution
from markets.tables import SystemSource
from markets.wording import Money, amount, joined


class ReverseStress(Answer):
    """``totals["multiple"]`` is the smallest multiple found to break the limit, or None if none does.

    The tables are ``runs``, with every multiple tried, the ``defaults`` at the breaking multiple, and
    ``weakest``, with the least multiple tried at which each institution defaults, and its ``gap`` there.
    """

    kind = "reverse stress test"
    _headline = "runs"

    def _details(self) -> dict[str, Any]:
        return {name: table.to_dict("records") for name, table in self.tables.items()}


@dataclass(frozen=True)
class _Run:
    totals: dict[str, float]
    notes: list[str]
    broken: bool
    scanned: bool
    failed: Bools
    gap: Floats


def reverse_stress(
    scenario: ScenarioSource,
    *,
    limit: str,
    shocks: Sequence[int | str] | None = None,
    up_to: float = 10.0,
    steps: int = 20,
    tolerance: float = 1e-3,
    system: SystemSource | None = None,
    overrides: Overrides = (),
    path: int = 0,
    agent_classes: Iterable[type[Institution]] = (),
    processes: Iterable[type[Process]] = (),
    progress: bool = False,
) -> ReverseStress:
    """Find the smallest multiple of a scenario's shocks that breaks a limit.

    Opening margin, cash and funds do not change with the multiple.

    A larger shock need not be worse, so every one of ``steps`` equal steps from 0 to ``up_to`` is run. The
    first step that breaks the limit is then halved down to a relative ``tolerance``. A break that begins
    and ends between two steps is missed.

    Args:
        scenario: A TOML file, a mapping of its keys, or a ``Scenario``.
        limit: ``"ccp-prefunded"``, or a total with the value that it must not reach, as in ``"defaults=10"``.
        shocks: The shocks to multiply, by number or as ``"macro"``. All of them if left out.
        up_to: The largest multiple to try.
        steps: How many equal steps to try from 0 to ``up_to``.
        tolerance: How closely to find the break, as a share of the multiple.
        system: Tables in place of the scenario's own, such as a mapping of their names to DataFrames.
        overrides: Scenario keys to replace, as in ``{"margin.scale": 1.5}``.
        path: Which set of random draws to use, under the same seed.
        agent_classes: Subclasses that replace the built-in agents of their type.
        processes: ``Process`` classes that join the built-in ones.
        progress: Whether to report progress on standard error.

    Returns:
        A ``ReverseStress``.

    Raises:
        InputError: For bad input, with its place and the cure.

    >>> banks = {"institutions": pd.DataFrame({"id": ["A", "B"], "cash": [30, 80]})}
    >>> outflow = {"shocks": [{"kind": "liquidity", "amount": 10}]}
    >>> round(reverse_stress(outflow, system=banks, limit="defaults=2").totals["multiple"], 1)
    8.0
    """
    search = Search(up_to, steps, tolerance, path)
    bound, setup = Limit.parse(limit), Setup(scenario, system=system, overrides=overrides)
    given = sizes(setup, shocks)
    custom: dict[str, Any] = {"agent_classes": tuple(agent_classes), "processes": tuple(processes)}
    runs: dict[float, _Run] = {}

    def finished(multiple: float, *, detail: bool = False) -> Model:
        model = Model(rescaled(setup, multiplied(given, multiple)), path=path, detail=detail, **custom)
        model.finish()
        return model

    def breaks(multiple: float, *, scanned: bool = False) -> bool:
        model = finished(multiple)
        totals = flattened(model.totals())
        failed, gap = ~model.defaults.alive, model.defaults.gap
        runs[multiple] = _Run(totals, notes_of(model), bound.broken(totals), scanned, failed, gap)
        return runs[multiple].broken

    if not bound.total.startswith("loss_by_channel."):  # a channel is listed only once it has acted
        bound.check(flattened(finished(1.0).totals()))
    scan: list[float] = []
    notes: list[str] = []
    counter = Progress(steps + 1, "multiples", progress)
    for multiple in search.multiples:
        try:
            breaks(multiple, scanned=True)
        except InputError as error:
            if not scan:
                raise
            notes.append(
                Caution(f"The scan stops at {scan[-1]:g}, since {multiple:g} cannot be run: {error}")
            )
            break
        scan.append(multiple)
        counter.advance(1)
    bound.check(dict.fromkeys(name for run in runs.values() for name in run.totals))

    high = next((multiple for multiple in scan if runs[multiple].broken), None)
    low = max((multiple for multiple in scan if high is None or multiple < high), default=None)
    if low is not None and high is not None:
        low, high = search.narrowed(breaks, low, high)
    counter.clear()

    reported = scan[-1] if high is None else high
    recovered = [multiple for multiple in scan if multiple > reported and not runs[multiple].broken]
    table = _table(runs, bound)
    values = table[bound.total][table["scanned"]]
    falls = table["multiple"][table["scanned"]][values.diff() < -1e-9 * values.abs().max()].tolist()
    totals = {
        "limit": str(bound),
        "multiple": high,
        "holds_at": low,
        "monotone": not (falls or recovered),
        "overrides": None if high is None else multiplied(given, high) | kept_funds(setup),
    }
    defaults = finished(reported, detail=True).result().defaults[["id", "type", "day", "cause"]]
    if high is None:
        defaults = defaults.iloc[:0]
    notes += [search.note, *scaling_notes(setup, given, path), *runs[reported].notes]
    return ReverseStress(
        totals,
        {"runs": table, "defaults": defaults, "weakest": _weakest(runs, setup)},
        tuple(
            _findings(totals, bound, recovered, falls, Money.of(setup.scenario.unit, setup.scenario.currency))
        ),
        tuple(notes),
        resolved_toml(setup.scenario),
        provenance(
            setup, path=path, options={"shocks": [str(shock) for shock in shocks or ()]} | search.options
        ),
    )


def _table(runs: dict[float, _Run], limit: Limit) -> pd.DataFrame:
    shown = dict.fromkeys((limit.total, "default_count", "shortfall", "margin_due"))
    return pd.DataFrame(
        {"multiple": multiple, "broken": run.broken, "scanned": run.scanned}
        | {name: np.float64(run.totals.get(name, 0.0)) for name in shown}
        for multiple, run in sorted(runs.items())
    )


def _weakest(runs: dict[float, _Run], setup: Setup) -> pd.DataFrame:
    multiples = sorted(runs)
    failed = np.array([runs[multiple].failed for multiple in multiples])
    first, gaps = failed.argmax(axis=0), np.array([runs[multiple].gap for multiple in multiples])
    table = setup.system.institutions[["id", "name", "type"]].assign(
        multiple=np.take(multiples, first), gap=gaps[first, np.arange(len(first))]
    )
    ranked = table[failed.any(axis=0)].sort_values(["multiple", "gap"], ascending=[True, False])
    return ranked.reset_index(drop=True)


def _findings(
    totals: dict[str, Any], limit: Limit, recovered: list[float], falls: list[float], money: Money
) -> Iterator[str]:
    high, low, broken = totals["multiple"], totals["holds_at"], limit.in_words(money)
    if high is None:
        yield (
            f"The limit holds up to {multiple_of(low)} the scenario's shock, the most that was tried. It "
            "would "
            f"break if {broken}."
        )
    elif low is None:
        yield f"The limit is broken even without the shock: {broken}."
    elif low == 0:
        yield f"The limit is broken by the least shock tried: {broken}."
    else:
        itself = "already breaks it" if high <= 1 else "stays within it"
        yield (
            f"The limit breaks at {multiple_of(high)} the scenario's shock, when {broken}. The shock as "
            "given "
            f"{itself}."
        )
    if recovered:
        yield f"A larger shock is not always worse: the limit holds again at {_listed(recovered)}."
    elif falls:
        yield (
            f"A larger shock is not always worse: there is a fall in {limit.noun} on the step to "
            f"{_listed(falls)}."
        )


def _listed(multiples: list[float]) -> str:
    return f"{joined([amount(multiple) for multiple in multiples], 5)} times the shock"
