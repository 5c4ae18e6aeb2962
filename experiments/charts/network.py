"""The network: who is in what state, and along which links distress has passed."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm import InputError, Result, Setup
from experiments.charts.layout import CENTRE, CORE, Layout, exposures, layout
from experiments.charts.style import COLOURS, MUTED, PALE, Chart, short
from markets.arrays import Floats, Ints

# From light to dark, so that the order survives any colour blindness and a grey print.
STATES = {
    "untouched": PALE,
    "hit by another": "#F0E442",
    "late": COLOURS[3],
    "default: illiquid": COLOURS[1],
    "default: insolvent": "#6E2200",
    "default: imposed": "#000000",
}
BOUNDS = (-2.04, 1.58, -1.55, 1.55)
"""The left, right, bottom and top of the picture, in the layout's units."""

_FLOWS = {"missed payment": COLOURS[1], "loss passed on": COLOURS[0]}
_MOST_LINKS, _MOST_FLOWS = 150, 40
_WIDTH, _LABEL = 5.8, 6.5


def network_chart(result: Result, setup: Setup) -> Figure:
    """The institutions of a run, sized by gross exposure and coloured by state, with what went unpaid.

    ``setup`` is the one that the run was made from, such as ``model.setup``. The smaller institutions of
    each type are one pie, which shows how many are in each state.
    """
    if not setup.system.ids.equals(pd.Index(result.institutions["id"])):
        raise InputError("The result is of another system. Pass the set-up that it was run from.")
    plan = setup.once(layout)
    left, right, bottom, top = BOUNDS
    figure = Chart(figsize=(_WIDTH, _WIDTH * (top - bottom) / (right - left)), dpi=130)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()

    places = plan.nodes[["x", "y"]].to_numpy()
    first, second, size = setup.once(_links)
    lines = np.stack([places[first], places[second]], axis=1)
    widths = 0.2 + 1.3 * np.sqrt(size / size.max(initial=0))
    axes.add_collection(LineCollection(list(lines), colors="#9AA7B4", linewidths=widths, alpha=0.3, zorder=1))
    flows = _draw_flows(axes, result, plan, setup.system.ids)
    counts = state_counts(result, plan)
    _draw_nodes(axes, plan.nodes, counts)
    _label_nodes(axes, plan.nodes)
    _explain(axes, counts.sum(axis=0), flows, grouped=bool((plan.nodes["members"] > 1).any()))
    return figure


def states(result: Result) -> pd.Series:
    """Each institution's entry in ``STATES``, by id."""
    table = result.institutions.set_index("id")
    hit = (table["shortfall_borne"] > 0) | table.index.isin(_passed_on(result)["id"].unique())
    living = np.select([table["late"], hit], ["late", "hit by another"], "untouched")
    causes = "default: " + result.defaults.set_index("id")["cause"]
    return causes.reindex(table.index).fillna(pd.Series(living, table.index))


def state_counts(result: Result, plan: Layout) -> Ints:
    """How many of each node's members are in each state."""
    counts = np.zeros((len(plan.nodes), len(STATES)), np.intp)
    np.add.at(counts, (plan.node_of, pd.Index(list(STATES)).get_indexer(pd.Index(states(result)))), 1)
    return counts


def _passed_on(result: Result) -> pd.DataFrame:
    """Equity lost to counterparties that are in default."""
    losses = result.losses
    losses = losses.loc[
        (losses["amount"] > 0) & (losses["effect"] != "cash"), ["counterparty", "id", "amount"]
    ]
    failed = pd.Index(result.defaults["id"]).get_indexer(pd.Index(losses["counterparty"])) >= 0
    passed: pd.DataFrame = losses[failed & (losses["counterparty"] != losses["id"])]
    return passed


def _links(setup: Setup) -> tuple[Ints, Ints, Floats]:
    pairs, node_of = setup.once(exposures), setup.once(layout).node_of
    one, other = node_of[pairs["first"]], node_of[pairs["second"]]
    return _largest(np.minimum(one, other), np.maximum(one, other), pairs["exposure"].to_numpy(), _MOST_LINKS)


def _largest(source: Ints, target: Ints, size: Floats, most: int) -> tuple[Ints, Ints, Floats]:
    """The largest sums between distinct nodes."""
    flows = pd.DataFrame({"source": source, "target": target, "size": size})[source != target]
    sums = flows.groupby(["source", "target"], as_index=False).sum().nlargest(most, "size")
    return sums["source"].to_numpy(), sums["target"].to_numpy(), sums["size"].to_numpy()


