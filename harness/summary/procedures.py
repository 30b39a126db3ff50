"""What a result says of its sequential procedures: which they are, their precisions, and their own levels."""

import xarray as xr

from sigmalab.harness.compute.measures import described
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.store.view import View

#: What the papers report of a sequential procedure.
PAPERS_MEASURES = ("coverage", "total_sample_size", "half_length", "half_length_variance", "budget_exhausted")


def procedures(result: xr.Dataset) -> dict[str, Method]:
    """Return the sequential estimators, by their labels."""
    return {label: method for label, method in View(result).methods("estimator").items() if method.is_sequential}


def is_sequential(result: xr.Dataset) -> bool:
    """Return whether every estimator is a sequential procedure."""
    return len(procedures(result)) == result.sizes["estimator"]


def precisions(result: xr.Dataset) -> list[str]:
    """Return the coordinates in which some estimator has a target."""
    columns = (View(result).option_column("estimator", option) for option in ("relative", "half_width"))
    return [column for column in columns if column and result[column].notnull().any()]


def depends_on_level(result: xr.Dataset, measure: str) -> bool:
    """Return whether a measure differs by level. Any does where each level has rules of its own."""
    return described(measure).by_level or any(method.follows_levels for method in procedures(result).values())


def at_distinct_levels(result: xr.Dataset, *measures: str) -> xr.Dataset:
    """Return the result at its first level alone, if these measures are the same at all."""
    return result if any(depends_on_level(result, measure) for measure in measures) else result.isel(level=[0])
