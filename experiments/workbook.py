"""Any result as one Excel workbook: its story on the first sheet, and then every table."""

import dataclasses
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from abm.questions.clearing import Clearing
from abm.questions.pricing import Prices
from abm.results.answer import Answer
from abm.results.guide import guide_to
from abm.results.workbook import Front, front_of_notes, output_workbook, write_sheets
from experiments.story.parts import RESTS_ON, Story
from experiments.story.telling import has_story, story_of
from markets.errors import InputError
from markets.remarks import Noted


def write_workbook(
    result: Noted, file: str | PathLike[str], *, overwrite: bool = False, unit: str | None = None
) -> None:
    """Write any result as one ``.xlsx`` file, whole or not at all. Names such as ``=1+1`` stay text.

    The first sheet has the warnings, findings and assumptions, and each table has a sheet of its own.
    ``unit`` words the amounts of a result that has no scenario, such as a cascade. With ``overwrite`` it
    replaces a workbook that Knockon wrote, and raises ``InputError`` for any other.

    ``result`` is that of any job, and ``file`` is the path to write.
    """
    if not isinstance(result, Noted):
        raise InputError("A workbook is written for a result, such as that of run, compare or cascade.")
    with output_workbook(file, overwrite=overwrite) as staging:
        fill_workbook(staging, result, story_of(result, unit=unit) if has_story(result) else None)


def fill_workbook(file: Path, result: Noted, story: Story | None) -> None:
    """Write the sheets of ``write_workbook`` to a file of any name."""
    front = _front(story) if story else front_of_notes(result.read, result.notes)
    tables = dict(_tables(result))
    # The tables of a study, or of tranches, give some of the same names other meanings.
    explained = story is not None or isinstance(result, Clearing | Prices)
    write_sheets(file, front, tables, guide_to(tables, getattr(result, "kind", "")) if explained else None)


def _front(story: Story) -> Front:
    parts = [
        (story.title, [story.read, *story.setting]),
        ("Warnings", story.warnings),
        *((section.heading, section.sentences) for section in story.sections),
        (RESTS_ON, [*story.caveats, *story.assumptions, *story.notes]),
        *((section.heading, section.sentences) for section in story.appendix),
    ]
    return [(heading, sentences) for heading, sentences in parts if sentences]


def _tables(result: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if not hasattr(result, "tables"):
        # Where a table's index means something, it is the row in the user's file.
        frames = {name: part for name, part in vars(result).items() if isinstance(part, pd.DataFrame)}
        for name, frame in frames.items():
            numbered = frame.index.equals(pd.RangeIndex(len(frame)))
            yield name, frame if numbered else frame.reset_index(names=frame.index.name or "row")
    elif not isinstance(result, Answer):
        if claims := getattr(result, "claims", None):
            yield "claims", pd.DataFrame(map(dataclasses.asdict, claims))
        yield from result.tables.items()
    else:
        yield "totals", pd.DataFrame(_flat(result.totals), columns=["total", "value"])
        yield from result.tables.items()
        facts = {name: fact for name, fact in result.run.items() if name not in ("assumptions", "read")}
        yield "run", pd.DataFrame(_flat(facts), columns=["fact", "value"])
        yield "scenario", pd.DataFrame({"scenario.toml": result.scenario.splitlines()})


def _flat(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, fact in facts.items():
        if isinstance(fact, Mapping):
            yield from _flat(fact, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", fact
