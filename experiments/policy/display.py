"""The tables of a comparison that the terminal and the report both show."""

import pandas as pd

from experiments.policy.effects import OTHER_COSTS
from experiments.wording import signed, with_interval

COSTS = {
    "initial_margin": "margin",
    "guarantee_fund": "fund",
    "buffers": "cash",
    "tied_up": "tied up",
    **OTHER_COSTS,
}
BENEFITS = {"shortfall": "shortfall", "default_count": "defaults"}
GAINING = "To gain is to default less, bear less shortfall or lose less equity."


def cost_beside_benefit(policies: pd.DataFrame) -> pd.DataFrame:
    """The costs that any policy has, and the benefits, under their labels."""
    costs = {name: label for name, label in COSTS.items() if name in policies and policies[name].any()}
    columns = {"policy": "policy"} | costs | BENEFITS
    return policies[list(columns)].rename(columns=columns)


def paired_changes(differences: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """The change in each benefit with its interval, as text, for the policies in ``order``."""
    changes, cells = differences.set_index("policy"), {"policy": order}
    for outcome, label in BENEFITS.items():
        rows = changes[changes["outcome"] == outcome].loc[order, ["change", "low", "high"]]
        cells[label] = [with_interval(row, signed) for row in rows.to_numpy()]
    return pd.DataFrame(cells)
