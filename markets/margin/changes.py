"""Approximate changes in the value of netting sets, as sums of matrix products."""

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.sparse import csr_array

from markets.arrays import Floats

type Singles = NDArray[np.float32]

ROUNDING = 1e-9
"""An approximation that misses by this share of notional always passes its check."""
_DENSE_SHARE = 0.2
"""With more of its entries filled, a matrix is quicker to multiply as a dense one."""


def product_of(loadings: csr_array, amounts: Singles) -> Singles:
    """``loadings @ amounts``, in single precision."""
    # The matrix's own `astype` would sort every row first.
    singles = csr_array((loadings.data.astype(np.float32), loadings.indices, loadings.indptr), loadings.shape)
    is_dense = loadings.nnz > _DENSE_SHARE * loadings.shape[0] * loadings.shape[1]
    product: Singles = (singles.toarray() if is_dense else singles) @ amounts
    return product


class Changes:
    """Sets × scenarios. Each part is ``loadings`` (sets × effects) times ``amounts`` (effects × scenarios).

    Trades net in the loadings, in double precision. Single precision is ample for the products, and twice as
    quick.
    """

    def __init__(self, sets: int, scenarios: int) -> None:
        self._shape = sets, scenarios
        self._total: Singles | None = None
        self._dense: list[tuple[Floats, Floats | Singles]] = []

    def add(self, loadings: Floats, amounts: Floats | Singles) -> None:
        """Add effects that most sets have."""
        if self._dense and self._dense[-1][1] is amounts:
            loadings = loadings + self._dense.pop()[0]
        self._dense.append((loadings, amounts))

    def add_sparse(self, loadings: csr_array, amounts: Singles) -> None:
        """Add effects of which each set has few."""
        if self._total is None:
            self._total = product_of(loadings, amounts)
        else:
            holders = np.flatnonzero(np.diff(loadings.indptr))
            self._total[holders] += product_of(loadings[holders], amounts)

    def total(self) -> Singles:
        """The sum of the parts, once all are added."""
        total = np.zeros(self._shape, np.float32) if self._total is None else self._total
        if self._dense and total.size:
            common = np.hstack([part[0] for part in self._dense], dtype=np.float32)
            amounts = np.vstack([part[1] for part in self._dense], dtype=np.float32)
            # This adds the product in place, where numpy would make it first.
            total = scipy.linalg.blas.sgemm(1, amounts.T, common.T, beta=1, c=total.T, overwrite_c=True).T
        return total
