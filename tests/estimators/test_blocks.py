"""A block of replications of chains or vectors gets the answers that each replication gets alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmalab.estimators import Estimator, estimate
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result import Fit
from sigmalab.processes import VAR1

FOR_VECTORS = [
    ("auto", {}),
    ("iid", {"warmup": "mser5"}),
    ("bm", {"batch_size": "auto", "lugsail": "over", "negative": "fallback"}),
    ("obm", {"batches": 6, "lugsail": "over", "negative": "absolute"}),
    ("spectral", {"batch_size": "andrews"}),
    ("spectral", {"window": "truncated", "batches": 8, "warmup": 0.1}),
    ("ewc", {}),
    ("area", {"overlap": True, "batches": 5}),
    ("cvm", {"folds": 1, "batches": 5}),
    ("bootstrap", {"kind": "moving"}),
    ("initial_sequence", {"pooling": "average"}),
]
FOR_SCALARS = [("arma", {}), ("autocorrelation", {"pooling": "average"}), ("blocking", {}), ("split_ess", {})]
CASES = [(*case, chains, columns) for case in FOR_VECTORS for chains, columns in ((3, 1), (1, 2), (2, 3))]
CASES += [(*case, 3, 1) for case in FOR_SCALARS]


@pytest.mark.parametrize(("name", "options", "chains", "columns"), CASES, ids=str)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), n=st.integers(90, 130))
def test_a_replication_gets_the_same_bits_in_any_block(name, options, chains, columns, seed, n):
    method, rng = Estimator.create(name, chains=chains, **options), np.random.default_rng(seed)
    draws = np.array([[VAR1(columns, 0.5).sample(n, rng) for _ in range(chains)] for _ in range(5)])
    together = method.apply(Paths(draws))
    for index, one in enumerate(draws):
        alone = method.apply(Paths(one[None]))
        for field in ("point", "sigma2"):
            np.testing.assert_array_equal(getattr(together, field)[index], getattr(alone, field)[0])
        for field in ("df", "batch_size", "warmup", "flags"):
            ours = np.broadcast_to(getattr(together, field), 5)[index]
            np.testing.assert_array_equal(ours, np.ravel(getattr(alone, field))[0])
        from_a_user = estimate(one, name, chains=chains, **options)
        np.testing.assert_array_equal(np.ravel(together.sigma2[index]), np.ravel(from_a_user.sigma2))


def test_groups_are_gathered_back_in_their_places():
    paths = Paths(np.arange(12.0).reshape(6, 2))
    keys = [5, 7, 5, 9, 7, 5]
    fit = Fit.by_group(paths, keys, lambda group, key: Fit(group.mean, sigma2=key, flags=group.replications))
    assert fit.point.tolist() == [0.5, 2.5, 4.5, 6.5, 8.5, 10.5]
    assert fit.sigma2.tolist() == keys
    assert fit.flags.tolist() == [3, 2, 3, 1, 2, 3]
