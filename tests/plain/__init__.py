"""Plain-Python versions of the kernels: oracles for tests and baselines for benchmarks."""
