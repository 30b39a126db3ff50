import shutil

import drawn
import numpy as np
import pytest
from helpers import DATA, quiet
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmalab.estimators import estimate, estimator
from sigmalab.harness import best, compare, load, load_replications, plot, table
from sigmalab.harness.store.view import Origin, View, located
from sigmalab.processes import AR1, process

SIZES = [5, 10, 11, 12, 40]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    estimators = [{"bm": {"batch_size": SIZES}}, {"obm": {"batch_size": SIZES}}, "iid"]
    out = tmp_path_factory.mktemp("sizes")
    return quiet(processes=AR1(0.7), estimators=estimators, n=[150, 300], level=[0.8, 0.95], reps=300, out=out)


def one(result, **keywords):
    return {name: variable.item() for name, variable in best(result, **keywords).isel(level=0).data_vars.items()}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.permutations(range(5)), st.integers(2, 5), st.sampled_from(["mse", "variance", "bias", "half_length"]))
@pytest.mark.slow
def test_it_is_the_least_cell_with_all_its_measures_in_any_order(simulated, order, count, by):
    cells = simulated.isel(estimator=order[:count], n=[1], level=[1])
    least = cells.isel(estimator=int(np.abs(cells[by]).argmin("estimator").item()))
    found = one(cells, by=by)
    assert found["chosen"] == least["estimator"].item()
    assert found["batch_size"] == least["batch_size"].item()
    assert found["at_edge"] == (found["batch_size"] in (cells["batch_size"].min(), cells["batch_size"].max()))
    for name in ("mse", "mse_mcse", "coverage", "optimal_batch_size"):
        assert found[name] == least[name].item()


@pytest.mark.slow
def test_within_error_goes_by_the_paired_differences(simulated):
    cells = simulated.isel(estimator=slice(5, 10), n=[1])
    squares = (load_replications(cells)["sigma2"].values.squeeze() - cells["true_sigma2"].item()) ** 2
    paired, unpaired = [], []
    for pair in [(i, j) for i in range(5) for j in range(i)]:
        difference = squares[pair[0]] - squares[pair[1]]
        two = cells.isel(estimator=list(pair))
        paired.append(abs(difference.mean()) <= 2 * difference.std(ddof=1) / np.sqrt(300))
        unpaired.append(abs(difference.mean()) <= 2 * np.hypot(*two["mse_mcse"].values.ravel()))
        assert one(two)["within_error"] == paired[-1]
        two = located(two, Origin())  # as if its replications were gone
        alone = one(two)
        assert alone["within_error"] == unpaired[-1]
        assert "errors not paired" in alone["remark"]
    assert paired != unpaired


def test_a_measure_by_level_has_a_choice_at_each_and_coverage_aims_at_nominal(simulated):
    found = best(simulated, by="coverage").sel(estimator="bm")
    distances = abs(simulated["coverage"] - simulated["level"]).isel(estimator=slice(5))
    np.testing.assert_array_equal(found["batch_size"], np.take(SIZES, distances.argmin("estimator")))
    assert table(simulated, "mse", best="batch_size", by="coverage").count("at level") == 2


def test_a_method_without_the_option_keeps_its_row(simulated):
    found = best(simulated).sel(estimator="iid")
    np.testing.assert_array_equal(found["mse"], simulated["mse"].sel(estimator="iid"))
    assert found["batch_size"].isnull().all()
    assert not found["at_edge"].any()


def test_exact_values_decide_where_a_short_simulation_would_not():
    result = quiet(processes="ar1", estimators={"bm": {"batch_size": [20, 40, 100]}}, n=1000, reps=3, exact=True)
    result["mse"][:] = np.reshape([1, 3, 2], (1, 3, 1))
    found = one(result)
    assert (found["batch_size"], found["remark"]) == (40, "exact")


def test_sizes_given_in_any_way_compete_under_any_key():
    estimators = [
        {"bm": {"batches": [4, 100]}},
        {"mine": {"method": "bm", "batch_size": ["sqrt", "0.04*n", "0.9*n"]}},
        {"small": {"method": "bm", "batch_size": 2, "lugsail": "zero"}},
        {"large": {"method": "bm", "batch_size": 20, "lugsail": "zero"}},
    ]
    result = quiet(processes="ar1", estimators=estimators, n=1000, reps=0)
    found = best(result).squeeze()
    assert found["estimator"].values.tolist() == ["bm / mine", "small / large"]
    assert found["batch_size"].values.tolist() == [40, 20]
    assert found["remark"].values.tolist() == ["exact", "exact; at the edge of the grid"]
    assert best(result, "batches")["batches"].values.ravel().tolist() == [25, 50]


