"""The story of many paths."""

from collections.abc import Callable, Iterator

import pandas as pd

from abm.results.topics import Topic, about
from experiments.montecarlo import Simulation
from experiments.montecarlo.findings import findings
from experiments.montecarlo.sample import NOTHING_RANDOM
from experiments.story.parts import (
    HAPPENED,
    REMEDY,
    SPREAD,
    Section,
    Story,
    Table,
    Tile,
    chart,
    headed,
    table,
)
from experiments.story.setting import imposed_defaults
from experiments.story.telling import told
from experiments.wording import AMPLIFICATION, tail_level, with_interval
from markets.wording import ROUNDING, amount, percent, plural

_RANKED, _ON_SCREEN = 15, 5
_OUTCOMES = {"shortfall": "shortfall", "default_count": "defaults"}


def story(simulation: Simulation, *, name: str | None = None) -> Story:
    """What happens on average and in the tail. A result of an earlier release is told in the same words."""
    sampling = simulation.run.get("sampling", "plain")
    sentences = list(findings(simulation.totals, simulation.tables, sampling, simulation.money))
    said = {topic: about(topic, sentences) for topic in Topic}
    if NOTHING_RANDOM in simulation.notes:
        said[Topic.HAPPENED].insert(0, "Every path is the same, since nothing in the scenario is random.")
    levels = sorted(simulation.risk["level"].dropna().unique())
    tail = chart(
        "How bad it can get",
        "tail_chart",
        simulation,
        caption="The far right of each curve rests on few paths.",
    )
    varies = any(simulation.paths[outcome].nunique() > 1 for outcome in _moving(simulation))
    channels = [chart("Mean equity lost, by channel", "channels_chart", simulation)]
    sections = [
        Section(
            HAPPENED,
            said[Topic.HAPPENED],
            [*_headlines(simulation, levels), *[tail] * varies, *_likeliest(simulation)],
        ),
        Section(SPREAD, said[Topic.SPREAD], channels if len(simulation.channels) else []),
        Section(REMEDY, said[Topic.REMEDY]),
    ]
    measures = [measure for level in levels for measure in _at_risk(simulation, level)]
    appendix = [Section("Further measures", said[Topic.DETAIL], [*measures, _by_type(simulation)])]
    return told(
        simulation, "Risk over many paths", sections, name=name, tiles=_tiles(simulation), appendix=appendix
    )


def _tiles(simulation: Simulation) -> list[Tile]:
    """Means, and the first tail quantile, with their intervals."""
    risk, level, shown = simulation.risk, simulation.risk["level"].min(), []
    for outcome, noun in _OUTCOMES.items():
        if outcome == "shortfall" and not (simulation.totals["margin_due"] or simulation.totals["shortfall"]):
            continue
        rows = risk[(risk["outcome"] == outcome) & ~(risk["level"] > level)].set_index("measure")
        labels = {"mean": f"Mean {noun}", "quantile": f"{noun.capitalize()} at {tail_level(level)}"}
        for measure in rows.index.intersection(list(labels)):
            value, _, interval = with_interval(rows[["estimate", "low", "high"]].T[measure]).partition(" ")
            detail = interval and f"{simulation.run['confidence']:.0%} interval {interval}"
            detail = "too few paths to bound it" if "?" in interval else detail
            unit = simulation.money.label if outcome == "shortfall" else ""
            shown.append(Tile(labels[measure], value, "; ".join(filter(None, [unit, detail]))))
    return shown


def _moving(simulation: Simulation) -> list[str]:
    """The headline outcomes that are ever more than arithmetic leaves over: money first, then defaults."""
    sizes = simulation.paths[list(simulation.distributions["outcome"].unique())].abs().max()
    least = ROUNDING * max(sizes.filter(like="loss").max(), simulation.totals["margin_due"] / 1e3)
    moving = [name for name, size in sizes.items() if size > (least if str(name).startswith("loss") else 0)]
    return sorted(map(str, moving), key=lambda name: name.startswith("default"))


def _measures(
    simulation: Simulation, outcomes: list[str], level: float, headings: dict[str, str]
) -> pd.DataFrame:
    risk = simulation.risk
    cells = risk[risk["level"].isna() | (risk["level"] == level)].set_index(["outcome", "measure"])
    # A share that is surely all has no upper bound to find.
    whole = cells.index.get_level_values("outcome").str.startswith("defaulted") & (cells["low"] == 1)
    estimates = cells[["estimate", "low"]].assign(high=cells["high"].mask(whole, 1.0)).T
    rows = [
        [_label(name), *(with_interval(estimates[name, measure], _number(name)) for measure in headings)]
        for name in outcomes
    ]
    return pd.DataFrame(rows, columns=["outcome", *headings.values()])


