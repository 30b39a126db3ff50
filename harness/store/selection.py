"""Pick cells from a result."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.parameters import show, unknown
from sigmalab.harness.store.results import CELL, Result, load


def _owner(result: xr.Dataset, coordinate: str) -> str:
    """The axis that a method's name or option belongs to. A process's option has first claim to a name."""
    entries = json.loads(result.attrs["config"])["process"]
    options = {option for entry in entries for options in entry.values() for option in options}
    return "process" if coordinate in options or coordinate.startswith("process_") else "estimator"


def option_column(result: xr.Dataset, dim: str, option: str) -> str | None:
    """The coordinate that holds an option of the processes, or of the estimators, if any has it."""
    names = (f"{dim}_{option}", option)
    return next((name for name in names if name in result.coords and result[name].dims == (dim,)), None)


def whole(result: Result) -> xr.Dataset:
    """A result with all four dimensions, though a selection such as `.sel(n=1000)` has dropped some."""
    dataset = load(result)
    encoding = dataset.encoding
    for dim in (*CELL, "level"):
        if dim not in dataset.coords:
            raise ValueError(f"this Dataset has no {dim}: pass a study's result, or a selection from one.")
        if dim not in dataset.dims:
            dataset = dataset.expand_dims(dim)
    for name in [str(name) for name, coordinate in dataset.coords.items() if not coordinate.ndim]:
        if dataset.sizes[owner := _owner(dataset, name)] == 1:
            dataset = dataset.assign_coords({name: (owner, dataset[name].values[None])})
    dataset.encoding = encoding
    return dataset


def subset(result: Result, where: Mapping[str, Any] | None) -> xr.Dataset:
    """The cells whose coordinates have the given values. A method goes by its label or its name.

    An option, such as `phi`, does not rule out the methods that lack it.
    """
    dataset = whole(result)
    for key, wanted in (where or {}).items():
        if key not in dataset.coords or dataset[key].ndim != 1:
            raise unknown("coordinate", key, map(str, dataset.coords))
        columns = [dataset[key].values, *([dataset[f"{key}_name"].values] if key in CELL[:2] else [])]
        words = [[show(value) for value in column.tolist()] for column in columns]
        keep = np.isin(words[0], ["nan", ""])
        for value in wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]:
            word = show(value.item() if isinstance(value, np.generic) else value)
            matches = np.any(np.array(words) == word, axis=0)
            if not matches.any():
                raise unknown(key, word, dict.fromkeys(w for column in words for w in column if w not in ("nan", "")))
            keep |= matches
        dataset = dataset.isel({dataset[key].dims[0]: keep})
    return dataset
