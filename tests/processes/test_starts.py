"""Given starts: `start`, `initial_customers` and `starts`."""

import numpy as np
import pytest
from helpers import assert_mean, assert_within_mcse, cell, quiet

from sigmalab.harness import sample_path
from sigmalab.harness.study.streams import draw, seeding
from sigmalab.processes import AR1, ARMA, MG1, MM1, VAR1, Gibbs, Metropolis, Process


@pytest.mark.parametrize(
    "process",
    [
        MM1(0.7, 2, initial_customers=6),
        MG1(0.7, "deterministic", initial_customers=4),
        MG1(0.6, "hyperexponential", 3, 2, initial_customers=9),
        MG1(0.7, "erlang", 0.5, 2, start=3.5),
        MG1(0.7, start="empty"),
        ARMA((1.2, -0.6), (0.3, -0.4, 0.2), start=8),
    ],
    ids=lambda p: p.label,
)
def test_paths_have_the_expected_means(process):
    paths = np.empty((20_000, 30))
    draw(process, paths, seeding(1, process), range(len(paths)), 1)
    assert_mean(paths, process.expected_path(30))
    assert process.expected_path(8000)[-1] == pytest.approx(process.mean, abs=1e-8)
    assert not process.stationary
    np.testing.assert_array_equal(process.sample(5, 1), process.sample(9, 1)[:5])


@pytest.mark.parametrize("start", [{"initial_customers": 0}, {"initial_customers": 150}, {"start": 40}])
def test_two_derivations_of_the_mm1_transient_agree(start):
    exponential_service = MG1(0.8, "erlang", 1, 2, **start)
    assert exponential_service.expected_path(900) == pytest.approx(MM1(0.8, 2, **start).expected_path(900), abs=1e-8)


def test_the_first_waits_by_hand():
    # The second arrival comes before j services end with chance 1 − (1/(1+ρ))^j, and finds Σ_j of that for j ≤ 3.
    assert MM1(0.5, initial_customers=2).expected_path(2) == pytest.approx([2, 3 - (2 / 3 + 4 / 9 + 8 / 27)])
    assert MG1(0.5, "deterministic", initial_customers=3).sample(1, 1) == 3
    assert np.isnan(MG1(service="lognormal", start="empty").expected_path(2)).all()


def test_an_arma_has_stood_at_its_start():
    assert ARMA((0.5, 0.3), (0.4,), start=10).expected_path(3) == pytest.approx([10, 8, 7])


@pytest.mark.parametrize(
    ("process", "firsts"),
    [
        (AR1(starts=[3, -1, 0], offset=10), [13, 9, 10]),
        (Metropolis(starts=[3, -1, 0]), [3, -1, 0]),
        (Gibbs(starts=[3, -1, 0]), [[3, 3], [-1, -1], [0, 0]]),
        (VAR1(starts=[[1, 2], [3, 4], [5, 6]]), [[1, 2], [3, 4], [5, 6]]),
    ],
    ids=["ar1", "metropolis", "gibbs", "var1"],
)
def test_each_chain_begins_at_its_own_start(process, firsts):
    assert sample_path(process, 12, seed=1, rep=4, runs=3)[::4].tolist() == firsts


def test_an_estimator_must_take_as_many_chains_as_there_are_starts():
    methods = [{"replications": {"runs": 2}}, "bm"]
    result = quiet(processes={"ar1": {"starts": [9, -3]}}, estimators=methods, n=40, reps=500, exact=True)
    values = cell(result.isel(estimator=0))
    assert values["point_bias_exact"] == pytest.approx(3 * (1 - 0.9**20) / 0.1 / 20)
    assert_within_mcse(values, "point_bias", values["point_bias_exact"])
    assert "starts for 2 chains, and the estimator takes 1" in cell(result.isel(estimator=1))["reason"]


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("mm1", {"start": "empty", "initial_customers": 2}, "only one of them"),
        ("mg1", {"start": 1, "initial_customers": 2}, "only one of them"),
        ("mm1", {"discipline": "lifo", "initial_customers": 2}, "needs discipline=fifo"),
        ("ar1", {"starts": [1, 2], "spread": 2}, "only one of them"),
        ("metropolis", {"starts": []}, "a start for each chain"),
        ("var1", {"starts": [[1, 2, 3]]}, "one number, or 2"),
    ],
)
def test_refusals(name, options, reason):
    with pytest.raises(ValueError, match=reason):
        Process.create(name, **options)
