"""The best use of a liquidity budget, beside spreading it pro rata."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm import Model, Phase, Process, Setup
from abm.processes.settlement import Settlement
from abm.results.answer import Answer
from abm.scenario import Overrides, ScenarioSource
from abm.scenario.loading import resolved_toml
from abm.selection import require_known
from agents import Institution, Item
from agents.ledger import EVERYONE
from experiments.montecarlo.batch import notes_of, sources_of_chance
from experiments.montecarlo.cases import provenance
from experiments.policy.allocation import Grants, best_grants, pro_rata, shortfall_with
from markets.arrays import Bools, Floats
from markets.errors import InputError
from markets.payments import Equilibrium, Obligations, payment_equilibrium
from markets.tables import SystemSource
from markets.wording import amount, count

NONE, BEST = "none", "best"


class Allocation(Answer):
    """Who should get a budget of extra cash. ``totals["method"]`` says whether that is a proven optimum.

    The tables are ``plans``, which sets the best use beside none and pro rata, and ``grants``.
    """

    kind = "budget allocation"
    _headline = "plans"

    def _details(self) -> dict[str, Any]:
        return {
            "grants": self.grants.set_index("id")["grant"].to_dict(),
            "plans": self.plans.set_index("plan").to_dict("index"),
        }


def allocate_budget(
    scenario: ScenarioSource,
    *,
    budget: float,
    to: Sequence[str] | None = None,
    system: SystemSource | None = None,
    overrides: Overrides = (),
    path: int = 0,
    agent_classes: Iterable[type[Institution]] = (),
    processes: Iterable[type[Process]] = (),
) -> Allocation:
    """Share ``budget`` of extra cash so that it cuts the shortfall most. ``to`` lists who may get any.

    The cash is lent for the rest of the run, just before the payment cycle that adds most to the shortfall.
    Under soft default a linear programme finds the optimum for that cycle, and the equilibrium is solved
    again to confirm it. Otherwise the answer is a heuristic's, with a bound on how far off it can be. Every
    plan is then run through the whole scenario.

    >>> owed = pd.DataFrame({"payer": ["A", "B", "C"], "payee": ["B", "D", "D"], "amount": 10})
    >>> firms = pd.DataFrame({"id": ["A", "B", "C", "D"], "cash": 0})
    >>> best = allocate_budget({}, system={"institutions": firms, "obligations": owed}, budget=10)
    >>> best.grants["id"].tolist(), round(best.totals["shortfall"], 6)
    (['A'], 10.0)
    """
    if not 0 <= budget < math.inf or path < 0:
        raise InputError("The budget must be a finite amount, and neither it nor the path may be negative.")
    setup = Setup(scenario, system=system, overrides=overrides)
    eligible, classes, own = _eligible(setup, to), tuple(agent_classes), tuple(processes)

    def finished(*added: type[Process]) -> Model:
        model = Model(setup, path=path, detail=False, agent_classes=classes, processes=(*own, *added))
        model.finish()
        return model

    unaided = finished()
    day, cycle = _worst_cycle(unaided)
    eligible &= ~cycle.behaviour.stopped
    best = best_grants(cycle, budget, eligible)
    spread = {f"pro rata to {key}": amounts for key, amounts in pro_rata(cycle, budget, eligible).items()}
    rows = []
    for name, amounts in {NONE: np.zeros(len(eligible)), BEST: best.amounts, **spread}.items():
        totals = (finished(_lending(day, amounts)) if amounts.any() else unaided).totals()
        rows.append(
            {"plan": name, "spent": amounts.sum(), "cycle_shortfall": shortfall_with(cycle, amounts)}
            | {"shortfall": totals["shortfall"], "default_count": totals["default_count"]}
        )
    plans = pd.DataFrame(rows)
    grants = setup.system.institutions[["id", "name", "type"]].assign(grant=best.amounts, stress=cycle.stress)
    grants = grants[grants["grant"] > 0].sort_values("grant", ascending=False, kind="stable")

    # What is best for one cycle is proven best for the run only if no other cycle falls short.
    alone = np.allclose(plans["shortfall"], plans["cycle_shortfall"], 0, 1e-9 * plans["shortfall"].max())
    totals = {
        "budget": float(budget),
        "method": "linear programme" if best.optimal and alone else "heuristic",
        "day": day,
        "spent": float(best.amounts.sum()),
        "shortfall": rows[1]["shortfall"],
        "default_count": rows[1]["default_count"],
        "cycle_lower_bound": best.lower_bound,
        "marginal_saving": best.marginal_saving,
    }
    notes = notes_of(unaided)
    if chance := sources_of_chance(setup):
        notes.insert(0, f"The plan is made knowing path {path}. Others draw {' and '.join(chance)} afresh.")
    return Allocation(
        totals,
        {"plans": plans, "grants": grants.reset_index(drop=True)},
        tuple(_findings(totals, plans.set_index("plan"), best, alone)),
        tuple(notes),
        resolved_toml(setup.scenario),
        provenance(setup, path=path),
    )


def _eligible(setup: Setup, to: Sequence[str] | None) -> Bools:
    institutions = setup.system.institutions
    if not to:
        return np.ones(len(institutions), dtype=bool)
    names = [to] if isinstance(to, str) else list(to)
    known = [*institutions["type"].unique(), *institutions["id"]]
    require_known(setup, "to", names, known, "an institution or a type here")
    return np.array(institutions["id"].isin(names) | institutions["type"].isin(names))


def _worst_cycle(model: Model) -> tuple[int, Equilibrium]:
    """The cycle that adds most to the shortfall, or an empty one on day 1 if none adds any."""
    settlement, size = model.process(Settlement), model.system.size
    if settlement is not None and settlement.worst is not None:
        return settlement.worst
    return 1, payment_equilibrium(Obligations.joined([], size), np.zeros(size))


def _lending(day: int, amounts: Floats) -> type[Process]:
    class Lending(Process):
        phase = Phase.RAISE_CASH

        def days(self) -> Iterable[int]:
            return [day]

        def run(self) -> None:
            post = self.model.ledger.post
            post("liquidity budget", EVERYONE, amounts, debit=Item.CASH, credit=Item.OTHER_LIABILITIES)

    return Lending


def _findings(totals: dict[str, Any], plans: Any, best: Grants, alone: bool) -> Iterator[str]:
    before, after, day = plans.loc[NONE], plans.loc[BEST], totals["day"]
    if not before["shortfall"]:
        yield "There is no shortfall, so the budget is not needed."
        return
    borrowers = count(int(np.count_nonzero(best.amounts)), "institution")
    yield (
        f"Lending {amount(after['spent'])} to {borrowers} on day {day} takes the shortfall from "
        f"{amount(before['shortfall'])} to {amount(after['shortfall'])}."
    )
    if len(spread := plans["shortfall"].drop([NONE, BEST])):
        yield f"The best of the simple rules, {spread.idxmin()}, leaves {amount(spread.min())}."
    if not best.optimal:
        yield (
            "This is a heuristic, as some under stress withhold cash or are overdrawn. No allocation can "
            f"leave less than {amount(best.lower_bound)} unpaid on day {day}; this one leaves "
            f"{amount(after['cycle_shortfall'])}."
        )
    elif alone:
        yield "This is the optimum of a linear programme, confirmed by running the scenario again."
    else:
        yield (
            f"This is a heuristic for the whole run. It is the optimum for the payments of day {day}, but "
            "other days or sales of assets bear on the shortfall too."
        )
    if best.marginal_saving:
        yield f"One more unit of budget would save {amount(best.marginal_saving)} on that day."
    elif after["spent"] < totals["budget"] * (1 - 1e-9):
        yield f"The other {amount(totals['budget'] - after['spent'])} of the budget is left unspent."
