"""Where the network's nodes, names and arrows go, in inches from the top left.

Nodes stand in two columns. Names keep outside them and arrows between them, so neither can cover the other.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from experiments.charts.cast import LEFT, RIGHT, Node
from experiments.charts.lettering import fitted, inches
from markets.arrays import Floats

WIDTH = 5.8
NAME_SIZE, DETAIL_SIZE, LINE = 8.0, 7.0, 0.125
LARGEST, NAME_GAP = 0.115, 0.17
"""The radius of the largest node, and how far from a node's centre its name is."""

_EDGE, _NAME_ROOM, _NAME_LINES, _SMALLEST = 0.06, 1.5, 3, 0.05
_HEADING, _SPACE, _ROOMY_ROW, _ROOMY_HEIGHT, _LEAST_HEIGHT = 0.24, 0.06, 0.6, 3.4, 1.3
_STEPS, _FAN = 48, np.radians(42)
_STRETCH = 1.08
"""In a coarse bitmap, letters are widened to whole pixels."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Each node's centre, radius and lines of name, each heading's side and height, and where all end."""

    places: Floats
    radii: Floats
    names: list[list[str]]
    headings: list[tuple[str, int, float]]
    bottom: float


def layout(nodes: list[Node]) -> Layout:
    """Each column stands as far out as its names allow, and is spread over the height of the fuller."""
    names = [fitted(node.label, _NAME_ROOM, NAME_SIZE, _NAME_LINES) for node in nodes]
    lines = np.array([len(name) + bool(node.detail) for name, node in zip(names, nodes, strict=True)])
    heights = np.maximum(LINE * lines, 2 * LARGEST) + _SPACE
    sides = np.array([node.side for node in nodes])
    columns = [np.flatnonzero(sides == side) for side in (LEFT, RIGHT)]
    needs = [
        heights[rows].sum() + _HEADING * len({nodes[n].heading for n in rows} - {""}) for rows in columns
    ]
    bottom = max(*needs, _LEAST_HEIGHT, min(_ROOMY_ROW * max(map(len, columns)), _ROOMY_HEIGHT))
    places, headings = np.zeros((len(nodes), 2)), []
    for side, rows in enumerate(columns):
        widths = [inches(line, NAME_SIZE) for row in rows for line in names[row]]
        widths += [inches(nodes[row].detail, DETAIL_SIZE) for row in rows]
        # A heading may stand over the nodes, but must end short of the arrows.
        widths += [inches(nodes[row].heading, NAME_SIZE, bold=True) - NAME_GAP for row in rows]
        indent = _EDGE + _STRETCH * max(widths, default=0) + NAME_GAP
        slack, top = (bottom - needs[side]) / max(len(rows), 1), 0.0
        for heading, under in groupby(rows, lambda row: nodes[row].heading):
            if heading:
                headings.append((heading, side, top + _HEADING / 2 + slack / 2 * bool(top)))
                top += _HEADING
            for row in under:
                places[row] = indent if side == LEFT else WIDTH - indent, top + (heights[row] + slack) / 2
                top += heights[row] + slack
    alone = np.array([len(node.members) == 1 for node in nodes])
    exposure = np.array([node.exposure for node in nodes])
    sized = np.maximum(LARGEST * np.sqrt(exposure / (exposure[alone].max(initial=0) or 1)), _SMALLEST)
    return Layout(places, np.where(alone, sized, LARGEST), names, headings, bottom)


def curves(plan: Layout, pairs: pd.DataFrame) -> Floats:
    """Points along a line from each ``source`` to its ``target``. Within a column it bows inwards.

    The lines that meet at a node fan out in the order of their other ends, so that each head is seen.
    """
    ends = pairs[["source", "target"]].to_numpy(np.intp)
    centres = plan.places[ends]
    inwards = np.where(centres[..., 0] < WIDTH / 2, 1.0, -1.0)
    along = centres[:, ::-1] - centres
    bowed = along[..., 0] == 0
    # Of two that join the same nodes, the first is the upper, or the inner of two bows.
    twin = 1e-6 * np.arange(len(ends))[:, None]
    bearing = np.where(
        bowed,
        np.sign(along[..., 1]) * (np.pi - np.arctan(np.abs(along[..., 1])) - twin),
        np.arctan2(along[..., 1], np.abs(along[..., 0])) + twin,
    )
    at_node = pd.Series(bearing.ravel()).groupby(ends.ravel())
    place, crowd = (own.to_numpy().reshape(-1, 2) for own in (at_node.rank(), at_node.transform("size")))
    angle = _FAN * (2 * place - crowd - 1) / np.maximum(crowd - 1, 2)
    heading = np.stack([inwards * np.cos(angle), np.sin(angle)], axis=2)
    ports = centres + heading * (plan.radii[ends][..., None] + 0.025)
    middle = max(np.ptp(plan.places[:, 0]), 2)
    reach = np.where(bowed, np.minimum(0.3 + 0.5 * np.abs(along[..., 1]), 0.75 * middle), 0.3 * middle)
    pulls = ports + np.stack([inwards * reach, 0.45 * np.minimum(reach, 0.6) * np.sin(angle)], axis=2)
    pulls[..., 1] = pulls[..., 1].clip(_HEADING, plan.bottom - 0.05)
    t = np.linspace(0, 1, _STEPS)[:, None]
    weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]
    points = [ports[:, :1], pulls[:, :1], pulls[:, 1:], ports[:, 1:]]
    return np.asarray(sum(weight * point for weight, point in zip(weights, points, strict=True)))
