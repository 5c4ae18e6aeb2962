"""The ``knockon`` command. Commands import the numerical stack only when they run."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence

import typer

from experiments.cli import commands
from experiments.cli.terminal import print_error
from markets.errors import ConvergenceError, InputError

__all__ = ["main"]


def _application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def knockon() -> None:
        """Simulate contagion in credit and derivatives markets. Try: knockon run cds-market"""

    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code: 0 on success, 2 on bad input, 1 otherwise."""
    try:
        _application()(args=sys.argv[1:] if arguments is None else list(arguments), prog_name="knockon")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        print_error(str(error))
        return 2
    except (ConvergenceError, OSError) as error:
        print_error(str(error))
        return 1
    return 0
