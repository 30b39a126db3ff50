import io
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from helpers import quiet
from matplotlib.text import Text

from sigmalab.harness import load, plot, plot_warmup
from sigmalab.harness.publish.figures.kinds import KINDS
from sigmalab.harness.publish.figures.startup import welch_average
from sigmalab.processes import AR1, MM1


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("kind", ["sigma2", "coverage", "mse", *list(KINDS)[-7:]])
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
