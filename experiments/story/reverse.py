"""The story of a reverse stress test."""

import tomllib
from collections.abc import Iterator

import pandas as pd

from abm.results.channels import CAUSE_WORDS
from abm.scenario.overrides import overridden
from experiments.policy import ReverseStress
from experiments.policy.display import MISSED
from experiments.policy.limits import Limit
from experiments.policy.scaling import MACRO
from experiments.policy.search import multiple_of
from experiments.story.parts import HAPPENED, Section, Story, Table, Tile, chart, headed, table
from experiments.story.setting import imposed_defaults, shock_in_words
from experiments.story.telling import told
from markets.wording import ROUNDING, amount, count, joined, percent

_RANKED, _ON_SCREEN, _SHOCKS_NAMED = 15, 6, 4


def story(found: ReverseStress, *, name: str | None = None) -> Story:
    """The shock that breaks the limit, who fails first, and what happens at that point."""
    limit, multiple = Limit.restored(found.totals["limit"]), found.totals["multiple"]
    at = found.totals["holds_at"] if multiple is None else multiple
    reached = found.runs.set_index("multiple").loc[at]
    caption = "Each dot is a full run. A multiple of 1 is the scenario's own shock."
    curve = chart("The outcome as the shock grows", "reverse_chart", found, caption=caption)
    sections = [
        Section("How large a shock breaks the limit", [*found.findings, *_breaking_shock(found)], [curve]),
        Section("Who fails first", exhibits=[*_weakest(found)]),
        Section(f"{HAPPENED} at {_at(at)}", [*_outcome(found, reached)], [_runs(found, limit)]),
    ]
    size = Tile(
        "The limit holds up to" if multiple is None else "The limit breaks at", amount(at), "times the shock"
    )
    tiles = [
        size,
        Tile("Missed payments there", amount(reached["shortfall"]), found.money.label),
        Tile("Defaults there", amount(reached["default_count"]), "institutions"),
    ]
    return told(found, "Reverse stress test", sections, name=name, tiles=tiles)


def _breaking_shock(found: ReverseStress) -> Iterator[str]:
    if found.totals["multiple"] and found.totals["holds_at"]:
        sizes = {key: float(f"{size:.3g}") for key, size in found.totals["overrides"].items() if key != "ccp"}
        shocks = overridden(tomllib.loads(found.scenario), sizes).get("shocks", [])
        scaled = sorted({int(key.split(".")[1]) for key in sizes if key != MACRO})
        shown = [shocks[number] for number in scaled[:_SHOCKS_NAMED]]
        dated = len({shock.get("day", 1) for shock in shown}) > 1
        said = [
            f"Day {shock.get('day', 1)}: " * dated + shock_in_words(shock, found.money) for shock in shown
        ]
        if more := len(scaled[_SHOCKS_NAMED:]):
            said.append(f"And {count(more, 'more shock')}.")
        if MACRO in sizes:
            said.append(f"The economy is {amount(sizes[MACRO])} standard deviations worse than average.")
        yield f"The shock at that point: {' '.join(said)}"
        if any(key.endswith(".factor") for key in sizes):
            yield "It is the move that is multiplied, so half of a tripling is a doubling."


def _outcome(found: ReverseStress, run: pd.Series) -> Iterator[str]:
    money, said = found.money, []
    if run["margin_due"] > ROUNDING:
        said.append(f"Margin of {money(run['margin_due'])} is called.")
    missed = run["shortfall"] > ROUNDING
    nothing = "No payment is missed beyond initial margin." if said else "No payment is missed."
    said.append(f"Payments of {money(run['shortfall'])} are missed." if missed else nothing)
    yield " ".join(said)
    number, causes = int(run["default_count"]), found.defaults["cause"].value_counts()
    each = [
        f"{'all' if n == number > 1 else f'{n:,}'} {CAUSE_WORDS.get(str(cause), cause)}"
        for cause, n in causes.items()
    ]
    why = f": {joined(each)}" if each else ""
    if number == 1 == len(causes):
        why = f", {CAUSE_WORDS.get(str(causes.index[0]), causes.index[0])}"
    failed = f"{count(number, 'institution')} {'defaults' if number == 1 else 'default'}"
    yield f"{failed}{why}." if number else "Nobody defaults."


def _weakest(found: ReverseStress) -> Iterator[Table]:
    # An earlier release did not keep this table.
    if (weakest := found.tables.get("weakest")) is None:
        return
    imposed = weakest["id"].isin(imposed_defaults(found))
    if (weakest := weakest[~imposed]).empty:
        return
    first = weakest.head(_RANKED)
    frame = headed(first[["id", "type"]], first)
    frame["fails by"] = [_at(multiple) for multiple in first["multiple"]]
    caption = (
        "These fail under some shock that was tried. Each has failed by that multiple, and had not at the "
        "last smaller one."
    )
    if "gap" in first:
        frame["what it lacks then"] = first["gap"]
        caption = f"{found.money.caption} {caption} Of those that fail together, the largest gap comes first."
    caption += " Defaults that the scenario imposes are left out." * bool(imposed.any())
    yield table("", frame, words=3, caption=caption, on_screen=_ON_SCREEN, of=len(weakest))


def _at(multiple: float) -> str:
    return {0.0: "no shock at all", 1.0: "the shock as given"}.get(
        multiple, f"{multiple_of(multiple)} the shock"
    )


def _runs(found: ReverseStress, limit: Limit) -> Table:
    runs = found.runs[found.runs["scanned"] | (found.runs["multiple"] == found.totals["multiple"])]
    nouns = {"margin_due": "margin calls", "shortfall": "missed payments", "default_count": "defaults"}
    nouns = {name: noun for name, noun in nouns.items() if runs[name].any()} | {limit.total: limit.noun}
    if limit.is_share:
        runs = runs.assign(**{limit.total: runs[limit.total].map(percent)})
    frame = pd.DataFrame(
        {
            "times the shock": runs["multiple"].map(amount),
            "the limit": runs["broken"].map({True: "broken", False: "holds"}),
        }
    )
    frame = frame.join(runs[list(nouns)].rename(columns=nouns))
    caption = f"{found.money.caption} {MISSED}"
    return table(
        "The outcome at each size of shock",
        frame,
        words=2,
        caption=caption,
        on_screen=int((~runs["broken"].cummax()).sum()) + 3,
    )
