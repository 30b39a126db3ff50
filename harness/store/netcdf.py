"""A Dataset as the bytes of a NetCDF file, and back."""

import contextlib
import io
import sys
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np
import xarray as xr

from sigmalab.harness.store.quick_reading import read_plain


def to_bytes(dataset: xr.Dataset) -> bytes:
    # With a Dask client about, xarray would ask its scheduler for a lock on our buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext():
        # Encodings remember the longest label that was loaded, and would silently cut a longer one.
        return bytes(dataset.drop_encoding().to_netcdf(engine="h5netcdf"))


def from_bytes(data: bytes) -> xr.Dataset:
    if (plain := read_plain(data)) is not None:
        return plain
    with xr.open_dataset(io.BytesIO(data), engine="h5netcdf") as dataset:
        return dataset.load().drop_encoding()


def add_variable(file: h5py.File, name: str, dims: Sequence[str], **options: Any) -> h5py.Dataset:
    """Add a NetCDF variable along dimensions that the file has, without its values, which xarray cannot do.

    The options are those of h5py's `create_dataset`.
    """
    scales = [file[dim] for dim in dims]
    shape = tuple(scale.size for scale in scales)
    if 0 in shape:  # NetCDF's only empty dimension is an unlimited one
        options["maxshape"] = tuple(size or None for size in shape)
    made = file.create_dataset(name, shape, track_order=True, **options)
    for axis, scale in zip(made.dims, scales, strict=True):
        axis.attach_scale(scale)
    made.attrs["_Netcdf4Coordinates"] = np.array([scale.attrs["_Netcdf4Dimid"] for scale in scales], np.int32)
    return made
