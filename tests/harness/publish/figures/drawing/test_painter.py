import drawn
import numpy as np
import pytest
from helpers import quiet

from sigmalab.harness import plot


def test_a_bar_that_would_reach_0_on_a_log_axis_is_cut_short_and_marked():
    result = quiet(processes={"mm1": {"rho": 0.9}}, estimators="bm", n=[500, 2000, 8000], reps=100).squeeze()
    result["variance_mcse"][:] = result["variance"] * [0.1, 0.49, 0.8]
    figure = plot(result, "variance", log="y")
    (ax,), (sound, wide, wider) = figure.axes, result["variance"].values
    low_ends = drawn.bar_ends(ax)[::2, 1]
    assert low_ends == pytest.approx([0.8 * sound, wide / 1.98, wider / 2.6])
    assert low_ends.min() / 2 < ax.get_ylim()[0] < low_ends.min()
    meaning = "bar goes on, to 0 or near it"
    drawn.assert_points(drawn.labelled(ax, meaning), [2000, 8000], low_ends[1:])
    assert meaning in drawn.legend(figure)


def test_a_coverage_of_all_or_none_has_a_bar_to_its_exact_bound(all_and_none):
    figure = plot(all_and_none, where={"phi": 0.1})
    ends = np.unique(drawn.bar_ends(figure.axes[0])[:, 1].round(4))
    assert ends.tolist() == [0, 0.0881, 0.9119, 1]
    assert "exact 95% bound of 0 or 1" in drawn.legend(figure)


def test_the_other_figures_of_coverage_show_the_bound_too(all_and_none):
    assert {"1\n≥.91", "0\n≤.09"} <= set(drawn.words(plot(all_and_none, "heatmap")))
    for kind in ("standings", "coverage_length", "power"):
        ax = plot(all_and_none, kind, where={"phi": 0.1, "n": 40}).axes[0]
        assert 0.9119 in drawn.bar_ends(ax)[:, 0 if kind == "standings" else 1].round(4)
