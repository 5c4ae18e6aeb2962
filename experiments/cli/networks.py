"""The options that the commands on networks share, and the run of an analysis under them."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from experiments.cli.output import keep, optional_folder
from experiments.examples import find_system
from markets.errors import InputError, Problem
from markets.wording import some

if TYPE_CHECKING:
    from abm.questions.cascades import CascadeResult, Ranges, ResilienceResult
    from markets.tables import System

Shock = Annotated[
    float, typer.Option(help="The fraction of external assets, cash aside, that everyone loses.")
]
Losses = Annotated[
    list[str] | None, typer.Option("--loss", metavar="ID=AMOUNT", help="A loss at one institution.")
]
Recovery = Annotated[float, typer.Option(help="The fraction recovered where the tables give no recovery.")]
Date = Annotated[str | None, typer.Option(help="Value derivatives on this date, and count them.")]
Reconstruct = Annotated[
    str | None,
    typer.Option(metavar="METHOD", help="Estimate loans from totals: ensemble, max-entropy or min-density."),
]
Density = Annotated[
    float | None, typer.Option(help="Ensemble: the share of pairs with a loan.", show_default="0.1")
]
Networks = Annotated[int | None, typer.Option(help="Ensemble: how many networks.", show_default="100")]
Seed = Annotated[int, typer.Option(min=0, help="Seeds the random networks.")]


def parse_losses(pairs: list[str] | None) -> dict[str, float]:
    """``ID=AMOUNT`` arguments, added up by id."""
    losses: dict[str, float] = {}
    for pair in pairs or ():
        name, _, value = pair.rpartition("=")
        try:
            losses[name] = losses.get(name, 0.0) + float(value)
        except ValueError:
            raise InputError(
                Problem(f"Write ID=AMOUNT, such as A=50, not {pair!r}.", column="--loss")
            ) from None
    return losses


def name_of(source: Path) -> str | None:
    """What to call a system in a title. A name such as ``system`` says nothing, so its folder's is taken."""
    place = source.resolve()
    names = (part.stem if part.is_file() else part.name for part in (place, place.parent))
    return next((name for name in names if name not in ("system", "scenario", "input", "")), None)


def unsuited(scenario: Path, reason: str) -> InputError:
    """The refusal of generated tables, which the user cannot mend as a row of a file would be."""
    return InputError(
        f"The scenario {scenario.stem!r} {reason}. Use `knockon run` to see what happens in it."
    )


def source_and_date(system: Path, date: str | None) -> tuple[Path, str | None]:
    """Where the tables are, and the day to value them on. Generated trades are valued on their first."""
    from abm.questions.scenario_terms import generated_day

    source = find_system(system)
    if date is None and (start := generated_day(source)):
        date = str(start)
    return source, date


def analyse[R: "CascadeResult | ResilienceResult"](
    analysis: Callable[["System"], R],
    source: Path,
    *,
    method: str | None,
    density: float | None,
    networks: int | None,
    seed: int,
    currency: str | None,
    date: str | None,
    out: Path | None,
    overwrite: bool,
    unit: str | None,
    json: bool,
) -> "R | Ranges":
    """Run the analysis on the loans given, on estimated ones or on an ensemble, and tell its story."""
    from abm.questions.cascades import across_networks, reconstruct
    from abm.questions.cascades.inputs import in_one_currency
    from abm.questions.scenario_terms import is_generated, scenario_terms
    from experiments.cli.summaries.story import print_story
    from experiments.story import story_of
    from markets.cascades.from_tables import has_equity

    sampling: dict[str, Any] = {"density": density, "networks": networks}
    sampling = {name: value for name, value in sampling.items() if value is not None}
    if sampling and method != "ensemble":
        raise InputError("--density and --networks describe an ensemble. Add --reconstruct ensemble.")
    result: R | Ranges
    with optional_folder(out, overwrite) as folder:
        terms = scenario_terms(source)
        system = in_one_currency(source, currency, date, terms=terms._replace(unit=unit or terms.unit))
        if is_generated(source) and len(unknown := system.ids[~has_equity(system)]):
            raise unsuited(source, f"gives no equity for {some(list(unknown), 3)}, and this tests solvency")
        if method == "ensemble":
            result = across_networks(analysis, system, seed=seed, **sampling)
        else:
            result = analysis(
                system if method is None else reconstruct(system, method=cast(Any, method), seed=seed)
            )
        if folder is not None or not json:
            story = story_of(result, name=name_of(source))
        if folder is not None:
            keep(folder, result, story)
    if not json:
        print_story(story, out)
    return result
