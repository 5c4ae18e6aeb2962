"""The credit year of an economy whose sectors and numbers of contracts are infinitely large.

A holder's loss is then a Gaussian process over the months, whose mean and covariance follow from the
sectors' default months. The ``exact`` limit follows a quasi-random population of single institutions,
each with its own lasting draw of that process. The ``annealed`` formula (Heise and Kühn 2012, eq. 30;
Hatchett and Kühn 2006, eq. 15) draws the loss afresh each month, so it forgets that survivors were lucky.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from markets.arrays import Floats
from markets.credit.payoffs import LossType, Terms, monthly_loss, survivor_moments
from markets.credit.settings import Correlation
from markets.credit.wealth import annual_pd, macro_share, own_share, starting_wealth

type Method = Literal["exact", "annealed"]

_POPULATION = 4096
# Wealth is sampled from a wider law and weighted back, since the rare poor cause most defaults.
_WIDER = 1.5


@dataclass(frozen=True)
class Sector:
    """Wealth (mean, spread), and what fixed common factors take from wealth and from its variance."""

    wealth: tuple[float, float]
    rho: Correlation
    degree_tail: float | None = None
    factor_shift: float = 0.0
    factor_variance: float = 0.0


@dataclass(frozen=True)
class Position:
    """The mean and variance of a holder's total exposure of one kind. Parties are named by sector."""

    kind: LossType
    holder: str
    reference: str
    other: str | None
    mean: float
    variance: float


@dataclass(frozen=True)
class Outcome:
    """One sector's fate for each value of the macro factor, which is the first axis throughout."""

    defaulted: Floats
    """The fraction in default at the start and at each month end."""
    losses: dict[LossType, Floats]
    """The loss per member by the end, failed members included."""
    wealth: Floats
    """Starting wealth of the members that stand for the sector."""
    failed_share: Floats
    """The part of the sector that each of those members stands for and that has failed."""

    @property
    def loss(self) -> Floats:
        """The loss per member of all types."""
        return sum(self.losses.values(), np.zeros(len(self.defaulted)))


def solve_limit(
    sectors: Mapping[str, Sector],
    positions: Sequence[Position],
    terms: Terms,
    macro: Floats,
    *,
    months: int = 12,
    method: Method = "exact",
) -> dict[str, Outcome]:
    """Run every sector through ``months`` wealth tests, for each value of ``macro``."""
    populations = {}
    for name, sector in sectors.items():
        lasting = method == "exact" and any(p.variance for p in positions if p.holder == name)
        populations[name] = _Population(sector, macro, months, lasting)
    for month in range(months):
        curves = {name: members.contract_survival[:, : month + 1] for name, members in populations.items()}
        for name, members in populations.items():
            mean, covariance = np.zeros(len(macro)), np.zeros((len(macro), month))
            for position in (p for p in positions if p.holder == name and month):
                other = None if position.other is None else curves[position.other]
                first, second = survivor_moments(position.kind, terms, curves[position.reference], other)
                mean += position.mean * first
                covariance += position.variance * second
            members.test(month, mean, covariance)
    curves = {name: members.contract_survival for name, members in populations.items()}
    losses = {name: {kind: np.zeros(len(macro)) for kind in LossType} for name in sectors}
    for p in positions:
        parties = curves[p.reference], curves[p.other or p.reference], curves[p.holder]
        losses[p.holder][p.kind] += p.mean * monthly_loss(p.kind, terms, *parties).sum(axis=1)
    return {
        name: Outcome(members.defaulted, losses[name], members.wealth, members.failed * members.weights)
        for name, members in populations.items()
    }


class _Population:
    """Weighted members of a sector, each with its chance of having failed under each macro factor."""

    def __init__(self, sector: Sector, macro: Floats, months: int, lasting: bool) -> None:
        self.lasting = lasting
        if lasting or sector.degree_tail:
            points = _quasi_random(months + 1, _POPULATION)
            draws = _WIDER * ndtri(points[0])
            weights = np.exp(-(draws**2) * (1 - _WIDER**-2) / 2)
            self.luck = ndtri(points[1:-1])
        else:
            draws = np.linspace(-8, 8, 129) if sector.wealth[1] else np.zeros(1)
            weights = np.exp(-(draws**2) / 2)
        self.activity = np.ones(1)
        if tail := sector.degree_tail:
            # Members are drawn as the ends of contracts are, which keeps every weight bounded.
            log_activity = np.minimum(-np.log(points[-1]) / (tail - 1), 100)
            self.activity = (1 - 1 / tail) * np.exp(log_activity)
        self.contract_weights = weights / weights.sum()
        self.weights = weights / self.activity / np.sum(weights / self.activity)
        self.wealth = starting_wealth(sector.wealth, draws)
        rho = macro_share(sector.rho, annual_pd(self.wealth))
        self.own_variance = own_share(rho + sector.factor_variance)
        self.stress = np.sqrt(rho) * macro[:, None] + sector.factor_shift - self.wealth
        self.failed = np.zeros_like(self.stress)
        self.defaulted = np.zeros((len(macro), months + 1))
        self.contract_survival = np.ones((len(macro), months + 1))
        self.cholesky = np.zeros((len(macro), months, months))

    def test(self, month: int, mean: Floats, covariance: Floats) -> None:
        """The wealth test after ``month`` months of losses with these moments."""
        stress, variance = self.stress + mean[:, None] * self.activity, self.own_variance
        if month and self.lasting:
            stress += self._extend(covariance) @ (self.luck[:month] * np.sqrt(self.activity))
        elif month:
            variance = variance + covariance[:, -1:] * self.activity
        self.failed += (1 - self.failed) * ndtr(stress / np.sqrt(variance))
        self.defaulted[:, month + 1] = np.minimum(self.failed @ self.weights, 1)
        self.contract_survival[:, month + 1] = np.maximum(1 - self.failed @ self.contract_weights, 0)

    def _extend(self, covariance: Floats) -> Floats:
        """Add the latest month's row to the Cholesky factor of the losses' covariance."""
        last = covariance.shape[1] - 1
        row = self.cholesky[:, last, : last + 1]
        for month in range(last):
            explained = np.sum(row[:, :month] * self.cholesky[:, month, :month], axis=1)
            row[:, month] = (covariance[:, month] - explained) / self.cholesky[:, month, month]
        # A month that brings no news would leave a zero pivot.
        least = 1e-10 * covariance[:, last] + 1e-14
        row[:, last] = np.sqrt(np.maximum(covariance[:, last] - np.sum(row**2, axis=1), 0) + least)
        return row


@cache
def _quasi_random(dimensions: int, size: int) -> Floats:
    # scipy.stats takes most of a second to import, and only this needs it.
    from scipy.stats import qmc

    points: Floats = qmc.Sobol(dimensions, rng=0, bits=52).random(size).T
    return points
