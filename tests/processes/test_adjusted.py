"""`offset`, `multiplier` and `transient`: every process has them, and a user's own use of those names stands."""

import dataclasses
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import assert_mean, assert_within_mcse, cell, quiet
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.common.component import NameClashWarning
from sigmalab.estimators import BatchMeans
from sigmalab.harness import sample_path
from sigmalab.processes import AR1, IID, MM1, VAR1, Markov, Process, process

ADJUSTED = {"offset": 7, "multiplier": -3}


@pytest.mark.parametrize("name", sorted(Process.registry))
def test_paths_and_truths_are_carried_along(name):
    plain, adjusted = Process.create(name), Process.create(name, **ADJUSTED)
    np.testing.assert_allclose(adjusted.sample(20, 1), 7 - 3 * plain.sample(20, 1))
    np.testing.assert_allclose(adjusted.mean, 7 - 3 * plain.mean)
    np.testing.assert_allclose(adjusted.expected_path(3), 7 - 3 * plain.expected_path(3))
    np.testing.assert_allclose(adjusted.sigma2, 9 * plain.sigma2)
    np.testing.assert_allclose(adjusted.gamma, 9 * plain.gamma)
    np.testing.assert_allclose(adjusted.autocovariance([0, 2]), 9 * plain.autocovariance([0, 2]))
    np.testing.assert_allclose(adjusted.sigma2_n(5), 9 * plain.sigma2_n(5))
    assert adjusted.stationary == plain.stationary


@given(offset=st.floats(-1e3, 1e3), multiplier=st.floats(0.01, 100), seed=st.integers(0, 100))
def test_a_transient_is_added_last_and_leaves_the_truth(offset, multiplier, seed):
    adjusted = AR1(0.5, offset=offset, multiplier=multiplier, transient="8/i")
    transient = 8 / np.arange(1, 5)
    assert adjusted.sample(4, seed) == pytest.approx(offset + multiplier * AR1(0.5).sample(4, seed) + transient)
    assert adjusted.expected_path(4) == pytest.approx(offset + transient)
    assert adjusted.mean == offset
    assert adjusted.second_lag_moment() == pytest.approx(12 * multiplier**2)
    assert not adjusted.stationary


def test_a_transient_is_added_to_each_column():
    added = VAR1(transient="i").sample(2, 1) - VAR1().sample(2, 1)
    np.testing.assert_allclose(added, [[1, 1], [2, 2]])


def test_a_negative_multiplier_turns_the_quantiles_round():
    assert IID("exponential", **ADJUSTED).quantile(0.1) == pytest.approx(7 + 3 * np.log(0.1))
    # −X is −1 with chance 0.25, which is then its least 0.25-quantile.
    coin = IID("bernoulli", 0.25, multiplier=-1)
    assert [coin.quantile(p) for p in (0.2, 0.25, 0.3)] == [-1, -1, 0]


def test_a_copy_is_adjusted_once():
    adjusted = MM1(0.5, **ADJUSTED)
    assert adjusted.label == "mm1(rho=0.5, offset=7, multiplier=-3)"
    assert adjusted.mean == 4
    assert pickle.loads(pickle.dumps(adjusted)).mean == 4
    assert dataclasses.replace(adjusted, offset=0).mean == -3
    assert adjusted != MM1(0.5)


@pytest.mark.parametrize("method", [MM1, Markov])
def test_cycles_are_found_in_an_adjusted_path(method):
    plain, adjusted = method(), method(offset=0.1, multiplier=3)
    marks = [each.regenerations(each.sample(200, 1), np.random.default_rng(1)) for each in (plain, adjusted)]
    assert 0 < marks[0].sum() < 200
    np.testing.assert_array_equal(*marks)


def test_exact_and_conditional_values_hold_under_an_offset():
    result = quiet(processes=[AR1(0.8), AR1(0.8, **ADJUSTED)], estimators="bm", n=100, reps=1000, exact=True)
    plain, adjusted = (cell(result.isel(process=place)) for place in (0, 1))
    assert adjusted["coverage_exact"] == pytest.approx(plain["coverage_exact"])
    assert adjusted["mse_exact"] == pytest.approx(81 * plain["mse_exact"])
    for measure in ("coverage", "coverage_conditional", "bias", "point_mse"):
        assert_within_mcse(adjusted, measure, adjusted[f"{measure}_exact"])


