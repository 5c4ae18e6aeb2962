"""Default thresholds: how many of its debtors must fail before a lender does (Minca 2011, III.3.2)."""

import numpy as np
from scipy import sparse

from markets.arrays import Floats, Ints
from markets.cascades.threshold import bearable
from markets.networks import Network

_SAMPLED_LINKS = 20_000
_LEAST_SAMPLES = 5


def default_thresholds(at_risk: Network, equity: Floats, rng: np.random.Generator) -> Ints:
    """A threshold for each link, listed lender by lender: that of an order of failures which it starts.

    Each lender's links are put round a circle at random. Every link starts one order, so that the share
    of thresholds of 1 is exactly the share of contagious links.
    """
    order = np.argsort(at_risk.lender + rng.random(len(at_risk)))
    lender, amount = at_risk.lender[order], at_risk.amount[order]
    degree, lent, limit = at_risk.debtors[lender], at_risk.lent[lender], bearable(equity)[lender]
    # Each circle is laid out twice, in shares of the lender's total so that one running sum serves all.
    place = np.arange(len(lender)) + (np.cumsum(at_risk.debtors) - at_risk.debtors)[lender]
    laid_out = np.zeros(2 * len(lender) + 1)
    laid_out[place + 1] = laid_out[place + degree + 1] = amount / lent
    running = np.cumsum(laid_out)
    needed = np.searchsorted(running, running[place] + limit / lent + 1e-9) - place
    threshold = np.where(amount > limit, 1, np.clip(needed, 2, degree + 1))
    return np.where(limit > 0, threshold, 0)


def pareto_thresholds(
    degrees: Ints, capital_ratio: float, exposure_tail: float, rng: np.random.Generator
) -> sparse.csr_array:
    """The chance of each threshold (column) for a lender of each degree (row), with Pareto exposures."""
    sample, kind, weight = _pareto_lenders(degrees, exposure_tail, rng)
    threshold = default_thresholds(sample, capital_ratio * sample.lent, rng)
    idle = np.flatnonzero(degrees == 0)
    chance = np.r_[weight, np.ones(len(idle))]
    cells = (np.r_[kind, idle], np.r_[threshold, np.ones_like(idle)])
    return sparse.csr_array((chance, cells), (len(degrees), degrees.max() + 2))


def pareto_link_sizes(
    degrees: Ints, exposure_tail: float, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """A sample of links: its lender's place in ``degrees``, its share of that one's claims, its chance."""
    sample, kind, weight = _pareto_lenders(degrees, exposure_tail, rng)
    return kind, sample.amount / sample.lent[sample.lender], weight


def _pareto_lenders(degrees: Ints, tail: float, rng: np.random.Generator) -> tuple[Network, Ints, Floats]:
    """Many lenders of each degree, with each link's place in ``degrees`` and its weight among those."""
    samples = np.maximum(_SAMPLED_LINKS // np.maximum(degrees, 1), _LEAST_SAMPLES)
    kind = np.repeat(np.arange(len(degrees)), samples)
    lender = np.repeat(np.arange(len(kind)), degrees[kind])
    # Who borrows plays no part in a threshold.
    sample = Network(len(kind), lender, np.zeros_like(lender), 1 + rng.pareto(tail, len(lender)))
    return sample, kind[lender], 1 / (samples * degrees)[kind[lender]]
