"""``knockon reconstruct``."""

from typing import Annotated, Any, cast

import typer

from experiments.cli.networks import Density, Seed
from experiments.cli.options import Currency, Json, Out, Overwrite, SystemPath
from experiments.cli.output import optional_folder
from experiments.cli.summaries.networks import records
from experiments.cli.terminal import (
    print_json,
    print_line,
    print_notes,
    print_read,
    print_table,
    print_warnings,
)
from markets.errors import InputError
from markets.wording import count

_SHOWN = 15


def command(
    system: SystemPath,
    method: Annotated[str, typer.Option(help="ensemble, max-entropy or min-density.")] = "ensemble",
    density: Density = None,
    member: Annotated[int, typer.Option(min=0, help="Which of the ensemble's networks, from 0.")] = 0,
    seed: Seed = 1,
    currency: Currency = None,
    json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate loans from interbank totals. With --out, write the whole system for other commands."""
    from abm.questions.cascades import reconstruct
    from abm.questions.scenario_terms import in_unit, scenario_terms
    from abm.results.folder import write_tables
    from abm.results.workbook import is_workbook
    from markets.tables import write_system
    from markets.tables.schema import TABLES

    if density is not None and method != "ensemble":
        raise InputError("--density describes an ensemble. Leave it out, or use --method ensemble.")
    chosen = {} if density is None else {"density": density}
    with optional_folder(out, overwrite) as folder:
        rebuilt = reconstruct(
            system, method=cast(Any, method), seed=seed, member=member, currency=currency, **chosen
        )
        terms = scenario_terms(system)
        rebuilt = in_unit(rebuilt, terms.unit, currency or terms.currency)
        if folder is not None and is_workbook(folder):
            given = {name: rebuilt.table(name).dropna(axis=1, how="all") for name in TABLES}
            tables = {name: table for name, table in given.items() if len(table)}
            write_tables(folder, tables, rebuilt.notes, rebuilt.summary)
        elif folder is not None:
            write_system(rebuilt, folder)
    loans = rebuilt.loans[["lender", "borrower", "amount"]]
    if json:
        print_json({"read": rebuilt.summary, "loans": records(loans), "notes": rebuilt.notes})
        return
    print_read(rebuilt.summary)
    print_warnings(rebuilt.notes)
    print_line(
        f"Estimated {count(len(loans), 'loan')} among {count(rebuilt.size, 'institution')}.", style="bold"
    )
    print_line(
        "They add up to each one's interbank totals. Many other networks do too, so no single loan is known."
    )
    if len(loans):
        title = "The estimated loans" if len(loans) <= _SHOWN else f"The largest {_SHOWN} estimated loans"
        print_table(loans.nlargest(_SHOWN, "amount"), title)
        print_line(rebuilt.money.caption, style="dim")
    print_notes(rebuilt.notes)
    kept = (
        f"The whole system is in {out}." if out else "--out DIR writes the whole system, for other commands."
    )
    if out and is_workbook(out):
        kept += " Only a folder tells other commands that the loans are estimated."
    print_line(f"\n{kept}", style="dim")
