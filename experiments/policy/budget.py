"""The best use of a liquidity budget, beside spreading it pro rata."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm import Model, Phase, Process, Setup
from abm.processes.daily.settlement import Settlement
from abm.results.answer import Answer
from abm.results.findings import is_slight
from abm.scenario import Overrides, ScenarioSource
from abm.scenario.loading import resolved_toml
from abm.setup.provenance import provenance
from abm.setup.selection import require_known
from agents import Institution, Item
from agents.books.ledger import EVERYONE
from experiments.montecarlo.facts import notes_of, sources_of_chance
from experiments.policy.allocation import AGREEMENT, best_grants, pro_rata, shortfall_with
from experiments.policy.effects import matters
from markets.arrays import Bools, Floats
from markets.errors import InputError
from markets.payments import Equilibrium, Obligations, payment_equilibrium
from markets.tables import SystemSource
from markets.wording import Money, count

NONE, BEST = "none", "best"

_PRO_RATA = "pro rata to "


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
    """Share out extra cash so that it cuts the shortfall most.

    The cash is lent for the rest of the run, just before the payment cycle that adds most to the shortfall.
    Under soft default a linear programme finds the optimum for that cycle, and the equilibrium is solved
    again to confirm it. Otherwise the answer is a heuristic's, with a bound on how far off it can be. Every
    plan is then run through the whole scenario, and the one that does best there is returned.

    Args:
        scenario: A TOML file, a mapping of its keys, or a ``Scenario``.
        budget: The cash to share out.
        to: The ids or types that may get any.
        system: Tables in place of the scenario's own, such as a mapping of their names to DataFrames.
        overrides: Scenario keys to replace, as in ``{"margin.scale": 1.5}``.
        path: Which set of random draws to use, under the same seed.
        agent_classes: Subclasses that replace the built-in agents of their type.
        processes: ``Process`` classes that join the built-in ones.

    Returns:
        An ``Allocation``.

    Raises:
        InputError: For bad input, with its place and the cure.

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
    optimum = best_grants(cycle, budget, eligible)
    amounts = {NONE: np.zeros(len(eligible)), BEST: optimum.amounts}
    amounts |= {f"{_PRO_RATA}{key}": spread for key, spread in pro_rata(cycle, budget, eligible).items()}
    plans, failed = {}, {}
    for name, lent in amounts.items():
        model = finished(_lending(day, lent)) if lent.any() else unaided
        run, failed[name] = model.totals(), ~model.defaults.alive
        plans[name] = {"spent": float(lent.sum()), "cycle_shortfall": shortfall_with(cycle, lent)}
        plans[name] |= {"shortfall": run["shortfall"], "default_count": run["default_count"]}

    # The best for one cycle is proven best for the run only if no other falls short and no price moves.
    rounding = 1e-9 * plans[NONE]["shortfall"]
    alone = all(abs(plan["shortfall"] - plan["cycle_shortfall"]) <= rounding for plan in plans.values())
    alone = alone and not unaided.totals().get("holdings_sold")
    winner = min(plans, key=lambda name: plans[name]["shortfall"])
    if plans[winner]["shortfall"] < plans[BEST]["shortfall"] - AGREEMENT * plans[NONE]["shortfall"]:
        plans |= {BEST: plans[winner], f"best for day {day} alone": plans[BEST]}
    else:
        winner = BEST
    institutions = setup.system.institutions[["id", "name", "type"]]
    grants = institutions.assign(grant=amounts[winner], stress=cycle.stress, defaulted=failed[winner])
    grants = grants[grants["grant"] > 0].sort_values("grant", ascending=False, kind="stable")
    totals = {
        "budget": float(budget),
        "method": "linear programme" if optimum.optimal and alone else "heuristic",
        "day": day,
        **plans[BEST],
        "cycle_lower_bound": optimum.lower_bound,
        "marginal_saving": optimum.marginal_saving if alone else None,
    }
    table = pd.DataFrame([{"plan": name, **plan} for name, plan in plans.items()])
    notes, money = notes_of(unaided), Money.of(setup.scenario.unit, setup.scenario.currency)
    if chance := sources_of_chance(setup):
        notes.insert(0, f"The plan is made knowing path {path}. Others draw {' and '.join(chance)} afresh.")
    return Allocation(
        totals,
        {"plans": table, "grants": grants.reset_index(drop=True)},
        (*_too_small(unaided.totals()), *_findings(totals, plans, grants, winner, optimum.optimal, money)),
        tuple(notes),
        resolved_toml(setup.scenario),
        provenance(setup, path=path, options={"to": [to] if isinstance(to, str) else list(to or ())}),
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


def plan_in_words(name: str) -> str:
    """A row of ``plans`` as it reads in a table."""
    words = {NONE: "no lending", BEST: "the best plan"}
    return words.get(name) or name.replace(_PRO_RATA, "in proportion to ").replace("_", " ")


def _too_small(unaided: dict[str, Any]) -> Iterator[str]:
    if is_slight(unaided["shortfall"], unaided["margin_due"]):
        yield "Missed payments are next to nothing beside the margin called, so a budget has little to cut."


def _nothing_to_cut(defaults: int) -> str:
    if not defaults:
        return "No payment is missed, so the budget is not needed."
    return (
        "No payment is missed beyond what initial margin makes good, and a budget is placed only to cut "
        f"those. Yet {count(defaults, 'institution')} {'defaults' if defaults == 1 else 'default'}, and "
        "lending may well prevent that. A run says what each lacked, and a comparison can try the loans."
    )


def _findings(
    totals: dict[str, Any],
    plans: dict[str, dict[str, Any]],
    grants: pd.DataFrame,
    winner: str,
    linear: bool,
    money: Money,
) -> Iterator[str]:
    before, day, unspent = plans[NONE], totals["day"], totals["budget"] - totals["spent"]
    if not before["shortfall"]:
        yield _nothing_to_cut(before["default_count"])
        return
    if grants.empty:
        yield f"No loan within the budget would cut the missed payments of {money(before['shortfall'])}."
        return
    was, now = before["default_count"], totals["default_count"]
    defaults = f"Defaults stay at {was:,}." if was == now else f"Defaults go from {was:,} to {now:,}."
    yield (
        f"Lending {money(totals['spent'])} to {count(len(grants), 'institution')} on day {day} takes missed "
        f"payments from {money(before['shortfall'])} to {money(totals['shortfall'])}. {defaults}"
    )
    if len(lost := grants["grant"][grants["defaulted"]]):
        yield (
            f"Of that, {money(lost.sum())} goes to {count(len(lost), 'borrower')} that "
            f"{'defaults' if len(lost) == 1 else 'default'} all the same. "
            "What the lender loses is not counted."
        )
    fewest = min(plans, key=lambda name: (plans[name]["default_count"], plans[name]["shortfall"]))
    if fewest.startswith(_PRO_RATA) and matters(now, least := plans[fewest]["default_count"]):
        yield (
            f"The plan aims at missed payments, not defaults. Lending {plan_in_words(fewest)} leaves fewer "
            f"defaults: {least:,}."
        )
    spread = {name: plan["shortfall"] for name, plan in plans.items() if name.startswith(_PRO_RATA)}
    if winner != BEST:
        yield (
            f"Over the whole run, lending {plan_in_words(winner)} beats the best plan for that day, so it is "
            "chosen."
        )
    elif spread:
        simple = min(spread, key=spread.__getitem__)
        worse = matters(totals["shortfall"], spread[simple])
        does = f"leaves {money(spread[simple])} missed" if worse else "does about as well"
        if not worse and matters(now, left := plans[simple]["default_count"]):
            does += f" on missed payments, with {count(left, 'default')}"
        yield f"The best of the simple rules, lending {plan_in_words(simple)}, {does}."
    if totals["method"] != "heuristic":
        yield ("No other plan misses less. This one is a proven optimum.")
    elif linear:
        yield "A better plan may exist, since other days or sales of assets bear on missed payments too."
    else:
        yield (
            "A better plan may exist, since some under stress withhold cash or are overdrawn. This one "
            "leaves "
            f"{money(totals['cycle_shortfall'])} unpaid on day {day}, and none can leave less than "
            f"{money(totals['cycle_lower_bound'])}."
        )
    if totals["marginal_saving"]:
        yield (
            f"Another {money(1)} of budget would prevent {money(totals['marginal_saving'])} more of "
            "missed payments."
        )
    elif unspent > 1e-9 * totals["budget"]:
        yield f"The other {money(unspent)} of the budget is left unspent."
