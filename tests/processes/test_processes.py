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
    GARCH,
    IID,
    MA1,
    MG1,
    MM1,
    ARSum,
    Bank,
    DoubleWell,
    GeoG1,
    Inventory,
    Markov,
    Metropolis,
    MM1QueueLength,
    MM1Transient,
    Process,
    Ruin,
)
from sigmalab.processes.gaussian import gls_weights

PROCESSES = [
    AR1(0.7, unit="innovation"),
    *(method() for _, method in sorted(Process.registry.items()) if not np.ndim(method().mean)),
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
    *(AR1(0.7, transform=name, scale=0.5, threshold=0.8, shape=9) for name in ("square", "exp", "indicator", "pareto")),
    AR1(-0.8, transform="indicator"),
    ARSum((0, -0.6, 0.9), (1, 2, 0.5)),
    MG1(0.6, "deterministic"),
    MG1(0.7, "erlang", 0.25, service_rate=2),
    MG1(0.5, "lognormal", 0.5),
    MM1(0.6, 2, discipline="lifo"),
    MM1(0.6, discipline="random"),
    GARCH(transform="none"),
    Inventory(-3, 6, 2.5),
    Metropolis(0.5),
]
CORRELATIONS_KNOWN = [
    p for p in PROCESSES if getattr(p, "discipline", "fifo") == "fifo" and getattr(p, "service", "") != "lognormal"
]
everywhere = pytest.mark.parametrize("process", PROCESSES, ids=lambda p: p.label)


@everywhere
def test_simulated_moments_match_the_truth_from_the_first_observation_on(process):
    rng, n = np.random.default_rng(1), 12
    y = np.array([process.sample(n, rng) for _ in range(6000)]) - process.mean
    assert_mean(y[:, [0, -1]], 0)
    assert_mean(y[:, [0, -1]] ** 2, process.autocovariance(0))
    if process in CORRELATIONS_KNOWN:
        assert_mean(y[:, :1] * y[:, [1, 2, 7]], process.autocovariance([1, 2, 7]))
        assert_mean(n * y.mean(axis=1) ** 2, process.sigma2_n(n))
    if not math.isnan(q := process.quantile(0.9)):
        x, margin = y[:, -1] + process.mean, Z * math.sqrt(0.09 / 6000)
        assert np.mean(x < q - 1e-9) - margin <= 0.9 <= np.mean(x <= q + 1e-9) + margin


@pytest.mark.parametrize("process", CORRELATIONS_KNOWN, ids=lambda p: p.label)
def test_sigma2_and_gamma_are_the_sums_of_the_autocovariances(process):
    k = np.arange(20_000)
    r = process.autocovariance(k)
    assert process.sigma2 == pytest.approx(2 * r.sum() - r[0], rel=1e-9)
    assert process.gamma == pytest.approx(-2 * k @ r, rel=1e-9)
    assert process.second_lag_moment() == pytest.approx(2 * k**2 @ r, rel=1e-8)
    assert process.autocovariance(-3) == pytest.approx(r[3])


@everywhere
@given(short=st.integers(1, 30), seed=st.integers(0, 1000))
def test_a_shorter_path_is_a_prefix(process, short, seed):
    np.testing.assert_array_equal(process.sample(short, seed), process.sample(31, seed)[:short])


def test_a_long_queue_is_a_prefix_of_a_longer_one():
    np.testing.assert_array_equal(MM1().sample(9000, 1), MM1().sample(20_000, 1)[:9000])


@pytest.mark.parametrize(
    ("process", "truth"),
    [
        (MG1(0.8, "deterministic"), (2, 16 / 3, 700 / 3)),
        (MG1(0.8, "hyperexponential", 4, service_rate=1.25), (8, 115.2, 24204.8)),
        (MM1(discipline="lifo"), (4, 184, 1976)),
        (MM1(discipline="random"), (4, 152 / 3, 1976)),
        (AR1(0.9, transform="pareto", shape=5), (1.25, 5 / 48, 1.611151847)),
        (AR1(0.995, transform="pareto", shape=2.1), (21 / 11, 17.3553719, 1689.6735)),
        (AR1(0.9, transform="exp"), (1.648721271, 4.67077427, 68.13289655)),
        (Inventory(), (112.1076301, 11092.68365, 278.0638855)),
        (GARCH(), (1, 40 / 17, 152 / 17)),
        (Metropolis(), (0, 1, 4.39678)),
        (DoubleWell(), (0, 0.8764022381, 659.612742)),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_values_that_were_derived_apart(process, truth):
    digits = 2e-6 if process.name == "metropolis" else 1e-7
    assert (process.mean, process.autocovariance(0), process.sigma2) == pytest.approx(truth, rel=digits)


def test_special_cases_are_the_simpler_processes():
    lags = np.arange(300)
    for queue in (MG1(0.7, "erlang", 1), MG1(0.7, "hyperexponential", 1)):
        assert queue.autocovariance(lags) == pytest.approx(MM1(0.7).autocovariance(lags), rel=1e-8)
    signs = AR1(0.99, transform="indicator")
    assert signs.autocovariance(lags) == pytest.approx(np.arcsin(0.99**lags) / (2 * np.pi))


@pytest.mark.parametrize("process", [p for p in PROCESSES if p not in CORRELATIONS_KNOWN], ids=lambda p: p.label)
def test_sigma2_without_autocovariances_is_that_of_the_cycles(process):
    x = process.sample(1_000_000, 3)
    cycles = np.add.reduceat(x - process.mean, np.flatnonzero(x == 0))[:-1]
    assert_mean(cycles**2 * (1 - process.rho), process.sigma2)
    assert math.isnan(process.sigma2_n(5))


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
        *(AR1(0.8, 2, transform=name) for name in ("square", "exp", "pareto")),
        AR1(0.5, 0.5, transform="indicator"),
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


@pytest.mark.parametrize("process", [p for p in PROCESSES if p.is_gaussian], ids=lambda p: p.label)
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
