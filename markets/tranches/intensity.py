"""A portfolio's default intensity, as a function of time and of the defaults so far."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from markets.arrays import Floats
from markets.errors import InputError
from markets.tranches.draws import Clock
from markets.tranches.forward import condition, log, log_transition, marginals, normalised

MOST_NAMES = 1000
MOST_INTENSITY = 10_000.0


class LossModel(Protocol):
    """Whatever gives the distribution of a portfolio's number of defaults, which is all that prices need."""

    @property
    def names(self) -> int:
        """The number of names in the portfolio."""

    @property
    def horizon(self) -> float:
        """The last time, in years, of which the model speaks."""

    def distribution(self, years: ArrayLike) -> Floats:
        """The probability of 0 to ``names`` defaults by each time, a row per time."""


def on_grid(years: ArrayLike) -> Floats:
    """Times rounded so that two ways of reaching the same date compare equal."""
    return np.atleast_1d(np.asarray(years, dtype=np.float64)).round(10)


def within(years: ArrayLike, horizon: float) -> Floats:
    """Times on the grid, refused if a model that ends at ``horizon`` says nothing of them."""
    times = on_grid(years)
    if (outside := times[~((times >= 0) & (times <= horizon))]).size:
        raise InputError(
            f"The model covers 0 to {horizon:g} years, not {outside[-1]:g}. Ask for a time in that range, "
            "or build the model from longer quotes or a longer run."
        )
    return times


def check_names(names: int) -> None:
    """Refuse a portfolio whose matrices of transitions would be empty or huge."""
    if not 1 <= names <= MOST_NAMES or names != int(names):
        raise InputError(f"names must be a whole number from 1 to {MOST_NAMES:,}, not {names}.")


@dataclass(frozen=True, eq=False, repr=False)
class Intensity:
    """Defaults a year in a portfolio, given the time and the defaults so far.

    Build one with :meth:`poisson` or :meth:`from_function`, or by calibration. It is held as an intensity
    that is constant within periods, whose paths are then reweighted by their counts at the periods' ends.
    That is the exact form of a minimum-entropy calibration (Minca 2011, II.42).

    >>> model = Intensity.from_function(lambda years, defaults: 1 + 0.5 * defaults, names=125, horizon=5)
    >>> round(float(model.distribution(1.0)[0, 0]), 4)
    0.3679
    """

    ends: Floats
    """The end of each period, in years."""
    base: Floats
    """The intensity before reweighting: periods × (0 to names − 1 defaults)."""
    log_weights: Floats
    """The reweighting at each period's end: periods × (0 to names defaults)."""

    @classmethod
    def stepped(cls, ends: ArrayLike, rates: ArrayLike) -> Self:
        """An intensity of ``rates[i, k]`` after k defaults, in the period that closes at ``ends[i]``."""
        times, base = on_grid(ends), np.array(rates, dtype=np.float64, ndmin=2)
        if not (len(times) == len(base) > 0 and np.all(np.diff(times, prepend=0) > 0) and times[-1] < np.inf):
            raise InputError("An intensity needs rising, positive times and a row of rates for each.")
        check_names(base.shape[1])
        if (bad := base[~((base >= 0) & (base <= MOST_INTENSITY))]).size:
            raise InputError(
                f"An intensity is from 0 to {MOST_INTENSITY:,g} defaults a year, not {bad[0]:g}."
            )
        return cls(times, base, np.zeros((len(base), base.shape[1] + 1)))

    @classmethod
    def poisson(cls, rate: float, *, names: int, horizon: float) -> Self:
        """``rate`` defaults a year until no name is left."""
        check_names(names)
        return cls.stepped([horizon], np.full(int(names), rate))

    @classmethod
    def from_function(
        cls,
        intensity: Callable[[float, Floats], ArrayLike],
        *,
        names: int,
        horizon: float,
        steps_per_year: int = 12,
    ) -> Self:
        """``intensity(years, defaults)``, given an array of counts and read at the middle of each step."""
        check_names(names)
        if not (0 < horizon < np.inf and steps_per_year >= 1):
            raise InputError("horizon and steps_per_year must be positive.")
        ends = np.minimum(
            np.arange(1, np.ceil(round(horizon * steps_per_year, 6)) + 1) / steps_per_year, horizon
        )
        middles, counts = ends - np.diff(ends, prepend=0) / 2, np.arange(names, dtype=np.float64)
        rates = np.array([np.broadcast_to(intensity(middle, counts), counts.shape) for middle in middles])
        last_of_its_kind = np.append((rates[1:] != rates[:-1]).any(axis=1), True)
        return cls.stepped(ends[last_of_its_kind], rates[last_of_its_kind])

    def __repr__(self) -> str:
        return f"Intensity(names={self.names}, horizon={self.horizon:g})"

    @property
    def names(self) -> int:
        """The number of names in the portfolio."""
        return int(self.base.shape[1])

    @property
    def horizon(self) -> float:
        """The last time, in years, at which the intensity is defined."""
        return float(self.ends[-1])

    def rates(self, years: ArrayLike) -> Floats:
        """The intensity just before each time, after 0 to ``names`` − 1 defaults: a row per time."""
        times = within(years, self.horizon)
        periods = np.searchsorted(self.ends, times)
        ahead = np.array([self._ahead(period, time) for period, time in zip(periods, times, strict=True)])
        with np.errstate(over="ignore"):
            rates: Floats = np.exp(log(self.base[periods]) + np.diff(ahead, axis=1))
        return rates

    def distribution(self, years: ArrayLike) -> Floats:
        """The probability of 0 to ``names`` defaults by each time, a row per time."""
        times, order = np.unique(within(years, self.horizon), return_inverse=True)
        cut = split(self, times)
        steps, _ = condition(log_transitions(cut), cut.log_weights)
        return marginals(steps, self.names + 1)[np.searchsorted(np.append(0, cut.ends), times)][order]

    def default_times(self, paths: int, rng: np.random.Generator) -> Floats:
        """Exact draws of the first, second, … default time: paths × names, infinite past the horizon."""
        times = np.full((paths, self.names), np.inf)
        counts = np.zeros(paths, dtype=np.intp)
        for clock in self._clocks:
            clock.run(counts, times, rng)
        return times

    @cached_property
    def _log_values(self) -> Floats:
        """At each period's end, the logarithm of the weight that a path can expect from there on."""
        _, onward = condition(log_transitions(self), self.log_weights)
        values: Floats = self.log_weights + onward[1:]
        return values

    def _ahead(self, period: int, time: float) -> Floats:
        move = log_transition(self.base[period], self.ends[period] - time)
        return normalised(move + self._log_values[period])[1]

    @cached_property
    def _clocks(self) -> list[Clock]:
        periods = zip(np.append(0, self.ends[:-1]), self.ends, self.base, self._log_values, strict=True)
        return [Clock(*period) for period in periods]


def split(intensity: Intensity, years: Floats) -> Intensity:
    """The same intensity, with periods that also end at each of ``years``."""
    ends = np.union1d(intensity.ends, years[years > 0])
    log_weights = np.zeros((len(ends), intensity.names + 1))
    log_weights[np.searchsorted(ends, intensity.ends)] = intensity.log_weights
    return Intensity(ends, intensity.base[np.searchsorted(intensity.ends, ends)], log_weights)


def log_transitions(intensity: Intensity) -> list[Floats]:
    """Each period's transitions before reweighting."""
    lengths = np.diff(intensity.ends, prepend=0)
    return [log_transition(rates, length) for rates, length in zip(intensity.base, lengths, strict=True)]
