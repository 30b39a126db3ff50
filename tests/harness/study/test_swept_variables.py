"""A variable in a formula is swept, and is a numeric factor."""

import drawn
import numpy as np
import pytest
from helpers import assert_same_numbers, composed, quiet

from sigmalab.harness import best, load, plot, table

DRIFT = {"process": {"ar1": {"phi": 0.5, "transient": "d*exp(-i/50)"}}, "estimator": "bm", "n": 200, "reps": 40}


def test_the_method_its_label_and_its_stream_are_those_with_the_number_written_in():
    swept = quiet(**DRIFT, vars={"d": [0.5, -2]}, exact=True)
    written = {"ar1": {"phi": 0.5, "transient": ["0.5*exp(-i/50)", "-2*exp(-i/50)"]}}
    plain = quiet(**DRIFT | {"process": written}, exact=True)
    assert swept["d"].values.tolist() == [0.5, -2]
    assert swept.drop_vars("d").equals(plain)
    drift = np.exp(-np.arange(1, 201) / 50).mean()
    np.testing.assert_allclose(swept["point_bias_exact"].values.ravel(), [0.5 * drift, -2 * drift])


def test_a_negative_number_keeps_its_sign_under_a_power():
    (process,) = composed("process=ar1 process.transient=d^2/i vars.d=-3").processes.values()
    assert process.expected_path(2).tolist() == [9, 4.5]


def test_only_the_entries_that_hold_it_are_swept():
    options = "estimator.spectral.window=1-x^q estimator.bm.batch_size=n^a"
    study = composed(f"estimator=bm,spectral {options} vars.q=1,2 vars.a=0.5")
    assert list(study.estimators) == [
        "bm(batch_size=n^0.5)",
        "spectral(batches=20, window=1-x^1)",
        "spectral(batches=20, window=1-x^2)",
    ]


def test_it_is_the_axis_of_a_figure_and_the_rows_of_a_table():
    result = quiet(**DRIFT, vars={"d": [0, 1, 4]})
    (ax,) = plot(result, "mse", x="d").axes
    drawn.assert_points(drawn.markers(ax), [0, 1, 4], result["mse"].values.ravel())
    assert "$d$" in drawn.words(ax.figure)
    assert [line.split()[0] for line in table(result, "mse", rows="d").splitlines()[3:6]] == ["0", "1", "4"]


def test_the_best_value_is_picked():
    result = quiet(process="ar1", estimator={"obm": {"batch_size": "n^a"}}, vars={"a": [0.2, 0.55, 0.9]}, n=500, reps=0)
    assert best(result, over="a")["mse_exact"].item() == result["mse_exact"].min().item()


def test_it_survives_growing_and_the_stored_config(computed):
    quiet(**DRIFT, vars={"d": [0, 1]}, out="o")
    computed.clear()
    grown = quiet(**DRIFT, vars={"d": [0, 1, 2]}, out="o")
    assert {key.process for key, _ in computed} == {"ar1(phi=0.5, transient=2*exp(-i/50))"}
    assert load("o")["d"].values.tolist() == [0, 1, 2]
    assert_same_numbers(quiet("o/config.yaml"), grown)


@pytest.mark.parametrize("key", ["ar1", "drifting"])
def test_it_survives_joining(key):
    keys = DRIFT | {"process": {key: {"method": "ar1", "transient": "d*exp(-i/50)"}}}
    joined, whole = load([quiet(**keys, vars={"d": d}) for d in (1, 2)]), quiet(**keys, vars={"d": [1, 2]})
    assert joined["process"].values.tolist() == whole["process"].values.tolist()
    assert table(joined, "mse", rows="d") == table(whole, "mse", rows="d")


@pytest.mark.parametrize("name", ["bias", "n", "level", "m", "seed", "process"])
def test_a_variable_displaces_no_axis_and_no_measure(name):
    result = quiet(**DRIFT | {"process": {"ar1": {"transient": f"{name}/i"}}}, vars={name: [1, 2]})
    assert result["n"].item() == 200
    assert result["bias"].dims == ("process", "estimator", "n")
    assert [result[each].values.tolist() for each in (name, f"process_{name}") if each in result.coords][-1] == [1, 2]
    assert table(result)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("process.ar1.transient=d/i vars.d=big", "vars.d=big is not allowed"),
        ("process.ar1.transient=d/i", "transient=d/i"),
        ("process.ar1.transient=phi/i vars.phi=1", "also an option"),
        ("vars.d=1", "does not use it"),
    ],
)
def test_bad_variables(cli, words, message):
    done = cli(f"run {words}")
    assert (done.status, message in done.err) == (2, True)
