"""The power of the test that an interval is: its chance of excluding a wrong value."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.measures import Sample, covers, critical_value
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import (
    Arrangement,
    Sheet,
    empty_panel_text,
    require_replications,
    series_of,
    why_no_values,
)
from sigmalab.harness.publish.shares import exact_bound
from sigmalab.harness.summary.samples import Samples

DELTAS = np.linspace(-5, 5, 41)
#: Each curve has a marker at every fourth δ, and the curves take turns.
_MARKER_STEP = 4
_UNKNOWN = np.full((2, DELTAS.size), np.nan)


def power(sample: Sample, adjusted: bool) -> Array:
    """Return the share of intervals that exclude truth + δσ/√n at each δ, and its MCSE.

    If `adjusted`, the intervals take the critical value with which they cover at their level.
    """
    if np.isnan(sample.ideal_error) or not sample.has_sides:
        return _UNKNOWN
    wrong_values = sample.target + DELTAS * sample.ideal_error
    if not adjusted:
        return np.array([mcse.proportion(~covers(sample.low, sample.high, value)) for value in wrong_values]).T
    critical, _ = critical_value(sample)
    if not np.isfinite(critical):
        return _UNKNOWN
    return np.array([mcse.proportion(sample.t_statistics(value) > critical) for value in wrong_values]).T


def _curve(cell: pd.DataFrame, sample: Sample | None, label: str, slot: int, adjusted: bool) -> Series:
    """Return one cell's curve. Its failures are counted at δ = 0, where the power is its rejection rate."""
    size = series_of(cell, "rejection", label, slot, x=0.0).points
    shares, errors = power(sample, adjusted) if sample and np.isfinite(size.y).all() else _UNKNOWN
    return Series(
        label,
        slot,
        DELTAS,
        shares,
        errors,
        bound=[exact_bound(share, cell["reps"].iloc[0]) for share in shares],
        failures=np.where(DELTAS == 0, size.failures, 0),
        failed=np.where(DELTAS == 0, size.failed, False),
    )


def _references(level: float) -> list[Reference]:
    z = ndtri((1 + level) / 2)
    return [
        Reference(r"$\sigma$ known", DELTAS, ndtr(DELTAS - z) + ndtr(-DELTAS - z)),
        Reference("nominal", y=1 - level),
    ]


@kind("power", "the chance of excluding a wrong mean")
def power_curves(asked: Request) -> list[Panel]:
    result, chosen, adjusted = asked.result, asked.arrangement, asked.adjusted
    require_replications(result)
    sheet, lines = Sheet(result), chosen.line_factors
    sheet.group_all([*lines, *chosen.panels])
    panels = []
    with Samples(result) as samples:
        for title, rows, process in sheet.facets(Arrangement(None, lines, chosen.panels).panel_factors()):
            series = []
            for turn, (label, slot, cell) in enumerate(sheet.lines(rows, lines)):
                curve = _curve(cell, samples.at(*sheet.stored.loc[cell.index[0]]), label, slot, adjusted)
                series.append(replace(curve, marked=slice(turn % _MARKER_STEP, None, _MARKER_STEP)))
            panel = Panel(
                title,
                r"Distance $\delta$, in $\sigma/\sqrt{n}$",
                "Size-adjusted power" if adjusted else "Power",
                series,
                _references(rows["level"].iloc[0]),
                linear_x=True,
                shared=sheet.shared(lines),
                aliases=sheet.aliases(lines),
                process=process,
                why_empty=empty_panel_text(rows),
            )
            panels.append(panel)
    if all(panel.is_empty for panel in panels):
        raise ValueError(
            f"there is no power to draw ({why_no_values(sheet.frame)}): it needs intervals for a scalar mean, and the "
            "true mean and σ². The figure `rejection` shows the size of any test."
        )
    return panels
