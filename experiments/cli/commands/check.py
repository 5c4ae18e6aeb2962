"""``knockon check``."""

from typing import Annotated

import typer

from experiments.cli.options import Currency, Json, Overrides
from experiments.cli.summaries.gaps import print_gaps
from experiments.cli.terminal import print_json, print_line, print_notes, print_read, print_warnings
from experiments.examples import find_scenario, find_system
from markets.wording import count


def command(
    source: Annotated[
        str,
        typer.Argument(metavar="SYSTEM|SCENARIO", help="Tables, a scenario file, or an example's name."),
    ],
    date: Annotated[str | None, typer.Option(help="Check maturities and values on this day.")] = None,
    currency: Currency = None,
    overrides: Overrides = None,
    json: Json = False,
) -> None:
    """List every problem in the input, and what was read. Exits with 2 if any is an error."""
    from abm.questions.checking import check
    from experiments.story.plain import without_folders
    from markets.tables.account import UNREAD_COLUMNS

    path = find_system(source)
    if (path / "scenario.toml").is_file():
        path = find_scenario(source)
    checked = check(path, date=date, overrides=overrides or (), currency=currency)
    if json:
        print_json(checked.to_dict())
    else:
        print_read(checked.read)
        for problem in checked.errors:
            print_line(f"Error: {problem}", style="red")
        print_warnings(checked.notes)
        print_line(_verdict(len(checked.errors), len(checked.warnings)), style="bold")
        if checked.rows:
            print_line(checked.money.caption)
            print_line(f"Records: {', '.join(f'{name} {rows:,}' for name, rows in checked.rows.items())}.")
        for number, line in enumerate(checked.account.lines(checked.money)):
            print_line(("" if number else "\n") + without_folders(line, path))
        print_gaps(checked.gaps)
        # The account has listed the unread columns already.
        print_notes([note for note in checked.notes if UNREAD_COLUMNS not in note])
    if checked.errors:
        raise typer.Exit(2)


def _verdict(errors: int, warnings: int) -> str:
    if errors:
        found = count(errors, "error") + (f" and {count(warnings, 'warning')}" if warnings else "")
        return f"Found {found}. It cannot be run until no error is left."
    return (
        f"Found no errors, and {count(warnings, 'warning')} to look into."
        if warnings
        else "Found no problems."
    )
