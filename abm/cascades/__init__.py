"""Cascades and resilience from a system's tables, with no calendar."""

from abm.cascades.ensembles import Ranges, across_networks, reconstruct, reshuffle
from abm.cascades.graphs import from_networkx, to_networkx
from abm.cascades.solvency import CascadeResult, cascade
from abm.cascades.supervision import ResilienceResult, resilience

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
