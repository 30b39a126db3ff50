"""Variables that the user adds to a result."""

import drawn
import numpy as np
import pytest
from helpers import quiet

from sigmalab.harness import best, load_replications, plot, table

N = [200, 400]


@pytest.fixture(scope="module")
def stored():
    return quiet(processes="ar1", estimators=["bm", "obm"], n=N, level=[0.9, 0.95], reps=300, exact=True)


@pytest.fixture
def result(stored):
    errors = abs(load_replications(stored)["sigma2"] - stored["true_sigma2"])
    mae = errors.mean("rep").assign_attrs(long_name="mean $L_1$ error")
    return stored.assign(mae=mae, mae_mcse=errors.std("rep") / 300**0.5, mae_exact=mae + 1, each=errors)


def test_it_is_drawn_with_its_name_and_its_twins(result):
    (ax,) = plot(result, "mae").axes
    mae, error = result["mae"].squeeze().values, result["mae_mcse"].squeeze().values
    assert ax.get_ylabel() == "Mean $L_1$ error"
    drawn.assert_points(drawn.markers(ax), N, mae)
    drawn.assert_points(drawn.bar_ends(ax), N, [mae - 2 * error, mae + 2 * error])
    drawn.assert_points(drawn.labelled(ax, "exact"), N, mae + 1)


def test_it_is_tabulated_with_them(result):
    value, error, exact = (result[name][0, 0, 0].item() for name in ("mae", "mae_mcse", "mae_exact"))
    assert f"{value:.2f} ± {error:.2f} [{exact:.2f}]" in table(result, "mae")
    assert r"\caption{Mean $L_1$ error" in table(result, "mae", format="latex")


def test_one_with_no_twins_has_no_bars_and_not_the_name_that_it_inherits(stored):
    result = stored.assign(scaled=(stored["mse"] * stored["n"]).assign_attrs(stored["mse"].attrs))
    figure = plot(result, "scaled")
    assert (figure.axes[0].get_ylabel(), len(drawn.bar_ends(figure.axes[0]))) == ("Scaled", 0)
    assert "bars" not in figure.caption
    assert table(result, "scaled").startswith("Scaled")


def test_values_from_theory_are_shown_as_exact(stored):
    (ax,) = plot(stored, "mse_exact").axes
    assert not ax.containers
    drawn.assert_points(drawn.labelled(ax, "exact"), N, stored["mse_exact"].squeeze())
    theory = quiet(processes="ar1", estimators="bm", n=N, reps=0)
    assert f"{2 * theory['mse_exact'][0, 0, 0].item():.4g}" in table(theory.assign(twice=2 * theory.mse_exact), "twice")


def test_one_that_differs_by_level_does_so_after_a_join(stored):
    other = quiet(processes="ar1", estimators="iid", n=N, level=[0.9, 0.95], reps=300)
    gap = (stored["coverage"] - stored["level"]).assign_attrs(long_name="shortfall")
    figure = plot([stored.assign(gap=gap), other], "gap")
    assert figure.axes[0].get_ylabel() == "Shortfall"
    for ax, level in zip(figure.axes, [0.9, 0.95], strict=True):
        drawn.assert_points(drawn.markers(ax), N, gap.sel(level=level).squeeze())


def test_it_goes_with_the_best_cell_and_in_a_heat_map():
    result = quiet(processes="ar1", estimators={"bm": {"batch_size": [5, 20, 50]}}, n=N, reps=0)
    result = result.assign(root=np.sqrt(result["mse_exact"]))
    (ax,) = plot(best(result), ["root"]).axes
    drawn.assert_points(drawn.labelled(ax, "exact"), N, result["root"].min("estimator"))
    mesh = plot(result, "heatmap", measure="root", x="n", y="m").axes[0].collections[0]
    assert np.allclose(mesh.get_array(), result["root"].squeeze())


@pytest.mark.parametrize(("name", "message"), [("each", "dimension rep"), ("note", "not hold numbers"), ("mea", "mae")])
@pytest.mark.parametrize("show", [plot, table])
def test_what_cannot_be_shown_is_refused(result, show, name, message):
    with pytest.raises(ValueError, match=message):
        show(result, name)
