"""Many paths in sentences. They need nothing but what a result stores."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.results.channels import channel_words
from abm.results.findings import LEAST_SHARE, losers
from abm.results.frames import amplification, names_of
from abm.results.topics import Topic
from experiments.wording import tail_level
from markets.wording import ROUNDING, Money, amount, count, joined, percent, plural, share_of, times

_MOST_LISTED = 3


def findings(
    totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], sampling: str, money: Money
) -> Iterator[str]:
    """What happens on average and at worst, how it spreads, and where a remedy would start."""
    institutions = tables["institutions"]
    for said in (*_payments(totals, tables, money), *_equity(tables, money), *_defaults(totals, tables)):
        yield Topic.HAPPENED(said)
    yield from map(Topic.HAPPENED, _exhaustion(tables["risk"]))
    worst, commands = _worst_paths(tables["paths"], sampling, money)
    yield from map(Topic.HAPPENED, worst)
    yield from map(Topic.SPREAD, (*_contagion(institutions, money), *_channels(tables, money)))
    yield from map(Topic.REMEDY, _remedy(totals, institutions, money))
    yield from map(Topic.DETAIL, commands)


def _chance(paths: pd.DataFrame, outcome: str) -> str:
    return percent(float(np.average(paths[outcome] > 0, weights=paths["weight"])))


def _tail(tables: Mapping[str, pd.DataFrame], outcome: str, bound: Callable[[float], str]) -> str:
    """The first quantile, as a sentence to add to that on the mean."""
    risk, paths = tables["risk"], tables["paths"]
    rows = risk[(risk["outcome"] == outcome) & (risk["measure"] == "quantile")].sort_values("level")
    if rows.empty:
        return ""
    first = rows.iloc[0]
    if np.isinf(first["high"]) and first["estimate"] == paths[outcome].max():
        # The quantile is only the worst path, which has its own sentence.
        return (
            f" With {len(paths):,} paths, the figure at {tail_level(first['level'])} is only the worst seen."
        )
    doubt = ", though the paths are too few to be sure" if np.isinf(first["high"]) else ""
    return f" With {tail_level(first['level'])} probability {bound(first['estimate'])}{doubt}."


def _payments(totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], money: Money) -> Iterator[str]:
    paths, due = tables["paths"], totals["margin_due"]
    if due:
        yield f"On average, variation margin of {money(due)} falls due."
    if not paths["shortfall"].any():
        yield from ["There is no shortfall on any path."] * bool(due)
    elif paths["shortfall"].nunique() == 1:
        beyond = " beyond initial margin" * bool(totals["initial_margin"])
        yield f"On every path, payments of {money(totals['shortfall'])} are missed{beyond}."
    else:
        yield (
            f"Payments missed beyond initial margin, the shortfall, average {money(totals['shortfall'])}. "
            f"The chance of any shortfall is {_chance(paths, 'shortfall')}."
            + _tail(
                tables,
                "shortfall",
                lambda most: f"it is at most {money(most)}" if most else "there is none",
            )
        )


def _losing_types(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The mean net loss of each type whose loss matters, largest first."""
    by_type = tables["by_type"][tables["by_type"]["type"] != "all"].set_index("type")
    least = max(LEAST_SHARE * by_type["loss"].abs().max(), ROUNDING * by_type["owes"].max())
    losses: pd.Series = by_type["loss"][by_type["loss"] > least]
    return losses.sort_values(ascending=False)


def _equity(tables: Mapping[str, pd.DataFrame], money: Money) -> Iterator[str]:
    """In all, as one run gives it, and then by type, within which gains offset losses."""
    each, lost = losers(tables["institutions"]), _losing_types(tables).head(_MOST_LISTED)
    if (total := each["loss"].sum()) > (1 + LEAST_SHARE) * lost.sum():
        who = "1 institution loses" if len(each) == 1 else f"{len(each):,} institutions lose"
        yield f"{who} equity on average, and the loss comes to {money(total)} before others' gains."
    if len(lost):
        (kind, largest), *others = lost.items()
        parts = [f"{plural(str(kind))} lose {money(largest)} of equity"]
        parts += [f"{plural(str(kind))} {money(loss)}" for kind, loss in others]
        yield f"On average and net of gains, {joined(parts)}."


