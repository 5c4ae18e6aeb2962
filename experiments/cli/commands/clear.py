"""``knockon clear``."""

from typing import Annotated

import typer

from experiments.cli.networks import name_of, unsuited
from experiments.cli.options import Currency, Json, Out, Overwrite, SystemOrExample, Unit
from experiments.cli.output import keep, optional_folder
from experiments.cli.terminal import (
    print_json,
)
from experiments.examples import find_system
from markets.wording import Money


def command(
    system: SystemOrExample,
    response: Annotated[
        str,
        typer.Option(
            help="soft, hard, intermediate, delayed or collateral, for those with none of their own."
        ),
    ] = "soft",
    contributions: Annotated[
        bool,
        typer.Option(
            "--contributions", help="Add the share of the shortfall that a guarantee of each would save."
        ),
    ] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A key of the responses table, such as threshold=0.1."
        ),
    ] = None,
    currency: Currency = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    unit: Unit = None,
) -> None:
    """Find the payment equilibrium of a table of obligations against cash."""
    import abm
    from abm.questions.scenario_terms import is_generated, tables_of
    from abm.setup.assumptions import response_in_words
    from experiments.cli.summaries.story import print_story
    from experiments.story.clearing import story

    system = find_system(system)
    if is_generated(system) and tables_of(system).obligations.empty:
        raise unsuited(system, "has no table of obligations, and this only settles payments that are given")
    keys = [f"responses.{key.removeprefix('responses.')}" for key in settings or []]
    rules = abm.load_scenario({}, keys).responses
    with optional_folder(out, overwrite) as folder:
        cleared = abm.clear(
            system, response=response, contributions=contributions, settings=rules, currency=currency
        )
        money = Money.of(unit, currency) if unit else cleared.money
        told = story(cleared, money, name=name_of(system), response=response_in_words(response, rules))
        if folder:
            keep(folder, cleared, told)
    if json:
        print_json(cleared.to_dict())
        return
    print_story(told, out, report=False)
