"""The one-screen summary of a run."""

from pathlib import Path

import pandas as pd

from abm import Result
from experiments.cli.terminal import print_line, print_notes, print_table
from markets.wording import count

_DEFAULTS_SHOWN = 5


def print_summary(name: str, result: Result, out: Path | None) -> None:
    """Findings first, then the figures by type, the defaults that matter most, and what was assumed."""
    run = result.run
    print_line(
        f"{name}: {count(run['days'], 'business day')} from {run['start']}, seed {run['seed']}", style="bold"
    )
    for event in result.events[result.events["kind"] == "shock"].head(4).itertuples():
        print_line(f"Day {event.day}: {event.message!s}")
    print_line()
    for finding in result.findings:
        print_line(finding)

    by_type = result.by_type.rename(
        columns={"owes": "margin due", "loss": "equity lost", "institutions": "count"}
    )
    by_type = by_type.drop(columns="stress")
    if not result.margin_due and not result.shortfall:
        by_type = by_type[["type", "count", "defaults", "equity lost"]]
    elif run["days"] == 1:
        by_type = by_type.drop(columns="equity lost")
    print_table(by_type)
    if result.totals["initial_stress"]:
        print_line(
            "Amplification is shortfall over initial stress. Under 1, margin outweighs contagion.",
            style="dim",
        )
    if len(result.defaults):
        print_table(_largest_defaults(result), "Largest defaults")
    print_notes(result.notes)
    kept = f"The full tables are in {out}." if out else "--out DIR keeps the full tables."
    print_line(f"\n{'--why ID explains a default. ' if len(result.defaults) else ''}{kept}", style="dim")


def _largest_defaults(result: Result) -> pd.DataFrame:
    table = result.defaults[["id", "type", "day", "cause"]].merge(
        result.institutions[["id", "shortfall", "loss"]]
    )
    table = table.sort_values(["shortfall", "loss"], ascending=False).head(_DEFAULTS_SHOWN)
    if not result.shortfall:
        return table.drop(columns="shortfall").rename(columns={"loss": "equity lost"})
    shares = table["id"].map(result.contributions.set_index("id")["contribution"]).fillna(0)
    return table.drop(columns="loss").assign(**{"saved if guaranteed": shares.map("{:.0%}".format)})
