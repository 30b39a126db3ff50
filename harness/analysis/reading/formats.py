"""From a file or standard input to a table, whatever container it came in."""

import csv
import gzip
import io
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from sigmalab.conf.common.parameters import nearest, unknown
from sigmalab.estimators.result.notes import Note
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.reading import arrays, layout
from sigmalab.harness.analysis.reading.data_table import DataTable, check_size
from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.text.reader import read_text
from sigmalab.harness.files import as_utf8, guessed_encoding, user_path

FORMATS = "text, .xlsx, .npy, .npz, Parquet, Feather, ArviZ's NetCDF and CODA, each also in gzip"
#: The first bytes of formats that are not read, so that a message can name them.
_UNREAD_FORMATS = {
    b"PK\x03\x04": "a zip archive",
    b"BZh9": "packed by bzip2",
    b"\xfd7zXZ": "packed by xz",
    b"\x28\xb5\x2f\xfd": "packed by zstd",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"SQLite format": "an SQLite database",
    b"MATLAB ": "a MATLAB file",
    b"CDF\x01": "NetCDF 3",
    b"CDF\x02": "NetCDF 3",
    b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle",
    b"X\n\0": "an R file",
    b"RDX": "an R file",
    b"%PDF": "a PDF",
    b'{"': "JSON",
    b"{\n": "JSON",
    b"[{": "JSON",
    b"[[": "JSON",
    b"[\n": "JSON",
    b"<?xml": "XML",
}
_READ_BYTES = 2**24
#: Output compresses some tens of times, and only a file of one repeated byte comes near gzip's limit of about 1,030.
#: So a file is refused if it unpacks to this many times its size, once it has also passed this many bytes.
_HIGHEST_COMPRESSION, _HARMLESS_BYTES = 900, 2**27


def _read(stream: IO[bytes] | gzip.GzipFile, name: str, packed_size: int | None = None) -> bytes:
    """Read a stream in parts, so as to stop as soon as it proves too large."""
    parts, size = [], 0
    while part := stream.read(_READ_BYTES):
        parts.append(part)
        size += len(part)
        check_size(size, name)
        if packed_size and size > _HARMLESS_BYTES and size > _HIGHEST_COMPRESSION * packed_size:
            raise ValueError(f"{name} unpacks to a thousand times its size: unpack it first if it really holds data.")
    return b"".join(parts)


def _content(name: str) -> bytes:
    """Return the bytes of a file or of standard input, unpacked if they are in gzip."""
    path = user_path(name)
    try:
        if name == "-":
            data = _read(sys.stdin.buffer, "standard input")
        else:
            check_size(path.stat().st_size, name)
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
    return data


def coda_index(name: str) -> Path | None:
    """Return the index that lies beside a chain's file from JAGS or BUGS, if there is one."""
    path = user_path(name)
    others = {re.sub(r"chain\d+(?=\.\w+$)", "index", path.name), re.sub(r"\d*\.out$", ".ind", path.name)} - {path.name}
    return next((path.with_name(other) for other in sorted(others) if path.with_name(other).is_file()), None)


def _unknown_format(name: str, data: bytes) -> ValueError:
    kind = next((f"is {kind}" for mark, kind in _UNREAD_FORMATS.items() if data.startswith(mark)), "is not a text file")
    return ValueError(f"{name} {kind}: an unknown format, or damaged. These are read: {FORMATS}.")


def _from_zip(data: bytes, name: str, hints: Hints) -> DataTable:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except zipfile.BadZipFile:
        raise _unknown_format(name, data) from None
    check_size(sum(member.file_size for member in archive.infolist()), name)
    if all(member.endswith(".npy") for member in archive.namelist()):
        return arrays.from_npz(archive, name, hints)
    if not any(member.startswith("xl/") for member in archive.namelist()):
        raise _unknown_format(name, data)
    title, text = _workbook(data, name, hints.sheet)
    table = read_text(text, name, hints)
    table.how = f"the sheet {title}, " + re.sub(", split at .*? points", "", table.how)
    return table


def read_table(name: str, hints: Hints) -> DataTable:
    """Read the observations in a file, or in standard input for "-"."""
    table = _as_written(name, hints)
    if hints.transpose:
        return layout.transposed(table)
    layout.require_observations(table, asked_for=bool(hints.columns))
    return table


def _as_written(name: str, hints: Hints) -> DataTable:
    """Read a file's table. Its format is known by its first bytes, and not by its name."""
    data = _content(name)
    index = None if name == "-" else coda_index(name)
    name = "standard input" if name == "-" else name
    if data.startswith(b"\x93NUMPY"):
        return arrays.from_array(arrays.parse_npy(data, name), name, hints)
    if data.startswith(b"PK\x03\x04"):
        return _from_zip(data, name, hints)
    if data.startswith((b"PAR1\x15", b"ARROW1\0", b"FEA1")):
        return arrays.from_arrow(data, name, "Parquet" if data.startswith(b"PAR1") else "Feather")
    if data.startswith(b"\x89HDF"):
        return arrays.from_netcdf(data, name, hints)
    if data.startswith(tuple(_UNREAD_FORMATS)):
        raise _unknown_format(name, data)
    guess = None if hints.encoding else guessed_encoding(data)
    try:
        text = as_utf8(data, name, hints.encoding or guess)
    except ValueError:
        if hints.encoding:
            raise
        raise _unknown_format(name, data) from None
    del data
    if hints.axes:
        raise ValueError(f"--axes is for arrays, and {name} is text.")
    table = read_text(text, name, hints)
    if index:
        names = as_utf8(_content(str(index)), index.name, hints.encoding).decode()
        return arrays.from_coda(table, names, index.name)
    if guess:
        words = f"the text is not UTF-8, and {guess} was guessed: if names look wrong, give --encoding, such as cp1251"
        table.notes.append(Note(TableRemark.ENCODING, words))
    return table


def _workbook(data: bytes, name: str, sheet: str | None) -> tuple[str, bytes]:
    """Return one sheet's name, and the sheet as tab-separated lines that are numbered as its rows are."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(f'{name} needs the excel extra: pip install ".[excel]" in the checkout.') from None
    try:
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
    titles = numeric if numeric else list(sheets)
    if len(titles) > 1:
        raise ValueError(f"{name} has data on several sheets: choose one of {', '.join(titles)} with --sheet.")
    if not titles:
        return "", b""
    rows, text = sheets[titles[0]], io.StringIO()
    width = max(map(len, rows)) + 1  # at least one tab a line, which marks the delimiter
    lines = (
        [" ".join(str("" if cell is None else cell).split()) for cell in row] + [""] * (width - len(row))
        for row in rows
    )
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
    return titles[0], text.getvalue().encode()
