"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SystemOrExample = Annotated[
    Path,
    typer.Argument(
        metavar="SYSTEM", help="A folder of tables, a workbook, a scenario file, or an example's name."
    ),
]
SystemPath = Annotated[Path, typer.Argument(metavar="SYSTEM", help="A folder of tables, or a workbook.")]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 2 if there is any warning.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR|FILE.xlsx", help="Keep the full result in this folder, or as one workbook."
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        metavar="TEXT", help='What the amounts are in, such as "EUR millions". It converts nothing.'
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result at --out.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario.")
]

Paths = Annotated[int, typer.Option(min=1, help="How many paths to draw.")]
OnePath = Annotated[
    int | None, typer.Option("--path", min=0, help="Which path's draws to use; 0 unless told.")
]
Seed = Annotated[int | None, typer.Option(help="Replace the scenario's seed.")]
Sampling = Annotated[
    str,
    typer.Option(help="plain; stratified or tilted, for the macro factor; or extremes, for market moves."),
]
Levels = Annotated[
    list[float] | None, typer.Option("--level", help="A level for VaR and FaR; 0.99 and 0.999 unless told.")
]
Workers = Annotated[int, typer.Option(min=1, help="Processes to run on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep finished batches here, and resume from them. --out does so too."),
]


def with_seed(overrides: list[str] | None, seed: int | None) -> list[str]:
    """The overrides of ``--set`` and ``--seed`` together."""
    return [*(overrides or []), *([] if seed is None else [f"seed={seed}"])]


Currency = Annotated[
    str | None, typer.Option(help="The currency of the results, where the tables have several.")
]
