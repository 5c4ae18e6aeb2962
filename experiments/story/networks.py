"""What the stories of a cascade and of resilience share: the trigger, the assumptions and the frame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from abm.questions.cascades import CascadeResult, Ranges, ResilienceResult
from abm.results.frames import names_of
from experiments.story.parts import Section, Story, Tile, named
from experiments.story.telling import story_from
from markets.wording import Money, amount, joined, percent

RANKED, MOST_NAMED = 10, 3
NEGLIGIBLE = 1e-6
"""A loss under this share of the whole system's equity is not worth a figure."""
VERDICT = "The verdict"
MEAN_AND_RANGE = "Figures are means over the networks, with the 5th to 95th percentile in brackets."
WHISKERS = "Bars are means over the networks. Lines run from the 5th to the 95th percentile."

_RULES = {
    "threshold": (
        "An institution fails once its losses exceed its equity. Until then its debts keep their value."
    ),
    "eisenberg-noe": "A failed borrower's creditors share all that it has (Eisenberg and Noe).",
    "rogers-veraart": "A failed borrower's creditors share what is left after costs (Rogers and Veraart).",
    "debtrank": "A claim loses value in step with the borrower's equity, before any default (DebtRank).",
    "custom": "A claim is worth what your own rule says.",
}

type NetworkResult = CascadeResult | ResilienceResult | Ranges


def money_of(result: NetworkResult, unit: str | None) -> Money:
    """In the caller's ``unit``, or else in that of the scenario which named the tables."""
    return Money.of(unit or result.asked.get("unit"), result.asked.get("currency"))


def names(result: NetworkResult) -> pd.Series:
    """What a sentence calls each id."""
    return names_of(_with_names(result.institutions))


def by_name(result: NetworkResult, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of institutions, indexed by what a chart calls them."""
    return rows.set_axis(names(result).reindex(rows["id"]).tolist())


def listed(result: NetworkResult, ids: Iterable[str]) -> str:
    """The first few of those institutions, for a sentence."""
    return joined(names(result).reindex(list(ids)).tolist(), MOST_NAMED)


def rows_for(ranked: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """The head of a ranking, with these columns after the institution."""
    labels = named(ranked[["id"]], _with_names(ranked))["id"]
    return pd.DataFrame({"institution": labels, **columns}).head(RANKED)


def with_range(table: pd.DataFrame, column: str) -> pd.Series:
    """An ensemble's mean, followed by its range where it has one."""
    mean, low, high = (table[column + side].astype(float).map(amount) for side in ("", "_low", "_high"))
    ranged: pd.Series = (mean + " (" + low + " to " + high + ")").mask((low == high) & (low == mean), mean)
    return ranged


def told_of_network(
    result: NetworkResult,
    title: str,
    sections: Iterable[Section],
    money: Money,
    *,
    name: str | None,
    tiles: Sequence[Tile] = (),
    appendix: Iterable[Section] = (),
    notes: Sequence[str] | None = None,
) -> Story:
    """A story of these sections, with the trigger and the assumptions that the result was ``asked`` for."""
    assumed = [{"words": words} for words in _assumptions(result.asked)]
    return story_from(
        result,
        f"{title}: {name}" if name else title,
        [" ".join([*_trigger(result, money), money.caption])],
        sections,
        tiles=tiles,
        assumptions=assumed,
        appendix=appendix,
        notes=notes,
    )


def _with_names(institutions: pd.DataFrame) -> pd.DataFrame:
    return institutions if "name" in institutions else institutions.assign(name="")


def _trigger(result: NetworkResult, money: Money) -> Iterator[str]:
    asked, called = result.asked, names(result)
    if imposed := asked.get("default"):
        yield f"{listed(result, imposed)} {'is' if len(imposed) == 1 else 'are'} made to fail."
    if shock := asked.get("shock"):
        yield f"Everyone loses {percent(shock)} of its external assets, cash aside."
    if losses := asked.get("losses"):
        each = [f"{called[str(id)]} loses {money(float(loss))}" for id, loss in losses.items()]
        yield f"{joined(each, MOST_NAMED)}."


def _assumptions(asked: Mapping[str, Any]) -> Iterator[str]:
    if not asked:
        return
    rule = asked.get("rule", "threshold")
    yield _RULES[rule]
    recovery = f"{percent(asked['recovery'])} of their claims, unless the tables give a recovery"
    if rule in ("threshold", "debtrank") or asked.get("default"):
        whose = "a defaulter" if rule in ("threshold", "debtrank") else "one that is made to fail"
        yield f"The creditors of {whose} recover {recovery}."
    if rule == "rogers-veraart":
        yield (
            f"A defaulter realises {percent(asked['alpha'])} of its external assets, and "
            f"{percent(asked['beta'])} of what it receives."
        )
    if rule in ("eisenberg-noe", "rogers-veraart"):
        rank = "are paid first" if asked["outside_debt"] == "senior" else "rank equally with the rest"
        yield f"Creditors outside the system {rank}."
    if asked.get("fire_sales"):
        limit = asked["leverage_limit"]
        others = f", as do those whose assets exceed {limit:g} times their equity" if limit else ""
        fall = (
            "in proportion to what is sold" if asked["impact"] == "linear" else "less with each further sale"
        )
        yield f"Those who fail sell their holdings{others}. Prices fall {fall}."
    else:
        yield "Nobody sells assets, so no loss passes through prices."
    if asked["date"]:
        yield (
            f"Loans and any obligations count. So do derivatives, at their value on {asked['date']} and net "
            "of collateral."
        )
    else:
        yield "Loans and any obligations count. Derivatives count only if a date is given to value them on."
    yield "Only solvency is tested. Margin calls and the withdrawal of funding play no part."
    if asked["date"]:
        yield "Any CCP bears losses on its equity alone, like anyone else. Its guarantee fund plays no part."
