"""A CCP's frontier in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from experiments.policy.search import multiple_of
from markets.wording import Money, count, joined, the_ccp

type Point = Mapping[str, Any]

_COVER = 2


def findings(ccps: Mapping[str, Mapping[str, Any]], money: Money) -> Iterator[str]:
    """For each CCP, the weakest first: what it survives, how far that is from breaking, and with knock-on."""
    for id in weakest_first(ccps):
        points, spread = ccps[id]["frontier"], ccps[id]["with_knock_on"]
        held = f"margin, and {money(ccps[id]['prefunded'])} of fund and capital"
        resources = f"{the_ccp(id)}'s prefunded resources ({held})"
        if not points:
            yield f"{id} has no members that could default."
            continue
        yield _verdict(resources, points)
        point = headline(points)
        yield f"With {_worst(point)} in default, they {_last(point)}."
        yield from _knock_on(point, spread)


def weakest_first(ccps: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The CCPs' ids, by the shock that exhausts them at their ``headline``."""
    return sorted(ccps, key=lambda id: reach(headline(ccps[id]["frontier"])))


def headline(points: Sequence[Point]) -> Point:
    """The point of two defaults, which is the usual standard, or else the last."""
    return points[min(_COVER, len(points)) - 1] if points else {"multiple": None}


def reach(point: Point) -> float:
    """The multiple that breaks the CCP, or infinity."""
    return float("inf") if point["multiple"] is None else float(point["multiple"])


def survived(points: Sequence[Point]) -> int | None:
    """The most defaults that are survived under the shock as given, or None if that was not tried."""
    if any(point["multiple"] is None and point["holds_at"] < 1 for point in points):
        return None
    broken = (point["defaults"] for point in points if reach(point) <= 1)
    return int(next(broken, points[-1]["defaults"] + 1)) - 1


def _verdict(resources: str, points: Sequence[Point]) -> str:
    number = survived(points)
    if number is None:
        return f"{resources} were tried only under shocks smaller than the scenario's."
    if not number:
        return f"Under the scenario's shock, {resources} do not survive even one member's default."
    limit = "the most that was tried" if number == len(points) else f"but not of {number + 1}"
    return (
        f"Under the scenario's shock, {resources} survive the default of {count(number, 'member')}, {limit}."
    )


def _worst(point: Point) -> str:
    who = "worst member" if point["defaults"] == 1 else f"{point['defaults']} worst members"
    return f"the {who} ({joined(point['members'], 4)})"


def _last(point: Point) -> str:
    if point["multiple"] is None:
        return f"still hold at {multiple_of(point['holds_at'])} the shock, the most that was tried"
    if point["holds_at"] is None:
        return "run out with no shock at all"
    if not point["holds_at"]:
        return "run out under the least shock"
    return f"run out at {multiple_of(point['multiple'])} the shock"


def _knock_on(point: Point, spread: Sequence[Point]) -> Iterator[str]:
    same, alone = spread[point["defaults"]], spread[0]
    if same["holds_at"] == point["holds_at"] or 0.99 * reach(point) < reach(same) < reach(point) / 0.99:
        yield "That assumes that all other members pay in full. Letting them fail too does not change it."
    else:
        more = same["further_defaults"]
        failing = f", where {count(more, 'more member')} {'fails' if more == 1 else 'fail'}" if more else ""
        yield (
            "That assumes that all other members pay in full. If they can fail too, the resources "
            f"{_last(same)}{failing}."
        )
    if alone["multiple"] is not None:
        failed = count(alone["further_defaults"], "member")
        yield (
            f"With nobody chosen to default, they {_last(alone)}, which brings down {failed} by itself. "
            "Those members pay what they can until they fail."
        )
