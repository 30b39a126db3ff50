"""The power of the test that an interval is: its chance of excluding a wrong value."""

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.measures import Sample, covers, critical_value
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference
from sigmalab.harness.publish.figures.kinds.measures import Arrangement, Sheet
from sigmalab.harness.store.replications import AXES
from sigmalab.harness.summary.samples import Samples

DELTAS = np.linspace(-5, 5, 41)


def power(sample: Sample, adjusted: bool) -> Array:
    """The share that exclude truth + δσ/√n, and its MCSE. If `adjusted`, by the critical value that gives the level."""
    if np.isnan(sample.ideal_error) or not sample.has_sides:
        return np.full((2, DELTAS.size), np.nan)
    wrong = sample.target + DELTAS * sample.ideal_error
    if not adjusted:
        return np.array([mcse.proportion(~covers(sample.low, sample.high, value)) for value in wrong]).T
    critical = critical_value(sample)[0]
    if not np.isfinite(critical):
        return np.full((2, DELTAS.size), np.nan)
    return np.array([mcse.proportion(sample.t_statistics(value) > critical) for value in wrong]).T


def power_panels(result: xr.Dataset, chosen: Arrangement, adjusted: bool) -> list[Panel]:
    if not result.attrs["reps"]:
        raise ValueError("this figure needs replications, and the study has reps=0.")
    sheet, lines = Sheet(result), chosen.line_factors
    cells = sheet.frame[list(AXES)].copy()
    for factor in (*lines, *chosen.panels):
        sheet.check(factor)
        sheet.group_by(factor)
    sheet.frame["x0"] = 0.0
    by = [dim for dim in AXES if dim not in lines] + [factor for factor in chosen.panels if factor not in AXES]
    panels = []
    with Samples(result) as samples:
        for title, rows in sheet.facets(by):
            series = sheet.series(rows, "rejection", lines)
            for i, (one, (_, part)) in enumerate(zip(series, rows.groupby(lines, sort=False), strict=True)):
                sample = samples.at(*cells.loc[part.index[0]])
                ran = sample is not None and np.isfinite(one.y).all()
                one.y, one.error = power(sample, adjusted) if sample and ran else (np.nan, np.nan)
                one.x, one.exact, one.every, one.marks = (
                    DELTAS,
                    np.nan,
                    (i % 4, 4),
                    np.where(DELTAS == 0, one.marks, ""),
                )
            z, alpha = ndtri((1 + rows["level"].iloc[0]) / 2), 1 - rows["level"].iloc[0]
            ideal = Reference(r"$\sigma$ known", DELTAS, ndtr(DELTAS - z) + ndtr(-DELTAS - z))
            labels = r"Distance $\delta$, in $\sigma/\sqrt{n}$", "Size-adjusted power" if adjusted else "Power"
            references = [ideal, Reference("nominal", y=alpha)]
            panels.append(Panel(title, *labels, series, references, linear_x=True, shared=sheet.shared(lines)))
    return panels
