"""The network as the app shows it: the chart, with a spot to point at over each node and its name."""

from typing import Any

from matplotlib.figure import Figure

from abm import Result, Setup
from experiments.charts.cast import LEFT, cast
from experiments.charts.distress import STATE_WORDS
from experiments.charts.layout import LARGEST, WIDTH, layout
from experiments.charts.network import draw_network
from experiments.report.blocks import picture
from experiments.spread import Round


def clickable_network(title: str, result: Result, setup: Setup, round: Round | None = None) -> dict[str, Any]:
    """The picture, and a spot over each node that describes it and opens its institution."""
    shown, figures = cast(result, setup, round), list[Figure]()
    plan = layout(shown.nodes)

    def draw() -> Figure:
        figures.append(draw_network(shown, plan, result, round))
        return figures[0]

    drawn = picture(title, draw)
    height, spots = figures[0].get_figheight(), []
    for node, (x, y) in zip(shown.nodes, plan.places, strict=True):
        if not len(node.members):
            continue
        alone = len(node.members) == 1
        states = zip(STATE_WORDS.values(), node.counts, strict=True)
        said = (state if alone else f"{n:,} {state}" for state, n in states if n)
        left, right = (0, x + 1.3 * LARGEST) if node.side == LEFT else (x - 1.3 * LARGEST, WIDTH)
        spots.append(
            {
                "id": setup.system.ids[node.members[0]] if alone else None,
                "hint": f"{node.label}: {', '.join(said)}. Gross exposure {result.money(node.exposure)}.",
                "left": 100 * left / WIDTH,
                "top": 100 * y / height,
                "width": 100 * (right - left) / WIDTH,
                "height": 100 * 2.5 * LARGEST / height,
            }
        )
    return {"picture": drawn, "spots": spots}
