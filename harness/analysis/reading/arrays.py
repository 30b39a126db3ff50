"""Tables from the formats that hold arrays: NumPy's, Arrow's, ArviZ's and CODA's."""

import io
import math
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.estimators.paths import Array
from sigmalab.harness import limits
from sigmalab.harness.analysis.reading.column_names import first_few
from sigmalab.harness.analysis.reading.data_table import Column, DataTable, check_size, finite
from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.table_choice import Candidate, choose_table
from sigmalab.harness.analysis.reading.text.lines import SHORT_EXCERPT

_AXES = {
    "chain": ("chain", "walker", "run", "rep", "replication"),
    "draw": ("draw", "step", "iteration", "sample", "row", "time"),
    "column": ("column", "parameter", "param", "variable", "dim"),
}
#: NumPy's kinds of real number: boolean, signed, unsigned and floating.
_REAL = "biuf"
#: How many characters of a library's own error message are passed on.
_REASON_LENGTH = 120
#: The bytes that a value takes once it is read.
_VALUE_BYTES = 8
_NAMES_LISTED = 5


class _PickledError(ValueError):
    """An array holds Python objects, which are never unpickled."""


def _reason(error: Exception) -> str:
    return str(error).partition("\n")[0][:_REASON_LENGTH]


def _column(name: str, array: Array) -> Column:
    if array.dtype.kind in _REAL:
        return Column(name, finite(array))
    return Column(name, None, cells=array.astype(str).astype(object))


