"""Many paths of a scenario: in this process, on local cores or on a Dask cluster."""

from experiments.montecarlo.simulation import Simulation as Simulation, simulate as simulate
