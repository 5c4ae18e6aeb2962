"""The errors that Knockon raises on purpose."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One fault in the input: where it is, and a message that gives the cure.

    ``row`` counts as a spreadsheet does, from 1 with the heading. In a scenario, ``column`` is the key.
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        place = ", ".join(part for part in (self.file, row, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """Input that cannot be used. The command line prints its ``problems`` and exits with 2."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [Problem(p) if isinstance(p, str) else p for p in problems]

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance. No unconverged answer is ever returned."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists the first few."""
    options = list(known)
    folded = {option.casefold(): option for option in options}
    if near := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    if not options:
        return "There is none to choose from."
    return f"Choose from {', '.join(options[:12])}{', …' if len(options) > 12 else '.'}"


def require_known(key: str, names: Iterable[str], known: Collection[str], what: str) -> None:
    """Raise ``InputError`` for each of the ``names`` under a scenario's ``key`` that is not ``known``."""
    if unknown := sorted(set(names).difference(known)):
        raise InputError(
            *(Problem(f"{name!r} is not {what}. {suggest(name, known)}", column=key) for name in unknown)
        )
