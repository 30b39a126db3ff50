"""The figures of a study."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sigmalab.conf.common.parameters import checked, keywords, unknown
from sigmalab.estimators import Estimator
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.factors import factor_of, factors_of
from sigmalab.harness.publish.figures import kinds
from sigmalab.harness.publish.figures.draw import draw
from sigmalab.harness.publish.figures.drawing.canvas import Style, Width, noting, styled
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Log, Panel
from sigmalab.harness.publish.figures.kinds.best_values import best_panels
from sigmalab.harness.publish.figures.request import KINDS, Request
from sigmalab.harness.publish.figures.saving import rendered
from sigmalab.harness.publish.figures.sheet import Arrangement
from sigmalab.harness.publish.tables.table import measure_named
from sigmalab.harness.store.view import ResultKind, View
from sigmalab.harness.summary.best import best_if_asked
from sigmalab.harness.summary.cell_notes import caveats
from sigmalab.harness.summary.loading import Results, whole
from sigmalab.harness.summary.ordering import SCORE

for _module in pkgutil.iter_modules(kinds.__path__):  # each declares its own
    importlib.import_module(f"{kinds.__name__}.{_module.name}")


class _Unstated(str):
    """A default that can be told from the same word given by the user."""


_USUAL_KIND = _Unstated("coverage")


def _of_the_best(request: Request, chosen: xr.Dataset, kind: str) -> list[Panel]:
    """Return the figure of the best values, with the measure that chose them unless the kind names another."""
    measure = View(chosen).best[1] if kind is _USUAL_KIND else {"sigma2": "sigma2_mean"}.get(kind, kind)
    if measure not in MEASURES:
        raise ValueError(f"the best values are drawn with a measure, such as mse or coverage, and not as {kind}.")
    return best_panels(chosen, measure_named(measure, chosen), request.arrangement)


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
        if best or by or View(everything).kind is ResultKind.BEST:
            made: list[Panel] | Figure = _of_the_best(request, best_if_asked(request.result, best, by), kind)
        else:
            made = KINDS[kind](request)
        return made if isinstance(made, Figure) else draw(made, width, choices=choices)


def figure_files(result: xr.Dataset, kind: str, formats: Sequence[str], **options: Any) -> dict[str, bytes]:
    return rendered(plot(result, kind, **options), formats)
