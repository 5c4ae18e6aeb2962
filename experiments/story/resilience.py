"""The story of a network's resilience, on one network or on an ensemble."""

import math
from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from abm.questions.cascades import Ranges, ResilienceResult
from abm.questions.cascades.supervision import FEW, ON_THE_LIMITS, TOO_FEW, WIDESPREAD
from experiments.story import networks
from experiments.story.networks import (
    MEAN_AND_RANGE,
    NEGLIGIBLE,
    RANKED,
    VERDICT,
    listed,
    rows_for,
)
from experiments.story.parts import Chart, Section, Story, Table, Tile, chart, table
from markets.wording import Money, amount, count, percent, share_of

_TITLE, _RANKING = "Resilience", "Ranked by what each one's failure sets off"
_MEANING = (
    "It is 1 if no exposure exceeds its lender's equity. At 0 or under, one failure can set off a long chain."
)
_FRAGILITY = "Fragility is passing contagion on: having many creditors, and exposures above one's equity."
_SOLVENCY_ALONE = (
    "This tests losses on today's claims alone. Margin calls or a run on funding could still bring many down."
)
_ALIKE, _LEAST_RATIO = 0.99, 1e-4
_RANGED: dict[str, tuple[str, Callable[[float], str]]] = {
    "resilience": ("The measure of resilience", amount),
    "largest_cascade": ("Most defaults from one failure, itself included", amount),
    "critical_shock": ("Loss on external assets at which the measure reaches 0", percent),
    "targeted_capital": ("Extra capital, if targeted", amount),
    "uniform_capital": ("Extra capital, if every ratio rises alike", amount),
}
_THEORY = {
    "amplification": "Defaults for each initial default, itself included (1 means no contagion)",
    "global_cascade_probability": "Chance that one failure reaches a share of the whole network",
    "cascade_size": "Share in default once the initial share has failed",
    "contagion_threshold": "Ratio of equity to interbank assets under which the least shock reaches everyone",
}


def story(result: ResilienceResult | Ranges, *, name: str | None = None, unit: str | None = None) -> Story:
    """Whether one failure would spread, whose would do most harm, and what capital would help."""
    money, size = networks.money_of(result, unit), len(result.institutions)
    summary: dict[str, float]
    if isinstance(result, Ranges):
        summary, tiles = dict(result.summary[["measure", "median"]].to_numpy()), []
        sections = [_over_networks(result, money)]
    else:
        summary, tiles = result.summary, _tiles(result, money)
        sections = [
            Section(VERDICT, [*_verdict(result, money)], [*_ranking(result, money)]),
            Section("What would make it safer", [*_capital(result, money)], [*_targeted(result, money)]),
        ]
    # The theory is exact for an infinite network, a rough guide to hundreds, and no guide to a few.
    theory = _theory(summary, median=isinstance(result, Ranges))
    living = size - summary["default_count"]
    notes = [note for note in result.notes if living >= FEW or not note.startswith(ON_THE_LIMITS)]
    caveats = [note for note in result.notes if note not in notes]
    appendix = [Section(theory.heading, caveats, theory.exhibits)] if living >= TOO_FEW else []
    if isinstance(result, ResilienceResult):
        appendix.append(Section("Where the measure turns", [*_margins(summary)]))
    return networks.told_of_network(
        result, _TITLE, sections, money, name=name, tiles=tiles, appendix=appendix, notes=notes
    )


def _living(result: ResilienceResult) -> pd.DataFrame:
    return result.institutions[~result.institutions["failed"]]


def _tiles(result: ResilienceResult, money: Money) -> list[Tile]:
    summary, living = result.summary, _living(result)
    already = summary["default_count"]
    tiles = [Tile("Failed already", f"{already:,}", f"of {len(result.institutions):,}")] if already else []
    if len(living):
        tiles += [
            Tile("Largest loss from one failure", amount(living["loss_caused"].max()), money.label),
            Tile(
                "Most that one failure brings down",
                f"{living['defaults_caused'].max():,}",
                f"of {len(living) - 1:,} others",
            ),
            Tile(
                "Exposures above the lender's equity",
                f"{summary['contagious_links']:,}",
                f"of {summary['links']:,}",
            ),
        ]
    return tiles


