"""What was run, and under what shock, in words."""

import datetime as dt
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from abm.results.answer import Answer
from markets.wording import Money, amount, count, joined, percent, plural

_DAYS_SHOWN, _SHOCKS_A_DAY, _MOST_NAMED = 5, 4, 4
_NAMELESS = ("input", "scenario", "system", "")


def name_of(answer: Answer, keys: Mapping[str, Any]) -> str | None:
    """What the user calls the case: its scenario file, or else its system."""
    files = [file for file in answer.run["input_hashes"] if file.endswith(".toml")]
    stems = (Path(file).stem for file in (*files, keys.get("system", "")))
    return next((stem for stem in stems if stem not in _NAMELESS), None)


def span(answer: Answer, keys: Mapping[str, Any]) -> str:
    """How many paths of what length, from when."""
    run = answer.run
    said = count(run.get("days_planned", run["days"]), "business day")
    if "months" in keys:
        said = f"{count(keys['months'], 'month')} ({said})"
    if "days_planned" in run:
        said = f"{f'Up to day {run["days"]:,}' if run['days'] else 'The start'} of {said}"
    if run.get("paths", 1) > 1:
        sampling = run.get("sampling", "plain")
        drawn = {"plain": "", "extremes": "weighted "}.get(sampling, f"{sampling} ")
        said = f"{run['paths']:,} {drawn}paths of {said}"
    if "start" in keys:  # otherwise the calendar began on a day that means nothing
        start = dt.date.fromisoformat(run["start"])
        said += f" from {start.day} {start:%B %Y}"
    path = f", path {run['path']}" if run.get("path") else ""
    return f"{said} (seed {run['seed']}{path})."


def shocks(answer: Answer, keys: Mapping[str, Any]) -> list[str]:
    """The stress, a line for each day: as a run logged it, or else as the scenario states it."""
    if "events" in answer.tables:
        logged = answer.events[answer.events["kind"] == "shock"]
        stated = list(zip(logged["day"], logged["message"], strict=True))
    else:
        stated = [
            (shock.get("day", 1), shock_in_words(shock, answer.money)) for shock in keys.get("shocks", [])
        ]
    by_day: dict[int, list[str]] = {}
    for day, said in sorted(stated, key=lambda shock: shock[0]):
        by_day.setdefault(day, []).append(said)
    return list(_lines(by_day))


def imposed_defaults(answer: Answer) -> list[str]:
    """Those that the scenario's shocks put in default."""
    stated = tomllib.loads(answer.scenario).get("shocks", [])
    return [id for shock in stated if shock["kind"] == "default" for id in shock["who"]]


def _lines(by_day: Mapping[int, list[str]]) -> Iterator[str]:
    days = list(by_day)
    for day in days[:_DAYS_SHOWN]:
        said = by_day[day]
        more = f" And {count(len(said) - _SHOCKS_A_DAY, 'more shock')}." if len(said) > _SHOCKS_A_DAY else ""
        yield f"Shock on day {day}: {' '.join(said[:_SHOCKS_A_DAY])}{more}"
    if later := days[_DAYS_SHOWN:]:
        yield f"Shocks follow on {count(len(later), 'more day')}, up to day {later[-1]}."


def shock_in_words(shock: Mapping[str, Any], money: Money) -> str:
    """One of a scenario's ``[[shocks]]`` as a sentence."""

    def listed(key: str, before: str, after: str = "") -> str:
        names = shock.get(key) or ()
        names = [names] if isinstance(names, str) else list(names)
        names = [plural(name) for name in names] if key == "type" else names
        return f"{before}{joined(names, _MOST_NAMED)}{after}" if names else ""

    match shock["kind"]:
        case "spreads":
            which = listed("names", " of ") + listed("rating", " rated ")
            which += listed("class", " in the class ") + listed("asset_class", " in the class ")
            steps = [f"multiplied by {shock['factor']:g}"] if "factor" in shock else []
            steps += [f"moved by {_shift(shock['shift_bp'])}"] if "shift_bp" in shock else []
            return f"Spreads{which} {joined(steps)}."
        case "rates":
            return f"Rates{listed('index', ' on ')} moved by {_shift(shock['shift_bp'])}."
        case "fx":
            from abm.scenario.shocks import FxShock

            return f"{FxShock(**shock).in_words}."
        case "ccar-2015":
            size = "as in" if (scale := shock.get("scale", 1)) == 1 else f"by {scale:g} times"
            return f"Spreads widened {size} the CCAR 2015 trading shock."
        case "default":
            price = f", with a recovery of {percent(shock['recovery'])}" if "recovery" in shock else ""
            return f"Default imposed{listed('who', ' on ')}{price}."
        case "liquidity":
            size = money(shock["amount"]) if "amount" in shock else f"{percent(shock['share'])} of its cash"
            who = listed("who", " of ") + listed("type", " among the ") or " institution"
            return f"Each{who} had to pay out {size}."
        case "assets":
            what = listed("asset", "") or "external assets"
            return f"A fall of {percent(shock['loss'])} in {what}{listed('who', ' of ')}."
        case "haircuts":
            size = (
                f"to {percent(shock['haircut'])}"
                if "haircut" in shock
                else f"by {amount(100 * shock['rise'])} points"
            )
            which = listed("lenders", " from ") + listed("who", " to ")
            return f"Haircuts on short-term loans{which} rose {size}."
        case "redemptions":
            return f"Investors withdrew {percent(shock['share'])} from {listed('who', '') or 'every fund'}."
    return f"A shock to {shock['kind']}."


def _shift(shift: float | Mapping[str, float]) -> str:
    if isinstance(shift, Mapping):
        return joined([f"{size:+g} bp at {tenor}" for tenor, size in shift.items()])
    return f"{shift:+g} bp"
