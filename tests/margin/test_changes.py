"""Sums of sparse and dense products, against the same sums written out."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from markets.margin.changes import Changes


@pytest.mark.parametrize("seed", range(3))
def test_parts_add_up_whether_sets_have_few_effects_or_all(seed):
    rng = np.random.default_rng(seed)
    changes, expected = Changes(40, 30), np.zeros((40, 30))
    for effects, shares in ((50, [0, 0.05]), (20, [0, 0.05, 1])):
        loadings = rng.normal(size=(40, effects)) * (rng.random((40, effects)) < rng.choice(shares, (40, 1)))
        amounts, given = rng.normal(size=(effects, 30)).astype(np.float32), csr_array(loadings)
        changes.add_sparse(given, amounts)
        np.testing.assert_array_equal(given.toarray(), loadings)
        common, more = rng.normal(size=(40, 3)), rng.normal(size=(3, 30))
        changes.add(common, more)
        expected += loadings @ amounts + common @ more
    np.testing.assert_allclose(changes.total(), expected, atol=1e-4)
