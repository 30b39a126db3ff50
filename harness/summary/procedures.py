"""What a result says of its sequential procedures: which they are, their precisions, and their own levels."""

import xarray as xr

from sigmalab.harness.compute.measures import described
from sigmalab.harness.store.axes import option_column
from sigmalab.harness.store.methods import StoredMethod, stored_methods

#: What the papers report of a sequential procedure.
PAPERS_MEASURES = ("coverage", "total_sample_size", "half_length", "half_length_variance", "budget_exhausted")


def procedures(result: xr.Dataset) -> dict[str, StoredMethod]:
    """Return the sequential estimators, by their labels."""
    if "estimator_level" not in result.coords:  # each of them has that option
        return {}
    return {label: method for label, method in stored_methods(result, "estimator").items() if method.is_sequential}


def is_sequential(result: xr.Dataset) -> bool:
    """Return whether every estimator is a sequential procedure."""
    return len(procedures(result)) == result.sizes["estimator"]


def precisions(result: xr.Dataset) -> list[str]:
    """Return the coordinates in which some estimator has a target."""
    columns = (option_column(result, "estimator", option) for option in ("relative", "half_width"))
    return [column for column in columns if column and result[column].notnull().any()]


def depends_on_level(result: xr.Dataset, measure: str) -> bool:
    """Return whether a measure differs by level. Any does where each level has rules of its own."""
    return described(measure).by_level or any(method.follows_levels for method in procedures(result).values())


def at_distinct_levels(result: xr.Dataset, measure: str) -> xr.Dataset:
    """Return the result at its first level alone, if a measure is the same at all."""
    return result if depends_on_level(result, measure) else result.isel(level=[0])


def at_level_of(rules: dict[str, StoredMethod], label: str, other: str) -> str:
    """Return the label of the rule that stands for `other` at the level of `label`, if both follow the levels."""
    if not all(each in rules and rules[each].follows_levels for each in (label, other)):
        return other
    wanted = rules[other].apart_from_level, rules[label].options["level"]
    return next(
        (each for each, rule in rules.items() if (rule.apart_from_level, rule.options["level"]) == wanted), other
    )
