"""Printing. Users' text is never read as markup or as terminal control codes."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from markets.wording import amount

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _text(value: object, style: str = "") -> Text:
    words = amount(value) if isinstance(value, float) else str(value)
    return Text(_CONTROL.sub("\N{REPLACEMENT CHARACTER}", words), style=style)


def _console(*, stderr: bool = False) -> Console:
    # In a pipe or a log there is no width to fit, so tables are not squeezed.
    return Console(stderr=stderr, width=None if (sys.stderr if stderr else sys.stdout).isatty() else 120)


def print_line(line: str = "", *, style: str = "") -> None:
    """Print a sentence."""
    _console().print(_text(line, style), soft_wrap=not sys.stdout.isatty())


def print_table(frame: "pd.DataFrame", title: str | None = None) -> None:
    """Print a table without its index. Numbers are rounded for reading."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, dtype in frame.dtypes.items():
        side = "right" if dtype.kind in "iuf" else "left"
        table.add_column(_text(str(name).replace("_", " ")), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in frame.itertuples(index=False):
        table.add_row(*map(_text, row))
    print_line()
    if title:
        print_line(title, style="bold")
    _console().print(table)


def print_notes(notes: Iterable[str]) -> None:
    """Print a result's assumptions and warnings."""
    for number, note in enumerate(notes):
        print_line(f"{'' if number else '\n'}Note: {note}", style="dim")


def print_error(message: str) -> None:
    """Print a failure on standard error."""
    _console(stderr=True).print(_text(f"Error: {message}"), soft_wrap=True)


def print_json(document: Mapping[str, object]) -> None:
    """Print one strict JSON document; numbers that are not finite become null."""
    print(json.dumps(_jsonable(document), indent=2, allow_nan=False, default=str))


def _jsonable(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
