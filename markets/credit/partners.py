"""The direct impact of a partner's or competitor's failure."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from markets.arrays import Floats, Ints, edges_of, sum_by
from markets.credit.wealth import distance_to_default
from markets.errors import InputError
from markets.tables import System

type Rows = NDArray[np.integer]

# Below this, building a sparse matrix costs more than its faster loop saves. The sums are the same.
_FEW_LINKS = 30_000


@dataclass(frozen=True)
class Exposures:
    """What each holder (column) stands to lose by each institution (row)."""

    matrix: csr_array

    @classmethod
    def of(cls, size: int, source: Rows, holder: Rows, amounts: Floats) -> Self:
        """Add up the amounts of each pair."""
        rows = source.astype(np.int32, copy=False), holder.astype(np.int32, copy=False)
        return cls(csr_array((amounts, rows), shape=(size, size)))

    def total(self, sources: Ints) -> Floats:
        """Each holder's amount on these institutions. Only their own links are touched."""
        matrix = self.matrix
        if len(sources) * matrix.nnz < _FEW_LINKS * matrix.shape[0]:
            links = edges_of(matrix.indptr, sources)
            return sum_by(matrix.indices[links], matrix.data[links], matrix.shape[1])
        total: Floats = matrix[sources].T @ np.ones(len(sources))
        return total

    def links(self, sources: Ints) -> tuple[Ints, Ints, Floats]:
        """The source, holder and amount of each of their links."""
        links = self.matrix[sources].tocoo()
        return sources[links.row], links.col.astype(np.intp), links.data


def partner_impacts(system: System, volatility: Floats) -> Exposures:
    """The ``links`` table as amounts of money.

    A ``conditional_pd``, which is annual like ``pd``, becomes ``σ·(Φ⁻¹(p given the failure) − Φ⁻¹(p))``
    with monthly probabilities (Hatchett and Kühn 2006, eq. 11).
    """
    holder, partner = (system.links[column].cat.codes.to_numpy() for column in ("id", "partner"))
    impact = system.numbers("links", "impact")
    implied = np.flatnonzero(np.isnan(impact))
    conditional = system.links["conditional_pd"].to_numpy()[implied]
    usable = (volatility[holder[implied]] > 0) & (conditional > 0) & (conditional < 1)
    if not usable.all():
        cure = "Give an impact, or a conditional_pd between 0 and 1 for an institution with a pd and equity."
        rows = implied[~usable][:10]
        raise InputError(*(system.problem("links", row, "conditional_pd", cure) for row in rows))
    before = distance_to_default(system.numbers("institutions", "pd")[holder[implied]])
    impact[implied] = volatility[holder[implied]] * (before - distance_to_default(conditional))
    return Exposures.of(system.size, partner, holder, impact)
