"""Start-up diagnostics: how soon do runs settle?"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sigmalab.conf.parameters import Count, Whole, checked, checked_level
from sigmalab.estimators.paths import Array, Paths, runs_of, unit_of
from sigmalab.estimators.result import t_interval
from sigmalab.harness.publish.figures.drawing.canvas import Canvas, Style, Width, styled
from sigmalab.harness.publish.figures.drawing.looks import look, plain, pretty
from sigmalab.harness.study.streams import Seed, streams
from sigmalab.processes import Process

Scale = Literal["linear", "log", "sqrt"]
MOST_VALUES = 50_000_000
_POINTS = 4000


def welch_average(ensemble: Array, window: int) -> Array:
    """The mean of the 2w+1 values about each point; near the start the window shrinks to stay centred."""
    sums = np.concatenate([[0], np.cumsum(ensemble - ensemble[0])])
    centre = np.arange(ensemble.size - window)
    half = np.minimum(centre, window)
    return ensemble[0] + (sums[centre + half + 1] - sums[centre - half]) / (2 * half + 1)


def ensemble_of(process: Process, n: int, runs: int, seed: int) -> Array:
    n, runs, stream = (
        checked("n", n, Count),
        checked("reps", runs, Count),
        streams(checked("seed", seed, Seed), process),
    )
    if n * runs > MOST_VALUES:
        raise ValueError(f"{runs:,} runs of {n:,} are too many to draw: the limit is {MOST_VALUES:,} values.")
    if process.observation_shape:
        raise ValueError(f"{process.label} gives vectors: pass one column of its paths.")
    return np.array([process.sample(n, stream(run)) for run in range(runs)])


def _as_runs(data: Any) -> Array:
    """One run, or several cut to the shortest."""
    runs = runs_of(data)
    if (shortest := min(run.size for run in runs)) < 2:
        raise ValueError("a run needs at least 2 observations to be drawn.")
    return np.array([run[:shortest] for run in runs])


def _line(ax: Axes, y: Array, **style: Any) -> Any:
    """Draw y against 1, 2, …. A long series keeps each stretch's lowest and highest point, which is all that shows."""
    at = np.arange(y.size)
    if (step := y.size // _POINTS) > 1:
        stretches, starts = y[: y.size // step * step].reshape(-1, step), at[: y.size // step] * step
        at = np.unique([*(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1)), y.size - 1])
    return ax.plot(at + 1, y[at], **style)[0]


def plot_warmup(
    data: Process | Sequence[Any] | Array,
    *,
    n: int = 2000,
    reps: int = 200,
    seed: int = 1,
    window: int | None = None,
    level: float = 0.95,
    scale: Scale = "linear",
    title: str | None = None,
    width: Width = "double",
    style: Style = None,
) -> Figure:
    """The raw path, cumulative average, ensemble average with its band, Welch's moving average and autocorrelations.

    Parameters
    ----------
    data
        One run, a list of runs, or a process.
    n, reps, seed
        For a process: the length and number of the runs to draw, and their seed.
    window
        Welch's w; n/40 by default.
    level
        The confidence level of the band.
    scale
        The scale of the output axis.
    title
        By default, the process.
    width
        "single", "double", or inches.
    style
        A .mplstyle file, a style's name, or a dict of settings.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> plot_warmup(MM1(start="empty"), n=500, reps=50).savefig("warmup.pdf")
    """
    process = data if isinstance(data, Process) else None
    runs = ensemble_of(process, n, reps, seed) if process else _as_runs(data)
    with styled(style):
        return draw_startup(runs, process, window=window, level=level, scale=scale, title=title, width=width)


def draw_startup(
    runs: Array,
    process: Process | None,
    *,
    window: int | None = None,
    level: float = 0.95,
    scale: Scale = "linear",
    title: str | None = None,
    width: Width = "double",
) -> Figure:
    """The figure of runs that are already drawn. Call it inside `styled`."""
    scale, level = checked("scale", scale, Scale), checked_level(level)
    count, n = runs.shape
    window = max(n // 40, 1) if window is None else checked("window", window, Whole)
    if 2 * window > n:
        raise ValueError(f"window={window} is too wide: it must be at most half the run, {n // 2:,}.")
    if scale != "linear" and (runs.min() < 0 or runs.max() == 0):
        raise ValueError(f"scale={scale} needs output that is never negative and sometimes positive: use linear.")
    ensemble, steps = runs.mean(axis=0), np.arange(1, n + 1)
    curves = {"Raw path": runs[0], "Cumulative average": np.cumsum(runs[0]) / steps}
    if count > 1:
        curves[f"Ensemble of {count:,} runs"] = ensemble
        curves["Cumulative, all runs"] = np.cumsum(ensemble) / steps
    curves[f"Welch's average, $w$ = {window:,}"] = welch_average(ensemble, window)
    canvas, legend = Canvas(len(curves) + 1, width), {}
    colour = look(1)["color"]
    exact = process.expected_path(n) if process and not process.stationary else None
    for i, (ax, y) in enumerate(zip(canvas.axes, curves.values(), strict=False)):
        legend["simulated" if process else "data"] = _line(ax, y, color=colour, linewidth=0.5 if i in (0, 2) else 0.9)
        if count > 1 and i == 2:
            band = t_interval(y, runs.std(axis=0, ddof=1) / np.sqrt(count), count - 1.0, level)
            thin = slice(None, None, max(n // _POINTS, 1))
            ax.fill_between(steps[thin], band[0][thin], band[1][thin], color=colour, alpha=0.25, linewidth=0)
            legend[f"{100 * level:g}% band"] = Patch(color=colour, alpha=0.25, linewidth=0)
        if exact is not None:
            expected = np.cumsum(exact) / steps if i in (1, 3) and i < len(curves) - 1 else exact
            legend["exact mean"] = _line(
                ax, expected, color=look(2)["color"], linewidth=1.8, zorder=3 if i == 0 else 1.5
            )
        if process and np.isfinite(process.mean):
            legend["steady state"] = ax.axhline(process.mean, color="0.15", linewidth=0.8, linestyle=(0, (4, 2)))
        if scale == "sqrt":
            ax.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
            ax.set_ylim(bottom=0)
        elif scale == "log":  # a queue's zeros have no logarithm, and fall off the bottom
            ax.set_yscale("log")
        ax.locator_params(axis="x", nbins=4)
    _autocorrelations(canvas.axes[-1], runs, process)
    xlabels = ["Observation"] * len(curves) + ["Lag"]
    canvas.label([*curves, "Autocorrelation"], xlabels, ["Output"] * len(xlabels))
    canvas.axes[-1].set_ylabel("")
    if title:
        canvas.figure.suptitle(plain(title))
    elif process:
        canvas.figure.suptitle(pretty(process.label))
    return canvas.finish(legend)


def _autocorrelations(ax: Axes, runs: Array, process: Process | None) -> None:
    """From the later half of each run, about the mean of them all: a transient would pass for correlation."""
    late = runs[:200, runs.shape[1] // 2 :] / unit_of(runs)
    # A gap of zeros after each run keeps products from reaching into the next.
    centred = np.pad(late - late.mean(), ((0, 0), (0, late.shape[1] // 2))).ravel()
    lags = np.arange(max(late.shape[1] // 2, 1))
    r = Paths(centred[None]).autocovariances[0, : lags.size] * late.shape[1] / (late.shape[1] - lags)
    rho = r / r[0] if r[0] > 0 else np.zeros(lags.size)
    faded = np.flatnonzero(np.abs(rho) < 0.02)
    shown = lags[: max(3 * faded[0] // 2, 20) if faded.size else None]
    ax.axhline(0, color="0.7", linewidth=0.6)
    ax.plot(shown, rho[shown], color=look(1)["color"])
    if process and (variance := process.autocovariance(0)) > 0:
        ax.plot(shown, process.autocovariance(shown) / variance, color="0.15", linewidth=0.8, linestyle=(0, (4, 2)))
    ax.locator_params(axis="x", nbins=4, integer=True)
