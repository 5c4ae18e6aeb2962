"""A story on the terminal's first screen."""

from pathlib import Path

from experiments.cli.terminal import print_cells, print_line, print_read, print_warnings
from experiments.story.parts import RESTS_ON, Section, Story, Table


def print_story(story: Story, out: Path | None = None, hint: str = "", *, report: bool = True) -> None:
    """Print all but the charts and the appendix, then any ``hint``, and where the rest is."""
    print_read(story.read)
    print_warnings(story.warnings)
    print_line(story.title, style="bold")
    for line in story.setting:
        print_line(line)
    for section in (s for s in story.sections if s.sentences or _tables(s)):
        _print_heading(section.heading)
        for sentence in section.sentences:
            print_line(sentence)
        for table in _tables(section):
            _print_table(table, " ".join(story.setting))
    if story.caveats or story.assumptions or story.notes:
        _print_heading(RESTS_ON)
    for sentence in (*story.caveats, *story.assumptions):
        print_line(sentence)
    for note in story.notes:
        # A page repeats such a note, to flag it as generated or estimated.
        if not any(note in assumption for assumption in story.assumptions):
            print_line(f"Note: {note}", style="dim")
    if out is None:
        kept = f"--out DIR keeps {'a report and ' * report}the tables, and --out FILE.xlsx a workbook."
    else:
        place = f"the folder {out}" if out.is_dir() else out
        kept = f"The {'report and the ' * (report and out.is_dir())}full tables are in {place}."
    print_line(f"\n{hint}{kept}", style="dim")


def _tables(section: Section) -> list[Table]:
    return [shown for shown in section.exhibits if isinstance(shown, Table) and shown.on_screen != 0]


def _print_heading(heading: str) -> None:
    print_line()
    print_line(heading, style="bold underline")


def _print_table(table: Table, setting: str) -> None:
    rows = table.rows[: table.on_screen]
    print_line()
    if table.title:
        print_line(table.title, style="bold")
    print_cells(table.headings, rows, table.words)
    if len(rows) < table.total:
        more = f" The report lists {'them all' if len(table.rows) == table.total else len(table.rows)}."
        more *= len(rows) < len(table.rows)
        print_line(f"These are the first {len(rows):,} of {table.total:,}.{more}", style="dim")
    # A table in a report may be cut out alone, but a screen has just given the unit.
    first, _, rest = table.caption.partition(". ")
    if caption := rest if first in setting else table.caption:
        print_line(caption, style="dim")
