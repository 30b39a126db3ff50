"""A table of output, whose rows remember the lines that they came from."""

import functools
import io
import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sigmalab.conf.common.parameters import show, unknown
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result.notes import Note
from sigmalab.harness import limits
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.reading.column_names import matching
from sigmalab.harness.analysis.reading.text.cells import is_missing
from sigmalab.harness.analysis.reading.text.dialects import Reading
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines, numbered

#: Some of a table's rows, by their places, by a mask or by a slice.
Rows = Indices | NDArray[np.bool_] | slice
#: A glimpse takes this many rows, which is enough to show what kind of thing a column holds.
_GLIMPSE = 1000
#: A message offers this many columns of one name, lists this many names, and quotes this much of a cell.
_PLACES_LISTED, _NAMES_LISTED, _CELL_EXCERPT = 5, 40, 30


@functools.cache
def _exact_floats() -> dict[str, str]:
    """Older pandas loses the last digits of a number unless asked not to, and newer pandas deprecates asking."""
    text = "0.00000000000000001234567890123456"
    if pd.read_csv(io.StringIO(text), header=None).iat[0, 0] == float(text):
        return {}
    return {"float_precision": "round_trip"}


def parse_rows(
    lines: Lines, reading: Reading, chunk: Indices, fields: list[int], as_text: bool = False
) -> pd.DataFrame:
    """Read some fields of lines that fit the reading, as a row each."""
    text, dialect = lines.joined(chunk), reading.dialect
    width = reading.width
    frame = pd.read_csv(
        # A first line of full width keeps pandas from judging the width by a short one.
        io.BytesIO(dialect.delimiter.join(map(str, range(width))).encode() + b"\n" + text),
        sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
        decimal=dialect.decimal,
        header=0,
        names=range(width),
        usecols=fields,
        index_col=False,
        dtype=str if as_text else None,
        keep_default_na=not as_text,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        **_exact_floats(),
    )
    if len(frame) != chunk.size:
        raise ValueError(f"the quotes between lines {chunk[0] + 1} and {chunk[-1] + 1} do not pair up.")
    return frame


def check_size(size: int, name: str) -> None:
    """Refuse a file that takes this many bytes when it is unpacked, if that is too many."""
    if size > limits.DATA_BYTES:
        raise ValueError(f"{name} is too large: the limit is {limits.DATA_BYTES / 1e9:g} GB, unpacked.")


def finite(values: ArrayLike) -> Array:
    """Return the values as floats, with NaN for those that are infinite."""
    floats = np.array(values, float)
    floats[np.isinf(floats)] = np.nan
    return floats


@dataclass(eq=False)
class Column:
    name: str
    #: NaN where a value is missing. None for a column of text, which `DataTable.text` reads when it is needed.
    values: Array | None
    #: Its place among the fields of a line, from 0.
    field: int = 0
    #: The cells of a column of text, once they have been read.
    cells: NDArray[np.object_] | None = None
    #: Whether the reader added it, and it is not in the file.
    added: bool = False

    def take(self, rows: Rows) -> "Column":
        values = None if self.values is None else self.values[rows]
        cells = None if self.cells is None else self.cells[rows]
        return Column(self.name, values, self.field, cells, self.added)


@dataclass
class DataTable:
    name: str
    columns: list[Column]
    #: The line, from 0, that each row came from.
    rows: Indices
    #: How the file was read, in a few words.
    how: str
    notes: list[str] = field(default_factory=list)
    source: tuple[Lines, Reading] | None = None
    #: The column that labels the runs, if the format itself says so.
    by: Column | None = None

    def __str__(self) -> str:
        count = sum(not column.added for column in self.columns)
        columns = "1 column" if count == 1 else f"{count:,} columns"
        return f"{self.name}: {self.rows.size:,} rows of {columns}; {self.how}"

    def take(self, rows: Rows) -> "DataTable":
        """Return a table of some of the rows."""
        columns = {column: column.take(rows) for column in self.columns}
        by = columns[self.by] if self.by else None
        return replace(self, columns=list(columns.values()), rows=self.rows[rows], by=by)

    def column(self, key: str, flag: str) -> Column:
        """Find a column by its name, or by its number from 1. Blank columns are not counted."""
        found = matching(key, [column.name for column in self.columns])
        if len(found) > 1:
            places = " or ".join(str(i + 1) for i in found[:_PLACES_LISTED])
            raise ValueError(f"{self.name} has two columns named {key}: give {flag} {places}.")
        if found:
            return self.columns[found[0]]
        if key.isdecimal() and 1 <= int(key) <= len(self.columns):
            return self.columns[int(key) - 1]
        names = [column.name for column in self.columns]
        problem = unknown(f"column of {self.name}:", key, names[:_NAMES_LISTED])
        raise ValueError(f"{flag}: {problem} Or give a number from 1 to {len(names)}.")

    def text(self, column: Column) -> Array:
        """Return the cells of a column of text."""
        if column.cells is None:
            assert self.source
            lines, reading = self.source
            parts = [
                parse_rows(lines, reading, chunk, [column.field], as_text=True)[column.field]
                for chunk in lines.chunks(self.rows)
            ]
            column.cells = pd.concat(parts, ignore_index=True).fillna("").str.strip().to_numpy(object)
        return column.cells

    def labels(self, column: Column) -> tuple[Indices, list[str]]:
        """Return each row's index among a column's distinct values, or −1 if it has none, and those values."""
        cells = column.values
        if cells is None:
            cells = np.where(self.text(column) == "", np.nan, self.text(column))
        codes, distinct = pd.factorize(cells)
        return codes, [show(value) for value in distinct.tolist()]

    def glimpse(self, column: Column) -> Array:
        """Return a column's numbers or cells in rows from all over, which is quick however long it is."""
        rows = slice(None, None, math.ceil(self.rows.size / _GLIMPSE))
        if column.values is not None:
            return column.values[rows]
        return self.text_at(column, rows)

    def text_at(self, column: Column, rows: Rows) -> Array:
        """Return a column's cells in some rows, as they were written."""
        part = self.take(rows)
        return part.text(part.columns[self.columns.index(column)])

    def where(self, rows: Rows) -> str:
        """Say where some rows are in the file."""
        return numbered(self.rows[rows], "line" if self.source else "row")

    def _spoilt_cells(self, column: Column, rows: Indices) -> list[str]:
        """Return those of the cells with no value that are not simply missing."""
        if not self.source:
            return []
        lines, reading = self.source
        split = (reading.dialect.split(lines[line]) for line in self.rows[rows])
        cells = (fields[column.field] for fields in split if column.field < len(fields))
        return [cell for cell in cells if not is_missing(cell) or "inf" in cell.lower()]

    def left_out(self, column: Column) -> list[str]:
        """Say what is wrong with the cells of a numeric column that have no value."""
        assert column.values is not None
        gaps = np.flatnonzero(np.isnan(column.values))
        if not gaps.size:
            return []
        spoilt = self._spoilt_cells(column, gaps[:_GLIMPSE])
        what = f"missing or not finite numbers (such as {spoilt[0][:_CELL_EXCERPT]!r})" if spoilt else "missing"
        words = f"{gaps.size:,} of {column.values.size:,} values are {what}, and were left out: {self.where(gaps)}"
        return [Note(TableRemark.MISSING_VALUES, words)]