def _defaults(totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    paths, size, mean = tables["paths"], len(tables["institutions"]), totals["default_count"]
    everyone = count(size, "institution")
    if not paths["default_count"].any():
        yield f"None of the {everyone} defaults on any path."
    elif paths["default_count"].nunique() == 1:
        yield f"On every path, {mean:,.0f} of {everyone} default ({percent(mean / size)})."
    else:
        yield (
            f"On average {amount(mean)} of {everyone} default ({percent(mean / size)}). "
            f"The chance of at least one default is {_chance(paths, 'default_count')}."
            + _tail(
                tables,
                "default_count",
                lambda most: f"at most {most:,.0f} default" if most else "none does",
            )
        )


def _exhaustion(risk: pd.DataFrame) -> Iterator[str]:
    """The chance that a CCP runs out, if some paths do and some do not."""
    for mean in risk[(risk["outcome"] == "ccp_exhausted") & (risk["measure"] == "mean")].to_dict("records"):
        said = f"The chance that a CCP runs through its prefunded resources is {_odds(mean['estimate'])}."
        low, high = mean["low"], min(mean["high"], 1)
        bounds = f"between {_odds(low)} and {_odds(high)}" if low > 0 else f"as high as {_odds(high)}"
        yield f"{said} Allowing for sampling error, it could be {bounds}."


def _odds(chance: float) -> str:
    return percent(chance) if chance >= 0.01 else f"1 in {float(f'{1 / chance:.2g}'):,.0f}"


def _worst_paths(paths: pd.DataFrame, sampling: str, money: Money) -> tuple[list[str], list[str]]:
    """Sentences on the worst paths, and on how to run them alone.

    The most defaults and the largest shortfall may fall on different paths, and then neither hides the other.
    """
    defaults, shortfall = paths["default_count"].to_numpy(), paths["shortfall"].to_numpy()
    if not (np.ptp(defaults) or np.ptp(shortfall)):
        return [], []

    def options(row: int) -> str:
        # A macro factor that was steered cannot be told from the path's number.
        steers_macro = sampling in ("stratified", "tilted")
        macro = f" --set macro={float(paths['macro'].iloc[row])}" if steers_macro else ""
        return f"--path {paths['path'].iloc[row]}{macro}"

    most, largest = int(np.lexsort((-shortfall, -defaults))[0]), int(np.lexsort((-defaults, -shortfall))[0])
    said = [f"The worst path has {count(int(defaults[most]), 'default')}"]
    commands = [f"Run the worst path alone with {options(most)}."]
    if most == largest:
        said[0] += f" and a shortfall of {money(shortfall[most])}." if shortfall[most] else "."
    else:
        said[0] += f". The largest shortfall, {money(shortfall[largest])}, comes on another path."
        commands.append(f"Run the path of the largest shortfall with {options(largest)}.")
    return said, commands


def _contagion(institutions: pd.DataFrame, money: Money) -> Iterator[str]:
    if "unpaid" not in institutions or not np.isfinite(factor := amplification(institutions)["all"]):
        return
    stress = institutions["initial_stress"].sum()
    yield f"Even if paid in full, institutions lack {money(stress)} of cash on average: the initial stress."
    if round(factor, 2) > 1:
        yield f"Over all paths, what goes unpaid before margin is {times(factor)} the initial stress."


def _channels(tables: Mapping[str, pd.DataFrame], money: Money) -> Iterator[str]:
    """Margin calls add up to nothing over everyone, so channels are counted among the types that lose."""
    losing, channels = _losing_types(tables), tables["channels"]
    losses = channels[channels["type"].isin(losing.index) & (channels["loss"] > 0)]
    lost = losses.groupby("channel")["loss"].sum()
    if len(shown := lost[lost > LEAST_SHARE * losing.sum()].nlargest(_MOST_LISTED)):
        # Gains offset losses within a type, so the sums would clash with the equity lost. Shares do not.
        parts = [f"{channel_words(str(name))} ({share_of(loss, lost.sum())})" for name, loss in shown.items()]
        yield f"On average, the equity lost comes from {joined(parts)}."


def _remedy(totals: Mapping[str, Any], institutions: pd.DataFrame, money: Money) -> Iterator[str]:
    if not (totals["default_count"] or totals["shortfall"]):
        return
    if "initial_stress" in institutions and (stress := institutions["initial_stress"]).any():
        worst = institutions[stress > LEAST_SHARE * stress.max()].nlargest(_MOST_LISTED, "initial_stress")
        names = joined(worst["id"].map(names_of(institutions)).tolist())
        yield (
            f"Cash is most lacking at {names}: {money(worst['initial_stress'].sum())} on average, "
            "even if paid in full."
        )
    yield "No remedy was tried on these paths. A comparison of policies tries each on the same draws."
