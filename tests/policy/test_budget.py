import itertools
from dataclasses import replace

import numpy as np
import pytest

import abm
import experiments
from experiments.policy import allocate_budget
from experiments.policy.allocation import best_grants, pro_rata, shortfall_with
from markets.payments import Behaviour, Obligations, hard, payment_equilibrium, soft
from tests.plain import payments as plain
from tests.systems import payment_ring, table

SIZE = 4
EVERYONE = np.ones(SIZE, dtype=bool)
# A unit given to A reaches D through B, and so saves two. One given to C saves one.
CHAIN = {
    "institutions": table(
        "id type cash", ("A", "fund", 0), ("B", "dealer", 0), ("C", "bank", 0), ("D", "bank", 5)
    ),
    "obligations": table("payer payee amount", ("A", "B", 10), ("B", "D", 10), ("C", "D", 10)),
}


def random_cycle(seed, unit=1.0, rule=soft, overdraft=0.0):
    rng = np.random.default_rng(seed)
    payer, payee = np.array(list(itertools.permutations(range(SIZE), 2)))[rng.permutation(12)[:7]].T
    amount = unit * rng.uniform(1, 20, 7)
    due = Obligations(payer, payee, amount, amount * rng.uniform(0, 0.3, 7) * (rng.random(7) < 0.5), SIZE)
    return payment_equilibrium(due, unit * rng.uniform(-overdraft, 2, SIZE), Behaviour.uniform(SIZE, rule))


def splits(budget, parts):
    """Every way to share a budget in so many equal parts."""
    for chosen in itertools.combinations_with_replacement(range(SIZE), parts):
        yield np.bincount(chosen, minlength=SIZE) * budget / parts


def plain_shortfall(cycle, amounts):
    due = cycle.obligations
    edges = list(
        zip(due.payer.tolist(), due.payee.tolist(), due.amount.tolist(), due.margin.tolist(), strict=True)
    )
    paid = plain.payments(edges, (cycle.buffers + amounts).tolist(), [plain.soft] * SIZE)
    return np.maximum(due.amount - paid - due.margin, 0).sum()


@pytest.mark.parametrize("seed", range(8))
def test_brute_force_with_the_plain_equilibrium_finds_nothing_better(seed):
    cycle = random_cycle(seed)
    budget = 0.6 * cycle.initial_stress.sum()
    best = best_grants(cycle, budget, EVERYONE)
    assert best.optimal and best.amounts.min() >= 0 and best.amounts.sum() <= budget * (1 + 1e-12)
    assert plain_shortfall(cycle, best.amounts) == pytest.approx(best.lower_bound, abs=1e-7)
    assert best.lower_bound <= min(plain_shortfall(cycle, split) for split in splits(budget, 10)) + 1e-7
    assert best.lower_bound < cycle.shortfall.sum()


@pytest.mark.parametrize("seed", range(8))
def test_grace_collateral_and_earlier_defaults_stay_linear(seed):
    cycle, role = random_cycle(seed), np.random.default_rng(seed).permutation(SIZE)
    behaviour = replace(
        cycle.behaviour,
        in_grace=role == 0,
        collateral=3.0 * (role == 1),
        haircut=0.3 * (role == 1),
        stopped=(role == 2) & (seed % 2 == 0),
    )
    cycle = payment_equilibrium(cycle.obligations, cycle.buffers, behaviour)
    best = best_grants(cycle, 6, EVERYONE)
    assert best.optimal
    assert best.lower_bound <= min(shortfall_with(cycle, split) for split in splits(6, 6)) + 1e-7


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_does_not_matter(unit):
    scaled, ordinary = (best_grants(random_cycle(1, u), 5 * u, EVERYONE) for u in (unit, 1))
    assert scaled.lower_bound / unit == pytest.approx(ordinary.lower_bound)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keys", [{"rule": hard}, {"overdraft": 60}], ids=["hard", "overdrawn"])
def test_anything_else_is_a_heuristic_between_its_bound_and_pro_rata(seed, keys):
    cycle = random_cycle(seed, **keys)
    budget = 0.7 * cycle.initial_stress.sum()
    best = best_grants(cycle, budget, EVERYONE)
    assert not best.optimal and best.amounts.sum() <= budget * (1 + 1e-12)
    spread = min(shortfall_with(cycle, amounts) for amounts in pro_rata(cycle, budget, EVERYONE).values())
    assert best.lower_bound <= shortfall_with(cycle, best.amounts) <= spread + 1e-9
    assert best.lower_bound <= min(shortfall_with(cycle, split) for split in splits(budget, 6)) + 1e-7


