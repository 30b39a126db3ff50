"""The figures of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sigmalab.conf.parameters import checked, unknown
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.factors import as_factors
from sigmalab.harness.publish.figures.drawing.canvas import Style, Width, rendered, styled
from sigmalab.harness.publish.figures.drawing.looks import axis_label
from sigmalab.harness.publish.figures.drawing.painter import draw
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.kinds import heatmap, replications, standings
from sigmalab.harness.publish.figures.kinds.measures import Arrangement, Sheet, marks_of, measure_panels, nominal, swept
from sigmalab.harness.publish.figures.kinds.power import power_panels
from sigmalab.harness.publish.tables.table import measure_named
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.selection import Results, subset, whole

Log = Literal["x", "y", "xy", "none"]


@dataclass(frozen=True)
class Request:
    everything: xr.Dataset
    where: Mapping[str, Any] | None
    arrangement: Arrangement
    y: str | None
    measure: str | None
    baseline: Any
    adjusted: bool
    log: Log | None
    ylim: tuple[float, float] | None
    width: Width

    @property
    def result(self) -> xr.Dataset:
        return subset(self.everything, self.where)

    def draw(self, panels: list[Panel]) -> Figure:
        return draw([replace(panel, log=self.log, ylim=self.ylim) for panel in panels], self.width)


def tradeoff_panels(result: xr.Dataset) -> list[Panel]:
    """Squared bias, variance and MSE against the batch size, with the asymptotic m*."""
    sheet = Sheet(result.isel(level=[0]), "batch_size_used")
    frame = sheet.frame.dropna(subset="x0").copy()
    if frame.empty:
        raise ValueError("the tradeoff figure needs an estimator with a batch size: sweep batches or batch_size.")
    frame["bias2"], frame["bias2_exact"] = frame["bias"] ** 2, frame["bias_exact"] ** 2
    frame["bias2_mcse"] = 2 * frame["bias"].abs() * frame["bias_mcse"]
    panels = []
    for title, rows in sheet.facets(["process", "estimator", "n"], frame):
        series = []
        for slot, (label, measure) in enumerate(
            {"squared bias": "bias2", "variance": "variance", "MSE": "mse"}.items(), 1
        ):
            series.append(Series(label, slot, rows["x0"], *(rows[measure + s] for s in ("", "_mcse", "_exact"))))
        series[-1].marks = marks_of(rows, "mse")
        best = [Reference("asymptotic $m^*$", x=rows["optimal_batch_size"].iloc[0])]
        panel = Panel(title, axis_label("batch_size"), r"Error of $\hat\sigma^2$", series, best, log_y=True)
        # Once the bias is lost in the noise its square can be anything, so it must not set the scale.
        panel.floor = np.nan_to_num(rows[["mse", "mse_exact"]].min().min()) / 100
        panels.append(panel)
    return panels


def coverage_length_panels(result: xr.Dataset) -> list[Panel]:
    """Each estimator's line runs through its sizes, if they were swept."""
    sizes = [option for option in swept(result) if option == "m/n" or result[option].dims == ("estimator",)]
    sheet = Sheet(result, *sizes[:1])
    sheet.frame["x0"] = sheet.frame["half_length" if result.attrs["reps"] else "half_length_exact"]
    panels = []
    for title, rows in sheet.facets(["process", "n", "level"]):
        series = sheet.series(rows, "coverage")
        for one, (_, part) in zip(series, rows.groupby("estimator", sort=False), strict=True):
            one.x, one.x_error = part["x0"].to_numpy(), part["half_length_mcse"].to_numpy()
        labels = axis_label("half_length"), "Coverage"
        panels.append(Panel(title, *labels, series, [nominal(rows)], slack=0.1, shared=sheet.shared(["estimator"])))
    return panels


