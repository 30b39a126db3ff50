"""replications.nc, written and read a cell at a time so that memory does not grow with the study."""

import io
import json
import math
import os
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.records import FIELDS, LEVEL_FIELDS, Records, Replicated, rows, width
from sigmalab.harness.store.identity import keys_of
from sigmalab.harness.store.results import CELL, netcdf_bytes
from sigmalab.harness.study.study import Place

#: When a study grows, each cell is copied in stretches of this many replications.
STRETCH = 2**16


def size_on_disk(shape: tuple[int, ...], levels: int, reps: int) -> int:
    return 8 * math.prod(shape) * width(levels) * reps


class ReplicationFile:
    """HDF5 only lays the file out. The values go in by plain writes, which are fast and fail cleanly on a full disk."""

    def __init__(self, path: Path, frame: xr.Dataset, reps: int) -> None:
        self.path, self.reps, self.levels = path, reps, frame.sizes["level"]
        self.shape = tuple(frame.sizes[dim] for dim in CELL)
        skeleton = netcdf_bytes(frame.assign_coords(rep=np.arange(reps, dtype=np.int32)))
        with path.open("wb") as file:  # HDF5 does not recover from a failed write, so see first that there is room
            file.writelines([skeleton, bytes(2**17)])
            file.truncate(len(skeleton) + 2**17 + size_on_disk(self.shape, self.levels, reps))
            file.truncate(len(skeleton))
        dimensions: dict[str, tuple[str, ...]] = {"checksum": CELL}
        dimensions |= dict.fromkeys(FIELDS, (*CELL, "rep")) | dict.fromkeys(LEVEL_FIELDS, (*CELL, "level", "rep"))
        with h5netcdf.File(path, "a", locking=False) as layout:
            for name, dims in dimensions.items():
                early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                layout.create_variable(name, dims, "<f8", **({"dcpl": early, "fill_time": "never"} if reps else {}))
        with h5py.File(path, "r", locking=False) as layout:
            self._offsets = {name: layout[name].id.get_offset() for name in dimensions}
        self._file = io.FileIO(path, "r+")

    def _seek(self, place: Place, name: str, level: int | None, rep: int) -> None:
        index = (place[0] * self.shape[1] + place[1]) * self.shape[2] + place[2]
        if name == "checksum":
            self._file.seek(self._offsets[name] + 8 * index)
            return
        row = index if level is None else index * self.levels + level
        self._file.seek(self._offsets[name] + 8 * (row * self.reps + rep))

    def _write(self, values: Array) -> None:
        rest = np.ascontiguousarray(values, "<f8").data.cast("B")
        while rest:
            rest = rest[self._file.write(rest) :]

    def write(self, place: Place, start: int, records: Records) -> None:
        if start < self.reps:
            for (name, level), row in zip(rows(self.levels), records.table, strict=True):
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

    def seal(self, sync: bool) -> None:
        """Write the checksums, and with `sync` see that all has reached the disk."""
        for p, e, j in np.ndindex(self.shape) if self.reps else ():
            crc = 0
            for name, level in rows(self.levels):
                crc = zlib.crc32(self.read((p, e, j), name, level).data, crc)
            self._seek((p, e, j), "checksum", None, 0)
            self._write(np.array([float(crc)]))
        if sync:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def stored_outcomes(path: Path) -> Iterator[Replicated]:
    """The undamaged cells of a finished file."""
    damaged = 0
    with h5py.File(path, "r", locking=False) as file:
        identity: dict[str, Any] = json.loads(file.attrs["identity"])
        reps, layout = file["rep"].size, rows(len(identity["level"]))
        variables = {name: file[name] for name, _ in layout}
        checksums = file["checksum"][...]
        for place, key in zip(np.ndindex(checksums.shape), keys_of(identity), strict=True) if reps else ():
            where = [(variables[name], place if level is None else (*place, level)) for name, level in layout]
            crc = 0
            for variable, index in where:
                crc = zlib.crc32(variable[index].data, crc)
            if crc != checksums[place]:
                damaged += 1
                continue
            for start in range(0, reps, STRETCH):
                values = np.array([variable[(*index, slice(start, start + STRETCH))] for variable, index in where])
                yield Replicated(start, {key: Records(values)})
    if damaged:
        warnings.warn(f"{damaged} cells of {path} are damaged, and will be computed again.", stacklevel=2)
