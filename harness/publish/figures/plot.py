"""The figures of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sigmalab.conf.keywords import keywords
from sigmalab.conf.parameters import checked, unknown
from sigmalab.estimators import Estimator
from sigmalab.harness.compute.measures import MEASURES, OPTIMAL_SIZE
from sigmalab.harness.publish.factors import factor_of, factors_of
from sigmalab.harness.publish.figures.draw import draw
from sigmalab.harness.publish.figures.drawing.canvas import Style, Width, noting, styled
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Log, Panel
from sigmalab.harness.publish.figures.kinds.best import best_panels, optimal_size_panels
from sigmalab.harness.publish.figures.kinds.heatmap import heatmap
from sigmalab.harness.publish.figures.kinds.measures import coverage_length_panels, measure_panels
from sigmalab.harness.publish.figures.kinds.power import power_panels
from sigmalab.harness.publish.figures.kinds.replications import distribution, zip_plot
from sigmalab.harness.publish.figures.kinds.standings import process_map, standings
from sigmalab.harness.publish.figures.kinds.tradeoff import tradeoff_panels
from sigmalab.harness.publish.figures.saving import rendered
from sigmalab.harness.publish.figures.sheet import Arrangement
from sigmalab.harness.publish.tables.table import measure_named
from sigmalab.harness.summary.best import best_if_asked
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.notes import caveats
from sigmalab.harness.summary.ordering import SCORE
from sigmalab.harness.summary.selection import Results, subset, whole


@dataclass(frozen=True)
class Request:
    """The arguments of `plot`, once they are checked."""

    everything: xr.Dataset
    where: Mapping[str, object] | None
    arrangement: Arrangement
    y: str | None
    measure: str | None
    baseline: str | Estimator | None
    adjusted: bool
    choices: AxisChoices
    width: Width
    ranked_by: str | Sequence[str]

    @property
    def result(self) -> xr.Dataset:
        """The cells that were picked."""
        return subset(self.everything, self.where)

    @property
    def mapped_measure(self) -> str:
        """What a heat map or a map shows."""
        return measure_named(self.measure or "coverage", self.everything)

    def draw(self, panels: list[Panel]) -> Figure:
        return draw(panels, self.width, choices=self.choices)


def _ratios(request: Request) -> Figure:
    everything = request.everything
    usual_baseline = "obm" if "obm" in everything["estimator_name"].values else str(everything["estimator"].values[0])
    ratios = subset(compare(everything, request.baseline or usual_baseline), request.where)
    others = (ratios["estimator"] != ratios["baseline"]).values
    if others.any():
        ratios = ratios.isel(estimator=others)
    measure = measure_named(request.measure or "variance", ratios)
    return request.draw(measure_panels(ratios, measure, request.arrangement))


def _of_measure(name: str, x: str | None = None) -> Callable[[Request], Figure]:
    """Return the kind of figure that shows a measure, against this x or else the user's."""

    def figure(request: Request) -> Figure:
        result, arrangement = request.result, replace(request.arrangement, x=x or request.arrangement.x)
        return request.draw(measure_panels(result, measure_named(name, result), arrangement))

    return figure


KINDS: dict[str, Callable[[Request], Figure]] = {
    "sigma2": _of_measure("sigma2_mean"),
    **{name: _of_measure(name) for name in MEASURES},
    OPTIMAL_SIZE: lambda asked: asked.draw(optimal_size_panels(asked.result, asked.arrangement)),
    "power": lambda asked: asked.draw(power_panels(asked.result, asked.arrangement, asked.adjusted)),
    "distribution": lambda asked: distribution(asked.result, asked.width),
    "tradeoff": lambda asked: asked.draw(tradeoff_panels(asked.result)),
    "coverage_length": lambda asked: asked.draw(coverage_length_panels(asked.result)),
    "calibration": _of_measure("coverage", x="level"),
    "zip": lambda asked: zip_plot(asked.result, asked.width),
    "heatmap": lambda asked: heatmap(asked.result, asked.mapped_measure, asked.arrangement.x, asked.y, asked.width),
    "ratios": _ratios,
    "standings": lambda asked: standings(asked.result, asked.width, asked.ranked_by),
    "map": lambda asked: process_map(asked.result, asked.mapped_measure, asked.width, asked.ranked_by),
}


class _Unstated(str):
    """A default that can be told from the same word given by the user."""


_USUAL_KIND = _Unstated("coverage")


