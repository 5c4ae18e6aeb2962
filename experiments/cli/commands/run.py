"""``knockon run``."""

from typing import Annotated

import typer

from experiments.cli.options import Json, Out, Overrides, Overwrite, ScenarioName
from experiments.cli.output import optional_folder
from experiments.cli.terminal import print_json, print_line
from experiments.examples import find_scenario


def command(
    scenario: ScenarioName,
    seed: Annotated[int | None, typer.Option(help="Replace the scenario's seed.")] = None,
    why: Annotated[list[str] | None, typer.Option(metavar="ID", help="Explain this default.")] = None,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Simulate a scenario: who cannot pay, how far it spreads, and why."""
    import abm
    from experiments.cli.summary import print_summary

    changes = [*(overrides or []), *([] if seed is None else [f"seed={seed}"])]
    with optional_folder(out, overwrite) as folder:
        result = abm.run(find_scenario(scenario), overrides=changes)
        explanations = {id: result.why(id).text for id in why or []}
        if folder:
            result.write(folder)
    if json:
        print_json(result.to_dict() | ({"why": explanations} if why else {}))
    elif why:
        print_line("\n\n".join(explanations.values()))
    else:
        print_summary(scenario, result, out)
