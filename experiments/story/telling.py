"""The story of any result, and the opening and ending that all of them share."""

import importlib
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from abm.results.answer import Answer
from experiments.story.parts import Section, Story, Table, Tile
from experiments.story.plain import apart_from_keys
from experiments.story.setting import name_of, shocks, span
from experiments.wording import without_folders
from markets.errors import InputError
from markets.remarks import Noted, without_warnings

if TYPE_CHECKING:
    from abm import Setup

# For each kind of result, the module of this package whose `story` tells it.
_TELLERS = {
    "run": "one_run",
    "simulation": "many_paths",
    "comparison": "comparison",
    "reverse stress test": "reverse",
    "budget allocation": "budget",
    "CCP frontier": "frontier",
    "cascade": "cascade",
    "resilience": "resilience",
}
_UNLISTED = "An earlier release saved this result without its assumptions. Run it again to list them."


def has_story(result: object) -> bool:
    """Whether ``story_of`` can tell it."""
    return getattr(result, "kind", None) in _TELLERS


def story_of(
    result: Noted, *, name: str | None = None, setup: "Setup | None" = None, unit: str | None = None
) -> Story:
    """What a result says, as the terminal, the report and the app show it.

    ``name`` stands in the title. One run's ``setup`` adds its network. ``unit``, such as "EUR millions",
    words the amounts of a cascade or of resilience, which have no scenario to state it.

    ``result`` is the answer to a scenario, a cascade or a measure of resilience.
    """
    if not has_story(result):
        raise InputError(
            "A report is written for the result of run, simulate or compare, of another question on a "
            "scenario, or of cascade or resilience."
        )
    if unit and isinstance(result, Answer):
        raise InputError("This result takes its unit from its scenario. Set unit there.")
    kind: str = getattr(result, "kind", "")
    more: dict[str, Any] = {"unit": unit} if unit else {"setup": setup} if kind == "run" else {}
    story: Story = importlib.import_module(f"{__package__}.{_TELLERS[kind]}").story(result, name=name, **more)
    return story


def told(
    answer: Answer,
    subject: str,
    sections: Iterable[Section],
    *,
    name: str | None = None,
    tiles: Sequence[Tile] = (),
    caveats: Sequence[str] = (),
    appendix: Iterable[Section] = (),
) -> Story:
    """A story of these ``sections``, with the answer's title, setting, warnings, assumptions and notes.

    ``subject`` is the kind of question, such as "Stress test". Empty sections are left out.
    """
    # A cascade's story imports this module too, and needs neither the model nor its generators.
    from abm.setup.assumptions import THE_ECONOMY
    from abm.setup.sources import GENERATORS

    keys = tomllib.loads(answer.scenario)
    assumed = answer.run.get("assumptions", ())
    setting = [f"{span(answer, keys)} {answer.money.caption}", *shocks(answer, keys)]
    if keys.get("macro"):
        setting += [one["words"] for one in assumed if one["topic"] == THE_ECONOMY]
    if keys.keys() & GENERATORS and answer.read.startswith("Built"):
        setting[0] += " The institutions are generated, and none is real."
    if title := None if name else keys.get("title"):
        setting[0] = f"{subject}: {setting[0]}"
    else:
        title = ": ".join(filter(None, [subject, name or name_of(answer, keys)]))
    if "assumptions" not in answer.run:
        caveats = [*caveats, _UNLISTED]
    return story_from(
        answer, title, setting, sections, tiles=tiles, caveats=caveats, assumptions=assumed, appendix=appendix
    )


def story_from(
    result: Noted,
    title: str,
    setting: Sequence[str],
    sections: Iterable[Section],
    *,
    tiles: Sequence[Tile] = (),
    caveats: Sequence[str] = (),
    assumptions: Sequence[Mapping[str, str]] = (),
    appendix: Iterable[Section] = (),
    notes: Sequence[str] | None = None,
) -> Story:
    """A story of any result with notes. Folders leave them, and the scenario's keys go to the appendix."""
    stated = without_warnings(result.notes if notes is None else notes)
    plain, with_keys = apart_from_keys(without_folders(note) for note in stated)
    settings = [[one["topic"], one["set_by"]] for one in assumptions if "set_by" in one]
    where = [Table("", ["assumption", "set by"], settings, words=2)] if settings else []
    return Story(
        read=result.read,
        title=title,
        setting=setting,
        warnings=[without_folders(warning) for warning in result.warnings],
        sections=[section for section in sections if section],
        tiles=tiles,
        caveats=caveats,
        assumptions=[one["words"] for one in assumptions],
        notes=plain,
        appendix=[s for s in (*appendix, Section("How to change the assumptions", with_keys, where)) if s],
    )
