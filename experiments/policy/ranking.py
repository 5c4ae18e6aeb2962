"""The order of policies, from least harm to most, and how two such orders differ."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.results.findings import is_slight
from experiments.montecarlo.sample import Sample
from experiments.policy.effects import HARMS, matters, paired_steps

RANKED_BY = (
    "Policies are ranked by missed payments, unless those are next to nothing, then by defaults, then by "
    "losses from fire sales. Figures within 1% of each other count as equal."
)


class Reversal(NamedTuple):
    """A policy that was behind another, and is now ahead of it."""

    ahead: str
    behind: str
    clear: bool
    """False if either order is too close to call, or may be the luck of the draws."""


def shortfall_is_slight(policies: pd.DataFrame) -> bool:
    """Whether missed payments are next to nothing beside the margin called, in every row of totals."""
    return "margin_due" in policies and is_slight(policies["shortfall"].max(), policies["margin_due"].max())


def harms_in_order(policies: pd.DataFrame) -> list[str]:
    """The harms by which those rows are ranked. A slight shortfall only settles ties."""
    first, *others = HARMS
    return [*others, first] if shortfall_is_slight(policies) else [first, *others]


def ranks(policies: pd.DataFrame) -> pd.Series:
    """Each row's place, from 1, by the totals in its columns. Equals share a place.

    The first row is the baseline, and a policy that hardly changes a total is level with it on that one.

    >>> ranks(pd.DataFrame({"shortfall": [100, 50, 100.5, 50.1], "default_count": [3, 2, 1, 2]})).tolist()
    [4, 1, 3, 1]
    """
    place = pd.Series(0, index=policies.index)
    for harm in harms_in_order(policies):
        if harm in policies:
            baseline = policies[harm].iloc[0]
            moves = np.array([matters(baseline, value) for value in policies[harm]])
            values = policies[harm].where(moves, baseline)
            tiers = values.groupby(place).transform(_tiers)
            place = (place * len(place) + tiers).rank(method="min").astype(int)
    return place


def _tiers(values: pd.Series) -> pd.Series:
    """For each value, how many groups of equals lie below it."""
    tiers, tier, least = {}, 0, values.min()
    for label, value in values.sort_values().items():
        if matters(least, value):
            tier, least = tier + 1, value
        tiers[label] = tier
    return pd.Series(tiers).reindex(values.index)


def ranks_of(samples: Mapping[str, Sample]) -> dict[str, int]:
    """The place of each policy, by its means."""
    return dict(zip(samples, ranks(_means(samples)).tolist(), strict=True))


def _means(samples: Mapping[str, Sample]) -> pd.DataFrame:
    return pd.DataFrame({name: sample.means for name, sample in samples.items()}).T.fillna(0.0)


def reversals(before: Mapping[str, Sample], after: Mapping[str, Sample]) -> Iterator[Reversal]:
    """The pairs that swap places, beginning with those that led. Becoming equal is no reversal."""
    was, now = ranks_of(before), ranks_of(after)
    for first, second in itertools.combinations(sorted(was, key=was.__getitem__), 2):
        if was[first] < was[second] and now[second] < now[first]:
            clear = _leads(before, first, second) and _leads(after, second, first)
            yield Reversal(second, first, clear)


def _leads(samples: Mapping[str, Sample], name: str, rival: str) -> bool:
    """Whether it does less harm on the first measure that tells them apart, beyond any sampling error.

    One path has no interval, and is taken as it stands.
    """
    policy, other = samples[name], samples[rival]
    nothing = np.zeros(len(policy.weights))
    for harm in harms_in_order(_means(samples)):
        if matters(policy.means.get(harm, 0.0), other.means.get(harm, 0.0)):
            steps = paired_steps(*(side.sums.totals.get(harm, nothing) for side in (other, policy)))
            exact = len(steps) == 1 or (policy.certain and other.certain)
            return bool((policy.mean(steps) if exact else policy.measures(steps)["high"].iloc[0]) < 0)
    return False
