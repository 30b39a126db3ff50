import io
import re
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from helpers import Z, quiet
from matplotlib.text import Text
from scipy import stats

from sigmalab.harness import load, plot, plot_warmup
from sigmalab.harness.publish.figures.kinds.power import DELTAS
from sigmalab.harness.publish.figures.plot import KINDS
from sigmalab.harness.publish.figures.warmup import welch_average
from sigmalab.processes import AR1, MM1


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("kind", ["sigma2", "coverage", "mse", *list(KINDS)[-10:]])
def test_each_kind_is_fit_for_a_column_and_leaves_the_global_style_alone(folder, kind):
    before = dict(dict.items(mpl.rcParams))
    figure = plot(folder, kind, where={"level": 0.95} if kind != "calibration" else None, width="double")
    figure.savefig(buffer := io.BytesIO(), format="pdf")
    assert dict(dict.items(mpl.rcParams)) == before
    assert b"/Type3" not in buffer.getvalue()
    assert b"/FontFile2" in buffer.getvalue()
    assert figure.get_figwidth() == 7
    assert {text.get_fontsize() for text in texts(figure)} <= {8, 9}
    figure.draw_without_rendering()
    for legend in figure.legends:
        box = legend.get_window_extent()
        assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
        assert not any(box.overlaps(ax.bbox) for ax in figure.axes)


def test_a_figure_shows_the_results_numbers_against_what_was_swept(folder):
    result = load(folder).sel(n=300, level=0.95)
    (ax,) = plot(result, "mse").axes
    points, _, (bars,) = ax.containers[0]
    assert ax.get_xlabel() == "Batch size $m$"
    assert points.get_xydata() == pytest.approx(np.column_stack([[5, 20, 80], result["mse"].values[0, :3]]))
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(4 * result["mse_mcse"].values[0, 0])
    exact = next(line for line in ax.lines if line.get_linestyle() == "-")
    assert exact.get_ydata() == pytest.approx(result["mse_exact"].values[0, :3])


def test_each_process_is_drawn_against_its_own_parameter():
    processes = {"ar1": {"phi": [0.1, 0.5, 0.9]}, "mm1": {"rho": [0.3, 0.5]}, "ma1": None}
    figure = plot(quiet(processes=processes, estimators=["bm", "iid"], n=100, reps=5), "sigma2")
    assert [ax.get_xlabel() for ax in figure.axes] == [r"$\varphi$", r"$\rho$", ""]


def test_fifteen_estimators_keep_their_own_looks_in_any_selection():
    result = quiet(processes="ar1", estimators={"obm": {"batches": range(2, 17)}}, n=[100, 200], reps=5)

    def looks(**options):
        lines = [container[0] for container in plot(result, x="n", **options).axes[0].containers]
        return [(line.get_color(), line.get_marker(), line.get_markerfacecolor() == "none") for line in lines]

    everything = looks()
    assert len({look[1:] for look in everything}) == 15  # without colour too
    assert looks(kind="bias", where={"batches": [4, 16]}) == [everything[2], everything[14]]


def test_a_users_style_is_honoured(folder):
    Path("mine.mplstyle").write_text("font.size: 11\naxes.prop_cycle: cycler('color', ['123456'])\n")
    ax = plot(folder, where={"n": 300, "level": 0.95}, style="mine.mplstyle").axes[0]
    assert (ax.get_xticklabels()[0].get_fontsize(), ax.containers[0][0].get_color()) == (11, "#123456")
    with mpl.rc_context({"axes.titlesize": 13}):
        assert plot(folder).axes[0].title.get_fontsize() == 13


def test_plot_and_warmup_commands(cli, folder):
    done = cli(f"plot {folder} bias --where n=300 --out pictures --width single")
    assert sorted(done.out.split()) == [f"pictures/bias.{suffix}" for suffix in ("pdf", "png", "svg")]
    for flags, hint in (
        ("covrage", "coverage"),
        ("--x phy", "phi"),
        ("--where n=200", "300"),
        ("--style no.mplstyle", "style"),
    ):
        done = cli(f"plot {folder} {flags}")
        assert (done.status, hint in done.err) == (2, True)
    done = cli("warmup process=mm1 process.mm1.start=empty n=500 reps=30 --scale sqrt --out pictures --format png")
    assert (done.status, Path("pictures/warmup.png").exists(), "MSER-5" in done.out) == (0, True, True)


def test_warmup_diagnostics():
    runs = np.array([MM1(start="empty").sample(200, seed) for seed in range(9)])
    raw, cumulative, ensemble, *_ = (ax.lines[0].get_ydata() for ax in plot_warmup(runs, scale="log").axes)
    assert (raw, cumulative[-1], ensemble) == (
        pytest.approx(runs[0]),
        pytest.approx(runs[0].mean()),
        pytest.approx(runs.mean(axis=0)),
    )
    assert plot_warmup(AR1(0.8).sample(40_000, 1)).axes[-1].lines[1].get_ydata()[:3] == pytest.approx(
        [1, 0.8, 0.64], abs=0.03
    )
    with pytest.raises(ValueError, match="never negative"):
        plot_warmup(AR1(), scale="sqrt")


