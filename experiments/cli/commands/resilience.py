"""``knockon resilience``."""

from functools import partial
from typing import Annotated

import typer

from experiments.cli.networks import (
    Date,
    Density,
    Losses,
    Networks,
    Reconstruct,
    Recovery,
    Seed,
    Shock,
    analyse,
    parse_losses,
    source_and_date,
)
from experiments.cli.options import Currency, Json, Out, Overwrite, SystemOrExample, Unit
from experiments.cli.summaries.networks import (
    ranges_document,
    records,
)
from experiments.cli.terminal import print_json


def command(
    system: SystemOrExample,
    shock: Shock = 0.0,
    loss: Losses = None,
    recovery: Recovery = 0.0,
    target: Annotated[float, typer.Option(help="The extra capital lifts resilience above this.")] = 0.0,
    initial: Annotated[
        float, typer.Option(help="The fraction that fails first in the large network.")
    ] = 0.001,
    date: Date = None,
    currency: Currency = None,
    reconstruct: Reconstruct = None,
    density: Density = None,
    networks: Networks = None,
    seed: Seed = 1,
    unit: Unit = None,
    json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure a network's resilience, rank its institutions, and price the capital that restores it."""
    from abm.questions.cascades import Ranges, resilience

    system, date = source_and_date(system, date)
    losses = parse_losses(loss)
    analysis = partial(
        resilience,
        shock=shock,
        losses=losses,
        recovery=recovery,
        target=target,
        initial=initial,
        date=date,
        seed=seed,
    )
    result = analyse(
        analysis,
        system,
        currency=currency,
        date=date,
        method=reconstruct,
        density=density,
        networks=networks,
        seed=seed,
        out=out,
        overwrite=overwrite,
        unit=unit,
        json=json,
    )
    table = result.institutions
    if json:
        if isinstance(result, Ranges):
            document = ranges_document(result)
        else:
            document = {**result.summary, "institutions": records(table), "notes": result.notes}
        print_json({"read": result.read, **document})
