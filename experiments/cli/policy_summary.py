"""The summary of a comparison."""

import pandas as pd

from experiments.cli.risk_summary import with_interval
from experiments.cli.terminal import print_line, print_table
from experiments.policy import Comparison
from markets.wording import amount

_COSTS = {
    "initial_margin": "margin",
    "guarantee_fund": "fund",
    "buffers": "cash",
    "tied_up": "tied up",
    "support": "public support",
    "capital_added": "capital added",
}
_BENEFITS = {"shortfall": "shortfall", "default_count": "defaults"}
_MOST_POLICIES_BY_TYPE = 30


def print_comparison(comparison: Comparison) -> None:
    """Cost beside benefit, the paired changes, the CCPs' layers, and who gains."""
    policies = comparison.policies
    costs = {name: label for name, label in _COSTS.items() if name in policies and policies[name].any()}
    columns = {"policy": "policy"} | costs | _BENEFITS
    print_table(policies[list(columns)].rename(columns=columns), "Cost beside benefit")

    if comparison.run["paths"] > 1:
        changes = comparison.differences.set_index("outcome")
        table = {"policy": policies["policy"].iloc[1:].tolist()}
        for name, label in _BENEFITS.items():
            rows = changes.loc[[name], ["change", "low", "high"]].to_numpy()
            table[label] = [with_interval(row, _signed) for row in rows]
        title = f"Change from the baseline, with paired {comparison.run['confidence']:.0%} intervals"
        print_table(pd.DataFrame(table), title)

    layers = policies.set_index("policy").filter(regex=r"^waterfall\.")
    if len((layers := layers.loc[:, layers.any()]).columns):
        layers = layers.rename(columns=lambda name: name.partition(".")[2])
        print_table(layers.reset_index(), "CCP layers used")

    by_type = comparison.by_type
    if len(policies) <= _MOST_POLICIES_BY_TYPE:
        cells = by_type.assign(
            count=[f"{won:,} / {lost:,}" for won, lost in by_type[["gains", "loses"]].values]
        )
        table_by_type = cells.pivot(index="policy", columns="type", values="count").fillna("–")
        print_table(
            table_by_type.loc[by_type["policy"].unique().tolist()].reset_index(), "Who gains / who loses"
        )
        print_line(
            "To gain is to default less, bear less shortfall or lose less equity, and none of them more.",
            style="dim",
        )


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{amount(value)}"
