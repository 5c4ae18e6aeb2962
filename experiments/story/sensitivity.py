"""The part of a comparison's story that says which of its conclusions are robust."""

from collections.abc import Iterable, Iterator

import pandas as pd

from experiments.montecarlo.cases import BASELINE
from experiments.policy import Comparison, robustness
from experiments.policy.display import AS_IT_STANDS, MISSED, NO_POLICY
from experiments.policy.effects import EQUITY_LOST, HARMS, WITH_OUTSIDE_MONEY, matters, worded
from experiments.story.parts import Section, Table, Tile, chart, table
from markets.wording import amount, joined

_UNSTABLE = 2


def sections(comparison: Comparison, doubts: Iterable[str] = ()) -> Iterator[Section]:
    """Whether the ranking survives, if there are policies, and how far the answer without them moves.

    ``doubts`` are what the ranking must not be read without.
    """
    has_policies = comparison.ranks["policy"].nunique() > 1
    if said := [*robustness.on_the_ranking(comparison.totals, comparison.tables)]:
        caption = (
            "1st is best, and equals share a place. Orange: falls behind another. Blue: overtakes another."
        )
        drawn = chart("Each policy's place", "ranking_chart", comparison, caption=caption)
        yield Section(
            "Does the ranking survive?",
            [*said, *doubts, *_far_less_stable(comparison)],
            [drawn] if comparison.totals["ranking_survives"] is not None else [],
        )
    whiskers = f" Whiskers are {intervals(comparison)}." if comparison.run["paths"] > 1 else ""
    caption = f"Each bar starts from the scenario as it stands. Blue is less, and orange is more.{whiskers}"
    yield Section(
        f"How far the answer moves{', with no policy' if has_policies else ''}",
        [*robustness.on_the_answer(comparison.assumptions, comparison.money, comparison.notes)],
        [
            chart("One assumption at a time", "assumptions_chart", comparison, caption=caption),
            _moves(comparison),
        ],
    )


def _far_less_stable(comparison: Comparison) -> Iterator[str]:
    """A ranking that survives must not pass for an outcome that does."""
    answers = comparison.assumptions
    for measure, noun in HARMS.items():
        low, high = answers[measure].min(), answers[measure].max()
        if (
            comparison.totals["ranking_survives"]
            and matters(0.0, high)
            and high > _UNSTABLE * answers[measure].iloc[0]
        ):
            ends = (worded(measure, end, comparison.money) for end in (low, high))
            yield f"The outcome is far less stable. With no policy, {noun} range from {' to '.join(ends)}."
            return


def tiles(comparison: Comparison) -> list[Tile]:
    """The range of each measure, after the verdict on the ranking."""
    answers, shown = comparison.assumptions, []
    if (survives := comparison.totals["ranking_survives"]) is not None:
        each = [change["ranking_survives"] for change in comparison.totals["assumptions"].values()]
        detail = f"under {len(each) if survives else each.count(False)} of the {len(each)} tests"
        shown.append(Tile("The ranking", "holds" if survives else "changes", detail))
    for measure, noun in robustness.shown_measures(answers).items():
        values = answers[measure]
        unit = "institutions" if measure == "default_count" else comparison.money.label
        low, high = amount(values.min()), amount(values.max())
        spread = "in every test" if low == high else f"{low} to {high} in the tests"
        shown.append(Tile(noun.capitalize(), amount(values.iloc[0]), f"{unit}; {spread}".lstrip("; ")))
    return shown


def caveats(comparison: Comparison) -> list[str]:
    """What the test leaves out."""
    alone = "Assumptions are changed one at a time. Several together could move the answer further."
    return [alone, *robustness.not_varied(comparison.totals)]


def intervals(comparison: Comparison) -> str:
    """What the intervals of many paths are."""
    return f"{comparison.run['confidence']:.0%} intervals from paths paired on the same draws"


def _moves(comparison: Comparison) -> Table:
    answers, measures = comparison.assumptions, robustness.shown_measures(comparison.assumptions)
    rows = pd.concat([answers.iloc[:1], robustness.by_weight(answers)]).set_index("assumption")
    frame = pd.DataFrame({"if": rows["words"].replace("", AS_IT_STANDS)})
    if comparison.totals["ranking_survives"] is not None:
        places, changes = comparison.ranks, comparison.totals["assumptions"]
        first = places[(places["rank"] == 1) & (places["funding"] == WITH_OUTSIDE_MONEY)]
        leaders = first["policy"].replace(BASELINE, NO_POLICY).groupby(first["assumption"]).agg(list)
        frame["first place"] = leaders.map(lambda names: joined(names, 2))
        frame["ranking"] = pd.Series(
            {n: "holds" if c["ranking_survives"] else "changes" for n, c in changes.items()}
        )
    caption = f"{comparison.money.caption} {MISSED}"
    if EQUITY_LOST in measures:
        who = "lose on average" if comparison.run["paths"] > 1 else "lose"
        caption += f" Losses of equity are summed over those who {who}, before others' gains."
    return table(
        "",
        frame.join(rows[list(measures)].rename(columns=measures)),
        words=len(frame.columns),
        caption=caption,
    )
