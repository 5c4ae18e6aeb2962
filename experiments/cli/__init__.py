"""The ``knockon`` command. Commands import the numerical stack only when they run."""

import atexit
import errno
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from experiments.cli import commands
from experiments.cli.help import PlainCommand, PlainGroup
from experiments.cli.strict import with_strict
from experiments.cli.terminal import print_error, print_json
from experiments.examples import by_example_name
from markets import lazy
from markets.errors import ConvergenceError, InputError, Problem

__all__ = ["main"]

_INTERRUPTED = 130  # how typer exits after Ctrl-C
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"knockon {version('knockon')}")
        raise typer.Exit


_Version = Annotated[
    bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
]


def _application(wanted: str | None = None) -> typer.Typer:
    """The command line. If one command is ``wanted``, the others are not loaded."""
    app = typer.Typer(
        cls=PlainGroup, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )

    @app.callback()
    def knockon(version: _Version = False) -> None:
        """Simulate contagion in credit and derivatives markets. Try: knockon run cds-market"""

    # A command whose name is a Python keyword has a module that ends in an underscore.
    modules = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in [wanted] if wanted in modules else modules:
        command = importlib.import_module(f"{commands.__name__}.{modules[name]}").command
        app.command(name, cls=PlainCommand)(with_strict(command))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code: 0 on success, 2 on bad input, 1 otherwise.

    ``arguments`` are the words after ``knockon``, as in ``["run", "interbank"]``. They are the process's own
    if left out.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack the letters of somebody's name
    if arguments is None:
        _start_and_end_quickly()
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    try:
        code = _run(arguments)
        sys.stdout.flush()
        return code
    except InputError as error:
        code, problems = 2, error.problems
    except ConvergenceError as error:
        code, problems = 1, [Problem(str(error))]
    except KeyboardInterrupt:
        code, problems = 1, [Problem("Interrupted. Nothing half-written was kept.")]
    except MemoryError:
        code, problems = 1, [Problem("The machine ran out of memory. Use fewer workers, paths or contracts.")]
    except OSError as error:
        _drop_unprinted_output()
        code, problems = 1, [Problem(_reason(error))]
    print_error("\n".join(by_example_name(str(problem)) for problem in problems))
    if "--json" in arguments:
        _print_problems(problems)
    return code


def _start_and_end_quickly() -> None:
    """Settings for a process that runs one command, which a program that calls ``main`` is spared."""
    # Importing makes some 300,000 objects that never die, and the collector would keep walking through them.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # pydantic otherwise reads every installed package's metadata, looking for plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    lazy.describes_settings = False


def _run(arguments: list[str]) -> int:
    try:
        _application(arguments[0] if arguments else None)(args=arguments, prog_name="knockon")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            raise KeyboardInterrupt from None
        # typer has explained a mistyped option on standard error, and exits while handling that error.
        usage = getattr(stop.__context__, "format_message", None)
        if usage and "--json" in arguments:
            _print_problems([Problem(usage())])
        return int(stop.code or 0)
    return 0


def _print_problems(problems: Sequence[Problem]) -> None:
    """With ``--json``, a failure too leaves one document, in the form that ``check`` gives."""
    with suppress(OSError):  # standard output may be what failed
        print_json({"problems": [{"severity": "error", **vars(problem)} for problem in problems]})
    _drop_unprinted_output()


def _reason(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{place}The disk is full. Free some space, or write elsewhere."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return f"{place}{error.strerror}. Choose a place that you may use, or change its permissions."
    return f"{place}{error.strerror or error}."


def _drop_unprinted_output() -> None:
    """If standard output is what failed, Python would fail on it again at exit, with a second message."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
