"""The replications behind a result, read when they are used, from a file that may since have grown or been replaced."""

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sigmalab.conf.common.parameters import keywords
from sigmalab.estimators.paths import Array
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.provenance.judge import Verdict, compare_code
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store.replication_file import checksum, field_dimensions, fields_of
from sigmalab.harness.store.results import REPLICATIONS, Result, as_stored, open_stored
from sigmalab.harness.store.view import AXES, CELL, View, identity_in, with_all_axes


class NoReplicationsError(ValueError):
    """A result has no file of replications beside it."""


class Source:
    """Finds a result's cells in the file as it now is, and makes sure that they are the result's own.

    No handle is held between reads, so the file can always be replaced.
    """

    def __init__(self, result: xr.Dataset) -> None:
        view = View(result)
        self._origin = view.origin  # which keeps a temporary folder
        self.path = Path(view.origin.folder or "", REPLICATIONS)
        if not view.origin.folder or not self.path.is_file():
            raise NoReplicationsError(
                f"this needs the study's {REPLICATIONS}: pass its folder, or a result from run() or load()."
            )
        self.identity = view.identity
        self._checksums: list[int] | dict[int, int] | None = view.checksums
        self._chosen = {dim: view.own_values(dim) for dim in AXES}
        #: The state of the file when it was last found to hold the result's cells.
        self._seen: tuple[int, ...] = ()
        with open_stored(self.path) as file:
            self._locate(file)

    def _locate(self, file: h5py.File) -> None:
        """Find the result's cells in the file, unless that has not changed since they were last found."""
        checksums = file["checksum"][...]
        status = os.stat(self.path)
        state = status.st_ino, status.st_mtime_ns, status.st_size, hash(checksums.tobytes())
        if state == self._seen:
            return
        theirs = identity_in(file)
        if self.identity.obstacles(theirs) or not self._holds_ours(file, theirs, checksums):
            raise ValueError(f"{self.path} has been replaced since: load the result again, or finish the run.")
        self._where = _places(theirs, self._chosen)
        self._seen = state

    def _holds_ours(self, file: h5py.File, theirs: Identity, checksums: Array) -> bool:
        found = self._checksums_in(file, theirs, checksums)
        if self._checksums is None:  # go by the plug-ins' digests this once, and from now on by what was found
            self._checksums = found
            methods = [(role, label) for role in ROLES for label in self._chosen[role]]
            pairs = (
                [each.methods[role][label].provenance for each in (self.identity, theirs)] for role, label in methods
            )
            return all(compare_code(*pair) is not Verdict.DIFFERENT for pair in pairs)
        return all(self._checksums[cell] == value for cell, value in found.items())

    def _checksums_in(self, file: h5py.File, theirs: Identity, checksums: Array) -> dict[int, int]:
        """Return the checksums of the result's cells as the file now has them, by their numbers in the result."""
        ours = self.identity
        if not ours.reps:
            return {}
        *our_places, _ = _places(ours, self._chosen)
        *their_places, levels = _places(theirs, self._chosen | {"level": ours.level})
        same_rows = ours.reps == theirs.reps and ours.level == theirs.level
        shape = [len(ours.axis(dim)) for dim in CELL]
        vectors = theirs.vectors
        found = {}
        for here, there in zip(itertools.product(*our_places), itertools.product(*their_places), strict=True):
            cell = int(np.ravel_multi_index(here, shape))
            if same_rows:
                found[cell] = int(checksums[there])
            else:
                found[cell] = checksum(file, there, levels, ours.reps, vectors[there[0]])
        return found

    @contextlib.contextmanager
    def opened(self) -> Iterator[Callable[[str, tuple[int, ...]], Array]]:
        """Hold the file open, and yield a function that reads a field at a place on the result's four axes."""
        with open_stored(self.path) as file:
            self._locate(file)
            fields = fields_of(file)
            reps = slice(self.identity.reps)

            def read(name: str, index: tuple[int, ...]) -> Array:
                place = [axis[i] for axis, i in zip(self._where, index, strict=True)]
                return fields[name][(*place[: fields[name].ndim - 1], reps)]

            yield read

    def read(self, name: str, key: tuple[int | slice, ...]) -> Array:
        """Return part of a field. `key` has an index for each of its axes, and last for the replications."""
        *cell_key, rep_key = key
        with open_stored(self.path) as file:
            self._locate(file)
            picked = [np.asarray(axis, int)[part] for axis, part in zip(self._where, cell_key, strict=False)]
            reps = range(self.identity.reps)[rep_key]
            stretch = slice(reps.start, reps.stop, reps.step) if isinstance(reps, range) else reps
            axes = [np.atleast_1d(axis) for axis in picked]
            variable = fields_of(file)[name]
            rows = [variable[(*place, stretch)] for place in itertools.product(*axes)]
        shape = [axis.size for axis in picked if axis.ndim]  # an index that is a number drops its axis
        if isinstance(reps, range):
            shape.append(len(reps))
        return np.array(rows, float).reshape(shape)


def _places(identity: Identity, chosen: Mapping[str, list]) -> list[list[int]]:
    """Return, for each of a study's four axes, where the chosen values lie on it."""
    indices = {dim: {value: i for i, value in enumerate(identity.axis(dim))} for dim in AXES}
    return [[indices[dim][value] for value in chosen[dim]] for dim in AXES]


class _Field(BackendArray):
    """One field of the replications, as an array that xarray reads from only when its values are used."""

    def __init__(self, source: Source, name: str, shape: tuple[int, ...]) -> None:
        self.source = source
        self.name = name
        self.shape = shape
        self.dtype = np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        read = functools.partial(self.source.read, self.name)
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, read)


@keywords()
def load_replications(result: Result) -> xr.Dataset:
    """Open the replications behind a result, or behind a selection from one.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder.

    Returns
    -------
    xarray.Dataset
        Each replication's point estimate, estimate of σ², interval and more, along the dimension `rep`. Values are
        read from the disk when they are used.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator=["bm", "obm"], n=200, reps=50, progress=False)
    >>> load_replications(result)["sigma2"].shape
    (1, 2, 1, 50)
    """
    result = with_all_axes(as_stored(result))
    source = Source(result)
    reps = source.identity.reps
    variables = {}
    for name, dims in field_dimensions(vector=any(source.identity.vectors)).items():
        field = _Field(source, name, (*(result.sizes[dim] for dim in dims), reps))
        variables[name] = xr.Variable((*dims, "rep"), indexing.LazilyIndexedArray(field))
    return xr.Dataset(variables, result.coords, result.attrs).assign_coords(rep=np.arange(reps, dtype=np.int32))
