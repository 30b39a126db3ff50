from pathlib import Path

import drawn
import numpy as np
import pytest

from sigmalab.harness import plot_warmup
from sigmalab.processes import MM1


@pytest.mark.slow
def test_the_command_draws_the_runs_and_suggests_a_cut(cli):
    done = cli("warmup process=mm1 process.mm1.start=empty n=500 reps=30 --scale sqrt --out pictures --format png")
    assert done.status == 0
    assert "MSER-5" in done.out
    assert Path("pictures/warmup.png").exists()


@pytest.mark.slow
def test_a_start_whose_mean_curve_is_unknown_is_drawn_without_it(cli):
    done = cli("warmup process=metropolis process.metropolis.start=5 n=60 reps=5 --out w")
    assert done.status == 0
    assert "exact mean curve" not in done.out


def test_several_starts_share_a_figure(cli):
    assert "2 starts together" in cli("warmup process=mm1 process.start=empty,10 n=100 reps=9 out=o --format png").out
    starts = [MM1(start="empty"), MM1(start=10)]
    figure = plot_warmup(starts, n=100, reps=9, cut=30)
    assert {"empty start", "start at 10", "cut"} <= drawn.legend(figure).keys()
    exact = [line.get_ydata() for line in figure.axes[2].lines if line.get_color() == "black"]
    np.testing.assert_allclose(exact, [start.expected_path(100) for start in starts])


def test_a_few_runs_are_overlaid_on_a_time_axis_with_the_cut():
    runs = np.random.default_rng(1).normal(size=(6, 50))
    paths, cumulative, *_ = (figure := plot_warmup(runs, interval=0.5, cut=4)).axes
    *shown, cut = paths.lines
    np.testing.assert_allclose([line.get_ydata() for line in shown], runs[:4])
    np.testing.assert_allclose(cumulative.lines[3].get_ydata(), runs[3].cumsum() / np.arange(1, 51))
    assert (shown[0].get_xdata()[-1], cut.get_xdata()[0]) == (25, 4)
    assert "Time from the start" in drawn.words(figure)
