"""Estimators that a user states: combinations, formulas as weights and windows, and functions that give a form."""

import definitions
import numpy as np
import pytest
from helpers import DATA, assert_mean, close, reference

from sigmalab.estimators import Area, Combination, Estimator, estimate, estimator
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.standardized import formulas
from sigmalab.processes import AR1, MM1, VAR1

X = np.loadtxt(DATA / "series.txt")
#: Its terms have biases of order 1/m and 1/m².
TWO_ORDERS = {"of": ["bm", "tapered(overlap=true)"], "weights": [0.5, 0.5]}
STATED = [
    ("combination", {"of": "obm", "sizes": [1, 0.5], "weights": [1.5, -0.5]}),
    ("combination", TWO_ORDERS),
    ("combination", {"of": "area(overlap=true)", "sizes": [1, 2]}),
    ("area", {"weight": "t", "overlap": True}),
    ("cvm", {"weight": "t*(1-t)", "overlap": True}),
    ("spectral", {"window": "1-x^2"}),
    ("tapered", {}),
    ("outer", {"overlap": True}),
]


def sine(m):
    return np.sqrt(2 / m) * np.sin(np.pi * (np.arange(m) + 0.5) / m)


@pytest.fixture(autouse=True)
def _forms():
    @estimator(form=True)
    def tapered(m):
        return sine(m)

    @estimator(form=True)
    def outer(m):
        return np.outer(sine(m), sine(m))


@pytest.mark.parametrize("row", reference("forms.csv"), ids=lambda row: f"{row['estimator']}{row['options']}")
def test_values_that_were_computed_by_dense_matrices(row):
    method, lags = Estimator.create(row["estimator"], **row["options"]), np.arange(X.size)
    form, on_ar1 = method.form(method.size(X.size)), Covariance(AR1(0.9).autocovariance(lags))
    assert method(X).sigma2 == close(float(row["sigma2"]))
    assert form.expectation(on_ar1) == close(float(row["mean_on_ar1"]))
    assert form.variance(on_ar1) == close(float(row["variance_on_ar1"]))
    assert form.expectation(Covariance(MM1(0.8).autocovariance(lags))) == close(float(row["mean_on_mm1"]))
    if row["estimator"] in ("combination", "tapered"):  # a formula follows its family's rule
        assert method(X).df == close(float(row["satterthwaite_df"]))


def test_the_least_variance_weights():
    method = Combination(of=Area(weight="f2", overlap=True), sizes=[1, 2, 3], batch_size=60)
    assert method.weights_at(method.size(1200)) == pytest.approx((0.86736729, -0.07640019, 0.20903291), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "option", "formula", "built_in", "more"),
    [
        ("area", "weight", "7+0*t", "f0", {}),
        ("area", "weight", "t^0", "f0", {"overlap": True}),
        ("area", "weight", "t^0", "f0", {"folds": 1}),
        ("cvm", "weight", "t^0", "g0", {}),
        ("cvm", "weight", "t^0", "g0", {"overlap": True}),
        ("spectral", "window", "1-x", "bartlett", {"lugsail": "over"}),
        ("spectral", "window", "(1+cos(pi*x))/2", "tukey_hanning", {}),
        ("spectral", "window", "2*(1-x)^3-8*max(0.5-x,0)^3", "parzen", {}),
    ],
)
def test_a_built_ins_formula_gets_its_tabled_constants(name, option, formula, built_in, more):
    ours, theirs = (Estimator.create(name, **{option: each}, **more) for each in (formula, built_in))
    assert ours(X).sigma2 == close(theirs(X).sigma2)
    assert ours(X).df == close(theirs(X).df, 1e-4)
    assert ours.sizing.asymptotics == pytest.approx(theirs.sizing.asymptotics, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "formula", "built_in"),
    [("area", "3*t^2-3*t+0.5", "f2"), ("area", "cos(2pi*t)", "cos1"), ("cvm", "4-25*t*(1-t)", "g2")],
)
def test_a_weight_with_no_leading_bias_refuses_the_rules(name, formula, built_in):
    ours, theirs = (estimate(X, name, weight=weight, overlap=True) for weight in (formula, built_in))
    assert ours.sigma2 == close(theirs.sigma2)
    assert ours.df == close(theirs.df, 1e-4)
    with pytest.raises(ValueError, match=r"no leading bias term .* give a number"):
        estimate(X, name, weight=formula, batch_size="auto")


@pytest.mark.parametrize("m", [2, 7, 600])
def test_a_formula_slides_accurately_along_data_with_an_offset(m):
    x = np.round(AR1().sample(1403, 1) * 64) / 64
    for name, formula, built_in in (("cvm", "t^0", "g0"), ("area", "t^0", "f0")):
        e = estimate(x + 1e9, name, weight=formula, batch_size=m, overlap=True)
        assert e.sigma2 == close(definitions.standardized(x, m, built_in, overlap=True))


