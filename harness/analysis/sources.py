"""From a file or standard input to UTF-8 lines or an array, whatever container it came in."""

import csv
import gzip
import io
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from sigmalab.conf.parameters import nearest, unknown
from sigmalab.harness import limits
from sigmalab.harness.files import as_utf8


def _check_size(size: int, name: str) -> None:
    if size > limits.DATA_BYTES:
        raise ValueError(f"{name} is too large: the limit is {limits.DATA_BYTES / 1e9:g} GB, unpacked.")


def _read(stream: Any, name: str, packed: int = 0) -> bytes:
    parts, size = [], 0
    while part := stream.read(2**24):
        parts.append(part)
        _check_size(size := size + len(part), name)
        # Output compresses some tens of times; only a file of one repeated byte comes near a thousand.
        if packed and size > 2**27 and size > 900 * packed:
            raise ValueError(f"{name} unpacks to a thousand times its size: unpack it first if it really holds data.")
    return b"".join(parts)


def read_source(name: str, sheet: str | None) -> bytes | np.ndarray:
    path = Path(name).expanduser()
    try:
        if name == "-":
            data = _read(sys.stdin.buffer, "standard input")
        else:
            _check_size(path.stat().st_size, name)
            with path.open("rb") as file:
                data = _read(file, name)
    except OSError as error:
        beside = (str(other) for other in path.parent.glob("*")) if not path.exists() else ()
        raise ValueError(f"cannot read {name}: {error.strerror}.{nearest(name, beside)}") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read(gzip.GzipFile(fileobj=io.BytesIO(data)), name, len(data))
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{name} is a damaged or unfinished gzip file: {error}.") from None
    if data.startswith(b"\x93NUMPY"):
        return _array(data, name)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old or encrypted Excel file: save it as .xlsx or CSV.")
    return as_utf8(data, name)


def _array(data: bytes, name: str) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(stream)
        # Viewing the bytes allocates nothing, whatever shape the header claims, and never unpickles.
        array = np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C")
    except ValueError as error:
        raise ValueError(f"{name} is not a whole .npy array of numbers: {error}.") from None
    if array.ndim not in (1, 2) or (array.ndim == 2 if dtype.names else dtype.kind not in "biuf"):
        raise ValueError(f"{name} must hold real numbers in 1 or 2 dimensions, not {dtype} in the shape {shape}.")
    return array


def _workbook(data: bytes, name: str, sheet: str | None) -> bytes:
    """One sheet as tab-separated lines, numbered as its rows are."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(f'{name} needs the excel extra: pip install ".[excel]" in the checkout.') from None
    try:
        _check_size(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()), name)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise unknown("sheet", sheet, book.sheetnames)
        sheets = {}
        for page in [book[sheet]] if sheet else book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly, which would drop rows
            rows = [list(row) for row in page.iter_rows(values_only=True)]
            if any(cell is not None for row in rows for cell in row):
                sheets[page.title] = rows
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, zlib.error):
        raise ValueError(f"{name} is not an .xlsx workbook that can be read: unpack it, or save it as CSV.") from None
    numeric = [title for title, rows in sheets.items() if any(isinstance(c, int | float) for row in rows for c in row)]
    if len(titles := numeric or list(sheets)) > 1:
        raise ValueError(f"{name} has data on several sheets: choose one of {', '.join(titles)} with --sheet.")
    rows, text = sheets[titles[0]] if titles else [], io.StringIO()
    width = max(map(len, rows), default=0) + 1  # at least one tab a line, which marks the delimiter
    lines = (
        [" ".join(str("" if cell is None else cell).split()) for cell in row] + [""] * (width - len(row))
        for row in rows
    )
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
    return text.getvalue().encode()
