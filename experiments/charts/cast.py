"""Whom the picture of the network shows. However large the system, it is a page of names and arrows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from abm import InputError, Result, Setup
from abm.results.causes import failed_through_others
from abm.results.frames import names_of
from experiments.charts.distress import NOBODY, SELLING, STATES, failed_by, felled, outside, passed_on, states
from experiments.charts.exposures import exposures, gross_exposure
from experiments.charts.style import TYPE_COLOURS, plural
from experiments.spread import Round
from markets.arrays import Bools, Floats, Ints, sum_by

LEFT, RIGHT = 0, 1

_FEW = 12
"""Up to so many institutions, each has a node to itself."""
_MOST_ARROWS, _MOST_LINKS, _TOO_THIN, _WORTH_NAMING, _LARGE = 14, 26, 1e-3, 0.02, 0.05
_CORE = {"dealer": "Dealers", "ccp": "CCPs"}
_ORDER = {kind: place for place, kind in enumerate(TYPE_COLOURS)}


@dataclass(frozen=True, eq=False)
class Node:
    """One institution, several that share a mark, or with no ``members`` the shock."""

    side: int
    heading: str
    label: str
    detail: str
    members: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    counts: Ints = field(default_factory=lambda: np.zeros(len(STATES), np.intp))
    """How many members are in each of the ``STATES``."""
    exposure: float = 0.0


@dataclass(frozen=True, eq=False)
class Cast:
    """The nodes in reading order, and the ``amount`` that joins the ``source`` and ``target`` of a pair."""

    nodes: list[Node]
    arrows: pd.DataFrame
    """Each has a ``kind``, and may be ``needed`` to tell the story. The most important comes first."""
    links: pd.DataFrame
    """The largest exposures: once any have failed, theirs alone."""
    passed: float
    """The sum of all that could have had an arrow."""


@dataclass(frozen=True, eq=False)
class _Part:
    """Those ``within`` stand under one heading. Past its ``rows``, the least important are grouped."""

    side: int
    heading: str
    within: Bools
    rows: int


def cast(result: Result, setup: Setup, round: Round | None = None) -> Cast:
    """Those whom the shock felled beside those whom they hit, or one ``round`` beside what came before it.

    Those who pass on most, take most or are brought down by others are named. The rest are grouped by type.
    """
    if not setup.system.ids.equals(pd.Index(result.institutions["id"])):
        raise InputError("The result is of another system. Pass the set-up that it was run from.")
    passed = passed_on(result, round)
    everyone = _everyone(result, setup, round, states(result, round, passed))
    if round is not None:
        passed = felled(result, round)
    everyone["rank"] = _ranks(everyone, passed)
    parts = _parts(everyone, len(passed) > 0) if round is None else _parts_of_round(everyone, round)
    nodes = [node for part in parts for node in _nodes(everyone, part, result, round)]
    if (passed["source"] == NOBODY).any():
        nodes.insert(0, Node(LEFT, "", outside(result), "and the market's moves"))
    # The last place, which NOBODY reads, is left for the shock.
    node_of = np.zeros(len(everyone) + 1, np.intp)
    for number, node in enumerate(nodes):
        node_of[node.members] = number
    arrows = _arrows(passed, nodes, node_of, everyone)
    links = _links(setup, node_of, np.isfinite(everyone["wave"].to_numpy()))
    return Cast(nodes, arrows, links, passed["amount"].sum())


def _everyone(result: Result, setup: Setup, round: Round | None, state: pd.Series) -> pd.DataFrame:
    """A row for each institution. One that has not failed has an infinite ``wave``."""
    failed = failed_by(result, round).set_index("id")[["day", "wave", "gap"]].reindex(setup.system.ids)
    knocked_on = failed_through_others(result.tables) if round is None else pd.Index(round.ids)
    return pd.DataFrame(
        {
            "knocked_on": setup.system.ids.isin(knocked_on),
            "name": names_of(result.institutions).to_numpy(),
            "type": result.institutions["type"].to_numpy(),
            "state": pd.Index(list(STATES)).get_indexer(pd.Index(state)),
            "exposure": setup.once(gross_exposure),
            "day": failed["day"].to_numpy(float),
            "wave": failed["wave"].to_numpy(float, na_value=np.inf),
            "gap": failed["gap"].to_numpy(float, na_value=0.0),
        }
    )


def _ranks(everyone: pd.DataFrame, passed: pd.DataFrame) -> Floats:
    """Each one's claim to be named, the least first: its best place by any measure, and then by size."""
    size, knocked_on = len(everyone), everyone["knocked_on"].to_numpy()
    failed, between = np.isfinite(everyone["wave"].to_numpy()), passed[passed["source"] != NOBODY]
    gave, took = (
        sum_by(between[end].to_numpy(), between["amount"].to_numpy(), size) for end in ("source", "target")
    )
    measures = [
        gave * (failed | (gave > _WORTH_NAMING * gave.sum())),
        took * ~failed,
        everyone["gap"].to_numpy() * knocked_on,
    ]
    places = [np.where(values > 0, _places(values), size) for values in measures]
    return np.asarray(np.min(places, axis=0) + _places(everyone["exposure"].to_numpy()) / size)


