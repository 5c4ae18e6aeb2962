"""Every firm's marginal contribution at once, against a fresh equilibrium for each firm."""

import numpy as np

from abm import Model, Setup
from abm.processes.daily.settlement import Settlement
from benchmarks.harness import Row, timed
from experiments.examples import example
from markets.payments import marginal_contributions, payment_equilibrium


def afresh(equilibrium):
    """A guarantee is enough cash to pay everything."""
    due = equilibrium.obligations
    left = [
        payment_equilibrium(
            due, equilibrium.buffers + due.owes * guaranteed, equilibrium.behaviour
        ).shortfall.sum()
        for guaranteed in np.eye(due.size)
    ]
    return 1 - np.array(left) / equilibrium.shortfall.sum()


def measure() -> list[Row]:
    system = Setup(example("cds-market")).system
    return [
        _row(Setup(example("cds-market"), system=system, overrides={"response": r})) for r in ("soft", "hard")
    ]


def _row(setup: Setup) -> Row:
    model = Model(setup, detail=False)
    model.finish()
    _, equilibrium = model.process(Settlement).worst
    slow, expected = timed(lambda: afresh(equilibrium), 1)
    fast, shares = timed(lambda: marginal_contributions(equilibrium))
    np.testing.assert_allclose(shares, expected, atol=1e-9)
    work = f"All firms' marginal contributions in cds-market, {setup.scenario.response} default"
    return Row(work, "Solving afresh for each firm", slow / fast, 10, detail=f"{1e3 * fast:.0f} ms")