def _verdict(result: ResilienceResult, money: Money) -> Iterator[str]:
    """What failures do on this very network comes first. The measure never reassures against it."""
    summary, size, living = result.summary, len(result.institutions), _living(result)
    measure, already = summary["resilience"], int(summary["default_count"])
    shaken = already > summary["failed_before_shock"] or already == size
    most = int(living["defaults_caused"].max()) if len(living) else 0
    widespread = most > max(WIDESPREAD * len(living), 1)
    others = f"the {len(living) - 1:,} other{' survivors' if already else 's'}"
    if shaken:
        yield (
            f"Before any further failure, {already:,} of {count(size, 'institution')} "
            f"{'is' if already == 1 else 'are'} in default."
        )
    if shaken:
        verdict = ""
    elif measure <= 0:
        verdict = "Not resilient. "
    else:
        verdict = "Fragile. " if widespread else "Contagion is limited. " if most else "Resilient. "
    if most:
        worst = living.iloc[0]
        victims = f"all of {others}" if most == len(living) - 1 > 1 else f"{most:,} of {others}"
        links = result.contagious_links
        at_once = links["lender"][links["borrower"] == worst["id"]]
        victims += f" ({listed(result, at_once)})" * (len(at_once) == most <= networks.MOST_NAMED)
        yield (
            f"{verdict}The failure of {listed(result, [worst['id']])} would bring down {victims}, "
            f"and cost creditors {money(worst['loss_caused'])}."
        )
        equals = living["id"][living["defaults_caused"] == most].iloc[1:]
        if as_bad := len(equals):
            who = listed(result, equals) if as_bad == 1 else f"any of {as_bad:,} others"
            yield f"The failure of {who} would bring down as many."
        if (dangerous := int((living["defaults_caused"] > 0).sum())) > as_bad + 1:
            yield f"In all, {dangerous:,} institutions would each bring down at least one other."
        if result.asked.get("recovery") == 0:
            yield "That is if creditors recover nothing, except where the tables give a recovery."
    elif len(living) > 1:
        yield f"{verdict}No {'further' if already else 'single'} failure would bring down any of {others}."
    elif not shaken:
        yield "There is nobody else for a failure to bring down."
    if not (shaken or widespread or measure <= 0):
        yield _SOLVENCY_ALONE
    if result.warnings:
        yield "Read this with the warnings above, which bear on it."
    if summary["links"]:
        contagious = summary["contagious_links"]
        verb = "exceeds" if contagious <= 1 else "exceed"
        yield (
            f"{contagious or 'None'} of the {count(int(summary['links']), 'exposure')} {verb} the "
            "lender's equity."
        )
    if measure > 0 and shaken:
        yield (
            f"The measure is {amount(measure)}, but that is with {count(already, 'default')} already. "
            "It is no sign of safety."
        )
    elif measure > 0 and widespread:
        yield (
            f"The measure of resilience is positive, at {amount(measure)}, "
            "but it is an average and misses that cascade."
        )
    else:
        among = f" among the {len(living):,} living" if already and not shaken else ""
        yield f"The measure of resilience is {amount(measure)}{among}. {_MEANING}"


def _ranking(result: ResilienceResult, money: Money) -> Iterator[Table | Chart]:
    living = _living(result)
    least = NEGLIGIBLE * living["equity"].sum()
    if not len(ranked := living[(living["loss_caused"] > least) | (living["defaults_caused"] > 0)]):
        return
    columns = {
        "others it brings down": ranked["defaults_caused"],
        "loss it causes": ranked["loss_caused"],
        "its equity": ranked["equity"],
        "number of creditors": ranked["creditors"],
    }
    caption = f"{money.caption} Each failure is tried alone."
    yield table(_RANKING, rows_for(ranked, columns), caption=caption, of=len(ranked))
    shown = networks.by_name(result, ranked.head(RANKED))
    if len(ranked) <= RANKED or shown["loss_caused"].min() < _ALIKE * shown["loss_caused"].max():
        yield chart("What each one's failure sets off", "resilience.ranking_chart", shown, money.unit)
    if len(ranked) > RANKED:
        yield chart(
            "What every institution's failure would set off, the worst first",
            "resilience.profile_chart",
            living,
            money.unit,
        )


def _margins(summary: Mapping[str, float]) -> Iterator[str]:
    if _LEAST_RATIO < (ratio := summary["critical_capital_ratio"]) < math.inf:
        yield (
            f"If everyone had the same capital ratio, the measure would be positive from {percent(ratio)} up."
        )
    if summary["resilience"] <= 0:
        return
    shock, loss = summary["critical_shock"], summary["critical_equity_loss"]
    if math.isfinite(shock):
        yield f"The measure reaches 0 once everyone has lost {percent(shock)} of its external assets."
    if loss < _ALIKE:
        yield f"The measure reaches 0 if everyone loses a further {percent(loss)} of its equity."
    if math.isfinite(shock) or loss < _ALIKE:
        yield "That is no margin of safety: institutions can fail well before it. A cascade shows who."


