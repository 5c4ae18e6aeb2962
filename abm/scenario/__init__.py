"""The scenario file: its keys, and how it is read and overridden."""

from abm.scenario.loading import ScenarioSource, load_scenario
from abm.scenario.overrides import Overrides
from abm.scenario.schema import Scenario

__all__ = ["Overrides", "Scenario", "ScenarioSource", "load_scenario"]
