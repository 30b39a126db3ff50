import math

import numpy as np
import pytest
from helpers import Z, assert_mean
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from sigmalab.processes import (
    AR1,
    ARMA,
    IID,
    MA1,
    MM1,
    Bank,
    GeoG1,
    Markov,
    MM1QueueLength,
    MM1Transient,
    Process,
    Ruin,
)
from sigmalab.processes.gaussian import gls_weights

PROCESSES = [
    AR1(0.7, unit="innovation"),
    *(method() for _, method in sorted(Process.registry.items())),
    *(IID(name, 0.2) for name in ("exponential", "lognormal", "bernoulli")),
    AR1(-0.7),
    MA1(-0.5),
    MM1(0.5, service_rate=3),
    ARMA(ar=(1.2, -0.6), ma=(0.3, -0.4, 0.2)),
    Markov(((0, 1, 0), (0.3, 0, 0.7), (0.5, 0.2, 0.3)), (5, -1, 5)),
    GeoG1(0.2, (0, 0, 1)),
    MM1QueueLength(0.6, 2, 1.5, "waiting"),
    MM1Transient(1.3, 10, 2, start=1.5),
    MM1Transient(0.7, 5, start="stationary"),
    Bank("still_open", 5, 2, 2, 2, 1),
    Bank("mean_queue", 5, 2, 2, 2),
    Ruin(3, 12, 0.6),
    Ruin(win=0.5),
]
everywhere = pytest.mark.parametrize("process", PROCESSES, ids=lambda p: p.label)


@everywhere
def test_simulated_moments_match_the_truth_from_the_first_observation_on(process):
    rng, n = np.random.default_rng(1), 12
    y = np.array([process.sample(n, rng) for _ in range(6000)]) - process.mean
    assert_mean(y[:, [0, -1]], 0)
    assert_mean(y[:, :1] * y[:, [0, 1, 2, 7]], process.autocovariance([0, 1, 2, 7]))
    assert_mean(y[:, -1] ** 2, process.autocovariance(0))
    assert_mean(n * y.mean(axis=1) ** 2, process.sigma2_n(n))
    if not math.isnan(q := process.quantile(0.9)):
        x, margin = y[:, -1] + process.mean, Z * math.sqrt(0.09 / 6000)
        assert np.mean(x < q - 1e-9) - margin <= 0.9 <= np.mean(x <= q + 1e-9) + margin


@everywhere
def test_sigma2_and_gamma_are_the_sums_of_the_autocovariances(process):
    k = np.arange(20_000)
    r = process.autocovariance(k)
    assert process.sigma2 == pytest.approx(2 * r.sum() - r[0], rel=1e-9)
    assert process.gamma == pytest.approx(-2 * k @ r, rel=1e-9)
    assert process.autocovariance(-3) == pytest.approx(r[3])


@everywhere
@given(short=st.integers(1, 30), seed=st.integers(0, 1000))
def test_a_shorter_path_is_a_prefix(process, short, seed):
    np.testing.assert_array_equal(process.sample(short, seed), process.sample(31, seed)[:short])


def test_a_queue_is_a_prefix_across_its_chunks():
    np.testing.assert_array_equal(MM1().sample(9000, 1), MM1().sample(20_000, 1)[:9000])


@pytest.mark.parametrize(
    ("rho", "truth"),
    [
        (0.5, (1, 3, 0.7777778, 29, -160)),
        (0.8, (4, 24, 0.9629630, 1976, -1e5)),
        (0.9, (9, 99, 0.9904306, 35901, -8.1e6)),
    ],
)
def test_daleys_values(rho, truth):
    p = MM1(rho)
    r0, r1 = p.autocovariance([0, 1])
    assert (p.mean, r0, r1 / r0, p.sigma2, p.gamma) == pytest.approx(truth, rel=1e-7)


def test_closed_forms():
    assert (AR1(0.9).sigma2, MA1(0.5).sigma2_n(10)) == pytest.approx((19, 2.25 - 0.1))
    assert GeoG1(0.2, (0, 0, 1)).mean == pytest.approx(0.2 * 6 / (2 * 0.4))  # p E S(S−1) / (2(1−ρ))
    assert Markov().sigma2 == pytest.approx(0.1 * 0.2 * (2 - 0.3) / 0.3**3)
    assert Ruin(5, 10, 0.45).mean == pytest.approx(1 - (1 - (11 / 9) ** 5) / (1 - (11 / 9) ** 10))
    assert Ruin(2000, 4000, 0.3).mean == pytest.approx(1)
    psi = lfilter([1, 0.4], [1, -0.5, -0.3], np.eye(1, 500)[0])
    assert ARMA().autocovariance([0, 3]) == pytest.approx([psi @ psi, psi[3:] @ psi[:-3]])


def test_terminating_truths():
    assert [MM1Transient(customers=c).mean for c in (25, 100)] == pytest.approx([2.3605437, 4.5935384], abs=1e-7)
    assert MM1(0.9, start="empty").expected_path(100)[-1] == pytest.approx(6.3992337, abs=1e-7)
    truths = [Bank(output).mean for output in ("closing_time", "still_open", "mean_queue")]
    assert truths == pytest.approx([8.5158035, 0.4561836, 3.3627251], abs=1e-7)


@pytest.mark.parametrize("start", ["empty", 0.3, 40])
def test_forward_and_backward_recursions_agree(start):
    assert MM1(0.7, 2, start).expected_path(300).mean() == pytest.approx(
        MM1Transient(0.7, 300, 2, start).mean, rel=1e-10
    )


@pytest.mark.parametrize(
    "process",
    [
        AR1(0.8, 5),
        MM1(0.8, start="empty"),
        MM1(0.5, 2, 4.5),
        MM1QueueLength(start="empty"),
        MM1QueueLength(0.5, 2, 0.7, "waiting", 9),
    ],
    ids=lambda p: p.label,
)
def test_the_expected_path_from_a_start(process):
    rng = np.random.default_rng(2)
    assert_mean([process.sample(30, rng) for _ in range(5000)], process.expected_path(30))
    assert process.expected_path(5000)[-1] == pytest.approx(process.mean, abs=1e-8)
    assert math.isnan(process.sigma2_n(10))


@pytest.mark.parametrize("process", [p for p in PROCESSES if p.arma_form is not None], ids=lambda p: p.label)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 50])
def test_gls_weights_solve_the_dense_system(process, n):
    solution = np.linalg.solve(toeplitz(process.autocovariance(np.arange(n))), np.ones(n))
    weights, sd = gls_weights(process, n)
    assert weights == pytest.approx(solution / solution.sum())
    assert sd == pytest.approx(solution.sum() ** -0.5)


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
        ("ruin", {"stake": 10}, "below goal"),
    ],
)
def test_refusals(name, options, reason):
    with pytest.raises(ValueError, match=reason):
        Process.create(name, **options)
