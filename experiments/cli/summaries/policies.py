"""The summary of a comparison."""

import pandas as pd

from experiments.cli.terminal import print_line, print_table
from experiments.policy import Comparison
from experiments.policy.display import GAINING, cost_beside_benefit, paired_changes

_MOST_POLICIES_BY_TYPE = 30


def print_comparison(comparison: Comparison) -> None:
    """Cost beside benefit, the paired changes, the CCPs' layers, and who gains."""
    policies = comparison.policies
    print_table(cost_beside_benefit(policies), "Cost beside benefit")
    if comparison.run["paths"] > 1:
        changes = paired_changes(comparison.differences, policies["policy"].iloc[1:].tolist())
        title = f"Change from the baseline, with paired {comparison.run['confidence']:.0%} intervals"
        print_table(changes, title)
    layers = policies.set_index("policy").filter(regex=r"^waterfall\.")
    if used := [name for name in layers if layers[name].any()]:
        named = layers[used].rename(columns=lambda name: name.partition(".")[2])
        print_table(named.reset_index(), "CCP layers used")
    if len(policies) <= _MOST_POLICIES_BY_TYPE:
        _print_incidence(comparison.by_type)


def _print_incidence(by_type: pd.DataFrame) -> None:
    verdicts = ["gains", "loses", *(["mixed"] if by_type["mixed"].any() else [])]
    cells = by_type.assign(counts=[" / ".join(f"{n:,}" for n in row) for row in by_type[verdicts].to_numpy()])
    table = cells.pivot(index="policy", columns="type", values="counts").fillna("–")
    title = f"Who gains / who loses{' / some of each' * ('mixed' in verdicts)}"
    print_table(table.loc[by_type["policy"].unique().tolist()].reset_index(), title)
    print_line(GAINING, style="dim")