def _places(values: Floats) -> Ints:
    return np.argsort(np.argsort(-values, kind="stable"))


def _parts(everyone: pd.DataFrame, any_passed: bool) -> list[_Part]:
    failed, knocked_on = np.isfinite(everyone["wave"].to_numpy()), everyone["knocked_on"].to_numpy()
    # Beside the arrows, a few survivors are named. With none to draw, there is room for more.
    others = everyone["type"][~failed].nunique() + 3 if any_passed else 10
    if failed.any():
        first = failed & ~knocked_on
        return [
            _Part(LEFT, "Failed directly", first, 9),
            _Part(RIGHT if first.any() else LEFT, "Failed through others", knocked_on, 6),
            _Part(RIGHT, "Still standing", ~failed, others),
        ]
    core = [name for kind, name in _CORE.items() if (everyone["type"] == kind).any()]
    splits = {
        "Forced to sell": everyone["state"].to_numpy() == list(STATES).index(SELLING),
        " and ".join(core): everyone["type"].isin(list(_CORE)).to_numpy(),
        "The largest": _places(everyone["exposure"].to_numpy()) < min(len(everyone) / 2, 9),
    }
    heading = next((name for name, own in splits.items() if own.any() and not own.all()), "The largest")
    return [_Part(LEFT, heading, splits[heading], 9), _Part(RIGHT, "The others", ~splits[heading], others)]


def _parts_of_round(everyone: pd.DataFrame, round: Round) -> list[_Part]:
    waves = everyone["wave"].to_numpy()
    return [
        _Part(LEFT, "Failed earlier", waves < round.wave, 8),
        _Part(RIGHT, "Fail in this round", waves == round.wave, 9),
        _Part(RIGHT, "Still standing", waves > round.wave, 1),
    ]


def _nodes(everyone: pd.DataFrame, part: _Part, result: Result, round: Round | None) -> list[Node]:
    """Defaults stand in the order of failure and others by type, each with their groups last."""
    ranked = np.flatnonzero(part.within)[np.argsort(everyone["rank"].to_numpy()[part.within])]
    kinds, waves, exposure, state, names, days = (
        everyone[column].to_numpy() for column in ("type", "wave", "exposure", "state", "name", "day")
    )
    rows, types = _FEW if len(everyone) <= _FEW else part.rows, set(kinds[ranked])
    pooled = len(types) > max(rows - 3, 1)
    groups = np.full(len(ranked), "institution") if pooled else kinds[ranked]
    named = next(n for n in range(rows, -1, -1) if min(n, len(ranked)) + len(set(groups[n:])) <= rows)
    shares = [ranked[n : n + 1] for n in range(min(named, len(ranked)))]
    shares += [ranked[named:][groups[named:] == group] for group in dict.fromkeys(groups[named:])]
    shares.sort(key=lambda own: (len(own) > 1, waves[own].min(), _ORDER[kinds[own[0]]], own[0]))
    heading, nodes = f"{part.heading} ({len(ranked):,})", []
    for own in shares:
        first, kind = own[waves[own].argmin()], "institution" if pooled else kinds[own[0]]
        when = _when(result, days[first], waves[first]) if waves[first] < _until(round) else ""
        if len(own) == 1:
            label, said = names[first], [kinds[first].replace("ccp", "clearing house"), when]
            if not when and state[first] == 0 and round is None and _margin_sufficed(result, first):
                said = ["CCP, covered by margin"]
        else:
            other = "other " * bool(len(own) < (groups == kind).sum())
            label = f"{len(own):,} {other}{plural(kind)}"
            said = [f"from {when}" if when and np.ptp(waves[own]) else when]
        counts = np.bincount(state[own], minlength=len(STATES))
        detail = ", ".join(filter(None, said))
        nodes.append(Node(part.side, heading, label, detail, own, counts, exposure[own].sum()))
    return nodes


