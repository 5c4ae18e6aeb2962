"""Notes on month-end input that a run cannot use."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from abm.calendar import Phase
from abm.process import Process
from abm.processes.month_end.wealth import WealthCheck
from abm.setup import Setup

if TYPE_CHECKING:
    from abm.model import Model


class IdleInput(Process):
    """Says so when keys or tables ask for a month-end that will not take place."""

    phase = Phase.MONTH_END

    def __init__(self, model: "Model") -> None:
        super().__init__(model)
        model.note(model.setup.once(_note))

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return bool(setup.once(_note))

    def days(self) -> Iterable[int]:
        return ()


def _note(setup: Setup) -> str:
    scenario, credit, system = setup.scenario, setup.scenario.credit, setup.system
    keys = scenario.macro, scenario.economy, credit.rho, credit.factors or None
    asked = scenario.channels.wealth_test and any(key is not None for key in keys)
    if setup.monthly:
        idle = asked and not WealthCheck.applies(setup)
        return "No institution has a `pd`, so `macro` and [credit] play no part." if idle else ""
    if asked or len(system.links) or (system.numbers("cds", "collateralised", 1) == 0).any():
        return (
            "The run ends before its first month end, so the wealth test, links and CDS held at cost "
            "play no part. Set `months`."
        )
    return ""