def _ratios(request: Request) -> Figure:
    names = request.everything["estimator_name"].values.tolist()
    baseline = request.baseline or ("obm" if "obm" in names else str(request.everything["estimator"].values[0]))
    ratios = subset(compare(request.everything, baseline), request.where)
    if (others := ratios["estimator"] != ratios["baseline"]).any():
        ratios = ratios.isel(estimator=others.values)
    return request.draw(
        measure_panels(ratios, measure_named(request.measure or "variance", ratios), request.arrangement)
    )


def _measure(name: str, x: str | None = None) -> Callable[[Request], Figure]:
    def figure(request: Request) -> Figure:
        result, chosen = request.result, request.arrangement
        return request.draw(measure_panels(result, measure_named(name, result), replace(chosen, x=x or chosen.x)))

    return figure


def _heatmap(request: Request) -> Figure:
    measure = measure_named(request.measure or "coverage", request.everything)
    return heatmap.heatmap(request.result, measure, request.arrangement.x, request.y, request.width)


KINDS: dict[str, Callable[[Request], Figure]] = {
    "sigma2": _measure("sigma2_mean"),
    **{name: _measure(name) for name in MEASURES},
    "power": lambda r: r.draw(power_panels(r.result, r.arrangement, r.adjusted)),
    "distribution": lambda r: replications.distribution(r.result, r.width),
    "tradeoff": lambda r: r.draw(tradeoff_panels(r.result)),
    "coverage_length": lambda r: r.draw(coverage_length_panels(r.result)),
    "calibration": _measure("coverage", x="level"),
    "zip": lambda r: replications.zip_plot(r.result, r.width),
    "heatmap": _heatmap,
    "ratios": _ratios,
    "standings": lambda r: standings.standings(r.result, r.width),
    "map": lambda r: standings.process_map(r.result, measure_named(r.measure or "coverage", r.everything), r.width),
}


def _limits(ylim: Any) -> tuple[float, float] | None:
    limits = checked("ylim", ylim, tuple[float, ...] | None)
    if limits is not None and (len(limits) != 2 or limits[0] >= limits[1]):
        raise ValueError("ylim must be two numbers, the lower first, as in 0.9,1.")
    return limits


def plot(
    result: Results,
    kind: str = "coverage",
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | Sequence[str] | None = None,
    lines: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    measure: str | None = None,
    baseline: Any = None,
    adjusted: bool = False,
    log: Log | bool | None = None,
    ylim: Sequence[float] | None = None,
    width: Width = None,
    style: Style = None,
) -> Figure:
    """One figure of a result.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder; or a list of these, which are joined.
    kind
        A measure, or a kind that docs/figures.md lists.
    x, y
        n, level, estimator, m/n or an option such as phi; by default, what was swept. `y` is for a heat map.
    panels, lines
        What the panels and the lines stand for: any of process, estimator, n, level and the methods' options.
    where
        Picks cells, as in {"process": "ar1", "n": [1000]}.
    measure
        What a heat map, a map or ratios show.
    baseline
        The baseline of ratios.
    adjusted
        Adjust the power for the test's size.
    log
        The logarithmic axes: "x", "y" (or True), "xy" or "none". By default, those that span enough.
    ylim
        The limits of the measure's axis. By default, those that suit the competitive methods.
    width
        "single", "double", or inches.
    style
        A .mplstyle file, a style's name, or a dict of settings.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(processes="ar1", estimators=["bm", "obm"], n=200, reps=50, progress=False)
    >>> plot(result, "coverage", width="single").savefig("coverage.pdf")
    """
    if kind not in KINDS:
        raise unknown("kind of figure", kind, KINDS)
    scales = checked("log", ("y" if log else "none") if isinstance(log, bool) else log, Log | None)
    arrangement = Arrangement(x, as_factors(lines), as_factors(panels))
    request = Request(whole(result), where, arrangement, y, measure, baseline, adjusted, scales, _limits(ylim), width)
    with styled(style):
        return KINDS[kind](request)


def figure_files(result: xr.Dataset, kind: str, formats: Sequence[str], **options: Any) -> dict[str, bytes]:
    return rendered(plot(result, kind, **options), formats)
