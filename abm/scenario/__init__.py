"""The scenario file: its keys, and how it is read and overridden."""

from abm.scenario.loading import ScenarioSource as ScenarioSource, load_scenario as load_scenario
from abm.scenario.overrides import Overrides as Overrides
from abm.scenario.schema import Scenario as Scenario
