"""A shortcut for reading a result's file: `read_plain` goes through h5py, and gives just what xarray would.

xarray takes about 0.4 s over a result's hundred variables. Saving that is a quarter of `sigmalab table` on two results.
"""

import io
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
#: The attributes of a variable that call for no decoding.
_PLAIN = {"_FillValue", "coordinates", "long_name"}


def read_plain(data: bytes) -> xr.Dataset | None:
    """Return the Dataset in a NetCDF file, or None if the file has anything that xarray would have to decode."""
    with h5py.File(io.BytesIO(data), "r") as file:
        try:
            return _dataset(file)
        except _NotPlainError:
            return None


class _NotPlainError(Exception):
    """The file has something that needs decoding, as it may once another program has saved it."""


def _attributes(stored: h5py.File | h5py.Dataset) -> dict[str, Any]:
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
    is_text = stored.dtype.kind == "O"
    values = stored.asstr()[...].astype(str) if is_text else stored[...]
    return xr.Variable(dims, values, attributes)


def _dataset(file: h5py.File) -> xr.Dataset:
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
