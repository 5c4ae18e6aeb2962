"""Knockon's Python entry point: scenarios, the model, and one function for each kind of question."""

from abm.calendar import Phase
from abm.cascades import (
    CascadeResult,
    Ranges,
    ResilienceResult,
    across_networks,
    cascade,
    from_networkx,
    reconstruct,
    reshuffle,
    resilience,
    to_networkx,
)
from abm.checking import Checked, check
from abm.clearing import Clearing, clear
from abm.limits import Limit, limit
from abm.model import Model
from abm.pricing import Prices, price
from abm.process import Process
from abm.results import Explanation, Result, load_result
from abm.running import run
from abm.scenario import Scenario, load_scenario
from abm.setup import Setup
from abm.tranches import calibrate_tranches, compare_contagion, price_tranches
from markets.errors import ConvergenceError, InputError
from markets.tables import System, read_system

__all__ = [
    "CascadeResult",
    "Checked",
    "Clearing",
    "ConvergenceError",
    "Explanation",
    "InputError",
    "Limit",
    "Model",
    "Phase",
    "Prices",
    "Process",
    "Ranges",
    "ResilienceResult",
    "Result",
    "Scenario",
    "Setup",
    "System",
    "across_networks",
    "calibrate_tranches",
    "cascade",
    "check",
    "clear",
    "compare_contagion",
    "from_networkx",
    "limit",
    "load_result",
    "load_scenario",
    "price",
    "price_tranches",
    "read_system",
    "reconstruct",
    "reshuffle",
    "resilience",
    "run",
    "to_networkx",
]
