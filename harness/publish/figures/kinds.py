"""The figures of a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sigmalab.conf.parameters import unknown
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES, Measure
from sigmalab.harness.publish.figures import heatmap, replicates
from sigmalab.harness.publish.figures.canvas import Style, Width, styled
from sigmalab.harness.publish.figures.looks import axis_label
from sigmalab.harness.publish.figures.panels import Panel, Reference, Series, draw
from sigmalab.harness.publish.figures.sweeps import facets, framed, measure_panels, series_of, swept
from sigmalab.harness.store.results import Result
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.selection import subset, whole


@dataclass(frozen=True)
class Request:
    everything: xr.Dataset
    where: Mapping[str, Any] | None
    x: str | None
    y: str | None
    panels: str | None
    measure: str | None
    baseline: Any
    width: Width

    @property
    def result(self) -> xr.Dataset:
        return subset(self.everything, self.where)

    def chosen(self, known: Mapping[str, Measure], default: str) -> str:
        """The measure asked for. A comparison also goes by the name of what it compares."""
        names = {alias: name for name, measure in known.items() for alias in (name, measure.of) if alias}
        if (self.measure or default) not in names:
            raise unknown("measure", self.measure, known)
        return names[self.measure or default]


def tradeoff_panels(result: xr.Dataset) -> list[Panel]:
    """Squared bias, variance and MSE against the batch size, with the asymptotic m*."""
    frame = framed(result.isel(level=[0]), "batch_size_used").dropna(subset="x0")
    if frame.empty:
        raise ValueError("the tradeoff figure needs an estimator with a batch size: sweep batches or batch_size.")
    frame["bias2"], frame["bias2_exact"] = frame["bias"] ** 2, frame["bias_exact"] ** 2
    frame["bias2_mcse"] = 2 * frame["bias"].abs() * frame["bias_mcse"]
    panels = []
    for title, rows in facets(frame, ["process", "estimator", "n"]):
        series = []
        for slot, (label, measure) in enumerate(
            {"squared bias": "bias2", "variance": "variance", "MSE": "mse"}.items(), 1
        ):
            series.append(Series(label, slot, rows["x0"], *(rows[measure + s] for s in ("", "_mcse", "_exact"))))
        best = [Reference("asymptotic $m^*$", x=rows["optimal_batch_size"].iloc[0])]
        panel = Panel(title, axis_label("batch_size"), r"Error of $\hat\sigma^2$", series, best, log_y=True)
        # Once the bias is lost in the noise its square can be anything, so it must not set the scale.
        panel.floor = np.nan_to_num(rows[["mse", "mse_exact"]].min().min()) / 100
        panels.append(panel)
    return panels


def coverage_length_panels(result: xr.Dataset) -> list[Panel]:
    """Each estimator's line runs through its sizes, if they were swept."""
    sizes = [option for option in swept(result) if option != "n" and result[option].dims == ("estimator",)]
    frame = framed(result, *sizes[:1])
    frame["x0"] = frame["half_length" if result.attrs["reps"] else "half_length_exact"]
    panels = []
    for title, rows in facets(frame, ["process", "n", "level"]):
        series = series_of(rows, "coverage")
        for one, (_, part) in zip(series, rows.groupby("estimator", sort=False), strict=True):
            one.x_error = part["half_length_mcse"].to_numpy()
        nominal = [Reference("nominal", y=rows["level"].iloc[0])]
        panels.append(Panel(title, axis_label("half_length"), "Coverage", series, nominal))
    return panels


def _ratios(request: Request) -> Figure:
    names = request.everything["estimator_name"].values.tolist()
    baseline = request.baseline or ("obm" if "obm" in names else str(request.everything["estimator"].values[0]))
    ratios = subset(compare(request.everything, baseline), request.where)
    if (others := ratios["estimator"] != ratios["baseline"]).any():
        ratios = ratios.isel(estimator=others.values)
    return draw(
        measure_panels(ratios, request.chosen(COMPARISONS, "variance"), request.x, request.panels), request.width
    )


def _measure(name: str, x: str | None = None) -> Callable[[Request], Figure]:
    return lambda r: draw(measure_panels(r.result, name, x or r.x, r.panels), r.width)


KINDS: dict[str, Callable[[Request], Figure]] = {
    "sigma2": _measure("sigma2_mean"),
    **{name: _measure(name) for name in MEASURES if name != "sigma2_mean"},
    "distribution": lambda r: replicates.distribution(r.result, r.width),
    "tradeoff": lambda r: draw(tradeoff_panels(r.result), r.width),
    "coverage_length": lambda r: draw(coverage_length_panels(r.result), r.width),
    "calibration": _measure("coverage", x="level"),
    "zip": lambda r: replicates.zip_plot(r.result, r.width),
    "heatmap": lambda r: heatmap.heatmap(r.result, r.chosen(MEASURES, "coverage"), r.x, r.y, r.width),
    "ratios": _ratios,
}


def usual_kinds(result: xr.Dataset) -> list[str]:
    """What a run draws: those of the main measures that it has, and the ones that its methods call for."""
    kinds = {"sigma2": "sigma2_mean"} | {name: name for name in ("coverage", "bias", "mse", "half_length")}
    if "stopping" in result["estimator_name"].values:
        kinds["sample_size"] = "sample_size"
    if any("start=" in label for label in result["process"].values):
        kinds["point_bias"] = "point_bias"
    return [kind for kind, name in kinds.items() if np.isfinite([result[name], result[f"{name}_exact"]]).any()]


def plot(
    result: Result,
    kind: str = "coverage",
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | None = None,
    where: Mapping[str, Any] | None = None,
    measure: str | None = None,
    baseline: Any = None,
    width: Width = None,
    style: Style = None,
) -> Figure:
    """One figure of a result.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder.
    kind
        A measure, or a kind that docs/figures.md lists.
    x, y
        n, level, estimator or an option such as phi; by default, what was swept. `y` is for a heat map.
    panels
        "process" or "estimator".
    where
        Picks cells, as in {"process": "ar1", "n": [1000]}.
    measure
        What a heat map or ratios show.
    baseline
        The baseline of ratios.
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
    with styled(style):
        return KINDS[kind](Request(whole(result), where, x, y, panels, measure, baseline, width))
