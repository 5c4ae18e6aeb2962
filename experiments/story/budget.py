"""The story of a budget's best use."""

from collections.abc import Iterator

from experiments.policy import Allocation
from experiments.policy.budget import NONE, plan_in_words
from experiments.policy.display import MISSED
from experiments.story.parts import Chart, Section, Story, Table, Tile, chart, headed, table
from experiments.story.telling import told
from markets.wording import ROUNDING, amount, count

_RANKED, _ON_SCREEN = 20, 10


def story(allocation: Allocation, *, name: str | None = None) -> Story:
    """What the budget can prevent, beside simple rules, and who should get it."""
    totals, unit = allocation.totals, allocation.money.label
    before = allocation.plans.set_index("plan")["shortfall"][NONE]
    sections = [
        Section("Where the budget helps most", allocation.findings, [*_plans(allocation)] if before else []),
        Section("Who would get it", exhibits=[*_loans(allocation)]),
    ]
    tiles = [
        Tile(
            "Lent",
            amount(totals["spent"]),
            f"{unit}, to {count(len(allocation.grants), 'institution')}".lstrip(", "),
        ),
        Tile("Missed payments without it", amount(before), unit),
        Tile("Missed payments with it", amount(totals["shortfall"]), unit),
    ]
    return told(allocation, "Best use of a budget", sections, name=name, tiles=tiles if before else [])


def _plans(allocation: Allocation) -> Iterator[Table | Chart]:
    plans = allocation.plans
    columns = {"plan": "plan", "spent": "lent", "shortfall": "missed payments"}
    if (plans["cycle_shortfall"] - plans["shortfall"]).abs().max() > ROUNDING * plans["shortfall"].max():
        columns["cycle_shortfall"] = f"missed on day {allocation.totals['day']}"
    columns["default_count"] = "defaults"
    frame = plans.assign(plan=plans["plan"].map(plan_in_words))[list(columns)].rename(columns=columns)
    stress = "Initial stress is the cash that an institution lacks even if it is paid in full."
    yield table("", frame, caption=f"{allocation.money.caption} {MISSED} {stress}")
    yield chart("Missed payments under each plan", "budget_chart", allocation)


def _loans(allocation: Allocation) -> Iterator[Table]:
    if len(grants := allocation.grants):
        frame = headed(grants[["id", "type", "grant", "stress"]].head(_RANKED), grants)
        frame = frame.rename(columns={"grant": "loan", "stress": "cash that it lacked"})
        yield table(
            "", frame, words=2, caption=allocation.money.caption, on_screen=_ON_SCREEN, of=len(grants)
        )
