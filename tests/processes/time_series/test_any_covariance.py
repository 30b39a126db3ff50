"""`gaussian`: its law, its sums, and what it refuses."""

import math

import numpy as np
import pytest
from helpers import assert_mean, assert_within_mcse, cell, composed, quiet
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.special import zeta

from sigmalab.harness import plot
from sigmalab.harness.study.streams import draw, seeding
from sigmalab.processes import AR1, Gaussian
from sigmalab.processes.numerics import toeplitz as circulant

POWER_LAW, SWINGING = "0.125*(1+k/2)^-1.5", "exp(-k/20)*cos(k/3)"


def covariance_of_draws(process, n, monkeypatch):
    """A path is linear in its normals, so feeding it each unit vector in turn gives its covariance exactly."""
    fed = []

    def unit_vector(noise, rngs):
        noise[:] = np.arange(noise.size) == len(fed)
        fed.append(noise.size)

    monkeypatch.setattr(circulant, "normals", unit_vector)
    columns = [process.sample(n)]
    columns += [process.sample(n) for _ in range(fed[0] - 1)]
    return np.transpose(columns) @ columns


@pytest.mark.parametrize("n", [1, 2, 7, 24])
@pytest.mark.parametrize("covariance", [POWER_LAW, SWINGING, "exp(-(k/6)^2)", "0^k", "1+0^k", (2, -1), (3, 2, 1)])
def test_the_law_is_exact(covariance, n, monkeypatch):
    process = Gaussian(covariance)
    wanted = toeplitz(process.autocovariance(np.arange(n)))
    np.testing.assert_allclose(covariance_of_draws(process, n, monkeypatch), wanted, atol=1e-9)


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=6))
def test_every_moving_average_is_accepted_and_embedded(later):
    theta = np.array([1, *later])
    r = np.correlate(theta, theta, "full")[len(later) :]
    process = Gaussian(r)
    assert process.sigma2 == pytest.approx(theta.sum() ** 2, abs=1e-9)
    eigenvalues = circulant.embedding(process.first_autocovariances, 4)
    assert np.fft.irfft(eigenvalues)[:4] == pytest.approx(process.autocovariance(range(4)), abs=1e-8)


def test_a_studys_paths_have_the_autocovariances_and_ignore_their_neighbours():
    process, paths, alone = Gaussian(SWINGING), np.empty((4000, 12)), np.empty((1, 12))
    draw(process, paths, seeding(1, process), range(4000), 1)
    assert_mean(paths[:, :1] * paths, process.autocovariance(np.arange(12)))
    draw(process, alone, seeding(1, process), range(7, 8), 1)
    np.testing.assert_array_equal(alone[0], paths[7])


def test_its_paths_do_not_nest_and_it_says_so():
    assert not Gaussian.nested
    assert not np.allclose(Gaussian().sample(50, 1), Gaussian().sample(100, 1)[:50])


@pytest.mark.parametrize(
    ("covariance", "sigma2"),
    [
        (POWER_LAW, 0.125 * (2 * 2**1.5 * zeta(1.5, 2) - 1)),
        (SWINGING, math.sinh(1 / 20) / (math.cosh(1 / 20) - math.cos(1 / 3))),
        ("(1+k)^-1.05", 2 * zeta(1.05) - 1),
        ("0^k", 1),
        ("(1+k)^-0.5", math.inf),
        ("1/(1+k)", math.inf),
        ("0.9^k+0.001*(1+k)^-0.9", math.inf),
        ("0.5*((k+1)^0.6-2*k^0.6+abs(k-1)^0.6)", 0),
    ],
)
def test_sigma2_includes_the_tail(covariance, sigma2):
    assert Gaussian(covariance).sigma2 == pytest.approx(sigma2, rel=1e-9)


def test_a_sum_that_cannot_be_told_is_unknown():
    assert math.isnan(Gaussian("exp(-k/1e8)").sigma2)


@pytest.mark.slow
@pytest.mark.parametrize("slow_part", ["0.01*(1+k)^-0.9", "1e-7*(1+k)^-0.9", "1e-6/(1+k)"])
def test_a_diverging_part_behind_a_converging_one_gives_no_finite_sum(slow_part):
    assert not math.isfinite(Gaussian(f"(1+k)^-1.2+{slow_part}").sigma2)


@pytest.mark.slow
def test_two_converging_powers_have_their_sum():
    sigma2 = 2 * zeta(1.2) - 1 + 0.01 * (2 * zeta(1.1) - 1)
    assert Gaussian("(1+k)^-1.2+0.01*(1+k)^-1.1").sigma2 == pytest.approx(sigma2, rel=1e-6)


