"""The month-end's random numbers, laid out so that neighbouring paths can be drawn in one call."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from markets.arrays import Floats
from markets.streams import stream


@dataclass(frozen=True)
class Draws:
    """The luck of ``paths`` consecutive paths. A path gets the same numbers alone or among others."""

    seed: int
    first_path: int = 0
    paths: int = 1

    def uniform(self, name: str, month: int, size: int) -> Floats:
        """``size`` numbers from 0 to below 1: an equal share for each path, path after path."""
        rng = stream(self.seed, name, month)
        rng.bit_generator.advance(self.first_path * (size // self.paths))  # type: ignore[attr-defined]
        return rng.random(size)

    def normal(self, name: str, month: int, size: int) -> Floats:
        """The same, as standard normal numbers."""
        return normal_from(self.uniform(name, month, size))


def normal_from(uniform: Floats) -> Floats:
    """The standard normal quantiles of uniform draws, kept finite."""
    normal: Floats = ndtri(np.maximum(uniform, 2.0**-54))
    return normal
