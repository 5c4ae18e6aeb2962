"""``knockon init``."""

from typing import Annotated

import typer

from experiments.cli.options import Json
from experiments.cli.terminal import print_json, print_line
from experiments.examples import examples
from markets.errors import InputError


def command(
    arguments: Annotated[
        list[str], typer.Argument(metavar="[EXAMPLE] DIR", help=f"Examples: {', '.join(examples())}.")
    ],
    json: Json = False,
) -> None:
    """Write an example's tables and scenario, to edit. The example is cds-market unless named."""
    from experiments.starter import init

    if len(arguments) > 2:
        raise InputError("Give a folder, or an example and a folder: knockon init cds-market my-study")
    scenario = init(arguments[-1], *arguments[:-1])
    if json:
        print_json({"scenario": str(scenario)})
    else:
        print_line(f"Wrote {scenario} and its tables. Edit them, then: knockon run {scenario}")
