import drawn
import numpy as np
import pytest
from drawn import assert_among, assert_points

from sigmalab.harness import plot_warmup, sample_path
from sigmalab.harness.publish.figures.warmup_plots import welch_average
from sigmalab.processes import AR1, MM1


def test_each_curve_stands_at_its_own_coordinates():
    process, steps = MM1(start="empty"), np.arange(1, 61)
    runs = np.array([sample_path(process, 60, rep=rep, seed=1) for rep in range(9)])
    ensemble, expected = runs.mean(axis=0), process.expected_path(60)
    raw, cumulative, across, cumulative_across, welch, _ = plot_warmup(process, n=60, reps=9, window=3).axes
    for ax, simulated, exact in [
        (raw, runs[0], expected),
        (cumulative, runs[0].cumsum() / steps, expected.cumsum() / steps),
        (across, ensemble, expected),
        (cumulative_across, ensemble.cumsum() / steps, expected.cumsum() / steps),
    ]:
        assert_points(drawn.vertices(ax, ax.lines[0]), steps, simulated)
        assert_points(drawn.vertices(ax, ax.lines[1]), steps, exact)
        assert drawn.vertices(ax, ax.lines[-2])[:, 1] == pytest.approx(process.mean)
    full_windows = drawn.vertices(welch, welch.lines[0])[3:]
    assert_points(full_windows, steps[3:-3], np.convolve(ensemble, np.ones(7) / 7, "valid"))
    (band,) = across.collections
    half_length = 2.306004135 * runs.std(axis=0, ddof=1) / 3  # t on 8 df
    edges = drawn.read_back(across, band, band.get_paths()[0].vertices)
    assert_among(edges, steps, [ensemble - half_length, ensemble + half_length])


def test_a_long_run_is_thinned_to_points_of_its_own_and_keeps_its_extremes():
    run = AR1(0.8).sample(40_000, 1)
    raw, *_, correlations = plot_warmup(run).axes
    x, y = drawn.vertices(raw, raw.lines[0]).T
    assert x.size < run.size / 4
    assert y == pytest.approx(run[x.round().astype(int) - 1])
    assert y.max() == pytest.approx(run.max())
    first_lags = drawn.vertices(correlations, correlations.lines[1])[:3]
    assert first_lags == pytest.approx(np.array([[0, 1], [1, 0.8], [2, 0.64]]), abs=0.03)


def test_a_scale_for_positive_output():
    assert plot_warmup(MM1(start="empty").sample(200, 1), scale="log").axes[0].get_yscale() == "log"
    with pytest.raises(ValueError, match="never negative"):
        plot_warmup(AR1(), scale="sqrt")


def test_welchs_window_shrinks_near_the_start():
    assert welch_average(np.array([1, 2, 6, 3, 8, 1.0]), 2) == pytest.approx([1, 3, 4, 4])