def test_a_number_is_white_noise():
    assert Gaussian(2).autocovariance([0, 1]).tolist() == [2, 0]


def test_gamma_includes_the_tail():
    assert Gaussian("(1+k)^-2.5").gamma == pytest.approx(-2 * (zeta(1.5) - zeta(2.5)), rel=1e-8)
    assert Gaussian(POWER_LAW).gamma == -math.inf


@pytest.mark.parametrize(
    ("covariance", "reason"),
    [
        ([0, 0], "R_0 is a variance"),
        ([1, 0.5, -1.5], "R_2 = -1.5 is larger in size"),
        ([1, 0.6], r"spectrum .* is -0.2 at ω = 3.14"),
        ("max(1-(k/5)^2,0)", "spectrum"),
        ("1/k", "no finite value at k = 0"),
    ],
)
def test_what_is_no_autocovariance_is_refused(covariance, reason):
    with pytest.raises(ValueError, match=reason):
        Gaussian(covariance)


def test_it_has_the_exact_values_of_the_same_law_as_an_ar1():
    result = quiet(processes=[AR1(0.8), Gaussian("0.8^k")], estimators="obm", n=[60, 100], reps=800, exact=True)
    for measure in ("coverage", "mse", "half_length"):
        np.testing.assert_allclose(*result[f"{measure}_exact"], rtol=1e-8)
    values = cell(result.isel(process=1, n=0))
    for measure in ("coverage", "coverage_conditional", "mse"):
        assert_within_mcse(values, measure, values[f"{measure}_exact"])


def test_a_singular_law_has_no_conditional_coverage():
    values = cell(quiet(processes=Gaussian("exp(-(k/10)^2)"), estimators="bm", n=5000, reps=5))
    assert math.isnan(values["coverage_conditional"])


def test_a_law_that_is_solved_only_for_short_paths_has_none_either(monkeypatch):
    solve = Gaussian.solve_for_ones
    monkeypatch.setattr(Gaussian, "solve_for_ones", lambda self, n: solve(self, n) * (1 if n < 100 else math.nan))
    result = quiet(processes=Gaussian("0.61^k"), estimators="bm", n=[80, 200], reps=5)
    assert result["coverage_conditional"].isnull().values.ravel().tolist() == [False, True]


def test_with_infinite_sigma2_coverage_stands_and_nothing_is_relative_to_it():
    methods = ["bm", {"obm": {"batch_size": "optimal"}}]
    result = quiet(processes=Gaussian("(1+k)^-0.5"), estimators=methods, n=100, reps=600, exact=True)
    values = cell(result.isel(estimator=0))
    assert values["true_sigma2"] == math.inf
    assert_within_mcse(values, "coverage", values["coverage_exact"])
    relative = ("bias", "bias_exact", "mse", "mse_exact", "relative_length", "interval_score")
    assert [name for name in relative if not math.isnan(values[name])] == []
    assert "infinite" in values["note"]
    assert "finite" in cell(result.isel(estimator=1))["reason"]
    assert "infinite" in plot(result, "bias").axes[0].texts[0].get_text()
    assert np.isfinite(plot(result, "sigma2").axes[0].get_ylim()).all()


def test_the_acid_study_has_the_published_autocovariances():
    k = np.arange(60)

    def white(a):
        return a * (k == 0)

    def exponential(a, tau):
        return a / (2 * tau) * np.exp(-k / tau)

    def power(a, alpha, theta):
        return a * (alpha - 1) / (2 * theta) * (1 + k / theta) ** -alpha

    def oscillator(a, f, q):
        eta = math.sqrt(abs(1 / (4 * q**2) - 1))
        cos, sin = (np.cos, np.sin) if q > 0.5 else (np.cosh, np.sinh)
        angle = 2 * np.pi * f * k
        shape = 1 + angle if q == 0.5 else cos(eta * angle) + sin(eta * angle) / (2 * eta * q)
        return a * np.pi * f * q * np.exp(-np.pi * f * k / q) * shape

    wanted = [exponential(1, 5), exponential(0.9, 5) + white(0.1), exponential(0.5, 2) + exponential(0.5, 5)]
    wanted += [power(1, 1.5, 2), power(0.9, 1.5, 2) + white(0.1), power(0.2, 1.5, 5) + exponential(0.8, 2)]
    for f, q in ((0.04, 0.5), (0.03, 1.4)):
        wanted += [oscillator(1, f, q), oscillator(0.9, f, q) + white(0.1)]
        wanted += [oscillator(0.8, f, q) + oscillator(0.2, 0.35, 0.1)]
    found = [process.autocovariance(k) for process in composed(study="acid").processes.values()]
    np.testing.assert_allclose(found, wanted, atol=1e-9)
