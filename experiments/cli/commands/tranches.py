"""``knockon tranches``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.options import Json, Out, Overwrite
from experiments.cli.terminal import print_json, print_line, print_notes, print_table


def command(
    quotes: Annotated[
        str, typer.Argument(metavar="QUOTES", help="A table of quotes, or a bundled one: itraxx-2007-03-15.")
    ],
    rate_pct: Annotated[float | None, typer.Option(help="A flat continuous rate.", show_default="4")] = None,
    rates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Par rates to discount on instead.")
    ] = None,
    date: Annotated[str | None, typer.Option(help="The day of the rates.", show_default="the latest")] = None,
    names: Annotated[int, typer.Option(help="Names in the portfolio.")] = 125,
    recovery: Annotated[float, typer.Option(help="The fraction that each name recovers.")] = 0.4,
    prior: Annotated[
        str, typer.Option(metavar="RATE|FILE", help="Poisson defaults a year, or a table of intensities.")
    ] = "1",
    strike_pct: Annotated[
        list[float] | None, typer.Option(help="A strike for base correlations. Repeat it for more.")
    ] = None,
    years: Annotated[
        list[float] | None, typer.Option(help="A maturity for base correlations. Repeat it for more.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the default intensity that index tranche quotes imply."""
    from abm.tranches import calibrate_tranches
    from markets.tables import output_folder, write_table

    with output_folder(out, overwrite=overwrite) if out else nullcontext() as folder:
        fit = calibrate_tranches(
            quotes,
            names=names,
            recovery=recovery,
            prior=_prior(prior),
            rate_pct=rate_pct,
            rates=rates,
            date=date,
        )
        correlations = fit.base_correlations(years=years, strikes_pct=strike_pct)
        if folder:
            write_table(fit.quotes, folder / "quotes.csv")
            write_table(fit.surface(), folder / "intensity.csv")
            write_table(fit.losses(), folder / "losses.csv")
            write_table(fit.expected_defaults.reset_index(), folder / "expected_defaults.csv")
            write_table(correlations, folder / "base_correlations.csv")
    if as_json:
        print_json(
            {
                "entropy": fit.entropy,
                "quotes": fit.quotes.to_dict("records"),
                "expected_defaults": {f"{time:g}": mean for time, mean in fit.expected_defaults.items()},
                "base_correlations": correlations.to_dict("records"),
                "notes": fit.notes,
            }
        )
        return
    print_line(f"Every quote is met. Relative entropy to the prior: {fit.entropy:.4f}")
    shown = fit.quotes.filter(["contract", "unit", "bid", "market", "ask", "model"]).set_index(
        ["contract", "unit"]
    )
    print_table(shown.map("{:8.3f}".format, na_action="ignore").reset_index(), "Quotes")
    surface = fit.surface([0, *fit.expected_defaults.index[:-1]]).query("defaults in (0, 1, 2, 5, 10, 20)")
    by_year = surface.pivot(index="years", columns="defaults", values="intensity").add_prefix("after ")
    print_table(fit.expected_defaults.reset_index(), "Expected defaults")
    print_table(by_year.reset_index(), "Defaults a year, by defaults so far")
    skew = correlations.pivot_table("base_correlation", "maturity_years", "strike_pct", dropna=False)
    print_table(skew.rename(columns="{:g}%".format).reset_index(), "Base correlations")
    print_notes(fit.notes)


def _prior(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
