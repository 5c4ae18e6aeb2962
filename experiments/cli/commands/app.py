"""``knockon app``."""

from typing import Annotated

import typer

from experiments.cli.options import Overrides, ScenarioName
from experiments.cli.terminal import print_error


def command(
    scenario: ScenarioName = "cds-market",
    overrides: Overrides = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: 8765, or a free one if that is taken.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open it in your browser.")] = True,
) -> None:
    """Watch contagion in the browser: step through a scenario, and try policies on it."""
    from experiments.app import serve

    try:
        serve(scenario, overrides=overrides or (), port=port, browser=browser)
    except ModuleNotFoundError as missing:
        print_error(str(missing))
        raise typer.Exit(1) from None
