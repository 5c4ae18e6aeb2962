"""``knockon price``."""

from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.networks import unsuited
from experiments.cli.options import Json, Out, Overwrite, SystemOrExample
from experiments.cli.output import optional_folder
from experiments.cli.summaries.gaps import print_gaps
from experiments.cli.terminal import (
    print_json,
    print_line,
    print_notes,
    print_read,
    print_table,
    print_warnings,
)
from experiments.examples import find_system
from markets.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 20
_TITLES = {
    "cds": "CDS, valued for the buyer",
    "swaps": "Swaps, valued for the payer of fixed",
    "fx_forwards": "FX forwards, valued for the buyer",
}
_HEADINGS = {
    "coupon_bp": "coupon (bp)",
    "fixed_rate_pct": "fixed rate (%)",
    "spread_bp": "spread (bp)",
    "currency": "notional in",
    "id": "party",
}
_NOT_SHOWN = ["trade_id", "local_value"]
"""Columns that would crowd a terminal. Files and JSON have them."""
_ALWAYS_WRITTEN = ("cds", "swaps", "curves")


def command(
    system: SystemOrExample,
    date: Annotated[
        str | None,
        typer.Option(
            "--date", metavar="YYYY-MM-DD", help="Value at this day's close, or else at a scenario's start."
        ),
    ] = None,
    currency: Annotated[
        str | None,
        typer.Option("--currency", metavar="CODE", help="Give values in this currency, such as EUR."),
    ] = None,
    json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Value each CDS, swap and FX forward on one day."""
    from abm.questions.pricing import price
    from abm.questions.scenario_terms import generated_day, is_generated, scenario_start, tables_of
    from abm.results.folder import write_tables
    from abm.results.guide import guide_to

    system = find_system(system)
    first_day = generated_day(system)
    if first_day is None and is_generated(system):
        reason = (
            "CDS that never mature, and have no price" if len(tables_of(system).cds) else "no trades to price"
        )
        raise unsuited(system, f"generates {reason}")
    if (day := date or first_day or scenario_start(system)) is None:
        raise InputError("Give the day to value the trades on, as in --date 2024-12-04.")
    with optional_folder(out, overwrite) as folder:
        prices = price(system, day, currency=currency)
        trades = {name: _listed(getattr(prices, name)) for name in _TITLES}
        if folder:
            tables = {**trades, "curves": prices.curves, "gaps": prices.gaps.table}
            kept = {name: table for name, table in tables.items() if len(table) or name in _ALWAYS_WRITTEN}
            write_tables(folder, kept, prices.notes, prices.read, guide_to(kept))
    if json:
        print_json(
            {
                "read": prices.read,
                "date": prices.date,
                "currency": prices.currency,
                **{name: table.to_dict("records") for name, table in trades.items()},
                "net": prices.net.to_dict(),
                **({"gaps": prices.gaps.to_dict()} if len(prices.gaps.table) else {}),
                "notes": prices.notes,
            }
        )
        return
    print_read(prices.read)
    print_warnings(prices.notes)
    print_line(f"Trade values on {prices.date}", style="bold")
    sign = "A positive value is an asset of the side named in the heading."
    sign += " A CDS's value is after the accrued premium that the buyer owes." * bool(len(prices.cds))
    if any("currency" in table for table in trades.values()):
        sign += " Notionals are in their own currencies."
    print_line(f"{prices.money.caption} {sign}")
    for name, title in _TITLES.items():
        if len(table := trades[name]):
            print_table(_shown(table), title)
            if len(table) > _SHOWN:
                print_line(
                    f"Showing the {_SHOWN} largest values of {len(table):,}; --out or --json gives all."
                )
    net = prices.net
    largest = net.loc[net.abs().nlargest(_SHOWN).index].reset_index().rename(columns=_HEADINGS)
    print_table(largest, "Net value of all its trades to each party")
    if len(net) > _SHOWN:
        print_line(f"Showing the {_SHOWN} largest of {len(net):,}.")
    print_gaps(prices.gaps)
    print_notes(prices.notes)


def _shown(trades: "pd.DataFrame") -> "pd.DataFrame":
    """The trades as they are printed: all in their order, or else the largest values."""
    if len(trades) > _SHOWN:
        trades = trades.loc[trades["value"].abs().nlargest(_SHOWN).index]
    shown = trades.drop(columns=_NOT_SHOWN, errors="ignore").dropna(axis=1, how="all")
    if "pair" in shown:
        shown = shown.assign(currency=shown["pair"].str[:3], rate=shown["rate"].map("{:.6g}".format))
    return shown.fillna({"start": "", "index": ""}).rename(columns=_HEADINGS)


def _listed(trades: "pd.DataFrame") -> "pd.DataFrame":
    """The trades with their row numbers as a column, and their dates as text."""
    dates = {str(name): trades[name].dt.strftime("%Y-%m-%d") for name in trades.select_dtypes("datetime")}
    return trades.assign(**dates).reset_index(names="row")
