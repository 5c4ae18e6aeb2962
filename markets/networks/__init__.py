"""Networks of exposures: random ones, ones rebuilt from totals, and networkx graphs."""

from markets.networks.network import Network
from markets.networks.random_graphs import (
    blanchard,
    configuration_model,
    erdos_renyi,
    pareto_degrees,
    reshuffle,
    weighted_blanchard,
)
from markets.networks.settings import ReconstructionSettings
from markets.networks.totals import reconstruct

__all__ = [
    "Network",
    "ReconstructionSettings",
    "blanchard",
    "configuration_model",
    "erdos_renyi",
    "pareto_degrees",
    "reconstruct",
    "reshuffle",
    "weighted_blanchard",
]
