"""``knockon run``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.options import (
    Checkpoint,
    Json,
    Levels,
    OnePath,
    Out,
    Overrides,
    Overwrite,
    Paths,
    Sampling,
    ScenarioName,
    Scheduler,
    Seed,
    Workers,
    with_seed,
)
from experiments.cli.output import keep, optional_folder, resumable
from experiments.cli.terminal import print_json, print_line, print_read, print_warnings
from experiments.examples import find_scenario
from markets.errors import InputError


def command(
    scenario: ScenarioName,
    paths: Paths = 1,
    seed: Seed = None,
    path: OnePath = None,
    why: Annotated[list[str] | None, typer.Option(metavar="ID", help="Explain this default.")] = None,
    overrides: Overrides = None,
    sampling: Sampling = "plain",
    levels: Levels = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Simulate a scenario: who cannot pay, how far it spreads, and why."""
    changes = with_seed(overrides, seed)
    if paths == 1:
        if sampling != "plain" or levels or checkpoint:
            raise InputError("--sampling, --level and --checkpoint are for many paths. Add --paths N.")
        if workers > 1 or scheduler is not None:
            typer.echo("One path runs in this process. Add --paths N to use workers.", err=True)
        _run_one(scenario, changes, path or 0, why or [], out, overwrite, json)
        return
    if why or path is not None:
        raise InputError("--why and --path are for one path. Leave out --paths, and pick one with --path N.")

    from abm.questions.checking import every_problem
    from abm.results.topics import Topic, about
    from experiments.cli.summaries.story import print_story
    from experiments.montecarlo import simulate
    from experiments.story import story_of

    file = find_scenario(scenario)
    with every_problem(file, changes):
        simulation = resumable(
            simulate,
            out,
            overwrite,
            checkpoint,
            scenario=file,
            overrides=changes,
            paths=paths,
            sampling=sampling,
            levels=levels or None,
            workers=workers,
            scheduler=scheduler,
        )
    if json:
        print_json(simulation.to_dict())
    else:
        hint = "".join(f"{said}\n" for said in about(Topic.DETAIL, simulation.findings))
        print_story(story_of(simulation), out, hint)


def _run_one(
    scenario: str,
    changes: list[str],
    path: int,
    why: list[str],
    out: Path | None,
    overwrite: bool,
    json: bool,
) -> None:
    import abm
    from abm.questions.checking import every_problem
    from abm.results.explanation import HOW_TO_READ
    from experiments.cli.summaries.story import print_story
    from experiments.story import story_of
    from experiments.story.one_run import in_brief

    file = find_scenario(scenario)
    with every_problem(file, changes), optional_folder(out, overwrite) as folder:
        setup = abm.Setup(file, overrides=changes)
        result = abm.Model(setup, path=path).run()
        explanations = {id: result.why(id).text for id in why}
        if folder:
            keep(folder, result, story_of(result, setup=setup))
    if json:
        print_json(result.to_dict() | ({"why": explanations} if why else {}))
    elif why:
        print_read(result.read)
        print_warnings(result.notes)
        print_line("\n\n".join(explanations.values()))
        print_line(f"\n{HOW_TO_READ}", style="dim")
    else:
        print_story(in_brief(result), out, "--why ID explains a default. " if len(result.defaults) else "")
