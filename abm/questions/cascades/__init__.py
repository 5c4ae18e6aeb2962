"""Cascades and resilience from a system's tables, with no calendar."""

from abm.questions.cascades.ensembles import (
    Ranges as Ranges,
    across_networks as across_networks,
    reconstruct as reconstruct,
    reshuffle as reshuffle,
)
from abm.questions.cascades.graphs import from_networkx as from_networkx, to_networkx as to_networkx
from abm.questions.cascades.solvency import CascadeResult as CascadeResult, cascade as cascade
from abm.questions.cascades.supervision import ResilienceResult as ResilienceResult, resilience as resilience
