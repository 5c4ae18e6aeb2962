"""What is shown of a comparison."""

from collections.abc import Iterator

import pandas as pd

from abm.processes.ccp.waterfall import LAYERS
from experiments import charts
from experiments.charts.style import plural, unit_of
from experiments.cli.summaries.many_paths import with_interval
from experiments.cli.summaries.policies import COSTS, signed
from experiments.policy import Comparison
from experiments.report.blocks import Picture, Table, Tile, picture, table
from markets.wording import amount, some

_BENEFITS = {"shortfall": "shortfall", "default_count": "defaults"}


def tiles(comparison: Comparison) -> list[Tile]:
    """The baseline's shortfall and defaults, each beside the least that any policy leaves."""
    policies, shown = comparison.policies.set_index("policy"), []
    for outcome, noun in _BENEFITS.items():
        values, unit = policies[outcome], unit_of(comparison) if outcome == "shortfall" else "institutions"
        best = values.index[values == values.min()]
        who = "no policy does better" if values.index[0] in best else some(best.tolist(), 2)
        shown += [
            Tile(f"Baseline {noun}", amount(values.iloc[0]), unit),
            Tile(f"Lowest {noun}", amount(values.min()), who),
        ]
    return shown


def pictures(comparison: Comparison) -> Iterator[Picture]:
    """Cost beside benefit."""
    paired = f" Whiskers are {_intervals(comparison)}." if comparison.run["paths"] > 1 else ""
    caption = f"Blue is less than in the baseline and orange is more.{paired}"
    yield picture("What each policy costs and saves", lambda: charts.policies_chart(comparison), caption)


def rankings(comparison: Comparison) -> Iterator[Table]:
    """The policies by shortfall, their paired changes, the CCPs' layers, who gains, and what each one is."""
    policies = comparison.policies.sort_values(list(_BENEFITS), kind="stable")
    costs = {name: label for name, label in COSTS.items() if name in policies and policies[name].any()}
    columns = {"policy": "policy"} | costs | _BENEFITS
    caption = f"Amounts are in {unit_of(comparison)}. Tied up is margin, guarantee funds and cash together."
    yield table(
        "Policies, least shortfall first", policies[list(columns)].rename(columns=columns), caption=caption
    )

    changes = comparison.differences.set_index("policy")
    order = [name for name in policies["policy"] if name in changes.index]
    if comparison.run["paths"] > 1:
        cells = {"policy": order}
        for outcome, noun in _BENEFITS.items():
            rows = changes[changes["outcome"] == outcome].loc[order, ["change", "low", "high"]]
            cells[noun] = [with_interval(row, signed) for row in rows.to_numpy()]
        caption = f"In brackets: {_intervals(comparison)}."
        yield table("Change from the baseline", pd.DataFrame(cells), caption=caption)

    layers = {f"waterfall.{layer}": words for layer, words in LAYERS.items()}
    if used := [name for name in layers if name in policies and policies[name].any()]:
        yield table("CCP layers used", policies[["policy", *used]].rename(columns=layers))

    by_type = comparison.by_type
    counts = [" / ".join(map(amount, row)) for row in by_type[["gains", "loses", "mixed"]].to_numpy()]
    wide = by_type.assign(counts=counts).pivot(index="policy", columns="type", values="counts")
    yield table(
        "How many gain / lose / have some of each",
        wide.loc[order].rename(columns=plural).reset_index(),
        caption="To gain is to default less, bear less shortfall or lose less equity.",
    )
    keys = comparison.definitions
    sets = (keys["key"] + " = " + keys["value"]).groupby(keys["policy"], sort=False).agg("; ".join)
    yield table("What each policy sets", sets.rename("keys").reset_index(), words=2)


def _intervals(comparison: Comparison) -> str:
    return f"{comparison.run['confidence']:.0%} intervals from paths paired on the same draws"
