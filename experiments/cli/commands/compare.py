"""``knockon compare``."""

from typing import Annotated

import typer

from experiments.cli import paths as many
from experiments.cli.options import Json, Out, Overrides, Overwrite, ScenarioName
from experiments.cli.terminal import print_json
from experiments.examples import find_scenario


def command(
    scenario: ScenarioName,
    policies: Annotated[
        list[str] | None,
        typer.Option("--policy", metavar="NAME", help="Only this policy of the scenario. A+B combines two."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Sweep a key. Repeat it to sweep every combination."),
    ] = None,
    paths: many.Paths = 1,
    seed: many.Seed = None,
    overrides: Overrides = None,
    sampling: many.Sampling = "plain",
    levels: many.Levels = None,
    workers: many.Workers = 1,
    scheduler: many.Scheduler = None,
    checkpoint: many.Checkpoint = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Set policies and sweeps side by side, on the same random draws: cost beside benefit."""
    from experiments.cli.summaries.policies import print_comparison
    from experiments.policy import compare

    comparison = many.resumable(
        compare,
        out,
        overwrite,
        checkpoint,
        scenario=find_scenario(scenario),
        policies=policies or None,
        grid=grid or None,
        overrides=many.changes(overrides, seed),
        paths=paths,
        sampling=sampling,
        levels=levels or None,
        workers=workers,
        scheduler=scheduler,
    )
    if json:
        print_json(comparison.to_dict())
    else:
        many.print_heading(scenario, comparison)
        print_comparison(comparison)
        many.print_ending(comparison, out)