def _check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large. A packed file is asked this from its metadata, before it is unpacked."""
    if columns > limits.DATA_COLUMNS:
        raise ValueError(f"{name} has {columns:,} columns: the limit is {limits.DATA_COLUMNS:,}.")
    check_size(rows * columns * _VALUE_BYTES, name)


def _skipped(entries: list[str]) -> list[str]:
    return [f"skipped, as they hold lists or objects: {first_few(entries, _NAMES_LISTED)}"] if entries else []


def _table(name: str, arrays: Sequence[tuple[str, Array]], how: str, chains: int | None = None) -> DataTable:
    """Make a table of named arrays of one length. With `chains`, the rows are that many equal runs, end to end."""
    size = len(arrays[0][1]) if arrays else 0
    _check_shape(name, size, len(arrays))
    if not size:
        raise ValueError(f"{name} holds no rows of data.")
    columns = [_column(key, array) for key, array in arrays]
    if chains is None:
        return DataTable(name, columns, np.arange(size), how)
    by = Column("chain", np.repeat(np.arange(1.0, chains + 1), size // chains))
    return DataTable(name, [*columns, by], np.arange(size), how, by=by)


def parse_npy(data: bytes, name: str) -> Array:
    stream, npy = io.BytesIO(data), np.lib.format
    is_pickled = False
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        is_pickled = dtype.hasobject
        # Viewing the bytes allocates nothing, whatever shape the header claims, and never unpickles.
        return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C")
    except ValueError as error:
        kind = _PickledError if is_pickled else ValueError
        raise kind(f"{name} is not a whole .npy array of numbers: {error}.") from None


def _axis_order(array: Array, name: str, given: str | None) -> list[str]:
    """Return what each axis of an array is: "chain", "draw" or "column"."""
    if given is None and array.ndim == 3:
        raise ValueError(
            f"{name} has the shape {array.shape}: say what its axes are, as --axes chain,draw,column for ArviZ's "
            "order, or --axes draw,chain,column for emcee's and CmdStanPy's."
        )
    words = ["draw", "column"][: array.ndim] if given is None else given.lower().replace(" ", "").split(",")
    order = [next((axis for axis, names in _AXES.items() if word.removesuffix("s") in names), "") for word in words]
    if "" in order or "draw" not in order or not len(order) == len(set(order)) == array.ndim:
        raise ValueError(
            f"--axes {given} does not fit the shape {array.shape}: name each axis as chain, draw or column."
        )
    return order


def from_array(array: Array, name: str, hints: Hints, title: str = "") -> DataTable:
    """Make a table of an array. Its columns are numbered, or named after `title`."""
    if array.dtype.names and array.ndim == 1:
        return _table(name, [(key, array[key]) for key in array.dtype.names if array[key].ndim == 1], "a record array")
    if array.dtype.kind not in _REAL or not 0 < array.ndim <= 3 or not array.size:
        raise ValueError(
            f"{name} must hold real numbers in 1 to 3 dimensions, not {array.dtype} of shape {array.shape}."
        )
    if array.ndim == 2 and len(array) == 1 and not hints.axes:  # a row vector is one series
        array = array[0]
    order = _axis_order(array, name, hints.axes)
    lacking = [axis for axis in _AXES if axis not in order]
    cube = array.reshape(*array.shape, *[1] * len(lacking)).transpose([(order + lacking).index(axis) for axis in _AXES])
    k, n, p = cube.shape
    if p > limits.DATA_COLUMNS:
        raise ValueError(f"{name} has {p:,} columns: the limit is {limits.DATA_COLUMNS:,}. Give --axes column,draw.")
    if not title:
        names = [str(j + 1) for j in range(p)]
    elif p == 1:
        names = [title]
    else:
        names = [f"{title}[{j}]" for j in range(p)]
    how = f"an array of shape {array.shape}, as {', '.join(order)}"
    table = _table(name, list(zip(names, cube.reshape(-1, p).T, strict=True)), how, k if "chain" in order else None)
    if p > n and not hints.axes:
        table.notes.append("there are more columns than rows: if each row is a run, give --axes chain,draw")
    return table


def from_npz(archive: zipfile.ZipFile, name: str, hints: Hints) -> DataTable:
    """Read an archive. Its 1-D arrays of one length are a table together, and any other array is one by itself."""
    arrays, pickled = {}, []
    for member in archive.namelist():
        key = member.removesuffix(".npy")
        try:
            arrays[key] = parse_npy(archive.read(member), f"{member} in {name}")
        except _PickledError:
            pickled.append(key)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise ValueError(f"{name} is a damaged .npz file: {error}.") from None
    groups: dict[int | str, dict[str, Array]] = {}
    for key, array in arrays.items():
        if array.ndim == 1 and not array.dtype.names:
            groups.setdefault(len(array), {})[key] = array
        elif array.ndim:
            groups[key] = {key: array}
    if not groups:
        raise ValueError(f"{name} holds no rows of data{', but for pickled objects' if pickled else ''}.")
    candidates = [
        Candidate(next(iter(group)), "", list(group), max(next(iter(group.values())).shape))
        for group in groups.values()
    ]
    choice = choose_table(candidates, name, hints)
    chosen, title = list(groups.values())[choice.chosen], candidates[choice.chosen].title
    if len(chosen) > 1:
        table = _table(name, list(chosen.items()), "its arrays of one length")
    else:
        table = from_array(chosen[title], name, hints, title)
    table.how = ", ".join(filter(None, [str(choice), table.how]))
    table.notes += _skipped(pickled)
    return table


def _arrow_frame(data: bytes, name: str, kind: str) -> tuple[pd.DataFrame, list[str]]:
    """Return the columns that hold one value a row, and the names of the others, which are not unpacked."""
    import pyarrow
    from pyarrow import dataset, feather, parquet

    content = pyarrow.py_buffer(data)
    if data.startswith(b"FEA1"):  # which is never packed, and has no lists
        return feather.read_feather(pyarrow.BufferReader(content)), []
    fragment = (dataset.ParquetFileFormat() if kind == "Parquet" else dataset.IpcFileFormat()).make_fragment(content)
    fields = list(fragment.physical_schema)
    nested = [each.name for each in fields if pyarrow.types.is_nested(getattr(each.type, "storage_type", each.type))]
    flat = [each.name for each in fields if each.name not in nested]
    _check_shape(name, fragment.count_rows(), len(flat))
    if kind != "Parquet":
        return feather.read_feather(pyarrow.BufferReader(content), columns=flat if nested else None), nested
    groups = map(fragment.metadata.row_group, range(fragment.metadata.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), name)
    # As a dictionary, a long label that every row repeats is held once.
    file = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=flat)
    return file.read(flat).to_pandas(), nested


def from_arrow(data: bytes, name: str, kind: str) -> DataTable:
    try:
        import pyarrow
    except ImportError:
        raise ValueError(
            f'{name} is {kind}, and needs the arrow extra: pip install ".[arrow]" in the checkout.'
        ) from None
    try:
        frame, nested = _arrow_frame(data, name, kind)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"{name} is a damaged or unfinished {kind} file: {_reason(error)}") from None
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame

    def values(series: pd.Series) -> Array:
        if pd.api.types.is_timedelta64_dtype(series):
            series = series.dt.total_seconds()
        if pd.api.types.is_numeric_dtype(series) or pd.api.types.infer_dtype(series) in ("decimal", "boolean"):
            return series.to_numpy(float, na_value=np.nan)
        return series.astype(object).where(series.notna(), "").to_numpy(object)

    table = _table(name, [(str(key), values(series)) for key, series in frame.items()], kind)
    table.notes += _skipped(nested)
    return table


def _labels(variable: Any, dimension: str) -> Sequence[object]:
    """Return a NetCDF dimension's labels. Where one is repeated, each has its place too, as in a#0 and a#2."""
    labels = variable[dimension].values
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label}#{place}" for place, label in enumerate(labels)]


