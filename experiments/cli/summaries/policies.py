"""The summary of a comparison."""

import pandas as pd

from experiments.cli.summaries.many_paths import with_interval
from experiments.cli.terminal import print_line, print_table
from experiments.policy import Comparison
from experiments.policy.effects import OTHER_COSTS
from markets.wording import amount

COSTS = {
    "initial_margin": "margin",
    "guarantee_fund": "fund",
    "buffers": "cash",
    "tied_up": "tied up",
    **OTHER_COSTS,
}
_BENEFITS = {"shortfall": "shortfall", "default_count": "defaults"}
_MOST_POLICIES_BY_TYPE = 30


def print_comparison(comparison: Comparison) -> None:
    """Cost beside benefit, the paired changes, the CCPs' layers, and who gains."""
    policies = comparison.policies
    costs = {name: label for name, label in COSTS.items() if name in policies and policies[name].any()}
    columns = {"policy": "policy"} | costs | _BENEFITS
    print_table(policies[list(columns)].rename(columns=columns), "Cost beside benefit")
    if comparison.run["paths"] > 1:
        _print_changes(comparison.differences, comparison.run["confidence"])
    layers = policies.set_index("policy").filter(regex=r"^waterfall\.")
    if used := [name for name in layers if layers[name].any()]:
        named = layers[used].rename(columns=lambda name: name.partition(".")[2])
        print_table(named.reset_index(), "CCP layers used")
    if len(policies) <= _MOST_POLICIES_BY_TYPE:
        _print_incidence(comparison.by_type)


def _print_changes(differences: pd.DataFrame, confidence: float) -> None:
    changes = differences.set_index("outcome")
    table = {"policy": differences["policy"].unique().tolist()}
    for name, label in _BENEFITS.items():
        rows = changes.loc[[name], ["change", "low", "high"]].to_numpy()
        table[label] = [with_interval(row, signed) for row in rows]
    print_table(pd.DataFrame(table), f"Change from the baseline, with paired {confidence:.0%} intervals")


def _print_incidence(by_type: pd.DataFrame) -> None:
    verdicts = ["gains", "loses", *(["mixed"] if by_type["mixed"].any() else [])]
    cells = by_type.assign(counts=[" / ".join(f"{n:,}" for n in row) for row in by_type[verdicts].to_numpy()])
    table = cells.pivot(index="policy", columns="type", values="counts").fillna("–")
    title = f"Who gains / who loses{' / some of each' * ('mixed' in verdicts)}"
    print_table(table.loc[by_type["policy"].unique().tolist()].reset_index(), title)
    print_line("To gain is to default less, bear less shortfall or lose less equity.", style="dim")


def signed(value: float) -> str:
    """A change, with its sign."""
    return f"{'+' if value > 0 else ''}{amount(value)}"
