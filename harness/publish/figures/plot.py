"""The figures of a study."""

import importlib
import itertools
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sigmalab.conf.common.component import annotations
from sigmalab.conf.common.parameters import checked, keywords, unknown
from sigmalab.conf.common.parameters import choices as words_of
from sigmalab.estimators import Estimator
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.factors import as_factors, factor_of, factors_of
from sigmalab.harness.publish.figures import kinds
from sigmalab.harness.publish.figures.draw import draw
from sigmalab.harness.publish.figures.drawing.looks import aliases
from sigmalab.harness.publish.figures.drawing.page import Page, Sharing, Style, Width, as_axes, as_looks, styled
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Log, Panel
from sigmalab.harness.publish.figures.kinds.best_values import best_panels
from sigmalab.harness.publish.figures.kinds.curves import of_measures
from sigmalab.harness.publish.figures.request import KINDS, Request
from sigmalab.harness.publish.figures.saving import rendered
from sigmalab.harness.publish.figures.sheet import Arrangement
from sigmalab.harness.publish.variables import measure_named
from sigmalab.harness.store.view import ResultKind, View
from sigmalab.harness.summary.best import best_if_asked
from sigmalab.harness.summary.cell_notes import caveats
from sigmalab.harness.summary.grids import measure_of
from sigmalab.harness.summary.loading import Results, subset, whole
from sigmalab.harness.summary.ordering import SCORE

for _module in pkgutil.iter_modules(kinds.__path__):  # each declares its own
    importlib.import_module(f"{kinds.__name__}.{_module.name}")


class _Unstated(str):
    """A default that can be told from the same word given by the user."""


_USUAL_KIND = _Unstated("coverage")


def _made(request: Request, kind: str | Sequence[str], best: str | None, by: str | None) -> list[Panel] | Figure:
    """Return what a kind makes, or the panels of some measures."""
    given = request.measures if kind is _USUAL_KIND and request.measures else kind
    names = [{"sigma2": "sigma2_mean"}.get(name, name) for name in as_factors(given)]
    is_one = isinstance(given, str) and len(names) == 1
    if not names:
        raise ValueError("give a kind of figure, or at least one measure.")
    if best or by or View(request.everything).kind is ResultKind.BEST:
        chosen = best_if_asked(request.result, best, by)
        if is_one and names[0] in KINDS.keys() - MEASURES.keys():
            raise ValueError(f"the best values are drawn with a measure, such as mse or coverage, and not as {kind}.")
        measures = [View(chosen).best[1]] if given is _USUAL_KIND else names
        return best_panels(chosen, [measure_named(name, chosen) for name in measures], request.arrangement, is_one)
    if is_one and names[0] in KINDS:
        return KINDS[names[0]](request)
    variables = [*map(str, request.everything.data_vars), *map(measure_of, request.everything.data_vars)]
    if is_one and names[0] not in variables:
        raise unknown("kind of figure", kind, dict.fromkeys([*KINDS, *map(measure_of, variables)]))
    return of_measures(names, request)


def _check_looks(request: Request, panels: Sequence[Panel]) -> None:
    """Refuse a look that is for nothing. One for an estimator that was not picked may serve another figure."""
    view = View(request.everything)
    known = [
        name
        for method in (view.all_methods("estimator") | view.methods("estimator")).values()
        for name in aliases(method)
    ]
    for panel in panels:
        known += [*itertools.chain(*panel.aliases.values()), *panel.rows, *(series.label for series in panel.series)]
    # Lines may stand for an option, of which a smaller study has only some values.
    options = [annotations(method) for method in Estimator.registry.values() if method.name in known]
    values = [word for each in options for line in request.arrangement.lines for word in words_of(each.get(line))]
    for name in request.page.looks.keys() - {*known, *values}:
        raise unknown("estimator in looks:", name, dict.fromkeys(filter(None, known)))


def _page(width: Width, ax: object, looks: object, notes: bool, sharey: Sharing | bool | None) -> Page:
    if width and ax is not None:
        raise ValueError("width is for a figure that plot makes: with ax, give your own figure its size.")
    if isinstance(sharey, bool):
        sharey = "all" if sharey else "none"
    sharing, noted = checked("sharey", sharey, Sharing | None), checked("notes", notes, bool)
    return Page(checked("width", width, Width), as_axes(ax), sharing, noted, looks=as_looks(looks))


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
    kind: str | Sequence[str] = _USUAL_KIND,
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | Sequence[str] | None = None,
    lines: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    measure: str | Sequence[str] | None = None,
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
    ax: Axes | Iterable[Axes] | None = None,
    looks: Mapping[str, Any] | None = None,
    notes: bool = True,
    sharey: Sharing | bool | None = None,
) -> Figure:
    """Draw one figure of a result, in a style and at a width that suit a journal.

    Parameters
    ----------
    result
        A Dataset from `run`, `load` or `best`, or a result's folder. A list of results is joined into one.
    kind
        The name of a measure or of any other numeric variable of the Dataset, or a list of those. Or another kind of
        figure, such as "tradeoff" or "heatmap". `sigmalab plot --help` lists them all.
    x, y
        What goes along the x axis, and along the y axis of a heat map: n, level, estimator, m (the batch size), m/n
        or an option such as phi. By default it is what the study swept.
    panels, lines
        What each panel and each line stands for: any of process, estimator, n, level, measure and the methods'
        options. By default each process has a row of panels, and each measure a column.
    where
        The cells to draw, as in {"process": "ar1", "n": [1000]}. By default all are drawn.
    measure
        The measure that the kinds "heatmap", "map" and "ratios" show. With no kind, the measures to draw.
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
        unless you give another. Beside it goes that measure, or the one that `kind` names. A list of
        measures is drawn alone.
    ax
        An Axes to draw on, or one for each panel. Their figure keeps its size and layout, and gets no legend: each
        series has its label, so `ax.legend()` makes one.
    looks
        From an estimator's label, key or name to matplotlib's keywords for a line, `label` among them, as in
        {"bm": {"color": "crimson", "marker": "o"}}.
    notes
        Whether the key and the notes are in the picture. They are always in the figure's `caption`.
    sharey
        Which panels have one scale: True or "all", "row", "col", and False or "none". By default those of a
        coverage do.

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
    choices, page, everything = _axis_choices(log, ylim, dodge), _page(width, ax, looks, notes, sharey), whole(result)
    x, y = (factor_of(everything, name) if name else None for name in (x, y))
    arrangement = Arrangement(x, factors_of(everything, lines), factors_of(everything, panels))
    page = replace(page, caveats=caveats(subset(everything, where)))
    measures = as_factors(measure)
    request = Request(everything, where, arrangement, y, measures, relative_to, adjusted, choices, page, ranked_by)
    with styled(style, marks_only=bool(page.axes)):
        made = _made(request, kind, best, by)
        _check_looks(request, [] if isinstance(made, Figure) else made)
        return made if isinstance(made, Figure) else draw(made, page, choices)


def figure_files(result: xr.Dataset, kind: str, formats: Sequence[str], **options: Any) -> dict[str, bytes]:
    return rendered(plot(result, kind, **options), formats)
