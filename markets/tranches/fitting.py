"""From a table of quotes to a calibrated intensity, or to a refusal that names the rows at fault."""

from dataclasses import replace

from markets.errors import InputError, Problem
from markets.limits import require_memory
from markets.tranches.arbitrage import Arbitrage, find_arbitrage
from markets.tranches.calibration import Fit, minimum_entropy
from markets.tranches.contracts import Discount, Legs
from markets.tranches.quotes import Conditions
from markets.tranches.tables import ContractTable, IntensitySource, read_intensity
from markets.wording import count

RISK_NEUTRAL = (
    "An intensity implied by tranche quotes is risk-neutral: it includes the market's price of risk, and is "
    "not a forecast of defaults."
)


def fit_quotes(
    table: ContractTable, *, names: int, recovery: float, discount: Discount, prior: IntensitySource
) -> Fit:
    """Calibrate to a table of quotes. Raises ``InputError`` if they admit arbitrage."""
    # One order for any order of rows, so that neither the fit nor the blame depends on it.
    keys = ["maturity_years", *table.frame.columns.drop("maturity_years")]
    table = replace(table, frame=table.frame.sort_values(keys))
    start = read_intensity(prior, names, float(table.numbers("maturity_years").max()))
    legs = Legs.of(table.contracts, names, recovery, discount)
    periods = len(legs.dates) + len(start.ends)
    require_memory(24 * periods * names * (names + 2 * len(table.frame)), "This calibration")
    conditions = Conditions.of(legs, table.quotes)
    if arbitrage := find_arbitrage(conditions):
        raise InputError(
            *_blame(arbitrage, table, f"{count(names, 'name')} that recover {recovery * 100:g}%")
        )
    return minimum_entropy(conditions, start)


def _blame(arbitrage: Arbitrage, table: ContractTable, portfolio: str) -> list[Problem]:
    rows, on_upfront = table.frame.index, table.on_upfront
    quotes = [
        f"{label} at {figure:g}{'% upfront' if upfront else ' bp'}"
        for label, figure, upfront in zip(table.labels, table.market, on_upfront, strict=True)
    ]
    size = len(arbitrage.conflicts)
    listed = count(size, "quote") if size > 1 else "quote"
    least = "; no smaller set will do" if arbitrage.fewest and size > 1 else ""
    summary = (
        f"These quotes admit arbitrage: no default intensity of {portfolio} meets them all. "
        f"Without the {listed} below the rest are consistent{least}. Correct or remove each."
    )
    problems = [Problem(summary, table.file)]
    for quote, others in arbitrage.conflicts.items():
        against = " together with ".join(f"{quotes[other]} (row {rows[other]})" for other in others)
        fault = f"contradicts {against}" if others else "cannot be met even alone"
        column = "upfront_pct" if on_upfront[quote] else "running_bp"
        problems.append(Problem(f"{quotes[quote]} {fault}.", table.file, int(rows[quote]), column))
    return [*problems, *(Problem(note, table.file) for note in table.notes)]
