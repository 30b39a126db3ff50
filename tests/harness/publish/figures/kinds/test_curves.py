import drawn
import pytest
from helpers import quiet
from scipy import stats

from sigmalab.harness import plot


def test_each_process_is_drawn_against_its_own_parameter():
    processes = {"ar1": {"phi": [0.1, 0.5, 0.9]}, "mm1": {"rho": [0.3, 0.5]}, "ma1": None}
    figure = plot(quiet(processes=processes, estimators=["bm", "iid"], n=100, reps=5), "sigma2")
    assert [ax.get_xlabel() for ax in figure.axes] == [r"$\varphi$", r"$\rho$", ""]


def test_the_band_about_nominal_is_the_binomial_one(rivals):
    (band,) = plot(rivals).axes[0].patches
    assert band.get_y() == pytest.approx(stats.binom.ppf(0.00135, 1000, 0.95) / 1000)
    assert band.get_y() + band.get_height() == pytest.approx(stats.binom.isf(0.00135, 1000, 0.95) / 1000)


def test_rows_are_sorted_and_share_one_marker(rivals):
    (ax,) = plot(rivals, where={"n": 1000}).axes
    assert len(ax.containers) == 1
    assert drawn.markers(ax)[:, 0] == pytest.approx(sorted(rivals["coverage"].sel(n=1000).values.flat, reverse=True))
    assert ax.get_yticklabels()[-1].get_text() == "IID"


def test_panels_and_lines_by_any_option(rivals):
    figure = plot(rivals, "half_length", panels="window", lines="interval", where={"estimator": "spectral"})
    assert [ax.get_title().split()[-1] for ax in figure.axes] == ["Bartlett", "Parzen"]
    assert {"$t$ interval", "$z$ interval"} <= drawn.legend(figure).keys()
    parzen = rivals["half_length"].isel(estimator=rivals["window"].values == "parzen").squeeze()
    drawn.assert_points(drawn.markers(figure.axes[1]), [1000, 4000], parzen)


def test_a_method_that_lacks_an_option_is_in_each_of_its_panels(rivals):
    assert [len(ax.containers) for ax in plot(rivals, panels="window").axes] == [5, 5]


def test_an_empty_panel_says_why():
    figure = plot(quiet(processes="var1", estimators="bm", n=100, reps=5), "miss_low")
    assert "no result:\nnot defined for vectors" in drawn.words(figure)
