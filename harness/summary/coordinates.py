"""The coordinates that hold the methods' names and options, and which of two options gets a name that both have."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sigmalab.conf.component import brief
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.compute.records import FIELDS, LEVEL_FIELDS, VECTOR_FIELDS
from sigmalab.harness.store.results import AXES

#: The names that the files of a result use themselves. An option with one of them gets its axis as a prefix.
TAKEN = {
    *AXES,
    *FIELDS,
    *LEVEL_FIELDS,
    *VECTOR_FIELDS,
    *MEASURES,
    *("rep", "failures", "unanswered", "reason", "note", "checksum"),
}
#: The coordinate of the processes' groups, and what joins the groups of one that joined results put in several.
GROUP, GROUP_SEPARATOR = "group", " + "


class Labelled(NamedTuple):
    """A process or an estimator on its axis."""

    label: str
    own_label: str
    options: Mapping[str, Any]
    is_plugin: bool


def method_coordinates(axes: Mapping[str, Sequence[Labelled]]) -> dict[str, Any]:
    """Return the labels, the names and the options of the processes and the estimators, as coordinates.

    Where both axes have an option of one name, the estimators' gets a prefix. But an option that no process states
    leaves the plain name to a plug-in estimator, so that giving processes a new option never takes a user's coordinate.
    """
    left_to_plugins = _stated_options([method for method in axes["estimator"] if method.is_plugin])
    left_to_plugins -= _stated_options(axes["process"]) | TAKEN | {GROUP}
    coords: dict[str, Any] = {dim: [method.label for method in methods] for dim, methods in axes.items()}
    for dim, methods in axes.items():
        coords[f"{dim}_name"] = dim, [method.own_label.partition("(")[0] for method in methods]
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


def _stated_options(methods: Sequence[Labelled]) -> set[str]:
    """Return the options that appear in some label: those that are always shown, or are not at their default."""
    return {option for method in methods for option in re.findall(r"(?:\(|, )(\w+)=", method.own_label)}


def _column(values: list[Any]) -> Array:
    """Return numbers if all values are numbers, and else text. A method that lacks the option has NaN or ""."""
    given = [value for value in values if value is not None]
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in given):
        return np.array([math.nan if value is None else value for value in values], float)
    return np.array(["" if value is None else brief(value) for value in values])