def test_a_weight_may_be_infinite_at_the_ends():
    k, batches = np.arange(1, 60), X.reshape(20, 60)
    bridges = k * (batches.mean(axis=1, keepdims=True) - np.cumsum(batches, axis=1)[:, :-1] / k) / np.sqrt(60)
    expected = np.mean(np.sum(bridges**2 / (k / 60 * (1 - k / 60)), axis=1) / 60)
    assert estimate(X, "cvm", weight="1/(t*(1-t))").sigma2 == close(expected)


def test_a_steep_pole_that_has_an_integral_gets_its_scale():
    variance, mean = 2 / 0.6 * (1 / 0.2 - 1 / 1.2), 1 / 0.1 - 1 / 1.1
    assert formulas.area_scale("1/t^1.4") ** -2 == close(variance, 1e-3)
    assert 1 / formulas.cvm_scale("1/t^1.9") == close(mean, 1e-3)


@pytest.mark.parametrize("weight", ["cos(96*pi*t)", "cos(576*pi*t)", "1/t^1.4"])
def test_a_rough_weights_area_has_one_df_for_each_batch(weight):
    assert Area(weight=weight, batches=10).df(50_000) == close(10)


def test_a_constant_is_a_weight_and_a_window():
    assert estimate(X, "area", weight=2).sigma2 == close(estimate(X, "area", weight="f0").sigma2)
    assert estimate(X, "spectral", window=1).sigma2 == close(estimate(X, "spectral", window="truncated").sigma2)


def test_three_levels_of_ten_terms_are_refused():
    label = "obm"
    for _ in range(3):
        label = f"combination(of={label}, sizes={list(range(1, 11))})"
    with pytest.raises(ValueError, match="1,000 terms with those of its terms, and may have 100"):
        Estimator.create(label)


def test_deep_nesting_is_refused_in_a_label_and_in_objects():
    with pytest.raises(ValueError, match="may go 40 deep"):
        Combination(of="combination(of=" * 300 + "obm" + ")" * 300)
    method = Combination()
    with pytest.raises(ValueError, match="may go 40 deep"):
        for _ in range(300):
            method = Combination(of=method)


def test_a_sum_of_two_orders_goes_by_the_leading_one():
    # So its size is too small until n is very large: 48 where about 65 is best, for AR(1) with φ = 0.7 at n = 40,000.
    method, m = Combination(**TWO_ORDERS, batch_size=4000), 4000
    cov = Covariance(AR1(0.7).autocovariance(np.arange(250 * m)))
    order, bias, *_ = Combination(**TWO_ORDERS, batch_size="optimal").sizing.asymptotics
    centring = AR1(0.7).sigma2 * 0.5 * 8 / np.pi**2 / 250  # what the mean takes from the tapered sums
    assert order == 1
    assert (method.expectation(cov) + centring - AR1(0.7).sigma2) * m / AR1(0.7).gamma == close(bias, 0.02)


