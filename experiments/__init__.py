"""What we ask: Monte Carlo, policy comparison, paper studies, examples and the command line."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.examples import example
    from experiments.montecarlo import Simulation, simulate
    from experiments.policy import (
        Allocation,
        Comparison,
        ReverseStress,
        allocate_budget,
        compare,
        reverse_stress,
    )
    from experiments.saved import load_result
    from experiments.starter import init
    from experiments.studies import reproduce

__all__ = [
    "Allocation",
    "Comparison",
    "ReverseStress",
    "Simulation",
    "allocate_budget",
    "compare",
    "example",
    "init",
    "load_result",
    "reproduce",
    "reverse_stress",
    "simulate",
]

# Loaded on first use, so that `knockon --help` does not import numpy.
_HOMES = {
    "example": "examples",
    "init": "starter",
    "reproduce": "studies",
    "load_result": "saved",
    **dict.fromkeys(("Simulation", "simulate"), "montecarlo"),
    **dict.fromkeys(
        ("Allocation", "Comparison", "ReverseStress", "allocate_budget", "compare", "reverse_stress"),
        "policy",
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
