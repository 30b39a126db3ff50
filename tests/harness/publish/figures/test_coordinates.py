"""A mark stands at its own coordinates: every kind of figure is read back, and compared with its Dataset.

The figures of the claims are read back in tests/harness/claims, and the warm-up plots in test_warmup.py.
"""

import drawn
import numpy as np
import pytest
from drawn import assert_among, assert_points
from helpers import quiet
from scipy import stats

from sigmalab.harness import best, compare, load_replications, plot, rank
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.figures.plot import KINDS

SIZES = [5, 20, 40]
CELLS = {"n": 300, "level": 0.95}


@pytest.fixture(scope="module")
def result():
    """Two estimators that nearly agree, so that their markers overlap."""
    estimators = {"bm": {"batch_size": SIZES}, "obm": {"batch_size": SIZES}}
    return quiet(
        processes="ar1", estimators=estimators, n=[100, 300], level=[0.8, 0.95], reps=200, exact=True, timing=True
    )


def assert_series(ax, x, values, measure):
    """The markers, the upper ends of the bars and the exact lines of a panel are a measure's."""
    y, error, exact = (values[measure + suffix] for suffix in ("", "_mcse", "_exact"))
    assert_points(drawn.markers(ax), x, y)
    assert_points(drawn.labelled(ax, "exact"), x, exact)
    tops = np.column_stack([np.ravel(x), np.ravel(y + 2 * error)])
    assert_among(tops[np.isfinite(tops[:, 1])], *drawn.bar_ends(ax).T)


def check_measure(result, kind):
    measure = "sigma2_mean" if kind == "sigma2" else kind
    (ax,) = plot(result, kind, where=CELLS).axes
    cells = result.sel(CELLS).squeeze()
    assert len(drawn.markers(ax)) == 6
    assert_series(ax, cells["batch_size"], cells, measure)


def check_calibration(result, kind):
    (ax,) = plot(result, kind, where={"n": 300}).axes
    cells = result.sel(n=300).squeeze()
    assert_series(ax, cells["level"].broadcast_like(cells["coverage"]), cells, "coverage")
    assert_points(drawn.labelled(ax, "nominal"), [0.8, 0.95], [0.8, 0.95])


def check_ratios(result, kind):
    (ax,) = plot(result, kind, baseline="bm", where=CELLS).axes
    cells = compare(result, "bm").sel(CELLS).isel(estimator=result["estimator_name"].values == "obm").squeeze()
    assert_series(ax, SIZES, cells, "variance_ratio")


def check_coverage_length(result, kind):
    (ax,) = plot(result, kind, where=CELLS).axes
    cells = result.sel(CELLS).squeeze()
    assert_series(ax, cells["half_length"], cells, "coverage")


def check_tradeoff(result, kind):
    for ax, name in zip(plot(result, kind, where=CELLS).axes, ("bm", "obm"), strict=True):
        cells = result.sel(CELLS).isel(estimator=result["estimator_name"].values == name).squeeze()
        assert_points(drawn.markers(ax), SIZES, [cells["bias"] ** 2, cells["variance"], cells["mse"]])
        exact = [cells["bias_exact"] ** 2, cells["variance_exact"], cells["mse_exact"]]
        assert_points(drawn.labelled(ax, "exact"), SIZES, exact)
        assert drawn.labelled(ax, "asymptotic $m^*$")[:, 0] == pytest.approx(cells["optimal_batch_size"].values[0])


def check_optimal_batch_size(result, kind):
    (ax,) = plot(result, kind).axes
    assert len(drawn.markers(ax)) == 0
    assert_points(drawn.labelled(ax, "exact"), [100, 300], result["optimal_batch_size"][0, [0, 3]])


