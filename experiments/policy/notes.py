"""The notes and warnings of a comparison."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from abm import Scenario
from agents.clearing.guarantee_fund import FUND_CURE
from experiments.montecarlo.cases import BASELINE, same_tables
from experiments.montecarlo.sample import Sample
from experiments.montecarlo.simulation import sampling_notes
from experiments.policy.effects import BENEFIT_NOUNS, paired_steps
from markets.intervals import is_rare
from markets.remarks import Caution, reworded
from markets.wording import some

ONE_PATH = "This is one path of a random scenario, so any difference may be luck. Use --paths N."


def comparison_notes(
    scenarios: Mapping[str, Scenario],
    samples: Mapping[str, Sample],
    funded: Mapping[str, Sample],
    risk: pd.DataFrame,
    differences: pd.DataFrame,
) -> Iterator[str]:
    """What casts doubt on the comparison, the baseline's notes, and what each policy adds to those."""
    baseline, base = samples[BASELINE], scenarios[BASELINE]
    random = [sample for sample in samples.values() if not sample.certain]
    if len(baseline.weights) > 1:
        yield from sampling_notes((random or [baseline])[0], risk)
        yield from _rare_changes(samples, funded)
    elif random:
        yield ONE_PATH
    if reseeded := [name for name, scenario in scenarios.items() if scenario.seed != base.seed]:
        yield f"Another seed means other draws, so these do not share the baseline's luck: {some(reseeded)}."
    changes = differences.groupby("policy", sort=False)["change"].any()
    keys = base.model_dump()
    if idle := [name for name in changes.index[~changes] if scenarios[name].model_dump() != keys]:
        yield Caution(f"No total changes under {some(idle)}. Check that the keys set apply to this system.")
    means = {name: sample.means for name, sample in samples.items()}
    shrunk = [name for name in means if fund_collapses(base, scenarios[name], baseline.means, means[name])]
    if shrunk:
        yield collapse_warning(some(shrunk))
    others = (name for name, scenario in scenarios.items() if not same_tables(scenario, base))
    if retabled := [name for name in others if _pledged(samples[name]) != _pledged(baseline)]:
        yield (
            "These start from other tables, whose own margin and funds are taken as paid for, even when "
            f"self-funded: {some(retabled)}."
        )
    yield from baseline.notes
    first = {name: _beyond(samples[name], baseline) for name in samples}
    second = {name: _beyond(funded[name], samples[name], baseline) for name in samples}
    for note in (*_under(first, ""), *_under(second, ", self-funded")):
        # The warning above has given this cure already.
        yield reworded(note, note.replace(f" {FUND_CURE}", "")) if shrunk else note


def fund_collapses(
    baseline: Scenario, policy: Scenario, before: Mapping[str, Any], after: Mapping[str, Any]
) -> bool:
    """Whether more margin takes over half of the sized funds away, where some CCP has no floor."""
    same_trades = (policy.clearing, policy.trades) == (baseline.clearing, baseline.trades)
    if (
        not (same_trades and same_tables(policy, baseline))
        or policy.ccp.fund_rules != baseline.ccp.fund_rules
    ):
        return False
    floored = all(rules["floor_share"] for rules in policy.ccp.fund_rules.values())
    more_margin = after["initial_margin"] > before["initial_margin"]
    return bool(more_margin and not floored and after["guarantee_fund"] < before["guarantee_fund"] / 2)


def collapse_warning(policies: str) -> Caution:
    """The warning that goes with ``fund_collapses``."""
    return Caution(
        f"Under {policies} the sized guarantee funds fall by more than half, only because margin now covers "
        f"most of the stress that they are sized on. Do not read that as a saving: it makes the extra cost "
        f"look smaller than it is. {FUND_CURE}"
    )


def _rare_changes(samples: Mapping[str, Sample], funded: Mapping[str, Sample]) -> Iterator[str]:
    """A warning of the policies that make a difference on only a few paths, in either answer."""
    baseline = samples[BASELINE]

    def rare(policy: Sample, outcome: str) -> bool:
        steps = paired_steps(baseline.sums.totals[outcome], policy.sums.totals[outcome])
        return is_rare(steps, baseline.weights)

    for outcome, noun in BENEFIT_NOUNS.items():
        if names := [name for name in samples if rare(samples[name], outcome) or rare(funded[name], outcome)]:
            yield Caution(
                f"The change in {noun} under {some(names)} rests on too few paths to trust its interval. "
                "Use more paths."
            )


def _pledged(sample: Sample) -> float:
    return sample.means["initial_margin"] + sample.means["guarantee_fund"]


def _beyond(sample: Sample, *others: Sample) -> list[str]:
    said = {note for other in others for note in other.notes}
    return [note for note in sample.notes if note not in said]


def _under(notes: Mapping[str, Sequence[str]], how: str) -> Iterator[str]:
    """Each note once, after the policies that it holds for. A warning stays one, apart from plain notes."""
    policies: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            policies.setdefault(note, []).append(name)
    for (names, _), run in itertools.groupby(policies, key=lambda note: (policies[note], type(note))):
        joined = list(run)
        yield reworded(joined[0], f"Under {some(names, 3)}{how}: {' '.join(joined)}")