def _capital(result: ResilienceResult, money: Money) -> Iterator[str]:
    summary, target = result.summary, result.asked.get("target", 0)
    if targeted := summary["targeted_capital"]:
        short = result.institutions.nlargest(len(result.institutions), "extra_capital").query(
            "extra_capital > 0"
        )
        yield (
            f"Another {money(targeted)} of capital, held by {listed(result, short['id'])}, would lift the "
            f"measure above {target:g}."
        )
        if math.isfinite(uniform := summary["uniform_capital"]):
            yield (
                f"To do it by raising every capital ratio alike would take {money(uniform)}, a rise of "
                f"{amount(100 * summary['uniform_rise'])} percentage points."
            )
    links, equity = result.contagious_links, result.institutions.set_index("id")["equity"]
    largest = links[links["lender"].isin(_living(result)["id"])].groupby("lender")["amount"].max()
    if len(gaps := (largest - equity.reindex(largest.index)).sort_values(ascending=False)):
        yield (
            f"For no single failure to bring down anyone, {listed(result, gaps.index)} would need "
            f"{money(gaps.sum())} more capital{' between them' * (len(gaps) > 1)}."
        )


def _targeted(result: ResilienceResult, money: Money) -> Iterator[Table]:
    everyone = result.institutions
    if len(
        short := everyone[everyone["extra_capital"] > 0].sort_values(
            "extra_capital", ascending=False, kind="stable"
        )
    ):
        columns = {
            "its equity": short["equity"],
            "extra capital": short["extra_capital"],
            "its share of the fragility": short["fragility"].map(share_of),
        }
        caption = f"{money.caption} {_FRAGILITY}"
        yield table(
            "Targeted capital",
            rows_for(short, columns),
            caption=caption,
            on_screen=5,
            of=len(short),
        )


def _theory(summary: Mapping[str, float], *, median: bool) -> Section:
    def shown(measure: str) -> str:
        if math.isinf(value := summary[measure]):
            return "unbounded" if measure == "amplification" else "none"
        return amount(value) if measure == "amplification" else percent(value)

    rows = [[words, shown(measure)] for measure, words in _THEORY.items()]
    caption = (
        "These are for a very large random network with the same numbers of creditors, "
        "exposures and equities. "
        "Where they differ from the verdict, the verdict is what holds for this one."
    )
    exhibit = Table("", ["measure", "median" if median else "value"], rows, caption=caption)
    return Section("What large-network theory says", exhibits=[exhibit])


def _over_networks(ranges: Ranges, money: Money) -> Section:
    each, summary = ranges.networks, ranges.summary.set_index("measure")
    low, median, high = (summary[side]["largest_cascade"] - 1 for side in ("low", "median", "high"))
    spread = "" if low == high else f" In nine networks out of ten it is between {low:,.0f} and {high:,.0f}."
    already = summary["median"]["default_count"]
    sentences = [f"In the median network, {already:,.0f} are in default before any further failure."] * bool(
        already
    )
    sentences += [
        f"The worst single failure brings down {count(int(median), 'other')} in the median of "
        f"{count(len(each), 'estimated network')}.{spread}",
        f"The measure of resilience is positive in {(each['resilience'] > 0).sum():,} of "
        f"{count(len(each), 'network')}, and its median is {amount(summary['median']['resilience'])}. "
        + ("With defaults already, it is no sign of safety." if already else _MEANING),
    ]
    if capital := summary["high"]["targeted_capital"]:
        sentences.append(
            f"Lifting it above {ranges.asked.get('target', 0):g} takes targeted capital of "
            f"{money(summary['median']['targeted_capital'])} in the median network, "
            f"and at most {money(capital)} "
            "in 95% of them."
        )
    ranked = ranges.institutions[ranges.institutions["failed"] < 1]
    if ranked.empty:
        return Section(VERDICT, sentences)
    headings = {
        "defaults_caused": "others it brings down",
        "loss_caused": "loss it causes",
        "extra_capital": "extra capital",
    }
    columns = {
        words: networks.with_range(ranked, name) for name, words in headings.items() if ranked[name].any()
    }
    caption = f"{money.caption} {MEAN_AND_RANGE}"
    if ranked["fragility"].any():
        columns["share of the fragility"] = ranked["fragility"].map(share_of)
        caption += f" {_FRAGILITY}"
    ranking = table(_RANKING, rows_for(ranked, columns), caption=caption, of=len(ranked))
    shown = networks.by_name(ranges, ranked.head(RANKED))
    drawn = chart(
        "What each one's failure costs",
        "resilience.ranges_chart",
        shown,
        "loss_caused",
        f"Loss it causes ({money.unit})",
        caption=networks.WHISKERS,
    )
    return Section(VERDICT, sentences, [ranking, drawn, _ranges(ranges, money)])


def _ranges(ranges: Ranges, money: Money) -> Table:
    def shown(value: float, words: Callable[[float], str]) -> str:
        return "none" if math.isinf(value) else words(value)

    summary = ranges.summary.set_index("measure")[["low", "median", "high"]].dropna()
    rows = [
        [label, *(shown(value, words) for value in summary.loc[measure].to_numpy(float))]
        for measure, (label, words) in _RANGED.items()
        if measure in summary.index
    ]
    headings = ["", "5th percentile", "median", "95th percentile"]
    return Table("The range over the networks", headings, rows, caption=money.caption)