def _of_the_best(request: Request, chosen: xr.Dataset, kind: str) -> Figure:
    """Return the figure of the best values, with the measure that chose them unless the kind names another."""
    measure = chosen.attrs["best_by"] if kind is _USUAL_KIND else {"sigma2": "sigma2_mean"}.get(kind, kind)
    if measure not in MEASURES:
        raise ValueError(f"the best values are drawn with a measure, such as mse or coverage, and not as {kind}.")
    return request.draw(best_panels(chosen, measure_named(measure, chosen), request.arrangement))


def _axis_choices(log: Log | bool | None, ylim: Sequence[float] | None, dodge: bool) -> AxisChoices:
    if isinstance(log, bool):
        log = "y" if log else "none"
    limits = checked("ylim", ylim, tuple[float, ...] | None)
    if limits is not None and (len(limits) != 2 or limits[0] >= limits[1]):
        raise ValueError("ylim must be two numbers, the lower first, as in 0.9,1.")
    return AxisChoices(checked("log", log, Log | None), limits, checked("dodge", dodge, bool))


@keywords(baseline="relative_to")
def plot(
    result: Results,
    kind: str = _USUAL_KIND,
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | Sequence[str] | None = None,
    lines: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    measure: str | None = None,
    relative_to: str | Estimator | None = None,
    adjusted: bool = False,
    ranked_by: str | Sequence[str] = SCORE,
    log: Log | bool | None = None,
    ylim: Sequence[float] | None = None,
    dodge: bool = False,
    width: Width = None,
    style: Style = None,
    best: str | None = None,
    by: str | None = None,
    baseline: str | Estimator | None = None,
) -> Figure:
    """Draw one figure of a result, in a style and at a width that suit a journal.

    Parameters
    ----------
    result
        A Dataset from `run`, `load` or `best`, or a result's folder. A list of results is joined into one.
    kind
        The name of a measure, or another kind of figure such as "tradeoff" or "heatmap". `sigmalab plot --help`
        lists them all.
    x, y
        What goes along the x axis, and along the y axis of a heat map: n, level, estimator, m (the batch size), m/n
        or an option such as phi. By default it is what the study swept.
    panels, lines
        What each panel and each line stands for: any of process, estimator, n, level and the methods' options.
    where
        The cells to draw, as in {"process": "ar1", "n": [1000]}. By default all are drawn.
    measure
        The measure that the kinds "heatmap", "map" and "ratios" show.
    relative_to, baseline
        The estimator that "ratios" compares the others with, under either keyword.
    adjusted
        For "power": whether each method gets the critical value that makes its size right.
    ranked_by
        For "standings" and "map": the columns to order the estimators by, as `by` of `rank`.
    log
        The axes to make logarithmic: "x", "y" (or True), "xy" or "none". By default an axis is logarithmic if its
        values span a wide range.
    ylim
        The lower and upper limits of the measure's axis. By default an outlying method is left off the scale.
    dodge
        Whether to move markers and bars sideways, to keep the series apart. The legend then says so.
    width
        "single" or "double" for a journal's column or page, or a number of inches.
    style
        A .mplstyle file, the name of a matplotlib style, or a dict of settings.
    best, by
        An option and a measure. The figure shows the value of the option that is best by that measure, which is mse
        unless you give another. Beside it goes that measure, or the one that `kind` names.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. A notebook displays it, and its `savefig` writes it to a file.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator=["bm", "obm"], n=200, reps=50, progress=False)
    >>> plot(result, "coverage", width="single").savefig("coverage.pdf")
    """
    if kind not in KINDS:
        raise unknown("kind of figure", kind, KINDS)
    choices, everything = _axis_choices(log, ylim, dodge), whole(result)
    x, y = (factor_of(everything, name) if name else None for name in (x, y))
    arrangement = Arrangement(x, factors_of(everything, lines), factors_of(everything, panels))
    request = Request(everything, where, arrangement, y, measure, relative_to, adjusted, choices, width, ranked_by)
    with styled(style), noting(caveats(request.result)):
        if best or by or "best_over" in request.everything.attrs:
            return _of_the_best(request, best_if_asked(request.result, best, by), kind)
        return KINDS[kind](request)


def figure_files(result: xr.Dataset, kind: str, formats: Sequence[str], **options: Any) -> dict[str, bytes]:
    return rendered(plot(result, kind, **options), formats)
