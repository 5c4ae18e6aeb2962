"""A run's outcome in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from markets.wording import amount, count, some


def headline_findings(totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Who failed, how much went unpaid, how far it spread, and whose rescue would help most."""
    institutions, defaults = tables["institutions"], tables["defaults"]
    everyone = count(len(institutions), "institution")
    if defaults.empty:
        yield f"None of the {everyone} defaults."
    else:
        causes = ", ".join(
            f"{number:,} {cause}" for cause, number in defaults["cause"].value_counts().items()
        )
        yield f"{len(defaults):,} of {everyone} default ({len(defaults) / len(institutions):.1%}): {causes}."
    if len(late := institutions["id"][institutions["late"]]):
        yield f"Late but still within the grace period: {some(late.tolist())}."

    due, shortfall, stress = totals["margin_due"], totals["shortfall"], totals["initial_stress"]
    if due:
        yield f"Variation margin of {amount(due)} falls due. Cash buffers total {amount(totals['buffers'])}."
    if shortfall:
        yield f"Payments of {amount(shortfall)} are missed beyond initial margin: the shortfall."
    elif due:
        yield "There is no shortfall: cash and initial margin meet every call."
    if stress:
        illiquid = institutions["id"].isin(defaults["id"][defaults["cause"] == "illiquid"])
        spread = illiquid & (institutions["initial_stress"] == 0) & (institutions["shortfall"] > 0)
        short = count(int((institutions["initial_stress"] > 0).sum()), "institution")
        knock_on = f" Contagion brings down {int(spread.sum()):,} more." if spread.any() else ""
        yield f"Even if paid in full, {short} would lack {amount(stress)}: the initial stress.{knock_on}"
    if len(ranking := tables["contributions"]):
        top = ranking.iloc[0]
        yield (
            f"Guaranteeing the payments of {top['id']} would remove {top['contribution']:.0%} "
            f"of the shortfall on day {top['day']}."
        )