def check_power(result, kind):
    (ax,) = plot(result, kind, where=CELLS).axes
    intervals = load_replications(result).sel(CELLS).squeeze()
    deltas = np.linspace(-5, 5, 41)
    wrong_means = deltas * np.sqrt(result["true_sigma2"].item() / 300)
    shares = [((mean < intervals["low"]) | (intervals["high"] < mean)).mean("rep") for mean in wrong_means]
    assert_points(drawn.markers(ax), deltas[:, None], shares)


def check_distribution(result, kind):
    figure = plot(result, kind, where=CELLS)
    for ax, estimates in zip(figure.axes, load_replications(result)["sigma2"].sel(n=300).squeeze().values, strict=True):
        (histogram,) = ax.patches
        heights, edges, _ = histogram.get_data()
        corners = drawn.read_back(ax, histogram, np.column_stack([edges[:-1], heights]))
        counts, _ = np.histogram(estimates, edges)
        assert_points(corners, edges[:-1], counts / 200 / np.diff(edges))
        assert drawn.vertices(ax, ax.lines[-1])[:, 0] == pytest.approx(19)
    x, density = drawn.vertices(figure.axes[1], figure.axes[1].lines[0]).T  # 15 batches of 20
    assert density == pytest.approx(stats.chi2.pdf(x, 14, scale=19 / 14), abs=1e-4)


def check_zip(result, kind):
    intervals = load_replications(result).sel(CELLS).squeeze()
    for ax, label in zip(plot(result, kind, where=CELLS).axes, result["estimator"].values, strict=True):
        (lines,) = ax.collections
        ends = drawn.read_back(ax, lines, lines.get_segments()).reshape(-1, 2, 2)
        assert_points(ends[:, :, 0], intervals["low"].sel(estimator=label), intervals["high"].sel(estimator=label))
        covering = (ends[:, 0, 0] <= 0) & (ends[:, 1, 0] >= 0)
        coverage = result["coverage"].sel(CELLS).sel(estimator=label).item()
        assert ends[covering, 0, 1].max() == pytest.approx(100 * coverage, abs=0.3)


def shaded_cells(ax):
    """Yield the labels on the two axes at each text in a map, with that text and the value of the colour under it."""
    across = dict(zip(ax.get_xticks(), ax.get_xticklabels(), strict=True))
    up = dict(zip(ax.get_yticks(), ax.get_yticklabels(), strict=True))
    for text in ax.texts:
        ((x, y),) = drawn.read_back(ax, text, text.get_position()).round(6)
        yield across[x].get_text(), up[y].get_text(), text.get_text(), ax.collections[0].get_array()[int(y), int(x)]


def check_heatmap(result, kind):
    ax = plot(result, kind, x="batch_size", y="n", where={"level": 0.95, "estimator": "obm"}).axes[0]
    cells = list(shaded_cells(ax))
    assert len(cells) == 6
    for size, n, text, shade in cells:
        coverage = result["coverage"].sel(estimator=f"obm(batch_size={size})", n=int(n), level=0.95).item()
        assert float(text) == pytest.approx(coverage, abs=5e-4)
        assert shade == pytest.approx(coverage - 0.95)


def label_of(name):
    """Return the label of an estimator that a figure names as in "NBM, $m$ = 5"."""
    method, size = name.split(", $m$ = ")
    return f"{'bm' if method == 'NBM' else 'obm'}(batch_size={size})"


def check_map(result, kind):
    cells = list(shaded_cells(plot(result, kind, where=CELLS).axes[0]))
    assert len(cells) == 6
    for name, _, text, shade in cells:
        coverage = result["coverage"].sel(CELLS).sel(estimator=label_of(name)).item()
        assert float(text) == pytest.approx(100 * coverage, abs=0.5001)
        assert shade == pytest.approx(coverage)


def check_standings(result, kind):
    figure, standings = plot(result, kind, where={"level": 0.95}), rank(result, where={"level": 0.95})
    for ax, column in zip(figure.axes, ("worst_coverage", "coverage", "relative_length"), strict=True):
        assert_points(drawn.markers(ax), standings[column], np.arange(6))
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert [label_of(name) for name in names] == standings["estimator"].values.tolist()


