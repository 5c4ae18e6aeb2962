"""Which paths a study runs, with each one's macro factor and weight."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from abm import Setup
from abm.processes.month_end.wealth import WealthCheck
from markets.arrays import Floats, Ints
from markets.errors import InputError, suggest
from markets.moves.extremes import POOL_PER_PATH, extreme_paths
from markets.moves.series import series_of
from markets.risk import macro_of_path, sample_macro

type Sampling = Literal["plain", "stratified", "tilted", "extremes"]


@dataclass(frozen=True, eq=False)
class SampledPaths:
    """One entry for each path of a study. Unless sampling is ``plain`` they are in the order of strata."""

    sampling: Sampling
    numbers: Ints
    macro: Floats
    weights: Floats

    def part(self, first: int, size: int) -> tuple[Floats, Floats, Ints]:
        """The macro factors, weights and numbers of one batch."""
        own = slice(first, first + size)
        return self.macro[own], self.weights[own], self.numbers[own]

    @property
    def pool(self) -> int | None:
        """How many paths these were chosen from, if they were."""
        return POOL_PER_PATH * len(self.numbers) if self.sampling == "extremes" else None


def require_sampling(sampling: str) -> None:
    """Refuse a method that does not exist."""
    if sampling not in (methods := get_args(Sampling.__value__)):
        raise InputError(f"There is no sampling method {sampling!r}. {suggest(sampling, methods)}")


def moves_at_random(setup: Setup) -> bool:
    """Whether each path has market moves of its own."""
    simulated = setup.follows_market and setup.scenario.market.moves == "simulated"
    return simulated and bool(series_of(setup.system, setup.market))


def usable(sampling: Sampling, setup: Setup) -> tuple[Sampling, list[str]]:
    """The method, or else ``plain`` with a note, if the scenario does not draw what the method steers."""
    if sampling == "extremes" and not moves_at_random(setup):
        return "plain", ["No market moves are simulated, so sampling is plain, not extremes."]
    draws_macro = setup.scenario.macro is None and WealthCheck.applies(setup)
    if sampling in ("stratified", "tilted") and not draws_macro:
        instead = " For the tail of market moves, sample extremes." * moves_at_random(setup)
        return "plain", [f"No macro factor is drawn, so sampling is plain, not {sampling}.{instead}"]
    return sampling, []


def draws_of(setup: Setup, seeds: set[int], paths: int, sampling: Sampling) -> dict[int, SampledPaths]:
    """The draws under each seed. Every case runs the same paths, with the same weights."""
    if sampling != "extremes":
        samples = {seed: sample_macro(seed, paths, sampling) for seed in seeds}
        return {
            seed: SampledPaths(sampling, np.arange(paths), sample.values, sample.weights)
            for seed, sample in samples.items()
        }
    scenario, every = setup.scenario, series_of(setup.system, setup.market)
    numbers, weights = extreme_paths(every, setup.calendar.last_day, scenario.market, scenario.seed, paths)
    macro = {seed: np.array([macro_of_path(seed, path) for path in numbers.tolist()]) for seed in seeds}
    return {seed: SampledPaths(sampling, numbers, macro[seed], weights) for seed in seeds}
