"""Policies side by side, on the same random draws."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from abm import Process, Scenario
from abm.results.answer import Answer
from abm.scenario import Overrides, ScenarioSource, load_scenario
from abm.scenario.loading import resolved_toml
from abm.setup.provenance import provenance
from agents import Institution
from experiments.montecarlo.cases import BASELINE
from experiments.montecarlo.engine import Plan, run_study
from experiments.montecarlo.sample import Sample, keyed
from experiments.montecarlo.simulation import sampling_notes
from experiments.policy.effects import OTHER_COSTS, by_path, differences, incidence, incidence_by_type
from experiments.policy.variants import Grid, Policies, assignments, under, variants
from markets.risk import MacroSampling
from markets.tables import SystemSource
from markets.wording import amount, some

_POLICIES_DESCRIBED = 12


class Comparison(Answer):
    """Policies beside the baseline. ``totals["policies"]`` holds each one's totals, as means over paths.

    The tables are ``policies``, ``differences``, ``by_type``, ``institutions``, ``channels``, ``risk``,
    ``paths`` and ``definitions``.
    """

    kind = "comparison"
    _headline = "policies"

    def _details(self) -> dict[str, Any]:
        def by_policy(table: pd.DataFrame, key: str) -> dict[Any, Any]:
            groups = table.set_index(key).groupby("policy", sort=False)
            return {name: rows.drop(columns="policy").to_dict("index") for name, rows in groups}

        return {
            "differences": by_policy(self.differences, "outcome"),
            "by_type": by_policy(self.by_type, "type"),
        }


def compare(
    scenario: ScenarioSource,
    *,
    policies: Policies | None = None,
    grid: Grid | None = None,
    paths: int = 1,
    system: SystemSource | None = None,
    overrides: Overrides = (),
    sampling: MacroSampling = "plain",
    levels: Sequence[float] = (0.99, 0.999),
    confidence: float = 0.95,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    agent_classes: Iterable[type[Institution]] = (),
    processes: Iterable[type[Process]] = (),
    progress: bool = False,
) -> Comparison:
    """Run a scenario as it stands and under each policy, on the same paths, and set cost beside benefit.

    ``policies`` are all of the scenario's own unless given: a list of their names, in which ``"a+b"``
    combines two, or a mapping of names to overrides. ``grid``, as in ``{"margin.scale": [1, 1.5, 2]}``,
    adds the baseline under every combination of its values. It is the scenario's own unless it, or any
    policy, is given. The other options are those of ``simulate``.

    >>> owed = pd.DataFrame({"payer": ["A"], "payee": ["B"], "amount": [10]})
    >>> system = {"institutions": pd.DataFrame({"id": ["A", "B"], "cash": [4, 0]}), "obligations": owed}
    >>> compare({}, system=system, grid={"buffers.scale": [2, 3]}).policies["shortfall"].round(9).tolist()
    [6.0, 2.0, 0.0]
    """
    plan = Plan(
        paths=paths,
        sampling=sampling,
        levels=levels,
        confidence=confidence,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        agent_classes=agent_classes,
        processes=processes,
        progress=progress,
    )
    base = load_scenario(scenario, overrides)
    steps = variants(base, policies, grid)
    scenarios = {name: under(base, name, changes) for name, changes in steps.items()}
    setup, samples = run_study(scenarios, system, plan)

    baseline, others = samples[BASELINE], [name for name in samples if name != BASELINE]
    before = baseline.institutions()
    institutions = keyed("policy", ((n, incidence(before, s.institutions())) for n, s in samples.items()))
    keys = [(name, *assignment) for name in others for assignment in assignments(steps[name]).items()]
    tables = {
        "policies": _side_by_side(samples),
        "differences": keyed("policy", ((name, differences(baseline, samples[name])) for name in others)),
        "by_type": incidence_by_type(institutions[institutions["policy"] != BASELINE]),
        "institutions": institutions,
        "channels": keyed("policy", ((name, sample.channels()) for name, sample in samples.items())),
        "risk": keyed("policy", ((name, sample.risk()) for name, sample in samples.items())),
        "paths": keyed("policy", ((name, sample.paths()) for name, sample in samples.items())).fillna(0.0),
        "definitions": pd.DataFrame(keys, columns=["policy", "key", "value"], dtype="str"),
    }
    return Comparison(
        {"policies": {name: sample.totals for name, sample in samples.items()}},
        tables,
        tuple(_findings(tables["differences"], baseline)),
        tuple(_notes(samples, scenarios, tables)),
        resolved_toml(base),
        provenance(setup, paths=int(paths), sampling=baseline.sampling, confidence=confidence),
    )


def _side_by_side(samples: Mapping[str, Sample]) -> pd.DataFrame:
    rows = [
        {"policy": name} | {total: sample.mean(values) for total, values in by_path(sample).items()}
        for name, sample in samples.items()
    ]
    table = pd.DataFrame(rows).fillna(0.0)
    first = ["policy", "tied_up", "shortfall", "default_count"]
    return table[[*first, *(name for name in table if name not in (*first, "macro"))]]


def _findings(changes: pd.DataFrame, baseline: Sample) -> Iterator[str]:
    means, average = baseline.means, " on average" if len(baseline.weights) > 1 else ""
    yield (
        f"The baseline has a shortfall of {amount(means['shortfall'])} and "
        f"{amount(means['default_count'])} in default{average}."
    )
    table = changes.set_index(["outcome", "policy"])
    cost, saved = table["change"]["tied_up"], -table["change"]["shortfall"]
    if len(cost) <= _POLICIES_DESCRIBED:
        yield from (_described(name, table.xs(name, level="policy")) for name in cost.index)
    # Where there are intervals, a saving that may be luck is no ground for a ranking.
    high = table["high"]["shortfall"]
    sure = (saved > 0) & ((high < 0) | np.isinf(high))
    costs_more = changes["policy"][changes["outcome"].isin(OTHER_COSTS) & (changes["change"] > 0)]
    if len(yields := (saved / cost)[sure & (cost > 0) & ~cost.index.isin(costs_more)]) > 1:
        yield (
            f"Of those that only tie up more, {yields.idxmax()} saves the most shortfall for each unit: "
            f"{amount(yields.max())}."
        )


def _described(policy: str, changes: Any) -> str:
    def moved(outcome: str, noun: str) -> str:
        change, low, high = changes.loc[outcome, ["change", "low", "high"]]
        if change == 0:
            return f"leaves {noun} unchanged"
        luck = " (within sampling error)" if low <= 0 <= high and np.isfinite(high) else ""
        return f"{'cuts' if change < 0 else 'raises'} {noun} by {amount(abs(change))}{luck}"

    cost = changes.loc["tied_up", "change"]
    prices = [f"ties up {amount(cost)} more" if cost > 0 else f"frees {amount(-cost)}"] if cost else []
    for outcome, noun in OTHER_COSTS.items():
        if added := changes["change"].get(outcome):
            prices.append(f"{'takes' if added > 0 else 'saves'} {amount(abs(added))} of {noun}")
    price = ", ".join(prices) or "ties up nothing more"
    effects = [moved("shortfall", "the shortfall"), moved("default_count", "defaults")]
    if changes["change"].get("ccp_beyond_prefunded"):
        effects.append(moved("ccp_beyond_prefunded", "losses beyond CCPs' prefunded resources"))
    return f"{policy} {', '.join([price, *effects[:-1]])} and {effects[-1]}."


def _notes(
    samples: Mapping[str, Sample], scenarios: Mapping[str, Scenario], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    baseline = samples[BASELINE]
    random = [sample for sample in samples.values() if not sample.certain]
    if len(baseline.weights) > 1:
        yield from sampling_notes((random or [baseline])[0], tables["risk"])
    elif random:
        yield "This is one path of a random scenario, so any difference may be luck. Use --paths N."
    if reseeded := [name for name, s in scenarios.items() if s.seed != scenarios[BASELINE].seed]:
        yield f"Another seed means other draws, so these do not share the baseline's luck: {some(reseeded)}."
    changes = tables["differences"].groupby("policy", sort=False)["change"].any()
    keys = scenarios[BASELINE].model_dump()
    if idle := [name for name in changes.index[~changes] if scenarios[name].model_dump() != keys]:
        yield f"No total changes under {some(idle)}. Check that the keys set apply to this system."
    yield from baseline.notes
    said: dict[str, list[str]] = {}
    for name, sample in samples.items():
        for note in sample.notes:
            if note not in baseline.notes:
                said.setdefault(note, []).append(name)
    for names, group in itertools.groupby(said, key=said.__getitem__):
        yield f"Under {some(names, 3)}: {' '.join(group)}"
