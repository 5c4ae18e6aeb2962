"""The summary of many paths."""

import math
from collections.abc import Callable, Iterable

import pandas as pd

from experiments.cli.terminal import print_line, print_table
from experiments.montecarlo import Simulation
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
        tail = f"{100 * level:.10g}%"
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


def with_interval(row: Iterable[float], number: Callable[[float], str] = amount) -> str:
    """An estimate, and the low and high that follow it unless they say nothing."""
    estimate, low, high = row
    if number(low) == number(high) or not (math.isfinite(low) or math.isfinite(high)):
        return number(estimate)
    ends = (number(end) if math.isfinite(end) else "?" for end in (low, high))
    return f"{number(estimate)} [{', '.join(ends)}]"


def percent(share: float) -> str:
    """A share as a percentage."""
    return f"{amount(100 * share)}%"
