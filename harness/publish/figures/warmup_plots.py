"""Start-up diagnostics: how soon do runs settle?"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from sigmalab.conf.common.number_formats import digits
from sigmalab.conf.common.parameters import Count, NonNegative, Positive, Whole, checked, checked_level, keywords
from sigmalab.estimators.paths import Array, Paths, runs_of, unit_of
from sigmalab.estimators.result import t_interval
from sigmalab.estimators.steps.warmup import cut_of
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.figures.drawing.canvas import Canvas
from sigmalab.harness.publish.figures.drawing.legend import Explanations, Handle
from sigmalab.harness.publish.figures.drawing.looks import colour_of, in_turn
from sigmalab.harness.publish.figures.drawing.page import Keywords, Page, Style, Width, styled
from sigmalab.harness.publish.names import figure_name, tell_apart
from sigmalab.harness.publish.typeset import for_figure, users_text
from sigmalab.harness.study.streams import Seed, streams
from sigmalab.processes import MM1QueueLength, Process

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
#: The first two panels show this many runs, which several starts share.
_RUNS_SHOWN = 4
MOST_STARTS = 8
_CUT: Keywords = {"linewidth": 1.1, "linestyle": (0, (1, 1.2)), "zorder": 4}
_STEADY_STATE: Keywords = {"color": "0.15", "linewidth": 0.8, "linestyle": (0, (4, 2))}


class Start(NamedTuple):
    """Some runs that begin alike, and the process that drew them, if one did."""

    runs: Array
    process: Process | None = None
    #: The warm-up to mark, in the units of the horizontal axis. With None, it is MSER-5's on the ensemble average.
    cut: float | None = None


class _Curve(NamedTuple):
    title: str
    values: Array
    #: Their expectation, for a process that does not start in its steady state.
    expected: Array | None
    #: Whether it is not averaged over time, and so needs a thin line.
    rough: bool = False
    #: The low and high edges of its confidence band.
    band: tuple[Array, Array] | None = None
    #: The same curve for a few more runs.
    others: Sequence[Array] = ()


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


def as_runs(data: ArrayLike | Sequence[ArrayLike]) -> Array:
    """Return one run, or several cut to the shortest, as rows."""
    runs = runs_of(data)
    shortest = min(run.size for run in runs)
    if shortest < 2:
        raise ValueError("a run needs at least 2 observations to be drawn.")
    return np.array([run[:shortest] for run in runs])


def interval_of(process: Process | None) -> float | None:
    """Return the time that an observation stands for, if the process's output is continuous."""
    return process.interval if isinstance(process, MM1QueueLength) else None


def _line(ax: Axes, values: Array, step: float, style: Keywords) -> Line2D:
    """Draw values at 1, 2, … steps. Of each stretch of a long curve, only the lowest and highest point can show."""
    kept, length = np.arange(values.size), values.size // _STRETCHES
    if length > 1:
        starts = np.arange(0, values.size - length + 1, length)
        stretches = values[: starts.size * length].reshape(-1, length)
        kept = np.unique([*(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1)), values.size - 1])
    (line,) = ax.plot((kept + 1) * step, values[kept], **style)
    return line


@keywords()
def plot_warmup(
    data: Process | Sequence[Process] | ArrayLike | Sequence[ArrayLike],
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
    cut: float | None = None,
    interval: float | None = None,
) -> Figure:
    """Draw the plots that show how long a simulation takes to warm up.

    They are a few raw paths, their cumulative averages, the average over the runs (the ensemble average), Welch's
    moving average of that, and the autocorrelations.

    Parameters
    ----------
    data
        One run, a list of runs, a process, or a list of processes, such as one queue from several starts.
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
    cut
        The warm-up to mark, or 0 for none. By default it is what MSER-5 cuts from the ensemble average.
    interval
        The time that each observation stands for, if they are time averages. The axis and `cut` are then in time.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a panel for each plot.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> plot_warmup(MM1(start="empty"), n=500, reps=50).savefig("warmup.pdf")
    """
    cut, interval = checked("cut", cut, NonNegative | None), checked("interval", interval, Positive | None)
    given = list(data) if isinstance(data, list | tuple) else [data]
    if processes := [each for each in given if isinstance(each, Process)]:
        if len(processes) < len(given) or len(processes) > MOST_STARTS:
            raise ValueError(f"a list of processes must hold nothing else, and at most {MOST_STARTS} of them.")
        starts = [Start(ensemble_of(process, n, reps, seed), process, cut) for process in dict.fromkeys(processes)]
    else:
        starts = [Start(as_runs(data), None, cut)]  # type: ignore[arg-type]
    with styled(style):
        return draw_starts(starts, window=window, level=level, scale=scale, title=title, width=width, interval=interval)