def test_welch_average():
    assert welch_average(np.array([1, 2, 6, 3, 8, 1.0]), 2) == pytest.approx([1, 3, 4, 4])


def words(figure):
    return [text.get_text() for text in texts(figure)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture(scope="module")
def rivals():
    estimators = ["iid", "bm", "obm", {"spectral": {"window": ["bartlett", "parzen"], "interval": ["t", "z"]}}]
    return quiet(processes="ar1", estimators=estimators, n=[1000, 4000], reps=1000)


def test_an_outlier_is_at_the_edge_with_its_value_and_the_rest_are_apart(rivals):
    figure = plot(rivals, where={"window": "bartlett", "interval": "t"})
    (ax,), values = figure.axes, rivals["coverage"].squeeze().values
    assert 0.8 < ax.get_ylim()[0] < values[1:3].min()
    assert {f"{value:.2g}" for value in values[0]} <= set(words(figure))
    figure.draw_without_rendering()
    places = [line.get_transform().transform(line.get_xydata())[-1, 0] for line, *_ in ax.containers[1:]]
    assert np.diff(sorted(places)).min() >= 3 * figure.dpi / 72
    assert legend(figure)[:4] == ["IID", "NBM", "OBM", "Bartlett"]
    (band,) = ax.patches
    assert (band.get_y(), band.get_y() + band.get_height()) == pytest.approx(
        (stats.binom.ppf(0.00135, 1000, 0.95) / 1000, stats.binom.isf(0.00135, 1000, 0.95) / 1000)
    )


def test_rows_are_sorted_and_share_one_marker(rivals):
    (ax,) = plot(rivals, where={"n": 1000}).axes
    ((points, _, _),) = ax.containers
    assert points.get_xdata().tolist() == sorted(rivals["coverage"].values[0, :, 0, 0], reverse=True)
    assert ax.get_yticklabels()[-1].get_text() == "IID"


def test_panels_and_lines_by_any_option(rivals):
    figure = plot(rivals, "half_length", panels="window", lines="interval", where={"estimator": "spectral"})
    assert [ax.get_title().split()[-1] for ax in figure.axes] == ["Bartlett", "Parzen"]
    assert legend(figure)[:2] == ["$t$ interval", "$z$ interval"]
    assert figure.axes[1].containers[1][0].get_ydata() == pytest.approx(rivals["half_length"].values[0, -1, :, 0])
    assert [len(ax.containers) for ax in plot(rivals, panels="window").axes] == [5, 5]  # with those that have none


def test_axes_by_the_users_choice(cli, folder):
    (ax,) = plot(folder, "mse", x="m/n", log="xy", ylim=(50, 500), where={"n": 300, "estimator": "bm"}).axes
    assert ax.containers[0][0].get_xdata() == pytest.approx(np.array([5, 20, 80]) / 300)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylim()) == ("log", "log", (50, 500))
    for flags in ("--log mse", "bias --ylim -20 0", "bias --ylim -20,0 --log x --lines n --panels estimator"):
        assert cli(f"plot {folder} {flags} --format png --out pictures").status == 0
    for flags in ("--ylim 1,0", "bias --log", "--lines nn", "--lines n --x n"):
        assert cli(f"plot {folder} {flags} --out pictures").status == 2


def test_power_against_the_noncentral_t():
    result = quiet(processes="iid", estimators={"bm": {"batches": 5, "interval": ["t", "z"]}}, n=20, reps=4000)
    t = stats.t.isf(0.025, 4)
    expected = stats.ncf.sf(t * t, 1, 4, DELTAS**2 + 1e-12)
    plain, adjusted = (
        [c[0].get_ydata() for c in plot(result, "power", adjusted=a).axes[0].containers] for a in (False, True)
    )
    assert np.all(np.abs(plain[0] - expected) < Z * np.sqrt(expected * (1 - expected) / 4000))
    assert plain[1][DELTAS == 0] == pytest.approx(result["rejection"].values[0, 1, 0])
    assert adjusted[0].tolist() == adjusted[1].tolist()
    assert adjusted[0][DELTAS == 0] == pytest.approx(0.05, abs=1 / 4000)


@pytest.mark.parametrize(
    "kind", ["coverage", "mse", "heatmap", "zip", "distribution", "power", "ratios", "coverage_length"]
)
def test_every_figure_counts_the_failures(failing, kind):
    result, count = failing
    where = {"estimator": ["flaky", "bm"]} | ({} if kind == "heatmap" else {"phi": 0.1})
    assert any(re.search(rf"† ?{count}\b", text) for text in words(plot(result, kind, where=where, baseline="bm")))


def test_a_method_that_never_answers_is_drawn_as_failed(failing):
    figure = plot(failing[0], where={"n": 40, "phi": 0.1})
    assert "failed" in words(figure)
    assert 0 not in figure.axes[0].containers[0][0].get_xdata()
