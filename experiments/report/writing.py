"""Put the report together."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath

from abm import Result, Setup
from abm.results.answer import Answer
from abm.results.frames import names_of
from experiments.report import rerun
from experiments.report.blocks import TEMPLATES, drawn, flagged
from experiments.story import Section, Story, story_of
from experiments.story.one_run import worth_explaining
from experiments.story.parts import RESTS_ON
from experiments.story.plain import apart_from_keys
from markets.remarks import Noted


def write_report(
    result: Noted,
    file: str | PathLike[str],
    *,
    setup: Setup | None = None,
    name: str | None = None,
    unit: str | None = None,
) -> None:
    """Write one HTML file that needs nothing else: the story with its charts, the assumptions, how to rerun.

    With the ``setup`` that one run was made from, it also shows the network. ``name`` heads the page, in
    place of the scenario's title or its file's name. ``unit`` words the amounts of a cascade or of
    resilience. A file that exists is replaced.

    ``result`` is the answer to a scenario, a cascade or a measure of resilience. ``file`` is the path to
    write.
    """
    Path(file).write_text(report_html(result, setup=setup, name=name, unit=unit), encoding="utf-8")


def report_html(
    answer: Noted, *, setup: Setup | None = None, name: str | None = None, unit: str | None = None
) -> str:
    """The text of the report."""
    return page(answer, story_of(answer, name=name, setup=setup, unit=unit))


def page(result: Noted, story: Story) -> str:
    """A result's story as a page. One that came from a scenario also says how to run it again."""
    warnings, with_keys = apart_from_keys(story.warnings)
    cures = [Section("How to clear the warnings", with_keys)] if with_keys else []
    story = replace(story, warnings=warnings, appendix=[*story.appendix, *cures])
    parts: dict[str, object] = {"why": None, "run": None}
    if isinstance(result, Result) and (id := worth_explaining(result)) is not None:
        parts["why"] = names_of(result.institutions)[id], result.why(id).text
    if isinstance(result, Answer):
        parts |= {
            "run": result.run,
            "hashes": _by_name(result.run["input_hashes"]),
            "command": rerun.command(result),
            "caveats": list(rerun.caveats(result)),
            "scenario": result.scenario.partition("\n# Every key")[0].strip(),
        }
    template = TEMPLATES.get_template("report.html")
    return template.render(parts, story=story, rests_on=RESTS_ON, notes=flagged(story.notes), drawn=drawn)


def _by_name(hashes: Mapping[str, str]) -> Mapping[str, str]:
    """The inputs without their folders, unless two would then share a name."""
    named = {PureWindowsPath(file).name: digest for file, digest in hashes.items()}  # either kind of slash
    return named if len(named) == len(hashes) else hashes
