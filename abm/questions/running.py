"""Run one path of a scenario."""

from abm.model import Model
from abm.results import Result
from abm.scenario import Overrides, ScenarioSource
from abm.setup import Setup
from markets.tables import SystemSource


def run(
    scenario: ScenarioSource, *, system: SystemSource | None = None, overrides: Overrides = (), path: int = 0
) -> Result:
    """Run a scenario, given as a TOML file or a mapping of its keys, and return the result.

    ``system`` takes the place of the scenario's own, and may be a mapping of table names to DataFrames.
    ``overrides`` replace keys, as in ``{"margin.scale": 1.5}``. ``path`` picks another set of random
    draws under the same seed. Raises ``InputError`` with the place and the cure for bad input.
    """
    return Model(Setup(scenario, system=system, overrides=overrides), path=path).run()