def test_exact_and_conditional_values_hold_under_a_transient():
    methods = ["obm", {"bm": {"warmup": 10}}, {"replications": {"runs": 4}}]
    result = quiet(processes=AR1(0.5, offset=5, transient="4*0.9^i"), estimators=methods, n=100, reps=1500, exact=True)
    for label in result["estimator"].values:
        values = cell(result, estimator=label)
        for measure in ("point_bias", "point_mse", "sigma2_mean", "bias"):
            assert_within_mcse(values, measure, values[f"{measure}_exact"])
        assert_within_mcse(values, "coverage", values["coverage_conditional"])


def test_a_function_gets_them_too():
    @process(mean=0.5, sigma2=1 / 12, quantile=lambda p: p)
    def uniform(n, rng):
        return rng.random(n)

    adjusted = uniform(**ADJUSTED)
    assert (adjusted.mean, adjusted.sigma2, adjusted.quantile(0.25)) == (5.5, 0.75, 4.75)
    assert_mean(sample_path(adjusted, 2000, seed=1, rep=0), 5.5)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"multiplier": 0}, "nothing random"),
        ({"transient": "1/(i-3)"}, "no finite value at i = 3"),
        ({"transient": "0.9^k"}, "unknown name k"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(ValueError, match=reason):
        AR1(**options)


def test_a_transient_that_fails_late_leaves_the_shorter_runs():
    result = quiet(processes=AR1(transient="sqrt(2000-i)"), estimators="bm", n=[100, 3000], reps=2)
    assert result["reason"].values.ravel().tolist() == ["", "transient=sqrt(2000-i) has no finite value at i = 2,001."]


@dataclass(frozen=True)
class Constant(Process):
    sigma2 = gamma = 1.0

    def fill(self, out, rng):
        out[:] = self.mean


def test_a_functions_own_option_keeps_its_meaning_and_its_place():
    with pytest.warns(NameClashWarning, match="its own option offset"):

        @process(mean=lambda offset: -offset)
        def mine(n, rng, size: int = 1, offset: float = 2.0):
            return np.full(n, -offset)

    assert mine(3, 4).label == "mine(size=3, offset=4)"
    assert dataclasses.replace(mine(), offset=5).sample(1).tolist() == [-5]
    assert mine(offset=5, multiplier=2).mean == -10


def test_a_classs_own_option_keeps_its_meaning_and_its_place():
    @dataclass(frozen=True)
    class Mine(Constant):
        size: float
        offset: float = 1.0

        @property
        def mean(self):
            return self.size - self.offset

    @dataclass(frozen=True)
    class Further(Mine):
        name = "further"
        depth: int = 0
        transient: bool = False

    assert Further(5, 2, 1, True).label == "further(size=5, offset=2, depth=1, transient=true)"
    assert Further(5, 2, multiplier=10).sample(1).tolist() == [30]


@pytest.mark.parametrize("decorate", [dataclass(frozen=True), lambda cls: cls])
def test_a_classs_own_constant_or_method_stands(decorate):
    @decorate
    class Mine(Constant):
        name = "mine"
        offset = 5

        def transient(self):
            return 2

        @property
        def mean(self):
            return self.offset + self.transient()

    assert Mine().label == "mine"
    assert Mine(multiplier=2).sample(1).tolist() == [14]


def test_an_option_may_be_a_truth():
    @dataclass(frozen=True)
    class Mine(Constant):
        name = "mine"
        mean: float = 1.0

    assert Mine(2, offset=10).label == "mine(mean=2, offset=10)"
    assert Mine(2, offset=10).mean == 12


def test_new_options_have_coordinates_only_where_a_process_sets_them():
    @dataclass(frozen=True)
    class Mine(BatchMeans):
        name = "mine"
        offset: float = 3.0

    result = quiet(processes=["ar1", "mm1"], estimators=Mine, n=40, reps=2)
    assert result["offset"].dims == ("estimator",)
    assert not {"multiplier", "transient", "starts", "initial_customers"} & set(result.coords)
    swept = quiet(processes={"ar1": {"offset": [0, 5]}}, estimators="bm", n=40, reps=2)
    assert swept["offset"].values.tolist() == swept["true_mean"].values.tolist() == [0, 5]
