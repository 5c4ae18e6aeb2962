"""The options and output that the commands over many paths share."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.output import optional_folder
from experiments.cli.terminal import print_line, print_notes
from experiments.wording import extent

if TYPE_CHECKING:
    from abm.results.answer import Answer

Paths = Annotated[int, typer.Option(min=1, help="How many paths to draw.")]
OnePath = Annotated[
    int | None, typer.Option("--path", min=0, help="Which path's draws to use; 0 unless told.")
]
Seed = Annotated[int | None, typer.Option(help="Replace the scenario's seed.")]
Sampling = Annotated[str, typer.Option(help="How to draw the macro factor: plain, stratified or tilted.")]
Levels = Annotated[
    list[float] | None, typer.Option("--level", help="A level for VaR and FaR; 0.99 and 0.999 unless told.")
]
Workers = Annotated[int, typer.Option(min=1, help="Processes to run on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep finished batches here, and resume from them. --out does so too."),
]

# `output_folder` passes over names that begin like this.
_BATCHES = ".knockon-unfinished-batches"


def changes(overrides: list[str] | None, seed: int | None) -> list[str]:
    """The overrides of ``--set`` and ``--seed`` together."""
    return [*(overrides or []), *([] if seed is None else [f"seed={seed}"])]


def resumable[A: "Answer"](
    study: Callable[..., A], out: Path | None, overwrite: bool, checkpoint: Path | None, **options: Any
) -> A:
    """Run a study and keep its result. Until that is written, its batches wait inside ``out``."""
    from experiments.montecarlo.checkpoint import OtherInputsError
    from markets.errors import InputError

    if out and checkpoint and checkpoint.resolve().is_relative_to(out.resolve()):
        raise InputError("--checkpoint cannot lie inside --out. Leave it out: --out resumes by itself.")
    own = out / _BATCHES if out and not checkpoint else None
    options = {name: value for name, value in options.items() if value is not None}
    options |= {"checkpoint": checkpoint or own, "progress": True}
    with optional_folder(out, overwrite) as folder:
        try:
            answer = study(**options)
        except OtherInputsError:
            if not (own and overwrite):
                raise
            shutil.rmtree(own)
            answer = study(**options)
        except (KeyboardInterrupt, ChildProcessError, ConnectionError):
            if (kept := checkpoint or own) and kept.exists():
                typer.echo("The finished batches are kept. Repeat the command to resume.", err=True)
            raise
        if folder:
            from experiments.report.writing import report_html

            answer.write(folder)
            (folder / "report.html").write_text(report_html(answer), encoding="utf-8")
    if own:
        with suppress(FileNotFoundError):
            shutil.rmtree(own)
    return answer


def print_heading(name: str, answer: "Answer") -> None:
    """What was run, then the findings."""
    run = answer.run
    paths = run.get("paths", 1)
    drawn = "" if run.get("sampling", "plain") == "plain" else f"{run['sampling']} "
    many = f"{paths:,} {drawn}paths of " if paths > 1 else ""
    print_line(f"{name}: {many}{extent(run)}", style="bold")
    print_line()
    for finding in answer.findings:
        print_line(finding)


def print_ending(answer: "Answer", out: Path | None) -> None:
    """The notes, and where the rest is."""
    print_notes(answer.notes)
    print_line(
        f"\nThe full tables are in {out}." if out else "\n--out DIR keeps the full tables.", style="dim"
    )
