"""The options that are refused, and those that several processes share."""

import numpy as np
import pytest
from helpers import assert_mean

from sigmalab.processes import (
    AR1,
    Gibbs,
    Metropolis,
    Process,
)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("ar1", {"phi": 1}, r"phi=1 .* \(-1, 1\)"),
        ("ar1", {"phi": float("nan")}, "phi=nan"),
        ("mm1", {"rho": 1}, "rho=1"),
        ("mm1", {"start": "emty"}, "Did you mean empty"),
        ("arma", {"ar": [0.5, 0.5]}, "not stationary"),
        ("arma", {"ar": [2, -1]}, "not stationary"),
        ("markov", {"transition": [[1, 0], [0.5, 0.5]]}, "reducible"),
        ("markov", {"transition": [[0, 1], [1, 0]]}, "period 2"),
        ("markov", {"transition": [[0.5, 0.4], [0.5, 0.5]]}, "add up to 1"),
        ("markov", {"reward": [1, 2, 3]}, "each of 2 states"),
        ("geo_g1", {"arrival": 0.5}, "load"),
        ("mg1", {"service": "erlang", "cv2": 0.4}, "1/k"),
        ("mg1", {"cv2": 0.5}, "at least 1"),
        ("mm1", {"discipline": "lifo", "start": 2}, "start=empty"),
        ("ar1", {"transform": "pareto", "shape": 2}, "at least 2.05"),
        ("ar_sum", {"phi": [0.5]}, "one of each"),
        ("garch", {"alpha": 0.4, "beta": 0.5}, "finite σ²"),
        ("double_well", {"step": 0.1}, "diverge"),
        ("inventory", {"reorder": 60}, "above reorder"),
        ("ruin", {"stake": 10}, "below goal"),
    ],
)
def test_refusals(name, options, reason):
    with pytest.raises(ValueError, match=reason):
        Process.create(name, **options)


@pytest.mark.parametrize("process", [AR1(spread=5), Metropolis(spread=5), Gibbs(spread=5)], ids=lambda p: p.name)
def test_chains_can_start_apart(process):
    rng = np.random.default_rng(3)
    assert_mean([process.sample(1, rng) ** 2 for _ in range(2000)], 25)
    assert not process.stationary
    assert not process.expected_path(3).any()


@pytest.mark.parametrize("method", [AR1, Metropolis, Gibbs])
def test_help_shows_a_shared_option(method):
    assert "spread\n    Multiplies a stationary start" in method.__doc__
