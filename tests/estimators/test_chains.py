"""Several chains: their poolings, and the measures of their agreement."""

import numpy as np
import pytest
from helpers import DATA, close

from sigmalab.estimators import Estimator, ess, estimate, rhat
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.processes import AR1, VAR1

C = np.loadtxt(DATA / "series.txt").reshape(4, 300)
POOLED = sorted(
    name
    for name, method in Estimator.registry.items()
    if issubclass(method, VarianceEstimator) and name not in ("replications", "regenerative")
)
RUNS = np.array([AR1(0.5).sample(1300, seed) for seed in range(4)])


def test_arviz():  # 0.23.4, and posterior 1.4.0
    assert [rhat(C, method) for method in ("rank", "split", "identity")] == close(
        [1.03713378437, 1.04558854027, 1.03974958335]
    )
    assert [ess(C, method) for method in ("bulk", "tail", "mean")] == close(
        [72.3050436917, 78.3374967027, 58.6188311272]
    )
    assert estimate(C, "split_ess", chains=4).standard_error == close(0.499873774567)
    both = np.stack([C, C * 1e200], axis=2)
    assert rhat(both) == close([rhat(C)] * 2)
    assert ess(both, "mean") == close([58.6188311272] * 2)


def test_draws_that_do_not_move_or_are_misshapen():
    assert ess(np.ones((2, 10))) == 20
    assert rhat([[1] * 9, [2] * 9]) == np.inf
    assert np.isnan(rhat(np.full((2, 10), 0.1)))
    for x, words in ((C.T, "transposed"), (C[:, :3], "at least 4"), ([C[0], C[1, 1:]], "unequal")):
        with pytest.raises(ValueError, match=words):
            rhat(x)


def test_other_packages_poolings():
    assert estimate(C, "bm", batch_size=30, chains=4).sigma2 == close(195.527395027)  # mcmcse 1.5-0
    assert estimate(C, "spectral", batch_size=30, chains=4).sigma2 == close(224.24278097)
    sokal = estimate(C, "autocorrelation", chains=4, pooling="average")
    assert sokal.sigma2 / C.var(axis=1).mean() == close(11.9075013462)  # emcee 3.1.6
    wolff = estimate(C, "autocorrelation", rule="wolff", chains=4, pooling="average")
    assert wolff.order == 43
    assert wolff.standard_error == close(0.443246570135)


def test_replicated_batch_means_joins_the_trimmed_chains():
    x = np.array([VAR1(3).sample(107, seed) for seed in range(4)])
    for lugsail in ("none", "over"):
        pooled = estimate(x, "bm", batch_size=10, lugsail=lugsail, chains=4)
        joined = estimate(x[:, 7:].reshape(-1, 3), "bm", batch_size=10, lugsail=lugsail)
        assert pooled.sigma2 == close(joined.sigma2)
        assert pooled.df == joined.df
        assert pooled.point == close(x.mean(axis=(0, 1)))
    assert estimate(x, "iid", chains=4).sigma2 == close(np.cov(x.reshape(-1, 3).T))


@pytest.mark.parametrize("name", sorted(set(POOLED) - {"autocorrelation", "bootstrap"}))  # those share a window
def test_average_is_the_mean_of_the_chains_own(name):
    own = [estimate(run, name, warmup=20) for run in RUNS]
    e = estimate(RUNS, name, chains=4, pooling="average", warmup=20)
    assert e.sigma2 == close(np.mean([each.standard_error**2 * each.sample_size for each in own]))
    assert e.sample_size == sum(each.sample_size for each in own)


@pytest.mark.parametrize("name", POOLED)
def test_chains_that_disagree_widen_only_the_replicated_interval(name):
    apart = RUNS + 20 * np.arange(4)[:, None]
    widths = {
        pooling: [
            estimate(x, name, chains=4, pooling=pooling).half_length() for x in (RUNS, apart, (RUNS + 1e6) * 1e-200)
        ]
        for pooling in ("replicated", "average")
    }
    assert widths["average"][1] == close(widths["average"][0], 1e-6)
    assert widths["replicated"][1] > 10 * widths["replicated"][0]
    assert widths["replicated"][2] * 1e200 == close(widths["replicated"][0], 1e-6)
    assert estimate(np.full((4, 1300), 0.1), name, chains=4).interval() == (0.1, 0.1)


def test_auto_falls_back_on_the_chain_means_when_they_disagree():
    apart = RUNS + np.arange(4)[:, None]
    e = estimate(apart, chains=4)
    assert e.sigma2 == close(estimate(apart, "replications").sigma2)
    assert e.df == close(3)
    assert "disagree" in e.notes[0]
    assert not estimate(RUNS, chains=4).notes
    assert "disagree" in estimate(np.stack([apart, RUNS[::-1]], axis=2), chains=4).notes[0]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("replications", {}, "give runs=4"),
        ("regenerative", {}, "one chain"),
        ("bm", {"batch_size": 200}, "at least 1,600 observations"),
        ("obm", {"batch_size": "auto", "interval": "fixed_b"}, "does not depend on the data"),
    ],
)
def test_refusals(name, options, words):
    with pytest.raises(ValueError, match=words):
        estimate(C, name, chains=4, **options)
