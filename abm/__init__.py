"""Knockon's Python entry point: scenarios, the model, and one function for each kind of question."""

from abm.calendar import Phase
from abm.clearing import Clearing, clear
from abm.model import Model
from abm.pricing import Prices, price
from abm.process import Process
from abm.results import Explanation, Result, load_result
from abm.running import run
from abm.scenario import Scenario, load_scenario
from abm.setup import Setup
from markets.errors import ConvergenceError, InputError
from markets.tables import System, read_system

__all__ = [
    "Clearing",
    "ConvergenceError",
    "Explanation",
    "InputError",
    "Model",
    "Phase",
    "Prices",
    "Process",
    "Result",
    "Scenario",
    "Setup",
    "System",
    "clear",
    "load_result",
    "load_scenario",
    "price",
    "read_system",
    "run",
]
