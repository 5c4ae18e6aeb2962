"""Many paths: two workers against one, and time and memory as the paths grow."""

import math
import time
import tracemalloc

from benchmarks.harness import Row, timed
from experiments import simulate
from tests.montecarlo.scenarios import ECONOMY, assert_identical


def firms(count: int) -> dict:
    links = [{"kind": "direct", "holder": "firm", "on": "firm", "size": [1, 1], "degree": 20}]
    sectors = {"firm": {"count": count, "wealth": [2.75, 0.35]}}
    return {"months": 12, "economy": {"sectors": sectors, "links": links}}


def two_workers(seconds: float = 90) -> Row:
    """Wall-clock time, starting and stopping the workers included, so it needs two idle cores."""
    scenario = firms(50_000)
    few, more = (timed(lambda paths=paths: simulate(scenario, paths=paths), 1)[0] for paths in (10, 110))
    paths = math.ceil(100 * seconds / (more - few))
    elapsed, results = [], []
    for workers in (1, 2):
        start = time.perf_counter()
        results.append(simulate(scenario, paths=paths, workers=workers))
        elapsed.append(time.perf_counter() - start)
    assert_identical(*results)
    detail = f"{paths:,} paths: {elapsed[0]:.0f} s and {elapsed[1]:.0f} s"
    return Row("A study of 50,000 firms on two workers", "One", elapsed[0] / elapsed[1], 1.7, detail=detail)


def more_paths() -> Row:
    few, many = (timed(lambda paths=paths: simulate(ECONOMY, paths=paths), 2)[0] for paths in (5_000, 50_000))
    work = "Time for 50,000 paths of 72 institutions"
    return Row(work, "5,000 paths", many / few, 12, at_most=True, detail=f"{many:.1f} s")


def memory() -> Row:
    peaks = []
    for paths in (30, 300):
        tracemalloc.start()
        simulate(firms(50_000), paths=paths)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    work, detail = "Peak memory for 300 paths of 50,000 firms", f"{peaks[1] / 1e6:.0f} MB"
    return Row(work, "30 paths", peaks[1] / peaks[0], 1.1, at_most=True, detail=detail)


def measure() -> list[Row]:
    return [more_paths(), memory(), two_workers()]
