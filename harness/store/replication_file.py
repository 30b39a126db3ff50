"""replications.nc, written and read a cell at a time so that memory does not grow with the study."""

import io
import json
import math
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.records import FIELDS, LEVEL_FIELDS, VECTOR_FIELDS, Records, Replicated, rows, width
from sigmalab.harness.store import netcdf
from sigmalab.harness.store.identity import keys_of, vectors_of
from sigmalab.harness.store.results import CELL, attribute, open_stored
from sigmalab.harness.study.study import Key, Place

#: When a study grows, each cell is copied in stretches of this many replications.
STRETCH = 2**16


def size_on_disk(shape: tuple[int, ...], levels: int, reps: int, vector: bool = False) -> int:
    return 8 * math.prod(shape) * width(levels, vector) * reps


class ReplicationFile:
    """HDF5 only lays the file out. The values go in by plain writes, which are fast and fail cleanly on a full disk."""

    def __init__(self, path: Path, frame: xr.Dataset, reps: int) -> None:
        self.path, self.reps, self.levels = path, reps, frame.sizes["level"]
        self.shape = tuple(frame.sizes[dim] for dim in CELL)
        self._vectors = vectors_of(json.loads(frame.attrs["identity"]))
        skeleton = netcdf.to_bytes(frame.assign_coords(rep=np.arange(reps, dtype=np.int32)))
        with path.open("wb") as file:  # HDF5 does not recover from a failed write, so see first that there is room
            file.writelines([skeleton, bytes(2**17)])
            file.truncate(len(skeleton) + 2**17 + size_on_disk(self.shape, self.levels, reps, any(self._vectors)))
            file.truncate(len(skeleton))
        dimensions: dict[str, tuple[str, ...]] = {"checksum": CELL}
        dimensions |= dict.fromkeys(FIELDS, (*CELL, "rep")) | dict.fromkeys(LEVEL_FIELDS, (*CELL, "level", "rep"))
        dimensions |= dict.fromkeys(VECTOR_FIELDS * any(self._vectors), (*CELL, "rep"))
        with path.open("r+b") as opened, h5py.File(opened, "r+") as layout:
            for name, dims in dimensions.items():
                early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                options: dict[str, Any] = {"dcpl": early, "fill_time": "never"} if reps else {}
                netcdf.add_variable(layout, name, dims, dtype="<f8", **options)
        with open_stored(path) as layout:
            self._offsets = {name: layout[name].id.get_offset() for name in dimensions}
        self._file = io.FileIO(path, "r+")

    def _seek(self, place: Place, name: str, level: int | None, rep: int) -> None:
        index = (place[0] * self.shape[1] + place[1]) * self.shape[2] + place[2]
        row = index if level is None else index * self.levels + level
        self._file.seek(self._offsets[name] + 8 * (row * self.reps + rep))

    def _write(self, values: Array) -> None:
        rest = np.ascontiguousarray(values, "<f8").data.cast("B")
        while rest:
            rest = rest[self._file.write(rest) :]

    def write(self, place: Place, start: int, records: Records) -> None:
        if start < self.reps:
            nothing = np.broadcast_to(np.nan, len(records))  # for a scalar's vector fields
            for (name, level), row in zip(
                rows(self.levels, any(self._vectors)), [*records.table, nothing, nothing], strict=False
            ):
                self._seek(place, name, level, start)
                self._write(row[: self.reps - start])

    def blank(self, place: Place) -> None:
        """Mark a cell that cannot exist."""
        for start in range(0, self.reps, STRETCH):
            self.write(place, start, Records(np.broadcast_to(np.nan, (width(self.levels), STRETCH))))

    def read(self, place: Place, name: str, level: int | None = None) -> Array:
        """One field of a cell. `level` counts only for a field that has one."""
        self._seek(place, name, level if name in LEVEL_FIELDS else None, 0)
        return np.fromfile(self._file, "<f8", self.reps)

    def seal(self, sync: bool) -> list[int]:
        """Write the cells' checksums and return them. With `sync`, see that all has reached the disk."""
        checksums = []
        for p, e, j in np.ndindex(self.shape) if self.reps else ():
            checksums.append(
                _crc(self.read((p, e, j), name, level) for name, level in rows(self.levels, self._vectors[p]))
            )
        if checksums:
            self._file.seek(self._offsets["checksum"])
            self._write(np.array(checksums, float))
        if sync:
            os.fsync(self._file.fileno())
        return checksums

    def close(self) -> None:
        self._file.close()


def _crc(parts: Iterable[Array]) -> int:
    crc = 0
    for part in parts:
        crc = zlib.crc32(part.data, crc)
    return crc


def fields_of(file: h5py.File) -> dict[str, Any]:
    return {name: file[name] for name in (*FIELDS, *LEVEL_FIELDS, *VECTOR_FIELDS) if name in file}


def _cell_rows(file: Any, place: tuple[int, ...], levels: Sequence[int], reps: slice, vector: bool) -> Iterator[Array]:
    for name, level in rows(len(levels), vector):
        yield file[name][(*place, reps) if level is None else (*place, levels[level], reps)]


def checksum(file: h5py.File, place: tuple[int, ...], levels: Sequence[int], reps: int, vector: bool) -> int:
    """What a cell's checksum would be if the file held only these levels and replications."""
    return _crc(_cell_rows(file, place, levels, slice(reps), vector))


def stored_outcomes(path: Path, damaged: set[Key]) -> Iterator[Replicated]:
    """The cells of a finished file. Those that fail their checksums are added to `damaged` instead."""
    with open_stored(path) as file:
        identity, reps, checksums = attribute(file, "identity"), file["rep"].size, file["checksum"][...]
        levels = range(len(identity["level"]))
        fields, vectors = fields_of(file), vectors_of(identity)
        for place, key in zip(np.ndindex(checksums.shape), keys_of(identity), strict=True) if reps else ():
            for start in range(0, reps, STRETCH):
                table = np.array(
                    list(_cell_rows(fields, place, levels, slice(start, start + STRETCH), vectors[place[0]]))
                )
                if not start and checksums[place] != (
                    _crc(table) if reps <= STRETCH else checksum(fields, place, levels, reps, vectors[place[0]])
                ):
                    damaged.add(Key(*key))
                    break
                yield Replicated(start, {Key(*key): Records(table)})
