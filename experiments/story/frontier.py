"""The story of a CCP's frontier."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.policy import Frontier
from experiments.policy.frontier_findings import Point, headline, survived, weakest_first
from experiments.story.parts import Chart, Section, Story, Table, Tile, chart, headed, table
from experiments.story.setting import imposed_defaults
from experiments.story.telling import told
from markets.wording import amount, count, joined, the_ccp

_RANKED, _ON_SCREEN = 10, 5
_RESOURCES = (
    "Prefunded resources are the defaulters' margin, the guarantee fund and the CCP's own capital. Once "
    "they run out, the CCP must call on its surviving members or withhold their gains."
)


def story(found: Frontier, *, name: str | None = None) -> Story:
    """What each CCP survives, and which members matter most to it."""
    ccps = {id: found.totals["ccps"][id] for id in weakest_first(found.totals["ccps"])}
    ccps = {id: own for id, own in ccps.items() if own["frontier"]}
    shown = [exhibit for id, own in ccps.items() for exhibit in _frontier(found, id, own)]
    sections = [
        Section("What the prefunded resources survive", [*_told_with_terms(found), _RESOURCES], shown),
        Section("Which members matter most", exhibits=[_members(found, id) for id in ccps]),
    ]
    tiles = [tile for id, own in list(ccps.items())[:1] for tile in _tiles(found, id, own)]
    return told(found, "CCP frontier", sections, name=name, tiles=tiles)


def _told_with_terms(found: Frontier) -> list[str]:
    """The findings, with what a default means here straight after the first, lest it clash with a run."""
    terms = "A member that is put in default here pays nothing at all, unlike one that runs short of cash."
    if imposed_defaults(found):
        terms += " Defaults of members that the scenario imposes are left out, and these take their place."
    return [*found.findings[:1], terms, *found.findings[1:]]


def _tiles(found: Frontier, id: str, own: Mapping[str, Any]) -> Iterator[Tile]:
    points = own["frontier"]
    yield Tile(
        "Fund and capital", amount(own["prefunded"]), f"{found.money.label}, at {the_ccp(id)}".lstrip(", ")
    )
    if (number := survived(points)) is not None:
        at_least = "at least " if number == len(points) < own["members"] else ""
        yield Tile(
            "Defaults that it survives",
            f"{at_least}{number}",
            f"of {count(own['members'], 'member')}, at the given shock",
        )
    point = headline(points)
    yield Tile(
        f"With {count(point['defaults'], 'default')}, it lasts to", _edge(point), "times the given shock"
    )
    yield Tile(
        "With knock-on defaults", _edge(own["with_knock_on"][point["defaults"]]), "times the given shock"
    )


def _edge(point: Point) -> str:
    if point["multiple"] is None:
        return f"over {amount(point['holds_at'])}"
    return amount(point["multiple"]) if point["holds_at"] else "0"


def _frontier(found: Frontier, id: str, own: Mapping[str, Any]) -> Iterator[Chart | Table]:
    caption = "The resources survive under a line, and run out above it."
    if any(point["multiple"] is None for point in (*own["frontier"], *own["with_knock_on"])):
        caption += " A triangle marks the largest shock tried, which they survive."
    yield chart(f"The frontier of {the_ccp(id)}", "frontier_chart", found, id, caption=caption)
    rows = []
    for point, spread in zip([None, *own["frontier"]], own["with_knock_on"], strict=True):
        who = joined(point["members"], 4) if point else "–"
        more = spread["further_defaults"] if spread["multiple"] is not None else None
        rows.append(
            (
                str(spread["defaults"]),
                who,
                f"{_edge(point)} times" if point else "–",
                f"{_edge(spread)} times",
                "–" if more is None else more,
            )
        )
    columns = ["defaults", "the worst members", "if all others pay", "with knock-on", "further defaults"]
    caption = (
        "The multiple of the scenario's shock at which the resources run out. With knock-on, other members "
        "can fail too, and the last column counts those that have at that point."
    )
    yield table(
        f"The shock at which the resources of {the_ccp(id)} run out",
        pd.DataFrame(rows, columns=columns),
        words=2,
        caption=caption,
    )


def _members(found: Frontier, id: str) -> Table:
    own = found.members[found.members["ccp"] == id]
    members = own.head(_RANKED)
    columns = {"loss": "would owe", "margin": "its margin", "beyond_margin": "owed beyond margin"}
    columns |= {"contribution": "its part of the fund"}
    frame = headed(members[["id", *columns]].assign(loss=members["loss"].clip(lower=0)), members).rename(
        columns=columns
    )
    caption = (
        f"{found.money.caption} The figures are for each member's own account, under the shock as given. "
        "A larger shock can put them in another order."
    )
    return table(f"At {the_ccp(id)}", frame, caption=caption, on_screen=_ON_SCREEN, of=len(own))
