"""A Dataset as the bytes of a NetCDF file, and back.

xarray takes milliseconds for each of a result's hundred variables, so they go through h5py. Tests hold both
directions to what xarray does.
"""

import contextlib
import io
import sys
from collections.abc import Sequence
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


def add_variable(file: h5py.File, name: str, dims: Sequence[Any], **options: Any) -> h5py.Dataset:
    """A NetCDF variable along dimensions that the file has. The options are those of h5py's `create_dataset`."""
    scales = [file[dim] for dim in dims]
    shape = tuple(scale.size for scale in scales)
    if 0 in shape:  # NetCDF's only empty dimension is an unlimited one
        options["maxshape"] = tuple(size or None for size in shape)
    made = file.create_dataset(name, shape, track_order=True, **options)
    for axis, scale in zip(made.dims, scales, strict=True):
        axis.attach_scale(scale)
    made.attrs["_Netcdf4Coordinates"] = np.array([scale.attrs["_Netcdf4Dimid"] for scale in scales], np.int32)
    return made


def to_bytes(dataset: xr.Dataset) -> bytes:
    """xarray writes the dimensions and the attributes. Each variable holds numbers or text along those dimensions."""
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
    if values.dtype.kind == "f":
        add_variable(file, name, variable.dims, data=values, fillvalue=np.nan)
        attributes = {"_FillValue": [np.nan], **attributes}
    elif values.dtype.kind == "i":
        add_variable(file, name, variable.dims, data=values)
    else:
        add_variable(file, name, variable.dims, data=values.astype(object), dtype=h5py.string_dtype())
    file[name].attrs.update(attributes | ({"coordinates": " ".join(coordinates)} if coordinates else {}))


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
