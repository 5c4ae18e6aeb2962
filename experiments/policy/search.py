"""The search for the multiple of a shock at which something breaks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from markets.errors import InputError
from markets.wording import amount

# What any shock at all breaks has no smallest multiple, so the search stops at this share of a step.
_NEGLIGIBLE = 1e-6
_MOST_STEPS = 10_000


def multiple_of(multiple: float) -> str:
    """A multiple for a sentence, with the three digits that it has in tables and charts."""
    return f"{amount(multiple)} times"


@dataclass(frozen=True)
class Search:
    """Equal ``steps`` from 0 to ``up_to``, and then the halving of one down to a relative ``tolerance``."""

    up_to: float
    steps: int
    tolerance: float
    path: int

    def __post_init__(self) -> None:
        in_range = 1 <= self.steps <= _MOST_STEPS and 1e-12 <= self.tolerance < 1 and self.path >= 0
        if not (0 < self.up_to < math.inf and in_range):
            raise InputError(
                f"up_to must be positive, steps from 1 to {_MOST_STEPS:,}, tolerance from 1e-12 to under 1, "
                "and path at least 0."
            )

    @property
    def multiples(self) -> list[float]:
        """Those of the scan."""
        return [self.up_to * step / self.steps for step in range(self.steps + 1)]

    @property
    def options(self) -> dict[str, float]:
        """What a result keeps, so that it can be run again."""
        return {"up_to": float(self.up_to), "steps": int(self.steps), "tolerance": float(self.tolerance)}

    @property
    def note(self) -> str:
        """What the scan can miss."""
        step = self.up_to / self.steps
        return (
            f"Multiples were tried in steps of {step:g}, and the first step that breaks was then narrowed "
            "down. A break that begins and ends within a step is missed."
        )

    def narrowed(self, breaks: Callable[[float], bool], low: float, high: float) -> tuple[float, float]:
        """A multiple that holds and one that breaks, brought as close together as was asked for.

        They never lie on either side of 1, so that they say whether the shock itself breaks it.
        """
        least = _NEGLIGIBLE * self.up_to / self.steps
        while low < 1 < high or (high - low > self.tolerance * high and high > least):
            middle = 1.0 if low < 1 < high else (low + high) / 2
            low, high = (low, middle) if breaks(middle) else (middle, high)
        return low, high
