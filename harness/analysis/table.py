"""A table of output, whose rows remember the lines that they came from."""

import functools
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.conf.parameters import unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.cells import is_missing
from sigmalab.harness.analysis.layout import Layout
from sigmalab.harness.analysis.lines import Indices, Lines, numbered


@functools.cache
def _exact_floats() -> dict[str, Any]:
    """Older pandas loses the last digits of a number unless asked not to, and newer pandas deprecates asking."""
    text = "0.00000000000000001234567890123456"
    return (
        {}
        if pd.read_csv(io.StringIO(text), header=None).iat[0, 0] == float(text)
        else {"float_precision": "round_trip"}
    )


def parse(lines: Lines, layout: Layout, chunk: Indices, fields: list[int], dtype: Any = None) -> pd.DataFrame:
    """Lines that fit the layout, as a row each."""
    text, dialect = lines.joined(chunk), layout.dialect
    width = len(layout.numeric)
    frame = pd.read_csv(
        # A first line of full width keeps pandas from judging the width by a short one.
        io.BytesIO(dialect.delimiter.join(map(str, range(width))).encode() + b"\n" + text),
        sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
        decimal=dialect.decimal if dialect.decimal != dialect.delimiter else ".",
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


@dataclass
class Column:
    name: str
    #: NaN where a value is missing. None for a column of text, which `Table.text` reads when it is needed.
    values: Array | None
    field: int = 0


@dataclass
class Table:
    name: str
    columns: list[Column]
    #: The line, from 0, that each row came from.
    rows: Indices
    notes: list[str] = field(default_factory=list)
    source: tuple[Lines, Layout] | None = None

    def column(self, key: str, flag: str) -> Column:
        """A column by its name or its number from 1. Blank columns are not counted."""
        for same in (lambda name: name == key, lambda name: name.casefold() == key.strip().casefold()):
            found = [i for i, column in enumerate(self.columns) if same(column.name)]
            if len(found) > 1:
                raise ValueError(
                    f"{self.name} has two columns named {key}: give {flag} {' or '.join(str(i + 1) for i in found)}."
                )
            if found:
                return self.columns[found[0]]
        if key.isdecimal() and 1 <= int(key) <= len(self.columns):
            return self.columns[int(key) - 1]
        names = [column.name for column in self.columns]
        raise ValueError(
            f"{flag}: {unknown(f'column of {self.name}:', key, names[:40])} Or give a number from 1 to {len(names)}."
        )

    def text(self, column: Column) -> Any:
        assert self.source
        lines, layout = self.source
        parts = [parse(lines, layout, chunk, [column.field], str)[column.field] for chunk in lines.chunks(self.rows)]
        return pd.concat(parts, ignore_index=True).str.strip()

    def where(self, rows: Any) -> str:
        return numbered(self.rows[rows], "line" if self.source else "row")

    def left_out(self, column: Column) -> list[str]:
        """What is wrong with the cells of a numeric column that have no value."""
        assert column.values is not None
        if not (gaps := np.flatnonzero(np.isnan(column.values))).size:
            return []
        words = []
        if self.source:
            lines, layout = self.source
            cells = (
                [*layout.dialect.split(lines[line]), *[""] * (column.field + 1)][column.field]
                for line in self.rows[gaps[:1000]]
            )
            words = [cell for cell in cells if not is_missing(cell) or "inf" in cell.lower()]
        what = f"missing or not finite numbers (such as {words[0][:30]!r})" if words else "missing"
        return [f"{gaps.size:,} of {column.values.size:,} values are {what}, and were left out: {self.where(gaps)}"]