def test_a_rule_from_the_data_competes_and_the_mixture_is_said():
    study = {"processes": "ar1", "estimators": {"bm": {"batch_size": [2, 3, "auto"]}}, "n": 400, "exact": True}
    result = quiet(**study, reps=50)
    found = one(result)
    assert (found["chosen"], found["remark"]) == ("bm(batch_size=auto)", "exact and simulated")
    assert found["batch_size"] == result["batch_size_used"].values[0, 2, 0]
    assert "exact against simulated" in drawn.legend(plot(result, best="batch_size"))
    assert one(quiet(**study, reps=0))["remark"] == "exact; at the edge of the grid; no value at auto"


def test_a_plugins_size_and_its_own_option():
    @estimator
    def scaled(x, batch_size: int = 10, factor: float = 1.0):
        return factor * estimate(x, "bm", batch_size=batch_size).sigma2, 9

    estimators = {"scaled": {"batch_size": [1, 8, 100], "factor": [1, 30]}}
    result = quiet(processes=AR1(0.5), estimators=estimators, n=200, reps=100)
    assert best(result)["batch_size"].values.ravel().tolist() == [8, 1]
    assert best(result, "factor")["factor"].values.ravel().tolist() == [1, 1, 1]


def test_options_that_are_words_or_a_processs():
    result = quiet(
        processes={"ar1": {"phi": [0.1, 0.9]}}, estimators={"bm": {"lugsail": ["none", "zero"]}}, n=400, reps=0
    )
    assert best(result, "lugsail")["lugsail"].values.ravel()[0] == "none"
    assert best(result, "lugsail", "bias")["lugsail"].values.ravel().tolist() == ["zero", "zero"]
    assert best(result, "phi")["phi"].values.ravel().tolist() == [0.1, 0.1]
    assert "zero" in table(result, best="lugsail", by="bias", format="latex")
    assert len(plot(result, best="lugsail").axes) == 2


def test_no_measures_are_shown_where_none_could_be_chosen():
    @process(mean=0)
    def unknown_noise(n, rng):
        return rng.normal(size=n)

    result = quiet(processes=["iid", unknown_noise()], estimators={"bm": {"batches": [2, 4]}}, n=40, reps=20)
    found = best(result).isel(process=1)
    assert found["coverage"].isnull().all()
    assert found["remark"].item() == "no value of mse"
    with pytest.raises(ValueError, match="no cell has a value of mse"):
        best(result.isel(process=[1]))


def test_joined_results_fill_one_grid(simulated):
    more = quiet(processes=AR1(0.7), estimators={"obm": {"batch_size": 16}}, n=300, reps=100, exact=True)
    found = best([simulated, more]).sel(estimator="obm").squeeze("process")
    assert found["basis"].values.tolist() == ["simulated", "exact and simulated"]
    assert "no value" not in found["remark"].values[0]


def test_a_stored_result_with_or_without_its_replications():
    alone = load(shutil.copy(DATA / "format1" / "results.nc", "results.nc"))
    assert best(alone)["mse"].equals(best(DATA / "format1")["mse"])


@pytest.mark.slow
def test_the_commands(simulated, cli):
    folder = str(View(simulated).origin.folder)
    text = cli(f"table {folder} --best batch_size --by rmse --where n=300 --where estimator=obm").out
    found = one(simulated.isel(estimator=slice(5, 10), n=[1]))
    (row,) = [line for line in text.splitlines() if line.startswith("obm")]
    assert row.split()[2:4] == [f"{found['batch_size']:g}", f"{found['optimal_batch_size']:g}"]
    assert row.endswith(found["remark"])
    assert table(best(simulated), format="csv") == table(simulated, best="batch_size", format="csv")
    assert cli(f"plot {folder} --best batch_size --format svg --out f").out.strip().endswith("best_mse.svg")


def test_the_table_of_the_optimal_size_has_a_row_for_each_estimator(simulated):
    ratio = 2 * 0.7 / (1 - 0.7**2)
    rows = [line.split() for line in table(simulated, "optimal_batch_size").splitlines()]
    assert ["bm", *(str(round((ratio**2 * n) ** (1 / 3))) for n in (150, 300))] in rows


def test_bad_requests(simulated):
    for call, words in [
        (lambda: best(simulated, "batchsize"), "batch_size"),
        (lambda: best(simulated, by="mes"), "mse"),
        (lambda: best(compare(simulated, "iid")), "not from comparisons"),
        (lambda: table(simulated, by="mse"), "--best"),
        (lambda: plot(simulated, "zip", best="batch_size"), "with a measure"),
        (lambda: load_replications(best(simulated)), "replications.nc"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
