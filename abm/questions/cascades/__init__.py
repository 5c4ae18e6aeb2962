"""Cascades and resilience from a system's tables, with no calendar."""

from abm.questions.cascades.ensembles import Ranges, across_networks, reconstruct, reshuffle
from abm.questions.cascades.graphs import from_networkx, to_networkx
from abm.questions.cascades.solvency import CascadeResult, cascade
from abm.questions.cascades.supervision import ResilienceResult, resilience

__all__ = [
    "CascadeResult",
    "Ranges",
    "ResilienceResult",
    "across_networks",
    "cascade",
    "from_networkx",
    "reconstruct",
    "reshuffle",
    "resilience",
    "to_networkx",
]
