"""A Dataset as the bytes of a NetCDF file, and back.

xarray takes milliseconds for each of a result's hundred variables, so the plain ones go through h5py. Tests hold both
directions to what xarray does.
"""

import contextlib
import io
import sys
from typing import Any

import h5py
import numpy as np
import xarray as xr

#: Attributes that hold the file's structure, and not the user's.
_STRUCTURE = {
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "REFERENCE_LIST",
    "_Netcdf4Coordinates",
    "_Netcdf4Dimid",
    "_NCProperties",
}
_PLAIN = {"_FillValue", "coordinates", "long_name"}


def _through_xarray(dataset: xr.Dataset) -> bytes:
    # With a Dask client about, xarray would ask its scheduler for a lock on our buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext():
        # Encodings remember the longest label that was loaded, and would silently cut a longer one.
        return bytes(dataset.drop_encoding().to_netcdf(engine="h5netcdf"))


def to_bytes(dataset: xr.Dataset) -> bytes:
    """xarray writes one measure of each shape, and the rest are made like it."""
    models: dict[Any, Any] = {}
    others = {}
    for name, variable in dataset.data_vars.variables.items():
        is_measure = variable.dtype == np.float64 and variable.attrs.keys() == {"long_name"}
        if is_measure and models.setdefault(variable.dims, name) != name:
            others[name] = variable
    buffer = io.BytesIO(_through_xarray(dataset.drop_vars(others)))
    with h5py.File(buffer, "r+") as file:
        attributes = {dims: dict(file[name].attrs) for dims, name in models.items()}
        axes = {dim: file[dim] for dims in models for dim in dims}
        for name, variable in others.items():
            made = file.create_dataset(name, data=variable.values, fillvalue=np.nan, track_order=True)
            for axis, dim in zip(made.dims, variable.dims, strict=True):
                axis.attach_scale(axes[dim])
            made.attrs.update(
                {k: v for k, v in (attributes[variable.dims] | variable.attrs).items() if k != "DIMENSION_LIST"}
            )
    return buffer.getvalue()


class _NotPlainError(Exception):
    """The file has something that needs decoding, as it may once another program has saved it."""


def _attributes(stored: Any) -> dict[str, Any]:
    attrs = stored.attrs
    found = {key: attrs[key] for key in attrs if key not in _STRUCTURE}
    if not all(isinstance(value, str | np.ndarray | np.number) for value in found.values()):
        raise _NotPlainError
    return {key: value[0] if np.shape(value) == (1,) else value for key, value in found.items()}


def _variable(stored: h5py.Dataset, dims: list[str]) -> xr.Variable:
    attributes = _attributes(stored)
    if attributes.keys() - _PLAIN or not np.isnan(attributes.pop("_FillValue", np.nan)):
        raise _NotPlainError
    if stored.dtype.kind not in "Ofi":
        raise _NotPlainError
    return xr.Variable(dims, stored.asstr()[...].astype(str) if stored.dtype.kind == "O" else stored[...], attributes)


def _plain(file: h5py.File) -> xr.Dataset:
    members = {name: file[name] for name in file}
    if not all(isinstance(member, h5py.Dataset) and member.ndim for member in members.values()):
        raise _NotPlainError
    axes = {member.id: name for name, member in members.items() if member.is_scale}
    if any(members[name].attrs.get("NAME", b"") != name.encode() for name in axes.values()):  # one with no values
        raise _NotPlainError
    variables = {}
    for name, member in members.items():
        if name in axes.values():
            variables[name] = _variable(member, [name])
        elif "DIMENSION_LIST" in member.attrs:
            scales = [h5py.h5r.dereference(each[0], file.id) for each in member.attrs["DIMENSION_LIST"]]
            variables[name] = _variable(member, [axes[scale] for scale in scales])
        else:
            raise _NotPlainError
    attributes = _attributes(file)
    holders = [attributes, *(variable.attrs for variable in variables.values())]
    coordinates = {name for holder in holders for name in holder.pop("coordinates", "").split()}
    return xr.Dataset(variables, attrs=attributes).set_coords(coordinates & variables.keys())


def from_bytes(data: bytes) -> xr.Dataset:
    with contextlib.suppress(_NotPlainError), h5py.File(io.BytesIO(data), "r") as file:
        return _plain(file)
    with xr.open_dataset(io.BytesIO(data), engine="h5netcdf") as dataset:
        return dataset.load().drop_encoding()