@pytest.mark.parametrize(
    ("budget", "to", "grants", "left", "marginal"),
    [
        (6, None, {"A": 6}, 18, 2),
        (14, None, {"A": 10, "C": 4}, 6, 1),
        (99, None, {"A": 10, "C": 10}, 0, 0),
        (99, ["bank", "B"], {"B": 10, "C": 10}, 10, 0),
    ],
)
def test_the_chain_by_hand(budget, to, grants, left, marginal):
    found = allocate_budget({"audit": True}, system=CHAIN, budget=budget, to=to).to_dict()
    assert (found["method"], found["grants"]) == ("linear programme", pytest.approx(grants))
    assert (found["shortfall"], found["marginal_saving"]) == pytest.approx((left, marginal), abs=1e-9)
    assert found["plans"]["none"]["shortfall"] == 30


def test_pro_rata_by_hand():
    plans = allocate_budget({}, system=CHAIN, budget=6).plans.set_index("plan")["shortfall"]
    expected = {"cash": 30, "obligations": 8 + 6 + 8, "initial stress": 7 + 7 + 7}
    assert plans.iloc[2:].to_dict() == pytest.approx({f"pro rata to {key}": v for key, v in expected.items()})


def test_under_hard_default_a_firm_is_saved_whole_or_not_at_all():
    found = allocate_budget({"response": "hard"}, system=CHAIN, budget=14)
    assert (found.totals["method"], found.to_dict()["grants"]) == ("heuristic", {"A": 10})
    assert (found.totals["shortfall"], found.totals["cycle_lower_bound"]) == pytest.approx((10, 6))


def test_the_optimum_of_one_day_is_not_called_the_optimum_of_a_run():
    class LateCall(abm.Process):
        phase = abm.Phase.REVALUATION

        def days(self):
            return [2]

        def run(self):
            self.model.accounts.call("late call", np.array([0, 0, 0, -3.0]))

    system = {
        "institutions": table("id cash", *((id, 0) for id in "ABCDEF")),
        "obligations": table(
            "payer payee amount", *CHAIN["obligations"].to_numpy().tolist(), ("E", "F", 0.0)
        ),
    }
    found = allocate_budget({"days": 2}, system=system, budget=6, processes=[LateCall])
    assert (found.totals["method"], found.totals["shortfall"]) == ("heuristic", pytest.approx(21))


def test_pro_rata_is_chosen_where_it_does_better_over_the_whole_run():
    class RewardsBanks(abm.Process):
        """On day 2, C is called for 20 more unless it was lent something."""

        phase = abm.Phase.REVALUATION

        def days(self):
            return [2]

        def run(self):
            if self.model.ledger["other_liabilities"][2] == self.model.setup.opening["other_liabilities"][2]:
                self.model.accounts.call("late call", np.array([0, 0, -20.0]))

    found = allocate_budget({"days": 2}, system=CHAIN, budget=6, processes=[RewardsBanks]).to_dict()
    assert found["plans"]["best for day 1 alone"]["shortfall"] == pytest.approx(18 + 20)
    assert (found["shortfall"], found["grants"]) == (pytest.approx(21), {"A": 3, "C": 3})


@pytest.mark.parametrize(("cash", "is_said"), [(999.99, True), (990, False)])
def test_a_shortfall_that_is_next_to_nothing_is_called_so_first(cash, is_said):
    system = {
        "institutions": table("id type cash", ("A", "fund", cash), ("B", "dealer", 0)),
        "obligations": table("payer payee amount", ("A", "B", 1000)),
    }
    assert ("next to nothing" in allocate_budget({}, system=system, budget=5).findings[0]) == is_said


def test_without_a_shortfall_nothing_is_spent():
    found = allocate_budget({}, system={"institutions": CHAIN["institutions"]}, budget=5)
    assert (found.totals["spent"], found.findings) == (
        0,
        ("No payment is missed, so the budget is not needed.",),
    )


def test_the_command_is_confirmed_by_clearing_with_the_grants_added(knockon, tmp_path):
    ring = payment_ring()
    for name, rows in ring.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "scenario.toml").write_text('system = "."\n')
    found = knockon("budget", tmp_path, "--amount", 12, "--out", tmp_path / "out", "--json").json
    firms = ring["institutions"]
    aided = firms.assign(cash=firms["cash"] + firms["id"].map(found["grants"]).fillna(0))
    assert abm.clear(ring | {"institutions": aided}).shortfall == pytest.approx(found["shortfall"])
    assert found["shortfall"] < min(p["shortfall"] for name, p in found["plans"].items() if name != "best")
    assert experiments.load_result(tmp_path / "out").totals["spent"] == pytest.approx(12)
    assert "a proven optimum" in knockon("budget", tmp_path, "--amount", 12).out
    for options, cure in ((("--amount", -1), "negative"), (("--amount", 1, "--to", "fnud"), "mean 'fund'")):
        refused = knockon("budget", tmp_path, *options)
        assert refused.code == 2 and cure in refused.err