def from_netcdf(data: bytes, name: str, hints: Hints) -> DataTable:
    """Read ArviZ's variables that are by chain and draw, from the posterior or the group that --block names."""
    import xarray as xr

    try:
        groups = xr.open_groups(
            io.BytesIO(data), engine="h5netcdf", decode_times=False, phony_dims="sort", create_default_indexes=False
        )
    except Exception as error:  # HDF5 has many ways to say that a file is damaged
        raise ValueError(f"{name} is HDF5, but cannot be read as NetCDF: {_reason(error)}") from None
    found = {key.strip("/"): group for key, group in groups.items() if {"chain", "draw"} <= set(group.dims)}
    if not found:
        raise ValueError(
            f"{name} is HDF5 or NetCDF with nothing by chain and draw, as ArviZ's has: save it as .npy or CSV."
        )
    candidates = [
        Candidate(key, "", list(map(str, group)), group.sizes["chain"] * group.sizes["draw"])
        for key, group in found.items()
    ]
    if "posterior" in found and not hints.block:
        title = "posterior"
    else:
        title = candidates[choose_table(candidates, name, hints).chosen].title
    group, columns = found[title], []
    variables = {
        str(key): variable.transpose("chain", "draw", ...)
        for key, variable in group.items()
        if {"chain", "draw"} <= set(variable.dims) and variable.dtype.kind in _REAL
    }
    width = sum(math.prod(variable.shape[2:]) for variable in variables.values())
    _check_shape(name, group.sizes["chain"] * group.sizes["draw"], width)
    for key, variable in variables.items():
        values, labels = variable.values, [_labels(variable, str(dimension)) for dimension in variable.dims[2:]]
        for index in np.ndindex(values.shape[2:]):
            place = ",".join(str(each[i]) for each, i in zip(labels, index, strict=True))
            columns.append((f"{key}[{place}]" if index else key, values[..., *index].ravel()))
    return _table(name, columns, f"NetCDF, {title or 'the top group'} by chain and draw", group.sizes["chain"])


def from_coda(chain: DataTable, index: str, index_name: str) -> DataTable:
    """Part a chain's file by parameter. It has each one's values in turn, and the index says on which rows."""
    values, columns = chain.columns[-1].values, {}
    for line in filter(str.strip, index.splitlines()):
        key, *ends = line.rsplit(None, 2)
        fits = len(ends) == 2 and all(map(str.isdecimal, ends)) and 0 < int(ends[0]) <= int(ends[1]) <= chain.rows.size
        if not fits or values is None or len(chain.columns) != 2:
            raise ValueError(f"{index_name} has the line {line[:SHORT_EXCERPT]!r}, which does not fit {chain.name}.")
        columns[key.strip('"')] = values[int(ends[0]) - 1 : int(ends[1])]
    size = max(map(len, columns.values()), default=0)
    padded = [(key, np.pad(x, (size - x.size, 0), constant_values=np.nan)) for key, x in columns.items()]
    return _table(chain.name, padded, f"CODA, with its parameters from {index_name}")
