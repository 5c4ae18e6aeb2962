"""``knockon init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.options import Json
from experiments.cli.terminal import print_json, print_line
from experiments.examples import examples
from markets.errors import InputError


def command(
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[EXAMPLE] DIR", help=f"Examples: {', '.join(examples())}.")
    ] = None,
    workbook: Annotated[
        bool, typer.Option("--workbook", help="Write a small commented workbook to fill in.")
    ] = False,
    json: Json = False,
) -> None:
    """Write a workbook and scenario to fill in, or an example's tables and scenario.

    Alone, it writes the workbook to the folder my-study. With a folder it writes the example cds-market,
    unless you name another or ask for --workbook. A folder or workbook that already holds your own tables
    gets a scenario for them, under the market preset.
    """
    from experiments.starter import holds_tables, init, init_for, init_workbook

    workbook, arguments = workbook or not arguments, arguments or ["my-study"]
    if workbook and len(arguments) > 1:
        raise InputError("With --workbook, give only a folder: knockon init --workbook my-study")
    if len(arguments) > 2:
        raise InputError("Give a folder, or an example and a folder: knockon init cds-market my-study")
    if (place := Path(arguments[-1])).suffix.lower() == ".xlsx" and not place.exists():
        command = shlex.join(["knockon", "init", "--workbook", str(place.with_suffix(""))])
        raise InputError(f"There is no workbook {place}. For a new one to fill in, give a folder: {command}")
    example = arguments[0] if len(arguments) == 2 or arguments[0] in examples() else "cds-market"
    if workbook:
        scenario = init_workbook(arguments[0])
        said = f"Wrote {scenario} and, beside it, system.xlsx with made-up figures. Put in your own"
    elif len(arguments) == 1 and arguments[0] not in examples() and holds_tables(arguments[0]):
        scenario = init_for(arguments[0])
        said = f"Wrote a scenario for your tables to {scenario}. Edit it"
    else:
        scenario = init(arguments[-1], example)
        said = f"Wrote {example} to {scenario}, with its tables. Edit them"
    if json:
        print_json({"scenario": str(scenario)})
    else:
        print_line(f"{said}, then: knockon run {shlex.quote(str(scenario))}")
