"""A table of output, whose rows remember the lines that they came from."""

import functools
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.conf.parameters import show, unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.reading.text.cells import is_missing
from sigmalab.harness.analysis.reading.text.dialects import Reading
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines, numbered


@functools.cache
def _exact_floats() -> dict[str, Any]:
    """Older pandas loses the last digits of a number unless asked not to, and newer pandas deprecates asking."""
    text = "0.00000000000000001234567890123456"
    return (
        {}
        if pd.read_csv(io.StringIO(text), header=None).iat[0, 0] == float(text)
        else {"float_precision": "round_trip"}
    )


def parse(lines: Lines, reading: Reading, chunk: Indices, fields: list[int], dtype: Any = None) -> pd.DataFrame:
    """Lines that fit the reading, as a row each."""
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
        dtype=dtype,
        keep_default_na=dtype is None,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        **_exact_floats(),
    )
    if len(frame) != chunk.size:
        raise ValueError(f"the quotes between lines {chunk[0] + 1} and {chunk[-1] + 1} do not pair up.")
    return frame


def finite(values: Any) -> Array:
    values = np.array(values, float)
    values[np.isinf(values)] = np.nan
    return values


def split_names(given: str) -> list[str]:
    """At the commas that are not within brackets, as that of Z[1,2] is."""
    return re.split(r",(?![^\[(]*[\])])", given)


def matching(key: str, names: Sequence[str]) -> list[int]:
    """The names that are the key; or are so but for case; or fit it, with * for anything and ? for one character."""
    pattern = re.escape(key.strip()).replace(r"\*", ".*").replace(r"\?", ".")
    for form, flags in ((re.escape(key), 0), (pattern, 0), (pattern, re.IGNORECASE)):
        if found := [i for i, name in enumerate(names) if re.fullmatch(form, name, flags)]:
            return found
    return []


@dataclass(eq=False)
class Column:
    name: str
    #: NaN where a value is missing. None for a column of text, which `DataTable.text` reads when it is needed.
    values: Array | None
    field: int = 0
    cells: Any = None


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
        count = len(self.columns)
        return f"{self.name}: {self.rows.size:,} rows of {count:,} column{'s' * (count != 1)}; {self.how}"

    def take(self, rows: Any) -> "DataTable":
        def part(column: Column) -> Column:
            values, cells = (None if each is None else each[rows] for each in (column.values, column.cells))
            return Column(column.name, values, column.field, cells)

        columns = {column: part(column) for column in self.columns}
        return replace(self, columns=[*columns.values()], rows=self.rows[rows], by=self.by and columns[self.by])

    def column(self, key: str, flag: str) -> Column:
        """A column by its name or its number from 1. Blank columns are not counted."""
        found = matching(key, [column.name for column in self.columns])
        if len(found) > 1:
            places = " or ".join(str(i + 1) for i in found[:5])
            raise ValueError(f"{self.name} has two columns named {key}: give {flag} {places}.")
        if found:
            return self.columns[found[0]]
        if key.isdecimal() and 1 <= int(key) <= len(self.columns):
            return self.columns[int(key) - 1]
        names = [column.name for column in self.columns]
        raise ValueError(
            f"{flag}: {unknown(f'column of {self.name}:', key, names[:40])} Or give a number from 1 to {len(names)}."
        )

    def text(self, column: Column) -> Array:
        """The cells of a column of text."""
        if column.cells is None:
            assert self.source
            lines, reading = self.source
            parts = [
                parse(lines, reading, chunk, [column.field], str)[column.field] for chunk in lines.chunks(self.rows)
            ]
            column.cells = pd.concat(parts, ignore_index=True).fillna("").str.strip().to_numpy(object)
        return column.cells

    def labels(self, column: Column) -> tuple[Indices, list[str]]:
        """For each row, the index of its value among the column's distinct ones, or −1 if it has none; and those."""
        cells = column.values
        if cells is None:
            cells = np.where(self.text(column) == "", np.nan, self.text(column))
        codes, distinct = pd.factorize(cells)
        return codes, [show(value) for value in distinct.tolist()]

    def glimpse(self, column: Column) -> Array:
        """A column's cells in a thousand rows from all over, which is quick however long it is."""
        part = self.take(slice(None, None, -(-self.rows.size // 1000)))
        return part.text(part.columns[self.columns.index(column)])

    def where(self, rows: Any) -> str:
        return numbered(self.rows[rows], "line" if self.source else "row")

    def left_out(self, column: Column) -> list[str]:
        """What is wrong with the cells of a numeric column that have no value."""
        assert column.values is not None
        if not (gaps := np.flatnonzero(np.isnan(column.values))).size:
            return []
        words = []
        if self.source:
            lines, reading = self.source
            cells = (
                [*reading.dialect.split(lines[line]), *[""] * (column.field + 1)][column.field]
                for line in self.rows[gaps[:1000]]
            )
            words = [cell for cell in cells if not is_missing(cell) or "inf" in cell.lower()]
        what = f"missing or not finite numbers (such as {words[0][:30]!r})" if words else "missing"
        return [f"{gaps.size:,} of {column.values.size:,} values are {what}, and were left out: {self.where(gaps)}"]
