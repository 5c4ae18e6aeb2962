"""The month-end's random numbers, laid out so that neighbouring paths can be drawn in one call."""

from dataclasses import dataclass

from markets.arrays import Floats
from markets.streams import stream


@dataclass(frozen=True)
class Draws:
    """The luck of ``paths`` consecutive paths. A path gets the same numbers alone or among others."""

    seed: int
    first_path: int = 0
    paths: int = 1

    def uniform(self, name: str, month: int, size: int) -> Floats:
        """``size`` numbers strictly between 0 and 1: an equal share for each path, path after path."""
        rng = stream(self.seed, name, month)
        rng.bit_generator.advance(self.first_path * (size // self.paths))  # type: ignore[attr-defined]
        return rng.uniform(2.0**-54, 1 - 2.0**-53, size)
