"""Notes on month-end input that a run cannot use."""

from collections.abc import Iterable

from abm.calendar import Phase
from abm.process import Process
from abm.setup import Setup
from abm.setup.lookups import has_wealth_test, protection_of
from markets.remarks import Caution
from markets.wording import count

_NO_PD = (
    "No institution has a default probability, so the state of the economy plays no part. "
    "That is `macro` and the keys of [credit]."
)


class IdleInput(Process):
    """Says so when keys or tables ask for a month-end that will not take place."""

    phase = Phase.MONTH_END

    def _prepare(self) -> None:
        model = self.model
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
        idle = asked and not has_wealth_test(setup)
        return _NO_PD if idle else ""
    at_cost = int((system.numbers("cds", "collateralised", 1) == 0).sum()) * scenario.channels.cds_at_cost
    if at_cost and (left_out := at_cost - len(setup.once(protection_of))):
        return Caution(
            f"The run leaves out {count(left_out, 'trade')} held at cost, whose reference is not an "
            "institution. Add the reference to institutions."
        )
    if asked or len(system.links) * scenario.channels.links:
        return Caution(
            "The run ends before its first month end, so the wealth test and links play no part. "
            "Set `months`."
        )
    return ""
