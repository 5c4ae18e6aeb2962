"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SystemPath = Annotated[Path, typer.Argument(metavar="SYSTEM", help="A folder of tables, or a workbook.")]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Keep the full tables here.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in DIR.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario.")
]