def _margin_sufficed(result: Result, row: int) -> bool:
    if "waterfall" not in result.tables:
        return False
    met = result.waterfall[result.waterfall["ccp"] == result.institutions["id"].iloc[row]]
    return set(met["layer"][met["amount"] > 0]) == {"defaulter_margin"}


def _until(round: Round | None) -> float:
    return np.inf if round is None else round.wave


def _when(result: Result, day: float, wave: float) -> str:
    """The day of a default, and its round if that day had several."""
    waves = result.defaults["wave"].to_numpy()[result.defaults["day"].to_numpy() == day]
    return f"day {day:.0f}" + (f", round {wave - waves.min() + 1:.0f}" if np.ptp(waves) else "")


def _arrows(passed: pd.DataFrame, nodes: list[Node], node_of: Ints, everyone: pd.DataFrame) -> pd.DataFrame:
    """The largest sums between nodes. First comes the main one to fell each that failed through others."""
    source, target = passed["source"].to_numpy(), passed["target"].to_numpy()
    waves = everyone["wave"].to_numpy()
    came_first = (source != NOBODY) & ((waves[source] < waves[target]) | np.isinf(waves[source]))
    felling = passed["amount"] * (came_first & everyone["knocked_on"].to_numpy()[target])
    between = passed.assign(source=node_of[source], target=node_of[target], felling=felling)
    sums: pd.DataFrame = (
        between[between["source"] != between["target"]].groupby(["source", "target", "kind"]).sum()
    )
    sums = sums.reset_index().sort_values(["felling", "amount"], ascending=False, kind="stable")
    leads = ~sums["target"].duplicated()
    fells, thick = leads & (sums["felling"] > 0), sums["amount"] > _TOO_THIN * sums["amount"].max()
    # A survivor is named for what it took, so its largest arrow comes next. What went back comes last.
    named = np.array([len(node.members) == 1 for node in nodes])[sums["target"]]
    onward = np.array([node.side == RIGHT for node in nodes])[sums["target"]]
    needed = fells | (sums["amount"] == sums["amount"].max())
    large = sums["amount"] > _LARGE * sums["amount"].sum()
    sums = sums.assign(needed=needed, explains=large | leads & named & onward, onward=onward)[needed | thick]
    drawn = sums.sort_values(["needed", "explains", "onward", "amount"], ascending=False).head(_MOST_ARROWS)
    drawn["needed"] |= len(everyone) <= _FEW
    return pd.DataFrame(drawn, columns=[*passed, "needed"])


def _links(setup: Setup, node_of: Ints, failed: Bools) -> pd.DataFrame:
    pairs = setup.once(exposures)
    if failed.any():
        pairs = pairs[failed[pairs["first"]] | failed[pairs["second"]]]
    ends = np.sort(node_of[pairs[["first", "second"]].to_numpy()], axis=1)
    links = pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1], "amount": pairs["exposure"]})
    sums: pd.DataFrame = links[ends[:, 0] != ends[:, 1]].groupby(["source", "target"], as_index=False).sum()
    # A group's links are large for its numbers alone, so they are ranked for each member.
    members = np.bincount(node_of[:-1])
    each = sums["amount"] / (members[sums["source"]] * members[sums["target"]])
    sums = sums.loc[each.sort_values(ascending=False, kind="stable").index]
    # Each node's largest comes first, or the dealers' links with each other would crowd out the rest.
    leads = ~pd.Series(sums[["source", "target"]].to_numpy().ravel()).duplicated().to_numpy().reshape(-1, 2)
    return pd.concat([sums[leads.any(axis=1)], sums[~leads.any(axis=1)]]).head(_MOST_LINKS)
