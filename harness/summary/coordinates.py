"""The coordinates that hold the methods' names and options, and which of two options gets a name that both have."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.common.component import brief
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.summary.grids import measure_of

#: The names that results used themselves when they were released. An option with one of them gets its axis as a prefix.
#: Never add to them: that would rename a user's coordinate. A later measure gives way instead.
TAKEN = {
    *("process", "estimator", "n", "level", "rep", "failures", "unanswered", "reason", "note", "checksum"),
    *("point", "sigma2", "df", "flags", "extra_draws", "low", "high", "sigma2_error", "point_error"),
    *("sigma2_mean", "bias", "variance", "mse", "rmse", "relative_bias", "relative_rmse", "point_bias", "point_mse"),
    *("sample_size", "total_sample_size", "batch_size_used", "warmup_cut", "budget_exhausted", "too_short", "replaced"),
    *("coverage", "coverage_conditional", "sigma2_coverage", "rejection", "miss_low", "miss_high", "interval_score"),
    *("half_length", "half_length_sd", "half_length_variance", "relative_length", "failure_rate", "seconds"),
    *("critical_value", "critical_value_squared"),
}
#: The coordinate of the processes' groups, and what joins the groups of one that joined results put in several.
GROUP, GROUP_SEPARATOR = "group", " + "


def method_coordinates(axes: Mapping[str, Sequence[Method]]) -> dict[str, Any]:
    """Return the labels, the names and the options of the processes and the estimators, as coordinates.

    Where both axes have an option of one name, the estimators' gets a prefix. But an option that no process states
    leaves the plain name to a plug-in estimator, so that giving processes a new option never takes a user's coordinate.
    """
    left_to_plugins = _stated_options([method for method in axes["estimator"] if method.is_plugin])
    left_to_plugins -= _stated_options(axes["process"]) | TAKEN | {GROUP}
    coords: dict[str, Any] = {dim: [method.label for method in methods] for dim, methods in axes.items()}
    for dim, methods in axes.items():
        coords[f"{dim}_name"] = dim, [method.name for method in methods]
        for option in dict.fromkeys(option for method in methods for option in method.options):
            column = dim, _column([method.options.get(option) for method in methods])
            prefixed = f"{dim}_{option}"
            if option in coords or option in TAKEN or (dim == "process" and option in left_to_plugins):
                coords[f"{prefixed}_" if prefixed in coords else prefixed] = column
                continue
            coords[option] = column
            if f"process_{option}" in coords:  # programs that know it by its prefix still find it
                coords[prefixed] = column
    return coords


def with_options_aside(result: xr.Dataset) -> xr.Dataset:
    """Give a prefix to each option that has the name of a measure, so that there is room for both."""
    clashes = [str(name) for name in result.coords if measure_of(name) in MEASURES]
    return result.rename({name: f"{result[name].dims[0]}_{name}" for name in clashes}) if clashes else result


def _stated_options(methods: Sequence[Method]) -> set[str]:
    """Return the options that appear in some label: those that are always shown, or are not at their default."""
    return {option for method in methods for option in method.own.options}


def _column(values: list[Any]) -> Array:
    """Return numbers if all values are numbers, and else text. A method that lacks the option has NaN or ""."""
    given = [value for value in values if value is not None]
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in given):
        return np.array([math.nan if value is None else value for value in values], float)
    return np.array(["" if value is None else brief(value) for value in values])
