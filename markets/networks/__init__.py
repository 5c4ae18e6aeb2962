"""Networks of exposures: random ones, and ones rebuilt from totals."""

from markets.networks.network import Network
from markets.networks.random_graphs import (
    blanchard,
    configuration_model,
    erdos_renyi,
    pareto_degrees,
    reshuffle as reshuffle,
    weighted_blanchard,
)
from markets.networks.settings import ReconstructionSettings as ReconstructionSettings
from markets.networks.totals import reconstruct as reconstruct

__all__ = [
    "Network",
    "blanchard",
    "configuration_model",
    "erdos_renyi",
    "pareto_degrees",
    "weighted_blanchard",
]
