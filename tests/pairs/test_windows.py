"""The pairs swept along a caliper, against SciPy's matching on every allowed pair."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from fastbalance.pairs.space import PairRules
from fastbalance.pairs.windows import swept_pairs


def most_pairs(allowed, supplies, capacities):
    units = allowed.repeat(supplies, axis=0).repeat(capacities, axis=1)
    return (maximum_bipartite_matching(csr_array(units)) >= 0).sum()


@pytest.mark.parametrize("n_calipers", [1, 2])
def test_the_swept_pairs_are_allowed_and_suffice_under_one_caliper(n_calipers):
    for seed in range(100):
        random = np.random.default_rng(seed)
        centres, ranks = (
            random.integers(30, size=(n, n_calipers), dtype=np.int32) for n in (25, 30)
        )
        strata = random.integers(2, size=25, dtype=np.int32), random.integers(-1, 2, 30, np.int32)
        rules = PairRules(*strata, np.maximum(centres - seed % 5, 0), centres + seed % 5, ranks)
        sizes = random.integers(1, 4, 25), random.integers(1, 4, 30)
        allowed = rules.allows(*np.indices((25, 30)))
        swept = np.zeros_like(allowed)
        swept[swept_pairs(rules, *sizes)[:2]] = True
        assert not (swept & ~allowed).any()
        assert n_calipers > 1 or most_pairs(swept, *sizes) == most_pairs(allowed, *sizes)
