"""Open stored results. Nothing here runs a process, an estimator or a plug-in."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.parameters import show, unknown
from sigmalab.harness.store.identity import differences

FORMAT_VERSION = 1
CELL = ("process", "estimator", "n")
RESULTS, REPLICATIONS, CHECKPOINTS = "results.nc", "replications.nc", "checkpoints"
Result = xr.Dataset | str | os.PathLike[str]


class NewerFormatError(ValueError):
    pass


def check_format(attributes: Mapping[Any, Any], path: Path) -> None:
    if "format_version" not in attributes:
        raise ValueError(f"{path} was not written by sigmalab.")
    if int(attributes["format_version"]) > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {attributes['format_version']}, which is newer than this sigmalab reads "
            f"(up to {FORMAT_VERSION}): upgrade sigmalab."
        )


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    # With a Dask client about, xarray would ask its scheduler for a lock on our buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext():
        # Encodings remember the longest label that was loaded, and would silently cut a longer one.
        return bytes(dataset.drop_encoding().to_netcdf(engine="h5netcdf"))


def open_stored(path: Path) -> xr.Dataset:
    try:
        dataset = xr.open_dataset(path, engine="h5netcdf", cache=False)
    except Exception as error:  # HDF5 has many ways to say that a file is damaged
        raise ValueError(f"{path} cannot be read as a result: {str(error).splitlines()[0][:120]}") from None
    try:
        check_format(dataset.attrs, path)
    except ValueError:
        dataset.close()
        raise
    return dataset


def read_results(path: Path) -> xr.Dataset:
    with open_stored(path) as dataset:
        result = dataset.load().drop_encoding()
    result.encoding["folder"] = str(path.resolve().parent)
    return result


def load(result: Result) -> xr.Dataset:
    """The measures of a finished study.

    Parameters
    ----------
    result
        A result's folder, or its results.nc. A Dataset is returned as it is.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> _ = run(processes="ar1", n=200, reps=50, out="results/tiny", figures=False, progress=False)
    >>> int(load("results/tiny").attrs["reps"])
    50
    """
    if isinstance(result, xr.Dataset):
        return result
    path = Path(result).expanduser()
    file = path / RESULTS if path.is_dir() else path.with_name(RESULTS) if path.name == REPLICATIONS else path
    unfinished = any((file.parent / CHECKPOINTS).glob("*"))
    if not file.is_file():
        if unfinished:
            raise ValueError(f"the run in {path} is unfinished: repeat its command to resume it.")
        raise ValueError(f"there is no result at {path}: give the folder that `sigmalab run` wrote.")
    if unfinished:
        warnings.warn(f"{file.parent} also holds an unfinished run; this is the last finished result.", stacklevel=2)
    return read_results(file)


def whole(result: Result) -> xr.Dataset:
    """A result with all four dimensions, though a selection such as `.sel(n=1000)` has dropped some."""
    dataset = load(result)
    encoding = dataset.encoding
    for dim in (*CELL, "level"):
        if dim not in dataset.coords:
            raise ValueError(f"this Dataset has no {dim}: pass a study's result, or a selection from one.")
        if dim not in dataset.dims:
            dataset = dataset.expand_dims(dim)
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


def load_replications(result: Result) -> xr.Dataset:
    """Every replication behind a result, or behind a selection from one. Values are read when they are used.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(processes="ar1", estimators=["bm", "obm"], n=200, reps=50, progress=False)
    >>> load_replications(result)["sigma2"].shape
    (1, 2, 1, 50)
    """
    result = whole(result)
    path = Path(result.encoding.get("folder", ""), REPLICATIONS)
    if "folder" not in result.encoding and "source" in result.encoding:  # opened with plain xarray
        path = Path(result.encoding["source"]).with_name(REPLICATIONS)
    elif "folder" not in result.encoding or not path.is_file():
        raise ValueError(f"this needs the study's {REPLICATIONS}: pass its folder, or a result from run() or load().")
    stored = open_stored(path)
    ours, theirs = (json.loads(dataset.attrs["identity"]) for dataset in (result, stored))
    if differences(ours, theirs):
        stored.close()
        raise ValueError(f"{path} now belongs to another study: load the result again, or finish the run.")
    # The study may have grown, or renamed a method, since this result was loaded.
    chosen: dict[str, Any] = {"n": result["n"].values, "level": result["level"].values}
    for dim in CELL[:2]:
        renamed = {entry["label"]: theirs[dim][key]["label"] for key, entry in ours[dim].items()}
        chosen[dim] = [renamed[label] for label in result[dim].values]
    extras = ["checksum", *(name for name in stored.coords if name not in stored.dims)]
    selected = stored.drop_vars(extras).sel(chosen).isel(rep=slice(ours["reps"])).assign_coords(result.coords)
    selected.set_close(stored.close)
    return selected
