"""Open stored results. Nothing here runs a process, an estimator or a plug-in."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

import sigmalab.conf
from sigmalab.harness.files import RANDOM_NAME, user_path
from sigmalab.harness.store import netcdf
from sigmalab.harness.store.view import Origin, View, located

#: Format 2 adds two fields to a replication of vector output. What has no vectors is still written as format 1.
FORMAT_VERSION = 2
RESULTS, REPLICATIONS, CHECKPOINTS = "results.nc", "replications.nc", "checkpoints"
#: In the folder of checkpoints: the identity of the unfinished run, and the pattern of its finished tasks.
PLAN, BLOCKS = "study.json", f"{RANDOM_NAME}.block"
#: The result of the bundled benchmark, which goes by that name. Its replications are too large to ship.
STANDINGS = Path(sigmalab.conf.__file__).resolve().parent / "standings" / "benchmark"
#: The results in a folder of them lie fewer than this many levels down.
_SWEEP_DEPTH = 5
Result = xr.Dataset | str | os.PathLike[str]


class NewerFormatError(ValueError):
    """A file was written by a later release, in a format that this one cannot read."""


class ForeignError(ValueError):
    """A file was not written by sigmalab."""


def format_for(vector: bool) -> int:
    """Return the oldest format that can hold a study."""
    return 2 if vector else 1


def check_format(attributes: Mapping[Any, Any], path: Path) -> None:
    if "format_version" not in attributes:
        raise ForeignError(f"{path} was not written by sigmalab.")
    if (version := int(np.asarray(attributes["format_version"]).item())) > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, which is newer than this sigmalab reads "
            f"(up to {FORMAT_VERSION}): upgrade sigmalab."
        )


@contextlib.contextmanager
def open_stored(path: Path) -> Iterator[h5py.File]:
    """Open one of our files through Python. HDF5's own driver wants locks, and clashes with the user's handles."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        try:
            stored = stack.enter_context(h5py.File(file, "r"))
            attributes = {key: stored.attrs[key] for key in stored.attrs if key == "format_version"}
        except Exception as error:  # HDF5 has many ways to say that a file is damaged
            raise _unreadable(path, error) from None
        check_format(attributes, path)
        yield stored


def _unreadable(path: Path, error: Exception) -> ValueError:
    first_line = str(error).partition("\n")[0]
    return ValueError(f"{path} cannot be read as a result: {first_line:.120}")


def read_results(path: Path) -> xr.Dataset:
    try:
        result = netcdf.from_bytes(path.read_bytes())
    except Exception as error:
        raise _unreadable(path, error) from None
    check_format(result.attrs, path)
    return located(result, Origin(path.resolve().parent))


def is_shipped(result: xr.Dataset) -> bool:
    """Return whether a result is the standings that come with sigmalab."""
    return View(result).origin.folder == STANDINGS


def results_in(name: str | os.PathLike[str]) -> list[str | os.PathLike[str]]:
    """Return the results that a folder of them stands for, in the order of their numbers. Any other name is one."""

    def folders_with(*marks: str) -> set[Path]:
        found = (file for mark in marks for depth in range(1, _SWEEP_DEPTH) for file in path.glob("*/" * depth + mark))
        return {file.parent for file in found}

    path = user_path(name)
    if str(name) == STANDINGS.name or (path / RESULTS).exists() or (path / CHECKPOINTS).exists():
        return [name]
    runs = folders_with(RESULTS) | {scratch.parent for scratch in folders_with(f"{CHECKPOINTS}/{PLAN}")}
    if not runs:
        return [name]
    for job in sorted(folders_with(".hydra") - runs - {parent for run in runs for parent in run.parents}):
        warnings.warn(f"the job in {job} left no result, so its cells are missing.", stacklevel=2)
    return [*sorted(runs, key=lambda run: re.sub(r"\d+", lambda number: number[0].zfill(20), str(run)))]


def as_stored(result: Result) -> xr.Dataset:
    """Return a result with just the measures that its file has."""
    if isinstance(result, xr.Dataset):
        return result
    path = user_path(result)
    if str(result) == STANDINGS.name:
        if (path / RESULTS).exists():
            warnings.warn(f"{result} is taken as your folder, and not as the shipped standings.", stacklevel=2)
        else:
            path = STANDINGS
    file = path
    if path.is_dir():
        file = path / RESULTS
    elif path.name == REPLICATIONS:
        file = path.with_name(RESULTS)
    unfinished = any((file.parent / CHECKPOINTS).glob(BLOCKS))
    if not file.is_file():
        if unfinished or (file.parent / CHECKPOINTS / PLAN).exists():
            raise ValueError(f"the run in {path} is unfinished: repeat its command to resume it.")
        raise ValueError(f"there is no result at {path}: give the folder that `sigmalab run` wrote.")
    if unfinished:
        warnings.warn(f"{file.parent} also holds an unfinished run; this is the last finished result.", stacklevel=2)
    return read_results(file)
