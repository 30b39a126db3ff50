"""A Dataset as the bytes of a NetCDF file, and back."""

import contextlib
import io
import sys

import xarray as xr

from sigmalab.harness.store.quick_reading import read_plain
from sigmalab.harness.store.quick_writing import with_variables


def to_bytes(dataset: xr.Dataset) -> bytes:
    return with_variables(dataset, _through_xarray)


def _through_xarray(dataset: xr.Dataset) -> bytes:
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