@pytest.mark.parametrize(("name", "options"), [case for case in STATED if case[1] is not TWO_ORDERS], ids=str)
def test_the_optimal_size_nears_that_of_least_exact_mse(name, options):
    n, process = 40_000, AR1(0.7)
    method, cov = Estimator.create(name, **options), Covariance(process.autocovariance(np.arange(n)))
    best = method.optimal_size(process, n)

    def mse(m):
        form = Estimator.create(name, batch_size=m, **options).form(method.size(n).of(n, m))
        return (form.expectation(cov) - process.sigma2) ** 2 + form.variance(cov)

    assert mse(best) < min(mse(2 * best // 3), mse(3 * best // 2))
    assert estimate(process.sample(n, 1), name, batch_size="auto", **options).batch_size == close(best, 0.1)


@pytest.mark.parametrize(("name", "options"), STATED, ids=str)
def test_chains_and_vectors(name, options):
    x = np.array([VAR1(2, 0.5).sample(300, seed) for seed in range(3)])
    options = options | {"batch_size": 20}
    matrix = estimate(x, name, chains=3, pooling="average", **options).sigma2
    plus, minus = (np.mean([estimate(run @ [1, sign], name, **options).sigma2 for run in x]) for sign in (1, -1))
    assert matrix[0, 1] == close((plus - minus) / 4)


@pytest.mark.parametrize(("name", "options"), STATED, ids=str)
def test_fixed_b_gives_the_level_on_white_noise(name, options):
    method = Estimator.create(name, batches=3, interval="fixed_b", negative="absolute", **options)
    low, high = method.apply(Paths(np.random.default_rng(1).normal(size=(3000, 36)))).interval(0.8)
    assert_mean((low <= 0) & (high >= 0), 0.8)


def test_a_terms_size_is_the_floor_of_the_decimal_product():
    e = estimate(X, "combination", of="obm", sizes=[0.29, 3], weights=[0.5, 0.5], batch_size=100)
    assert e.sigma2 == close((definitions.obm(X, 29) + definitions.obm(X, 300)) / 2)


def test_a_size_from_the_data_leaves_room_for_the_largest_term():
    e = estimate(np.arange(200.0), "combination", of="bm", sizes=[1, 4], weights=[0.5, 0.5], batch_size="auto")
    assert e.batch_size == 25
    with pytest.raises(ValueError, match="m = 50 at n = 200, which needs at least 400"):
        estimate(np.arange(200.0), "combination", of="bm", sizes=[1, 4], batches=4)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("combination", {"of": ["bm", "obm"], "sizes": [1, 2, 3]}, "2 estimators and sizes has 3"),
        ("combination", {"sizes": [1, 2], "weights": [1]}, "1 values for 2 terms"),
        ("combination", {"of": ["bm", "bm"]}, "one term twice"),
        ("combination", {"of": "auto"}, "no quadratic form"),
        ("combination", {"of": "replications"}, "no quadratic form"),
        ("combination", {"of": "spectral(prewhiten=true)"}, "no quadratic form"),
        ("combination", {"of": "obm(batch_size=9)"}, "its own batch_size"),
        ("combination", {"of": "obm(warmup=9)"}, "its own warmup"),
        ("combination", {"of": "obn"}, "Did you mean obm"),
        ("combination", {"sizes": [1, 0.5], "weights": [2, -1], "batch_size": "optimal"}, "no leading bias term"),
        # Least variance gives bm so little weight that its bias, of order 1/m, would choose far too small a size.
        ("combination", {"of": ["bm", "tapered(overlap=true)"], "batch_size": "auto"}, "too weak"),
        ("area", {"weight": "tan(t)"}, "unknown function tan"),
        ("area", {"weight": "x^2"}, "unknown name x"),
        ("area", {"weight": "0*t"}, "always 0"),
        ("area", {"weight": "log(t-1)"}, "no finite value"),
        ("area", {"weight": "1/t^1.5"}, "no finite scale"),
        ("area", {"weight": "1/t^2"}, "no finite scale"),
        ("area", {"weight": "1/t^3"}, "no finite scale"),
        ("area", {"weight": "1/(t-0.31)^2"}, "no finite scale"),
        ("cvm", {"weight": "1/(t*(1-t))^2"}, "no finite scale"),
        ("cvm", {"weight": "1+0.001/t^2"}, "no finite scale"),
        ("cvm", {"weight": "1/t^3"}, "no finite scale"),
        ("cvm", {"weight": "t-0.5"}, "cannot be scaled"),
        ("spectral", {"window": "2-x"}, "is 2 at x = 0"),
        ("spectral", {"window": "1-x^4", "lugsail": "over"}, "no leading bias term"),
        ("spectral", {"window": "1-x^1.5", "batch_size": "andrews"}, "no leading bias term"),
        ("spectral", {"window": "parsen"}, "Did you mean parzen"),
    ],
)
def test_refusals(name, options, words):
    with pytest.raises(ValueError, match=words):
        Estimator.create(name, **options)


def test_what_does_not_estimate_sigma2_gets_a_warning():
    with pytest.warns(UserWarning, match="sum to 1.5"):
        Combination(sizes=[1, 0.5], weights=[2, -0.5])

    @estimator(form=True)
    def unscaled(m):
        return np.full(m, 2 / np.sqrt(m))

    with pytest.warns(UserWarning, match="4 times σ²"):
        unscaled()


@pytest.mark.parametrize(
    ("answer", "words"),
    [(np.ones(3), r"at m = 60 gave the shape \(3,\)"), ("a", "real numbers"), ([np.nan] * 60, "nan")],
)
def test_a_bad_form_is_refused(answer, words):
    @estimator(form=True)
    def bad(m):
        return answer

    with pytest.raises(ValueError, match=words):
        estimate(X, "bad")


def test_a_form_that_changes_is_not_remembered():
    power = [1]

    @estimator(form=True)
    def changing(m, floor: float = 0.0):
        weights = floor + sine(m) ** power[0]
        return weights / np.linalg.norm(weights)

    method = changing(batch_size=12, overlap=True, interval="fixed_b")
    assert method.label == "changing(floor=0, interval=fixed_b, batch_size=12, overlap=true)"
    before = method(X[:60])
    critical_before = before.half_length() / before.standard_error
    power[0] = 6
    after = method(X[:60])
    assert after.df > before.df
    assert after.half_length() / after.standard_error < critical_before
