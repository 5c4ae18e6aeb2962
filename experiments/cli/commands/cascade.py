"""``knockon cascade``."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, cast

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
from experiments.cli.terminal import (
    print_json,
)

if TYPE_CHECKING:
    from abm.questions.cascades import CascadeResult, Ranges


def command(
    system: SystemOrExample,
    default: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Make this institution fail.")
    ] = None,
    shock: Shock = 0.0,
    loss: Losses = None,
    rule: Annotated[
        str, typer.Option(help="threshold, eisenberg-noe, rogers-veraart or debtrank.")
    ] = "threshold",
    recovery: Recovery = 0.0,
    alpha: Annotated[
        float | None, typer.Option(help="Rogers–Veraart: share of external assets realised.")
    ] = None,
    beta: Annotated[float | None, typer.Option(help="Rogers–Veraart: share of receipts realised.")] = None,
    outside_debt: Annotated[str, typer.Option(help="Clearing rules: it ranks equal, or senior.")] = "equal",
    fire_sales: Annotated[
        bool, typer.Option("--fire-sales", help="Those who fail sell their holdings.")
    ] = False,
    leverage_limit: Annotated[
        float | None, typer.Option(help="Others sell to keep assets / equity to this.")
    ] = None,
    impact: Annotated[str, typer.Option(help="Price impact: linear or exponential.")] = "linear",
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
    """Follow one solvency cascade over the loans, round by round."""
    from abm.questions.cascades import cascade

    system, date = source_and_date(system, date)
    analysis = partial(
        cascade,
        default=default or (),
        shock=shock,
        losses=parse_losses(loss),
        rule=cast(Any, rule),
        recovery=recovery,
        alpha=alpha,
        beta=beta,
        outside_debt=cast(Any, outside_debt),
        fire_sales=fire_sales,
        leverage_limit=leverage_limit,
        impact=cast(Any, impact),
        date=date,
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
    if json:
        print_json({"read": result.read, **_document(result)})


def _document(result: "CascadeResult | Ranges") -> dict[str, object]:
    from abm.questions.cascades import Ranges

    table = result.institutions
    by_id = {
        name: dict(zip(table["id"], table[name], strict=True)) for name in ("paid", "stress") if name in table
    }
    if isinstance(result, Ranges):
        return {
            "defaults": list(table["id"][table["defaulted"] >= 0.5]),
            **by_id,
            **ranges_document(result),
        }
    tables = {name: records(part) for name, part in result.tables.items() if name != "summary"}
    return {"defaults": result.defaults, **result.summary, **by_id, **tables, "notes": result.notes}
