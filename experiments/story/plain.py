"""Notes as a reader should meet them, with the scenario's keys set aside."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from experiments import wording

_MAY_HOLD_A_KEY = re.compile(r"[a-z]\.[a-z]|\[[a-z]|[a-z] = ")  # the scenario's schema is slow to import
_SENTENCE_END = re.compile(r"(?<=\.) ")


def without_folders(line: str, system: Path) -> str:
    """A line about a ``system`` that calls its files by their names alone, however its path was given."""
    return wording.without_folders(line.replace(str(system), system.name) if system.name else line)


def apart_from_keys(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Notes without their advice on what to set, and in full those that had some.

    A note opens with a plain sentence. Any later one that names a key is advice.

    >>> apart_from_keys(["Loans recover 0%. Set solvency.recovery.", "Cash is estimated. Set [buffers]."])[0]
    ['Loans recover 0%.', 'Cash is estimated.']
    """
    plain = {note: _without_advice(note) for note in notes}
    return list(plain.values()), [note for note, words in plain.items() if words != note]


def _without_advice(note: str) -> str:
    first, *others = _SENTENCE_END.split(note)
    return " ".join([first, *(said for said in others if not _is_advice(said))])


def _is_advice(sentence: str) -> bool:
    return bool(_MAY_HOLD_A_KEY.search(sentence) and re.search(_key(), sentence))


@cache
def _key() -> str:
    from abm.scenario import Scenario

    tables = "|".join(Scenario.model_fields)
    dotted = rf"(?<![\w.])(?:{tables})(?:\.[a-z_]+)+\b(?<!\.csv)(?<!\.toml)"
    return rf"{dotted}|(?<!\S)\[(?:{tables})[\w.]*\]|(?<!\S)(?:{tables}) = "