def _draw_flows(axes: Axes, result: Result, plan: Layout, ids: pd.Index) -> list[str]:
    """Wedges that narrow from who failed to who suffered, on one scale. Returns the kinds drawn."""
    missed = result.payments[result.payments["shortfall"] > 0]
    tables = (missed[["payer", "payee", "shortfall"]], _passed_on(result))
    flows, taken = {}, np.eye(len(plan.nodes), dtype=bool)
    for kind, table in zip(_FLOWS, tables, strict=True):
        source, target = (plan.node_of[ids.get_indexer(pd.Index(table.iloc[:, n]))] for n in (0, 1))
        if (free := ~taken[source, target]).any():
            flows[kind] = _largest(source[free], target[free], table.iloc[:, 2].to_numpy()[free], _MOST_FLOWS)
            # A missed payment becomes a loss at close-out, and is not drawn twice.
            taken[flows[kind][:2]] = True
    places = plan.nodes[["x", "y"]].to_numpy()
    for kind, (source, target, size) in reversed(flows.items()):
        along = places[target] - places[source]
        half = 0.002 + 0.028 * np.sqrt(size / max(sizes.max() for *_, sizes in flows.values()))
        across = along[:, ::-1] * [1, -1] * (half / np.hypot(*along.T))[:, None]
        wedges = np.stack([places[source] + across, places[target], places[source] - across], axis=1)
        axes.add_collection(PolyCollection(list(wedges), facecolors=_FLOWS[kind], alpha=0.45, zorder=2))
    return list(flows)


def _draw_nodes(axes: Axes, nodes: pd.DataFrame, counts: Ints) -> None:
    """Every node is a pie, of one slice if it stands for one institution."""
    turns = np.pi / 2 + 2 * np.pi * counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
    node, state = np.nonzero(counts)
    share = (counts / counts.sum(axis=1, keepdims=True))[node, state, None]
    angles = turns[node, state, None] - 2 * np.pi * share * np.linspace(0, 1, 25)
    centres, radii = nodes[["x", "y"]].to_numpy()[node, None], nodes["radius"].to_numpy()[node, None, None]
    arcs = centres + radii * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    slices = np.concatenate([arcs, np.where(share[:, None] < 1, centres, arcs[:, :1])], axis=1)
    colours = np.array(list(STATES.values()))[state].tolist()
    axes.add_collection(PolyCollection(list(slices), facecolors=colours, edgecolors=MUTED, lw=0.5, zorder=4))


def _label_nodes(axes: Axes, nodes: pd.DataFrame) -> None:
    backing = {"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    for node in nodes.to_dict("records"):
        angle, gap = node["angle"], node["radius"] + 0.02
        if node["ring"] == CENTRE:
            above = node["y"] > 0.01
            place = (node["x"], node["y"] + (gap if above else -gap))
            name, side = short(node["label"], 12), "bottom" if above else "top"
            axes.text(*place, name, size=_LABEL, weight="bold", ha="center", va=side, bbox=backing, zorder=5)
            continue
        flipped = np.cos(angle) < 0
        grouped = node["members"] > 1
        axes.text(
            node["x"] + gap * np.cos(angle),
            node["y"] + gap * np.sin(angle),
            "\n".join(node["label"].rsplit(" ", 1))
            if grouped
            else short(node["label"], 11 if node["ring"] == CORE else 13),
            rotation=np.degrees(angle) + 180 * flipped,
            rotation_mode="anchor",
            ha="right" if flipped else "left",
            va="center",
            size=_LABEL - 0.5 * (node["ring"] == CORE),
            style="italic" if grouped else "normal",
            bbox=backing if node["ring"] == CORE else None,
            zorder=3,
        )


def _explain(axes: Axes, totals: Ints, flows: list[str], *, grouped: bool) -> None:
    keys = [
        Line2D([], [], ls="", marker="o", ms=7, mfc=colour, mec=MUTED, mew=0.5, label=f"{state} ({total:,})")
        for (state, colour), total in zip(STATES.items(), totals, strict=True)
        if total
    ]
    keys.append(Line2D([], [], color="#9AA7B4", lw=1, label="large exposure"))
    keys += [Line2D([], [], color=_FLOWS[kind], lw=2.5, alpha=0.7, label=kind) for kind in flows]
    axes.legend(
        handles=keys, loc="upper left", frameon=False, fontsize=7.5, handlelength=1.1, borderaxespad=0
    )
    hints = [
        "Area: gross exposure,\nscaled within each ring.",
        *(["A pie counts the smaller\nones of a type by state."] if grouped else []),
        *(["Wedges, the largest only,\npoint to who suffers."] if flows else []),
    ]
    axes.text(0.008, 0.01, "\n".join(hints), size=7, color=MUTED, va="bottom", transform=axes.transAxes)
