"""Timing, and the row that a benchmark reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """A measured ratio (or size) and its target, which is a floor unless ``at_most``."""

    work: str
    against: str
    measured: float
    target: float
    at_most: bool = False
    unit: str = "×"
    detail: str = ""

    @property
    def holds(self) -> bool:
        return self.measured <= self.target if self.at_most else self.measured >= self.target


def timed[T](work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least processor time of several runs, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        seconds.append(time.process_time() - start)
    return min(seconds), answer
