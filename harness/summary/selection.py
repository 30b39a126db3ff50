"""From what a user passes to a result with all its axes and measures, and to the cells that they pick."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.formula import canonical
from sigmalab.conf.parameters import show, unknown
from sigmalab.harness.store.axes import with_all_axes
from sigmalab.harness.store.results import CELL, Result
from sigmalab.harness.summary.joining import join
from sigmalab.harness.summary.loading import up_to_date

Results = Result | Sequence[Result]


def whole(results: Results) -> xr.Dataset:
    if isinstance(results, xr.Dataset | str | os.PathLike):
        return up_to_date(with_all_axes(results))
    if not (parts := [whole(result) for result in results]):
        raise ValueError("there is no result: give one, or a list of them.")
    return join(parts) if len(parts) > 1 else parts[0]


def subset(result: Results, where: Mapping[str, Any] | None) -> xr.Dataset:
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
            if key.endswith(("batch_size", "terms")):
                word = canonical(word) or word
            matches = np.any(np.array(words) == word, axis=0)
            if not matches.any():
                raise unknown(key, word, dict.fromkeys(w for column in words for w in column if w not in ("nan", "")))
            keep |= matches
        dataset = dataset.isel({dataset[key].dims[0]: keep})
    return dataset
