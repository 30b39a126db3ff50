"""What a table or a figure can show: a measure, or any other numeric variable of the Dataset."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from sigmalab.conf.common.parameters import unknown
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES, SECONDS, Failed, Kind, Measure, Variable
from sigmalab.harness.publish.typeset import users_text
from sigmalab.harness.store.view import AXES, ResultKind, View, long_name
from sigmalab.harness.summary.grids import long_names, measure_of


def measure_named(name: str, result: xr.Dataset) -> str:
    """Return a measure or a variable that the result has. A comparison also goes by the name of what it compares."""
    known = COMPARISONS if View(result).kind is ResultKind.COMPARISON else MEASURES
    found = next((key for key, measure in known.items() if name in (key, measure.of)), None)
    if found == SECONDS and found not in result:
        raise ValueError("this result has no seconds: run its study again with timing=true.")
    if found:
        return found
    if name in result.data_vars or f"{name}_exact" in result.data_vars:
        return _variable(name, result)
    raise unknown("measure", name, dict.fromkeys([*known, *map(measure_of, result.data_vars)]))


def _variable(name: str, result: xr.Dataset) -> Variable:
    variable = Variable(name)
    variable.parts = name, f"{name}_mcse", f"{name}_exact"
    if name.endswith("_exact") or not (View(result).reps or f"{name}_exact" in result):
        variable.parts = "", "", name  # these values can only have come from theory
    arrays = [result[part] for part in variable.parts if part in result]
    for array in arrays:
        if array.dtype.kind not in "biuf":
            raise ValueError(f"{array.name} does not hold numbers, so it cannot be drawn or tabulated.")
        if others := [str(dim) for dim in array.dims if dim not in AXES]:
            raise ValueError(f"{array.name} has the dimension {others[0]}: reduce it to one value for each cell.")
    title = users_text(_own_name(arrays[0]) or name.replace("_", " "))
    variable.measure = Measure(
        name,
        lambda sample: None,
        title,
        Kind.SIGNED if any((array < 0).any() for array in arrays) else Kind.SIZE,
        axis=title[:1].upper() + title[1:] if title[:2].isalpha() else title,
        short=name,
        by_level=any("level" in array.dims for array in arrays),
        failed=Failed.UNSAID,
    )
    return variable


def _own_name(array: xr.DataArray) -> str:
    """Return a variable's own long_name. In xarray's arithmetic, n × MSE inherits that of the MSE."""
    words = long_name(array)
    owners = {text: name for measure in (MEASURES | COMPARISONS).values() for name, text in long_names(measure).items()}
    return words if owners.get(words, array.name) == array.name else ""


def _parts(measure: str) -> tuple[str, str, str]:
    return measure.parts if isinstance(measure, Variable) else (measure, f"{measure}_mcse", f"{measure}_exact")


def in_cell(row: Mapping[str, Any], measure: str) -> list[float]:
    """Return a measure's value in a cell's row, its MCSE and its exact value. What is missing is NaN."""
    return [float(row.get(part, math.nan)) for part in _parts(measure)]


def in_cells(rows: pd.DataFrame, measure: str) -> list[pd.Series]:
    """Return those three for many cells."""
    return [pd.Series(rows.get(part, math.nan), rows.index, float) for part in _parts(measure)]
