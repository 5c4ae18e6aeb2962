"""The summary of many paths."""

import pandas as pd

from experiments.cli.terminal import print_line, print_table
from experiments.montecarlo import Simulation
from experiments.wording import percent, tail_level, with_interval
from markets.wording import amount

_LIKELIEST_SHOWN = 5
_LABELS = {"default_count": "defaults", "defaulted": "share in default", "loss": "loss per"}


def print_risk(simulation: Simulation) -> None:
    """Means and tails with their intervals, the losses by channel, and the likeliest defaults."""
    risk, institutions = simulation.risk, simulation.institutions
    shown = risk[risk["outcome"].isin(simulation.distributions["outcome"]) & (risk["measure"] != "quantile")]
    level = shown["level"].min()
    rows = []
    for outcome, measures in shown[~(shown["level"] > level)].groupby("outcome", sort=False):
        group, _, kind = str(outcome).partition(".")
        label = (
            f"{kind}s in default" if group == "defaulted" else f"{_LABELS.get(group, group)} {kind}".strip()
        )
        if simulation.paths[outcome].any():
            number = percent if group == "defaulted" else amount
            cells = (with_interval(row, number) for row in measures[["estimate", "low", "high"]].to_numpy())
            rows.append((label, *cells))
    if rows:
        tail = tail_level(level)
        print_table(pd.DataFrame(rows, columns=["", "mean", f"at risk, {tail}", f"mean beyond {tail}"]))
        print_line(
            f"In brackets: {simulation.run['confidence']:.0%} intervals. At risk (VaR, FaR) is the quantile "
            "less the mean. The last column is expected shortfall.",
            style="dim",
        )
    if len(channels := simulation.channels):
        by_type = channels.pivot(index="channel", columns="type", values="loss")
        print_table(by_type.reset_index(), "Mean equity lost, by channel")
    likeliest = institutions[institutions["default_probability"] > 0]
    likeliest = likeliest.sort_values(["default_probability", "shortfall"], ascending=False, kind="stable")
    if len(likeliest := likeliest.head(_LIKELIEST_SHOWN)):
        chances = [with_interval(row, percent) for row in likeliest.filter(like="default_prob").to_numpy()]
        print_table(likeliest[["id", "type"]].assign(probability=chances), "Likeliest defaults")
