"""``knockon budget``."""

from typing import Annotated

import typer

from experiments.cli.options import Json, OnePath, Out, Overrides, Overwrite, ScenarioName, Seed, with_seed
from experiments.cli.output import optional_folder
from experiments.cli.summaries.answers import print_ending, print_heading
from experiments.cli.terminal import print_json, print_table
from experiments.examples import find_scenario

_GRANTS_SHOWN = 10


def command(
    scenario: ScenarioName,
    amount: Annotated[float, typer.Option(help="The extra cash to share out.")],
    to: Annotated[
        list[str] | None, typer.Option(metavar="ID|TYPE", help="Lend only to these. Repeat it for more.")
    ] = None,
    seed: Seed = None,
    path: OnePath = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Find where a budget of extra liquidity cuts the shortfall most, beside spreading it pro rata."""
    from abm.results.answer import write_answer
    from experiments.policy import allocate_budget

    with optional_folder(out, overwrite) as folder:
        allocation = allocate_budget(
            find_scenario(scenario),
            budget=amount,
            to=to,
            overrides=with_seed(overrides, seed),
            path=path or 0,
        )
        if folder:
            write_answer(folder, allocation)
    if json:
        print_json(allocation.to_dict())
        return
    print_heading(scenario, allocation)
    plans = allocation.plans.rename(columns={"default_count": "defaults"})
    if (plans["cycle_shortfall"] - plans["shortfall"]).abs().max() <= 1e-9 * plans["shortfall"].max():
        plans = plans.drop(columns="cycle_shortfall")
    print_table(plans.rename(columns={"cycle_shortfall": f"unpaid on day {allocation.totals['day']}"}))
    if len(allocation.grants):
        print_table(allocation.grants.drop(columns="name").head(_GRANTS_SHOWN), "Largest loans")
    print_ending(allocation, out)
