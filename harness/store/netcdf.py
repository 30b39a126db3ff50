"""A Dataset as the bytes of a NetCDF file, and back.

xarray takes milliseconds to write each of a result's hundred variables. So it writes only the dimensions and the
attributes, and h5py adds just what xarray would have. That nearly halves a small stored study.
"""

import contextlib
import io
import sys
from collections.abc import Sequence
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr


class _File(h5py.File):
    """Looks each member up once. h5netcdf asks for a variable a dozen times, which doubles the time to read it."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data), "r")
        self._members: dict[Any, Any] = {}

    def __getitem__(self, name: Any) -> Any:
        if name not in self._members:
            self._members[name] = super().__getitem__(name)
        return self._members[name]

    def close(self) -> None:
        self._members.clear()  # closing any file takes longer for each member that is still referred to
        super().close()


def from_bytes(data: bytes) -> xr.Dataset:
    with _File(data) as file, h5netcdf.File(file, "r", decode_vlen_strings=True) as netcdf:
        return xr.load_dataset(xr.backends.H5NetCDFStore(netcdf, lock=False)).drop_encoding()


def _through_xarray(dataset: xr.Dataset) -> bytes:
    # With a Dask client about, xarray would ask its scheduler for a lock on our buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext():
        # Encodings remember the longest label that was loaded, and would silently cut a longer one.
        return bytes(dataset.drop_encoding().to_netcdf(engine="h5netcdf"))


def to_bytes(dataset: xr.Dataset) -> bytes:
    """Return the file of a Dataset of numbers and text."""
    options = {str(name): set(dataset.variables[name].dims) for name in dataset.coords if name not in dataset.dims}
    # By the CF conventions a variable names its coordinates, and the file names those that no variable has.
    coordinates = {
        name: sorted(option for option, dims in options.items() if dims <= set(variable.dims))
        for name, variable in dataset.data_vars.variables.items()
    }
    frame = dataset.drop_vars([*options, *coordinates])
    if spare := sorted(set(options).difference(*coordinates.values())):
        frame = frame.assign_attrs(coordinates=" ".join(spare))
    buffer = io.BytesIO(_through_xarray(frame))
    with h5py.File(buffer, "r+") as file:
        for name, variable in dataset.variables.items():
            if name not in frame.variables:
                _write(file, str(name), variable, coordinates.get(name, []))
    return buffer.getvalue()


def _write(file: h5py.File, name: str, variable: xr.Variable, coordinates: list[str]) -> None:
    values, attributes = variable.values, dict(variable.attrs)
    dims = [str(dim) for dim in variable.dims]
    if values.dtype.kind == "f":
        add_variable(file, name, dims, data=values, fillvalue=np.nan)
        attributes = {"_FillValue": [np.nan], **attributes}
    elif values.dtype.kind == "i":
        add_variable(file, name, dims, data=values)
    else:
        add_variable(file, name, dims, data=values.astype(object), dtype=h5py.string_dtype())
    if coordinates:
        attributes["coordinates"] = " ".join(coordinates)
    file[name].attrs.update(attributes)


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
