"""The replications behind a result, read when they are used, from a file that may since have grown or been replaced."""

import contextlib
import functools
import itertools
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.records import FIELDS, LEVEL_FIELDS, VECTOR_FIELDS
from sigmalab.harness.store.axes import with_all_axes
from sigmalab.harness.store.identity import Identity, differences, edited, vectors_of
from sigmalab.harness.store.methods import ROLES, own_labels
from sigmalab.harness.store.replication_file import checksum, fields_of
from sigmalab.harness.store.results import AXES, CELL, REPLICATIONS, Result, attribute, open_stored


class NoReplicationsError(ValueError):
    pass


class Source:
    """Finds a result's cells in the file as it now is, and makes sure that they are the result's own.

    No handle is held between reads, so the file can always be replaced.
    """

    def __init__(self, result: xr.Dataset) -> None:
        #: A run with no `out` keeps its folder for as long as this very object is referred to.
        self.folder: str = result.encoding.get("folder", "")
        if not self.folder and "source" in result.encoding:  # opened with plain xarray
            self.folder = str(Path(result.encoding["source"]).resolve().parent)
        if not self.folder or not self.path.is_file():
            raise NoReplicationsError(
                f"this needs the study's {REPLICATIONS}: pass its folder, or a result from run() or load()."
            )
        self.identity: Identity = json.loads(result.attrs["identity"])
        self._chosen = {dim: result[dim].values.tolist() for dim in AXES}
        for role in ROLES:
            self._chosen[role] = own_labels(self.identity, role, self._chosen[role])
        self._checksums = json.loads(result.attrs.get("checksums", "null"))
        self._seen: tuple[int, ...] = ()
        with open_stored(self.path) as file:
            self._locate(file)

    @property
    def path(self) -> Path:
        return Path(self.folder, REPLICATIONS)

    def _places(self, identity: Identity, chosen: dict[str, Any]) -> list[list[int]]:
        indices = {dim: {value: i for i, value in enumerate(identity[dim])} for dim in AXES}
        return [[indices[dim][value] for value in chosen[dim]] for dim in AXES]

    def _locate(self, file: h5py.File) -> None:
        sums, status = file["checksum"][...], os.stat(self.path)
        if (state := (status.st_ino, status.st_mtime_ns, status.st_size, hash(sums.tobytes()))) == self._seen:
            return
        theirs = attribute(file, "identity")
        if differences(self.identity, theirs) or not self._holds_ours(file, theirs, sums):
            raise ValueError(f"{self.path} has been replaced since: load the result again, or finish the run.")
        self._where, self._seen = self._places(theirs, self._chosen), state

    def _holds_ours(self, file: h5py.File, theirs: Identity, sums: Array) -> bool:
        ours, reps = self.identity, self.identity["reps"]
        here, there = self._places(ours, self._chosen), self._places(theirs, self._chosen)
        levels = self._places(theirs, self._chosen | {"level": ours["level"]})[3]
        same_rows = reps == theirs["reps"] and ours["level"] == theirs["level"]
        found, vectors = {}, vectors_of(theirs)
        for index in np.ndindex(*map(len, here[:3])) if reps else ():
            place = tuple(axis[i] for axis, i in zip(there, index, strict=False))
            cell = np.ravel_multi_index([axis[i] for axis, i in zip(here, index, strict=False)], self._shape)
            found[int(cell)] = int(sums[place]) if same_rows else checksum(file, place, levels, reps, vectors[place[0]])
        if self._checksums is None:  # format 1 has none: go by the plug-ins' digests, and from now on by these
            self._checksums = found
            return not any(edited(ours[dim][key], theirs[dim][key]) for dim in ROLES for key in self._chosen[dim])
        return all(self._checksums[cell] == value for cell, value in found.items())

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(len(self.identity[dim]) for dim in CELL)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Callable[[str, tuple[int, ...]], Array]]:
        """For many reads: yields a function of a field's name and a place on the result's four axes."""
        with open_stored(self.path) as file:
            self._locate(file)
            fields, reps = fields_of(file), slice(self.identity["reps"])

            def read(name: str, index: tuple[int, ...]) -> Array:
                place = [axis[i] for axis, i in zip(self._where, index, strict=True)]
                return fields[name][(*place[: fields[name].ndim - 1], reps)]

            yield read

    def read(self, name: str, key: tuple[Any, ...]) -> Array:
        """`key` has a slice or a number for each axis, and last for the replications."""
        with open_stored(self.path) as file:
            self._locate(file)
            picked = [np.asarray(axis, int)[part] for axis, part in zip(self._where, key[:-1], strict=False)]
            reps = range(self.identity["reps"])[key[-1]]
            stretch = slice(reps.start, reps.stop, reps.step) if isinstance(reps, range) else reps
            axes, variable = [np.atleast_1d(axis) for axis in picked], file[name]
            rows = [variable[(*place, stretch)] for place in itertools.product(*axes)]
        shape = [len(axis) for axis in (*picked, reps) if isinstance(axis, range) or np.ndim(axis)]
        return np.array(rows, float).reshape(shape)


class _Field(BackendArray):
    def __init__(self, source: Source, name: str, shape: tuple[int, ...]) -> None:
        self.source, self.name, self.shape, self.dtype = source, name, shape, np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        read = functools.partial(self.source.read, self.name)
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, read)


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
    result = with_all_axes(result)
    source = Source(result)
    reps = source.identity["reps"]
    variables = {}
    for name in (*FIELDS, *LEVEL_FIELDS, *VECTOR_FIELDS * any(vectors_of(source.identity))):
        dims = AXES if name in LEVEL_FIELDS else CELL
        field = _Field(source, name, (*(result.sizes[dim] for dim in dims), reps))
        variables[name] = xr.Variable((*dims, "rep"), indexing.LazilyIndexedArray(field))
    return xr.Dataset(variables, result.coords, result.attrs).assign_coords(rep=np.arange(reps, dtype=np.int32))