def _headlines(simulation: Simulation, levels: list[float]) -> Iterator[Table]:
    outcomes = [name for name in _moving(simulation) if not name.startswith("loss")]
    if not (outcomes and levels):
        return
    tail = tail_level(levels[0])
    headings = {"mean": "mean", "quantile": f"at {tail}", "expected_shortfall": f"mean beyond {tail}"}
    frame = _measures(simulation, outcomes, levels[0], headings)
    caption = f"The figure at {tail} is not exceeded with that probability. {_intervals(simulation, frame)}"
    yield table("", frame, caption=f"{simulation.money.caption} " * ("shortfall" in outcomes) + caption)


def _at_risk(simulation: Simulation, level: float) -> Iterator[Table]:
    if outcomes := _moving(simulation):
        tail = tail_level(level)
        headings = {"mean": "mean", "quantile": f"at {tail}", "at_risk": "at risk"}
        frame = _measures(
            simulation, outcomes, level, headings | {"expected_shortfall": f"mean beyond {tail}"}
        )
        caption = (
            f"{simulation.money.caption} At risk (VaR, or FaR for a share in default) is the figure at "
            f"{tail} less the mean. A negative loss is a gain. {_intervals(simulation, frame)}"
        )
        yield table(f"The tail at {tail}", frame, caption=caption)


def _intervals(simulation: Simulation, frame: pd.DataFrame) -> str:
    cells = "".join(frame.iloc[:, 1:].astype(str).to_numpy().ravel())
    said = [f"In brackets: {simulation.run['confidence']:.0%} intervals."] * ("[" in cells)
    return " ".join(
        said + ["A question mark is a bound that the paths are too few to give."] * ("?" in cells)
    )


def _likeliest(simulation: Simulation) -> Iterator[Table]:
    everyone = simulation.institutions
    imposed = everyone["id"].isin(imposed_defaults(simulation))
    at_risk = everyone[(everyone["default_probability"] > 0) & ~imposed]
    if len(likeliest := at_risk.nlargest(_RANKED, ["default_probability", "shortfall"])):
        chances = [with_interval(row, percent) for row in likeliest.filter(like="default_prob").to_numpy()]
        frame = likeliest[["id", "type"]].assign(chance_of_default=chances)
        means = {"mean shortfall": likeliest["shortfall"], "mean equity lost": likeliest["loss"]}
        frame = frame.assign(**{heading: mean for heading, mean in means.items() if mean.any()})
        gains = " A negative loss is a gain." * bool((likeliest["loss"] < 0).any())
        intervals = _intervals(simulation, frame[["type", "chance_of_default"]])
        caption = f"{simulation.money.caption}{gains} {intervals}".rstrip()
        caption += " Defaults that the scenario imposes are left out." * bool(imposed.any())
        yield table(
            "Likeliest defaults",
            headed(frame, likeliest),
            words=2,
            caption=caption,
            on_screen=_ON_SCREEN,
            of=len(at_risk),
        )


def _by_type(simulation: Simulation) -> Table:
    by_type = simulation.by_type.assign(defaulted=simulation.by_type["defaulted"].map(percent))
    names = {"owes": "margin called", "loss": "net equity lost", "defaulted": "share in default"}
    stressed = "amplification" in by_type and by_type["amplification"].notna().any()
    if not stressed:
        by_type = by_type.drop(columns=["initial_stress", "unpaid", "amplification"], errors="ignore")
    caption = simulation.money.caption + (f" {AMPLIFICATION}" if stressed else "")
    return table(
        "Means by type", by_type.replace({"type": {"ccp": "CCP"}}).rename(columns=names), caption=caption
    )


def _number(outcome: str) -> Callable[[float], str]:
    return percent if outcome.startswith("defaulted") else amount


def _label(outcome: str) -> str:
    group, _, kind = outcome.partition(".")
    by_type = {"defaulted": f"{plural(kind)} in default", "loss": f"equity lost per {plural(kind)[:-1]}"}
    return (_OUTCOMES | by_type).get(group, outcome)
