"""The bundled examples: one scenario file each, whose leading comment says what it shows."""

from difflib import get_close_matches
from itertools import takewhile
from os import PathLike, sep
from pathlib import Path

from markets.errors import InputError, suggest

_FOLDER = Path(__file__).parent


def examples() -> dict[str, str]:
    """Each bundled example's name, with a sentence or two about it."""
    return {file.stem: leading_comment(file) for file in sorted(_FOLDER.glob("*.toml"))}


def leading_comment(file: Path) -> str:
    """The comment with which a scenario file opens, as one line."""
    lines = takewhile(lambda line: line.startswith("#"), file.read_text(encoding="utf-8-sig").splitlines())
    return " ".join(line.lstrip("# ") for line in lines)


def example(name: str) -> Path:
    """The scenario file of a bundled example, to pass wherever a scenario is wanted.

    ``name`` is the example's, such as ``"gilt-crisis"``.
    """
    if name not in examples():
        raise InputError(f"There is no example {name!r}. {suggest(name, examples())}")
    return _FOLDER / f"{name}.toml"


def by_example_name(message: str) -> str:
    """A message without the folder in which the examples happen to be installed."""
    return message.replace(f"{_FOLDER}{sep}", "")


def find_system(name: str | PathLike[str]) -> Path:
    """The path as given, unless nothing is there and it is an example's name, or nearly one."""
    path = Path(name)
    if not path.exists() and get_close_matches(str(name), examples(), cutoff=0.8):
        return find_scenario(name)
    return path


def find_scenario(name: str | PathLike[str]) -> Path:
    """A scenario file, or else the bundled example of that name, or else a folder's ``scenario.toml``."""
    path = Path(name)
    if path.is_file():
        return path
    if str(name) in examples():
        if (path / "scenario.toml").is_file():
            raise InputError(
                f"{name} is both an example and a folder. For yours, give {path / 'scenario.toml'}."
            )
        return example(str(name))
    if (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    if path.is_dir():
        from abm.scenario.starting_point import needs_a_scenario  # the command line starts without the model

        raise needs_a_scenario(path, "This has no scenario.toml")
    nearby = [*examples(), *map(str, path.parent.glob("*.toml"))]
    raise InputError(f"There is no scenario file or example {str(name)!r}. {suggest(str(name), nearby)}")
