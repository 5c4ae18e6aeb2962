"""Re-export names without importing them, so that a command loads only what it uses."""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

describes_settings = True
"""Whether settings classes, as they load, read each key's description from their source. That takes a tenth
of a second, which a process that shows no descriptions can save."""


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, for the names that it imports under ``TYPE_CHECKING``.

    Type checkers and editors read that block, and so does this: there is no second list to keep in step.
    """

    def load(name: str) -> Any:
        if name not in _homes(package):
            return _submodule(package, name)
        value = getattr(importlib.import_module(_homes(package)[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return load, lambda: sorted({*vars(sys.modules[package]), *_homes(package)})


def _submodule(package: str, name: str) -> Any:
    """``abm.scenario`` and the like, which an eager import would have left in place."""
    if name.startswith("_") or importlib.util.find_spec(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


@cache
def _homes(package: str) -> dict[str, str]:
    source = Path(str(sys.modules[package].__file__)).read_text(encoding="utf-8")
    return {
        alias.name: str(statement.module)
        for block in ast.parse(source).body
        if isinstance(block, ast.If)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
    }
