"""What a result's tables and their columns mean. They keep their short names, which programs read."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from abm.results.channels import channel_words

_SELF_FUNDED = "self_funded"
_NAMING = ("total", "measure", "outcome")
"""The columns whose cells are the names of figures."""


def guide_to(tables: Mapping[str, pd.DataFrame], kind: str = "") -> pd.DataFrame:
    """A row for each ``sheet``, and then for each ``name`` in it that has a known ``meaning``.

    >>> guide_to({"rounds": pd.DataFrame(columns=["so_far"])}, "cascade")["meaning"].tolist()
    ['Defaults, round by round.', 'Defaults up to that round.']
    """
    rows = [(sheet, *row) for sheet, table in tables.items() for row in _explained(sheet, table, kind)]
    return pd.DataFrame(rows, columns=["sheet", "name", "meaning"])


def _explained(sheet: str, table: pd.DataFrame, kind: str) -> Iterator[tuple[str, str]]:
    meanings = _meanings()
    base = sheet.removeprefix(_SELF_FUNDED).lstrip("_") or "policies"
    if about := meanings["tables"].get(base):
        yield "", about + " Extra margin comes out of institutions' own cash." * (base != sheet)
    known = meanings["names"] | meanings["kind"].get(kind, {}) | meanings["table"].get(base, {})
    figures = (figure for column in _NAMING if column in table for figure in table[column].unique())
    yield from dict(filter(None, (_meaning(str(name), known) for name in (*table.columns, *figures)))).items()


def _meaning(name: str, known: Mapping[str, str]) -> tuple[str, str] | None:
    """The name and its meaning. One such as ``policies.more-cash.shortfall`` is explained by its end."""
    if name in known:
        return name, known[name]
    first, _, rest = name.partition(".")
    if family := rest and _meanings()["families"].get(first):
        return name, family.format(channel_words(rest).replace("_", " "))
    for ending, words in _meanings()["endings"].items():
        if (stem := name.removesuffix(ending)) in known:
            return name, f"{words} {stem}: {known[stem][0].lower()}{known[stem][1:]}"
    return _meaning(rest, known) if rest else None


@cache
def _meanings() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("meanings.toml").read_text(encoding="utf-8"))