CHECKS = dict.fromkeys(["sigma2", *MEASURES], check_measure) | {
    "calibration": check_calibration,
    "ratios": check_ratios,
    "coverage_length": check_coverage_length,
    "tradeoff": check_tradeoff,
    "optimal_batch_size": check_optimal_batch_size,
    "power": check_power,
    "distribution": check_distribution,
    "zip": check_zip,
    "heatmap": check_heatmap,
    "map": check_map,
    "standings": check_standings,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_figure_shows_the_datasets_numbers(result, kind):
    assert kind in CHECKS, "a new kind of figure needs a check here, which reads its coordinates back"
    CHECKS[kind](result, kind)


@pytest.mark.parametrize("exact", [True, False])
def test_the_best_sizes_their_measure_and_their_doubts_stand_at_their_coordinates(result, exact):
    if not exact:
        result = result.copy(deep=True)
        result["mse_exact"][:] = np.nan
    sizes, errors = plot(result, best="batch_size").axes
    cells = best(result).squeeze("process")
    n, m = cells["n"].broadcast_like(cells["batch_size"]), cells["batch_size"]
    assert_points(drawn.labelled(sizes, "exact"), n, m if exact else np.nan)
    assert_points(drawn.markers(sizes), n, np.nan if exact else m)
    assert_points(drawn.labelled(sizes, "asymptotic $m^*$"), n, cells["optimal_batch_size"])
    assert_points(drawn.labelled(sizes, "at the edge of the grid"), n, m.where(cells["at_edge"]))
    assert_points(drawn.labelled(sizes, "others within error"), n, m.where(cells["within_error"]))
    assert_series(errors, n, cells, "mse")


def test_a_named_row_holds_its_own_value(result):
    (ax,) = plot(result, "mse", x="estimator", where=CELLS).axes
    labels = [label_of(name.get_text()) for name in ax.get_yticklabels()]
    cells = result.sel(CELLS).sel(estimator=labels)
    assert_points(drawn.markers(ax), cells["mse"], ax.get_yticks())
    assert_points(drawn.labelled(ax, "exact"), cells["mse_exact"], ax.get_yticks())


def test_a_method_with_no_place_on_the_axis_gets_a_level_line_and_no_markers():
    result = quiet(processes="iid", estimators={"bm": {"batch_size": SIZES}, "iid": None}, n=300, reps=50)
    figure = plot(result, "coverage")
    (ax,), coverages = figure.axes, result["coverage"].squeeze()
    assert_points(drawn.markers(ax), SIZES, coverages.drop_sel(estimator="iid"))
    assert drawn.labelled(ax, "level line")[:, 1] == pytest.approx(coverages.sel(estimator="iid").item())
    assert "A level line is" in drawn.notes(figure)


def test_a_dodge_moves_markers_and_bars_but_not_theory_and_says_so(result):
    cells = result.sel(CELLS).squeeze()
    figure = plot(result, "mse", where=CELLS, dodge=True)
    (ax,) = figure.axes
    nbm, obm = (drawn.vertices(ax, container.lines[0]) for container in ax.containers)
    assert np.all(nbm[:, 0] < SIZES)
    assert np.all(obm[:, 0] > SIZES)
    assert drawn.markers(ax)[:, 1] == pytest.approx(cells["mse"].values)
    assert np.unique(drawn.bar_ends(ax)[:, 0].round(9)) == pytest.approx(np.sort(drawn.markers(ax)[:, 0]))
    assert_points(drawn.labelled(ax, "exact"), cells["batch_size"], cells["mse_exact"])
    assert "moved sideways" in drawn.notes(figure)


def test_nothing_is_said_of_a_dodge_that_moved_nothing(result):
    assert "moved" not in drawn.notes(plot(result, "mse", where=CELLS))
    assert "moved" not in drawn.notes(plot(result, "mse", where=CELLS | {"estimator": "bm"}, dodge=True))
