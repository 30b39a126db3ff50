"""Start-up diagnostics: how soon do runs settle?"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from sigmalab.conf.common.parameters import Count, Whole, checked, checked_level, keywords
from sigmalab.estimators.paths import Array, Paths, runs_of, unit_of
from sigmalab.estimators.result import t_interval
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.figures.drawing.canvas import Canvas
from sigmalab.harness.publish.figures.drawing.legend import Explanations
from sigmalab.harness.publish.figures.drawing.looks import colour_of, in_turn
from sigmalab.harness.publish.figures.drawing.page import Keywords, Page, Style, Width, styled
from sigmalab.harness.publish.names import figure_name
from sigmalab.harness.publish.typeset import for_figure, users_text
from sigmalab.harness.study.streams import Seed, streams
from sigmalab.processes import Process

Scale = Literal["linear", "log", "sqrt"]
MOST_VALUES = 50_000_000
#: A long curve is drawn from about this many stretches, which is more than a page can resolve.
_STRETCHES = 4000
#: By default, Welch's w is the length of the run over this.
_WINDOWS_IN_A_RUN = 40
#: Autocorrelations are taken from up to this many runs. They are drawn to half as far again as the first lag at which
#: they have faded to this size, and to at least this lag.
_MOST_RUNS = 200
_FADED = 0.02
_FEWEST_LAGS = 20
_STEADY_STATE: Keywords = {"color": "0.15", "linewidth": 0.8, "linestyle": (0, (4, 2))}


class _Curve(NamedTuple):
    title: str
    values: Array
    #: Their expectation, for a process that does not start in its steady state.
    expected: Array | None
    #: Whether it is not averaged over time, and so needs a thin line.
    rough: bool = False
    #: The low and high edges of its confidence band.
    band: tuple[Array, Array] | None = None


def welch_average(ensemble: Array, window: int) -> Array:
    """Return the mean of the 2w+1 values about each point. Near the start the window shrinks, to stay centred."""
    sums = np.concatenate([[0], np.cumsum(ensemble - ensemble[0])])
    centre = np.arange(ensemble.size - window)
    half = np.minimum(centre, window)
    return ensemble[0] + (sums[centre + half + 1] - sums[centre - half]) / (2 * half + 1)


def _cumulative_average(values: Array) -> Array:
    return np.cumsum(values) / np.arange(1, values.size + 1)


def ensemble_of(process: Process, n: int, runs: int, seed: int) -> Array:
    """Draw the first runs that a study with this seed would."""
    n, runs = checked("n", n, Count), checked("reps", runs, Count)
    stream = streams(checked("seed", seed, Seed), process)
    if n * runs > MOST_VALUES:
        raise ValueError(f"{runs:,} runs of {n:,} are too many to draw: the limit is {MOST_VALUES:,} values.")
    if process.observation_shape:
        raise ValueError(f"{process.label} gives vectors: pass one column of its paths.")
    return np.array([process.of_run(run).sample(n, stream(run)) for run in range(runs)])


def _as_runs(data: ArrayLike | Sequence[ArrayLike]) -> Array:
    """Return one run, or several cut to the shortest, as rows."""
    runs = runs_of(data)
    shortest = min(run.size for run in runs)
    if shortest < 2:
        raise ValueError("a run needs at least 2 observations to be drawn.")
    return np.array([run[:shortest] for run in runs])


def _line(ax: Axes, values: Array, style: Keywords) -> Line2D:
    """Draw values against 1, 2, …. Of each stretch of a long curve, only the lowest and highest point can show."""
    kept, length = np.arange(values.size), values.size // _STRETCHES
    if length > 1:
        starts = np.arange(0, values.size - length + 1, length)
        stretches = values[: starts.size * length].reshape(-1, length)
        kept = np.unique([*(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1)), values.size - 1])
    (line,) = ax.plot(kept + 1, values[kept], **style)
    return line


@keywords()
def plot_warmup(
    data: Process | ArrayLike | Sequence[ArrayLike],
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
    """Draw the plots that show how long a simulation takes to warm up.

    They are the raw path, its cumulative average, the average over the runs (the ensemble average), Welch's moving
    average of that, and the autocorrelations.

    Parameters
    ----------
    data
        One run, a list of runs, or a process.
    n, reps, seed
        For a process: the length and number of the runs to draw, and their seed.
    window
        Welch's average spans 2 × window + 1 values. The default is n/40.
    level
        The confidence level of the band about the ensemble average.
    scale
        The scale of the vertical axes: "linear", "log" or "sqrt".
    title
        The title of the figure. By default it is the name of the process.
    width
        "single" or "double" for a journal's column or page, or a number of inches.
    style
        A .mplstyle file, the name of a matplotlib style, or a dict of settings.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a panel for each plot.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> plot_warmup(MM1(start="empty"), n=500, reps=50).savefig("warmup.pdf")
    """
    if isinstance(data, Process):
        process, runs = data, ensemble_of(data, n, reps, seed)
    else:
        process, runs = None, _as_runs(data)
    with styled(style):
        return draw_warmup(runs, process, window=window, level=level, scale=scale, title=title, width=width)


def draw_warmup(
    runs: Array,
    process: Process | None,
    *,
    window: int | None = None,
    level: float = 0.95,
    scale: Scale = "linear",
    title: str | None = None,
    width: Width = "double",
) -> Figure:
    """Return the figure of runs that are at hand. Call it inside `styled`."""
    scale, level, n = checked("scale", scale, Scale), checked_level(level), runs.shape[1]
    window = max(n // _WINDOWS_IN_A_RUN, 1) if window is None else checked("window", window, Whole)
    if 2 * window > n:
        raise ValueError(f"window={window} is too wide: it must be at most half the run, {n // 2:,}.")
    if scale != "linear" and (runs.min() < 0 or runs.max() == 0):
        raise ValueError(f"scale={scale} needs output that is never negative and sometimes positive: use linear.")
    expected = process.expected_path(n) if process and not process.stationary else None
    curves = _curves(runs, expected, window, level)

    canvas, explanations = Canvas(len(curves) + 1, Page(width)), Explanations()
    *curve_axes, last_axes = canvas.axes
    key, colour = explanations.key, colour_of(in_turn(0))
    for ax, curve in zip(curve_axes, curves, strict=True):
        style: Keywords = {"color": colour, "linewidth": 0.5 if curve.rough else 0.9}
        key["simulated" if process else "data"] = _line(ax, curve.values, style)
        if curve.band:
            shading: Keywords = {"color": colour, "alpha": 0.25, "linewidth": 0}
            kept, (low, high) = np.arange(0, n, max(n // _STRETCHES, 1)), curve.band
            ax.fill_between(kept + 1, low[kept], high[kept], **shading)
            key[f"{100 * level:g}% band"] = Patch(**shading)
        if curve.expected is not None:
            zorder = 3 if curve is curves[0] else 1.5  # the raw path would hide it, and it would hide the others
            style = {"color": colour_of(in_turn(1)), "linewidth": 1.8, "zorder": zorder}
            key["exact mean"] = _line(ax, curve.expected, style)
        if process and np.isfinite(process.mean):
            key["steady state"] = ax.axhline(process.mean, **_STEADY_STATE)
        _set_scale(ax, scale)
        ax.locator_params(axis="x", nbins=4)
    _draw_autocorrelations(last_axes, runs, process)

    titles = [curve.title for curve in curves]
    canvas.label([*titles, "Autocorrelation"], ["Observation"] * len(curves) + ["Lag"], "Output")
    last_axes.set_ylabel("")
    if title:
        canvas.figure.suptitle(for_figure(users_text(title)))
    elif process:
        canvas.figure.suptitle(figure_name(Method.of(process.label, process)))
    return canvas.finish(explanations)


def _curves(runs: Array, expected: Array | None, window: int, level: float) -> list[_Curve]:
    count, ensemble = len(runs), runs.mean(axis=0)
    expected_cumulative = None if expected is None else _cumulative_average(expected)
    curves = [
        _Curve("Raw path", runs[0], expected, rough=True),
        _Curve("Cumulative average", _cumulative_average(runs[0]), expected_cumulative),
    ]
    if count > 1:
        band = t_interval(ensemble, runs.std(axis=0, ddof=1) / np.sqrt(count), count - 1.0, level)
        curves.append(_Curve(f"Ensemble of {count:,} runs", ensemble, expected, rough=True, band=band))
        curves.append(_Curve("Cumulative, all runs", _cumulative_average(ensemble), expected_cumulative))
    return [*curves, _Curve(f"Welch's average, $w$ = {window:,}", welch_average(ensemble, window), expected)]


def _set_scale(ax: Axes, scale: Scale) -> None:
    if scale == "sqrt":
        ax.set_yscale("function", functions=(lambda value: np.sqrt(np.maximum(value, 0)), np.square))
        ax.set_ylim(bottom=0)
    elif scale == "log":  # a queue's zeros have no logarithm, and fall off the bottom
        ax.set_yscale("log")


def _autocorrelations(runs: Array) -> Array:
    """Return those of the later half of each run, about their joint mean. A transient would pass for correlation."""
    late = runs[:_MOST_RUNS, runs.shape[1] // 2 :] / unit_of(runs)
    length = late.shape[1]
    lags = np.arange(max(length // 2, 1))
    # A gap of zeros after each run keeps products from reaching into the next.
    end_to_end = np.pad(late - late.mean(), ((0, 0), (0, length // 2))).ravel()
    covariances = Paths(end_to_end[None]).autocovariances[0, : lags.size] * length / (length - lags)
    return covariances / covariances[0] if covariances[0] > 0 else np.zeros(lags.size)


def _draw_autocorrelations(ax: Axes, runs: Array, process: Process | None) -> None:
    correlations = _autocorrelations(runs)
    faded = np.flatnonzero(np.abs(correlations) < _FADED)
    if faded.size:
        correlations = correlations[: max(3 * faded[0] // 2, _FEWEST_LAGS)]
    lags = np.arange(correlations.size)
    ax.axhline(0, color="0.7", linewidth=0.6)
    ax.plot(lags, correlations, color=colour_of(in_turn(0)))
    if process and (variance := process.autocovariance(0)) > 0:
        ax.plot(lags, process.autocovariance(lags) / variance, **_STEADY_STATE)
    ax.locator_params(axis="x", nbins=4, integer=True)