def draw_starts(
    starts: Sequence[Start],
    *,
    window: int | None = None,
    level: float = 0.95,
    scale: Scale = "linear",
    title: str | None = None,
    width: Width = "double",
    interval: float | None = None,
) -> Figure:
    """Return the figure of runs that are at hand, all of one length. Call it inside `styled`."""
    scale, level, n = checked("scale", scale, Scale), checked_level(level), starts[0].runs.shape[1]
    window = max(n // _WINDOWS_IN_A_RUN, 1) if window is None else checked("window", window, Whole)
    if 2 * window > n:
        raise ValueError(f"window={window} is too wide: it must be at most half the run, {n // 2:,}.")
    if scale != "linear" and any(start.runs.min() < 0 or start.runs.max() == 0 for start in starts):
        raise ValueError(f"scale={scale} needs output that is never negative and sometimes positive: use linear.")
    if interval is None and len(intervals := {interval_of(start.process) for start in starts}) == 1:
        (interval,) = intervals
    curves = [_curves(start, window, level, max(_RUNS_SHOWN // len(starts), 1)) for start in starts]
    names, shared = _names(starts)

    canvas, explanations = Canvas(len(curves[0]) + 1, Page(width)), Explanations()
    *curve_axes, last_axes = canvas.axes
    for place, (start, name) in enumerate(zip(starts, names, strict=True)):
        pen = _Pen(colour_of(in_turn(place)), interval or 1, len(starts) == 1, explanations.key)
        for ax, curve in zip(curve_axes, curves[place], strict=True):
            explanations.series[name] = pen.curve(ax, curve, level, is_first=ax is curve_axes[0])
        pen.marks(curve_axes, start)
        pen.autocorrelations(last_axes, start)
    for ax in curve_axes:
        _set_scale(ax, scale)
        ax.locator_params(axis="x", nbins=4)

    along, lag = ("Time from the start", "Lag in time") if interval else ("Observation", "Lag")
    titles = [curve.title for curve in curves[0]]
    canvas.label([*titles, "Autocorrelation"], [along] * len(titles) + [lag], "Output")
    last_axes.set_ylabel("")
    if title or shared:
        canvas.figure.suptitle(for_figure(users_text(title)) if title else shared)
    return canvas.finish(explanations)


def _names(starts: Sequence[Start]) -> tuple[list[str], str]:
    """Return each start's name in the legend, and the title that says what they share."""
    methods = [Method.of(start.process.label, start.process) for start in starts if start.process]
    if len(methods) < 2:
        return (["simulated"], figure_name(methods[0])) if methods else (["data"], "")
    names, shared = tell_apart(methods)
    return [for_figure(names[method.label]) for method in methods], for_figure(shared)


def _curves(start: Start, window: int, level: float, shown: int) -> list[_Curve]:
    runs, process = start.runs, start.process
    count, ensemble = len(runs), runs.mean(axis=0)
    expected = process.expected_path(ensemble.size) if process and not process.stationary else None
    if expected is not None and np.isnan(expected).all():
        expected = None
    expected_cumulative = None if expected is None else _cumulative_average(expected)
    first, *others = runs[:shown]
    cumulative, *other_cumulatives = map(_cumulative_average, runs[:shown])
    curves = [
        _Curve("Raw path", first, expected, rough=True, others=others),
        _Curve("Cumulative average", cumulative, expected_cumulative, others=other_cumulatives),
    ]
    if count > 1:
        band = t_interval(ensemble, runs.std(axis=0, ddof=1) / np.sqrt(count), count - 1.0, level)
        curves.append(_Curve(f"Ensemble of {count:,} runs", ensemble, expected, rough=True, band=band))
        curves.append(_Curve("Cumulative, all runs", _cumulative_average(ensemble), expected_cumulative))
    return [*curves, _Curve(f"Welch's average, $w$ = {window:,}", welch_average(ensemble, window), expected)]


class _Pen(NamedTuple):
    """Draws one start, and adds its marks to the key."""

    colour: ColorType
    #: How far apart two observations lie on the horizontal axis.
    step: float
    #: Whether the figure has no other start, so that other colours are free.
    is_alone: bool
    key: dict[str, Handle]

    def curve(self, ax: Axes, curve: _Curve, level: float, is_first: bool) -> Line2D:
        """Draw a curve with all that goes with it, and return its own line."""
        style: Keywords = {"color": self.colour, "linewidth": 0.5 if curve.rough else 0.9}
        line = _line(ax, curve.values, self.step, style)
        if curve.band:
            shading: Keywords = {"color": self.colour, "alpha": 0.25, "linewidth": 0}
            kept, (low, high) = np.arange(0, curve.values.size, max(curve.values.size // _STRETCHES, 1)), curve.band
            ax.fill_between((kept + 1) * self.step, low[kept], high[kept], **shading)
            self.key[f"{100 * level:g}% band"] = Patch(**shading if self.is_alone else shading | {"color": "0.3"})
        if curve.expected is not None:
            zorder = 3 if is_first else 1.5  # the raw path would hide it, and it would hide the others
            exact: Keywords = {"color": colour_of(in_turn(1)), "linewidth": 1.8, "zorder": zorder}
            if not self.is_alone:
                exact = {"color": "black", "linewidth": 0.6, "zorder": 3}
            self.key["exact mean"] = _line(ax, curve.expected, self.step, exact)
        for other in curve.others:
            faint = style | ({"color": "0.65"} if self.is_alone else {"alpha": 0.45})
            _line(ax, other, self.step, faint | {"zorder": 1})
            self.key["other runs"] = Line2D([], [], color="0.65", linewidth=0.9)
        return line

    def marks(self, axes: Sequence[Axes], start: Start) -> None:
        """Mark the steady state and the cut."""
        cut, name = start.cut, "cut"
        if cut is None:
            cut, name = cut_of("mser5", start.runs.mean(axis=0)).length * self.step, "MSER-5 cut"
        for ax in axes:
            if start.process and np.isfinite(start.process.mean):
                self.key["steady state"] = ax.axhline(start.process.mean, **_STEADY_STATE)
            if cut:
                ax.axvline(cut, color="0.15" if self.is_alone else self.colour, **_CUT)
                label = f"{name} at {digits(cut)[0]}" if self.is_alone else name
                self.key[label] = Line2D([], [], color="0.15", **_CUT)

    def autocorrelations(self, ax: Axes, start: Start) -> None:
        correlations = _autocorrelations(start.runs)
        faded = np.flatnonzero(np.abs(correlations) < _FADED)
        if faded.size:
            correlations = correlations[: max(3 * faded[0] // 2, _FEWEST_LAGS)]
        lags = np.arange(correlations.size)
        ax.axhline(0, color="0.7", linewidth=0.6)
        ax.plot(lags * self.step, correlations, color=self.colour)
        if start.process and (variance := start.process.autocovariance(0)) > 0:
            ax.plot(lags * self.step, start.process.autocovariance(lags) / variance, **_STEADY_STATE)
        ax.locator_params(axis="x", nbins=4, integer=self.step == 1)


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
