"""replications.nc, written and read a cell at a time so that memory does not grow with the study."""

import io
import math
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.records import (
    EXTRA_ROW,
    FIELDS,
    LEVEL_FIELDS,
    VECTOR_FIELDS,
    Records,
    Replicated,
    rows,
    says_something,
    width,
)
from sigmalab.harness.store import netcdf, upgrade
from sigmalab.harness.store.results import open_stored
from sigmalab.harness.store.view import AXES, CELL, View, identity_in
from sigmalab.harness.study.study import Key, Place

#: When a study grows, each cell is copied in stretches of this many replications.
STRETCH = 2**16
#: Every value is a little-endian double.
_DOUBLE, _DOUBLE_BYTES = "<f8", 8
#: More than HDF5 needs to describe the variables.
_LAYOUT_BYTES = 2**17


def size_on_disk(shape: tuple[int, ...], levels: int, reps: int, vector: bool = False) -> int:
    return _DOUBLE_BYTES * math.prod(shape) * width(levels, vector) * reps


def field_dimensions(vector: bool) -> dict[str, tuple[str, ...]]:
    """Return the fields of a study's replications, each with the axes that it has before that of the replications."""
    dimensions: dict[str, tuple[str, ...]] = {**dict.fromkeys(FIELDS, CELL), **dict.fromkeys(LEVEL_FIELDS, AXES)}
    if vector:
        dimensions |= dict.fromkeys(VECTOR_FIELDS, CELL)
    return dimensions


class ReplicationFile:
    """HDF5 only lays the file out. The values go in by plain writes, which are fast and fail cleanly on a full disk."""

    def __init__(self, path: Path, frame: xr.Dataset, reps: int) -> None:
        self.path = path
        self.reps = reps
        self.levels = frame.sizes["level"]
        self.shape = tuple(frame.sizes[dim] for dim in CELL)
        self._vectors = View(frame).identity.vectors
        self._write_frame(frame)
        self._offsets = self._lay_out()
        self._file = io.FileIO(path, "r+")

    def _write_frame(self, frame: xr.Dataset) -> None:
        """Write the coordinates, and see that the rest will fit, since HDF5 does not recover from a failed write."""
        skeleton = netcdf.to_bytes(frame.assign_coords(rep=np.arange(self.reps, dtype=np.int32)))
        values = size_on_disk(self.shape, self.levels, self.reps, any(self._vectors))
        with self.path.open("wb") as file:
            file.writelines([skeleton, bytes(_LAYOUT_BYTES)])
            file.truncate(len(skeleton) + _LAYOUT_BYTES + values)
            file.truncate(len(skeleton))

    def _lay_out(self) -> dict[str, int]:
        """Make room for the variables, and return where in the file each one starts."""
        dimensions: dict[str, tuple[str, ...]] = {"checksum": CELL}
        dimensions |= {name: (*dims, "rep") for name, dims in field_dimensions(any(self._vectors)).items()}
        with self.path.open("r+b") as opened, h5py.File(opened, "r+") as layout:
            for name, dims in dimensions.items():
                early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                options = {"dcpl": early, "fill_time": "never"} if self.reps else {}
                netcdf.add_variable(layout, name, dims, dtype=_DOUBLE, **options)
        with open_stored(self.path) as layout:
            return {name: layout[name].id.get_offset() for name in dimensions}

    def _seek(self, place: Place, name: str, level: int | None, rep: int) -> None:
        process, estimator, n = place
        _, estimators, sizes = self.shape
        cell = (process * estimators + estimator) * sizes + n
        row = cell if level is None else cell * self.levels + level
        self._file.seek(self._offsets[name] + _DOUBLE_BYTES * (row * self.reps + rep))

    def _write(self, values: Array) -> None:
        rest = np.ascontiguousarray(values, _DOUBLE).data.cast("B")
        while rest:
            rest = rest[self._file.write(rest) :]

    def write(self, place: Place, start: int, records: Records) -> None:
        """Write a cell's replications from `start` on, as far as the file has room for them."""
        if start >= self.reps:
            return
        unknown = np.broadcast_to(np.nan, len(records))  # for the vector fields of a scalar process
        layout = rows(self.levels, any(self._vectors))
        for index, (name, level) in enumerate(layout):
            row = records.table[index] if index < len(records.table) else unknown
            self._seek(place, name, level, start)
            self._write(row[: self.reps - start])

    def blank(self, place: Place) -> None:
        """Mark a cell that cannot exist."""
        for start in range(0, self.reps, STRETCH):
            self.write(place, start, Records(np.broadcast_to(np.nan, (width(self.levels), STRETCH))))

    def read(self, place: Place, name: str, level: int | None = None) -> Array:
        """Return one field of a cell. `level` counts only for a field that has one."""
        self._seek(place, name, level if name in LEVEL_FIELDS else None, 0)
        return np.fromfile(self._file, _DOUBLE, self.reps)

    def seal(self, sync: bool) -> list[int]:
        """Write the cells' checksums and return them. With `sync`, see that all has reached the disk."""
        checksums = []
        if self.reps:
            for p, e, j in np.ndindex(self.shape):
                layout = rows(self.levels, self._vectors[p])
                checksums.append(_crc(self.read((p, e, j), name, level) for name, level in layout))
            self._file.seek(self._offsets["checksum"])
            self._write(np.array(checksums, float))
        if sync:
            os.fsync(self._file.fileno())
        return checksums

    def close(self) -> None:
        self._file.close()


def _crc(parts: Iterable[Array]) -> int:
    crc = 0
    for row, part in enumerate(parts):
        if row != EXTRA_ROW or says_something(part):
            crc = zlib.crc32(part.data, crc)
    return crc


def fields_of(file: h5py.File) -> dict[str, h5py.Dataset]:
    return upgrade.replication_fields({name: file[name] for name in field_dimensions(vector=True) if name in file})


def _cell_rows(
    fields: Mapping[str, h5py.Dataset], place: tuple[int, ...], levels: Sequence[int], reps: slice, vector: bool
) -> Iterator[Array]:
    for name, level in rows(len(levels), vector):
        yield fields[name][(*place, reps) if level is None else (*place, levels[level], reps)]


def checksum(
    fields: Mapping[str, h5py.Dataset], place: tuple[int, ...], levels: Sequence[int], reps: int, vector: bool
) -> int:
    """Return what a cell's checksum would be if the file held only these levels and replications."""
    return _crc(_cell_rows(fields, place, levels, slice(reps), vector))


def stored_outcomes(path: Path, damaged: set[Key]) -> Iterator[Replicated]:
    """Yield the cells of a finished file. Those that fail their checksums are added to `damaged` instead."""
    with open_stored(path) as file:
        reps = file["rep"].size
        if not reps:
            return
        identity = identity_in(file)
        checksums = file["checksum"][...]
        levels = range(len(identity.level))
        fields = fields_of(file)
        vectors = identity.vectors
        for place, key in zip(np.ndindex(checksums.shape), identity.keys, strict=True):
            vector = vectors[place[0]]
            for start in range(0, reps, STRETCH):
                table = np.array(list(_cell_rows(fields, place, levels, slice(start, start + STRETCH), vector)))
                if start == 0:
                    # A cell that fits in one stretch need not be read twice.
                    found = _crc(table) if reps <= STRETCH else checksum(fields, place, levels, reps, vector)
                    if found != checksums[place]:
                        damaged.add(key)
                        break
                yield Replicated(start, {key: Records(table)})
