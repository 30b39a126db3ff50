"""Which delimiter and decimal mark a text has: the plain reading, or none if two plain ones give different numbers."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigmalab.harness.analysis.reading.text.cells import Dialect, is_missing, is_number, is_words, number
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines

_DELIMITERS = "\t;|, "
#: A reading is in the running if it makes rows of this share of the lines that the best one does.
_CONTENDS = 0.8
_MANY = 50


@dataclass(frozen=True)
class Hints:
    """What the user has settled with flags. `header` is a line number from 1, or 0 for none."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None
    block: str | None = None
    axes: str | None = None
    #: The columns that are asked for, which may tell the tables apart.
    columns: tuple[str, ...] = ()


def sample_of(lines: Lines, content: Indices) -> dict[int, str]:
    """The first lines, and others from all over; fewer if they are long."""
    count = int(np.clip(100_000 * lines.ends.size / len(lines.data), 10, 600))
    spread = np.linspace(0, content.size - 1, count).astype(int)
    return {
        line: lines[line] for line in content[np.union1d(spread, np.arange(min(count // 5, content.size)))].tolist()
    }


def _hides_numbers(cell: str) -> bool:
    """Whether a cell that was not read as a number would give some under another dialect."""
    return any(map(is_number, re.split("[\t;|,]", cell))) or all(map(is_number, cell.split()))


class Reading:
    """A sample of lines under one dialect. Its rows hold a number, and have the usual number of fields."""

    def __init__(self, dialect: Dialect, sample: dict[int, str]) -> None:
        self.dialect, self.sample = dialect, sample
        split = {line: dialect.split(text) for line, text in sample.items()}
        shares = {line: self._share(cells) for line, cells in split.items()}
        weights = defaultdict[int, float](float)
        for line, cells in split.items():
            weights[len(cells)] += shares[line]
        self.width = max(weights, key=lambda width: (weights[width], width))
        self.rows = {line: cells for line, cells in split.items() if shares[line] and len(cells) == self.width}

    def _share(self, cells: list[str]) -> float:
        present = sum(not is_missing(cell) for cell in cells)
        return sum(is_number(cell, self.dialect.decimal) for cell in cells) / max(present, 1)

    @cached_property
    def numeric(self) -> list[bool]:
        return [
            sum(map(is_number, cells)) >= sum(map(is_words, cells)) for cells in zip(*self.rows.values(), strict=True)
        ]

    @cached_property
    def filled(self) -> list[bool]:
        return [any(cells) for cells in zip(*self.rows.values(), strict=True)]

    @cached_property
    def values(self) -> dict[int, list[float]]:
        return {line: [number(cell, self.dialect.decimal) for cell in cells] for line, cells in self.rows.items()}

    def _often(self, test: Callable[[str, bool], bool]) -> bool:
        """Whether over a tenth of the rows have a cell that passes, given whether it was read as a number."""
        pairs = (zip(self.rows[line], values, strict=True) for line, values in self.values.items())
        return 10 * sum(any(test(cell, not math.isnan(x)) for cell, x in row if cell) for row in pairs) > len(self.rows)

    @property
    def leaves_numbers(self) -> bool:
        return self._often(lambda cell, read: not read and _hides_numbers(cell))

    @property
    def is_marked(self) -> bool:
        """Whether its delimiter can be nothing else. A tab may be padding, if spaces would part numbers too."""
        padding = self.dialect.delimiter == "\t" and self._often(lambda cell, read: read and " " in cell)
        return self.width > 1 and self.dialect.delimiter in "\t;|" and not padding

    @property
    def has_padded_numbers(self) -> bool:
        """Such as the 05 of 1,05 or the -0 of -0,5, if those were two columns."""
        return any(re.fullmatch(r"0\d+(\.\d*)?|-0", cell) for cells in self.rows.values() for cell in cells)

    @property
    def joins_columns(self) -> bool:
        """Whether its one number to a row is more plainly two, as 10 299.5 is.

        They are if the first counts evenly; or if there are many rows, as some would have had thousands like 10 045.
        """
        parts = [cells[0].split() for cells in self.rows.values()]
        if self.width > 1 or not all(len(each) > 1 and each[0].isdecimal() for each in parts):
            return False
        steps = set(np.diff([int(each[0]) for each in parts]).tolist())
        return len(parts) >= _MANY or (len(parts) > 2 and len(steps) == 1 and min(steps) > 0)

    @property
    def is_idle(self) -> bool:
        """Whether it has decimal commas, though no number has a comma or cannot do without them, as 1.234.567."""
        cells = (cell for cells in self.rows.values() for cell in cells if is_number(cell, ","))
        return self.dialect.decimal == "," and not any("," in cell or not is_number(cell, ".") for cell in cells)

    def differs_at(self, other: "Reading") -> int | None:
        """A line from which the two take different numbers."""
        for line in sorted(self.rows.keys() & other.rows.keys()):
            ours, theirs = np.array(self.values[line]), np.array(other.values[line])
            if self.rows[line] == other.rows[line]:
                if np.any(np.abs(ours - theirs) > 0):
                    return line
            elif not np.array_equal(ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]):
                return line
        return None


def _doubt(one: Reading, other: Reading, text: str) -> str:
    if one.width == other.width:
        return (
            f"has rows like {text[:40]!r}, whose marks may be of decimals or thousands: give --decimal , or --decimal ."
        )
    narrow, wide = sorted((one, other), key=lambda reading: reading.width)
    typed = {" ": "space", "\t": "tab", ";": "';'", "|": "'|'", ",": ","}
    flags = [f"--delimiter {typed[each.dialect.delimiter]} --decimal {each.dialect.decimal}" for each in (narrow, wide)]
    return f"has rows like {text[:40]!r}: give {flags[0]} for {narrow.width} to a row, or {flags[1]} for {wide.width}."


def choose(sample: dict[int, str], hints: Hints, is_named: Callable[[Reading], bool]) -> tuple[Reading | None, str]:
    """The plain reading, if any finds numbers; and the doubt about it, if another is as plain and disagrees."""
    dialects = [
        Dialect(delimiter, mark) for delimiter in hints.delimiter or _DELIMITERS for mark in hints.decimal or ".,"
    ]
    readings = [Reading(dialect, sample) for dialect in dialects]
    readings = [reading for reading in readings if reading.rows and (hints.decimal or not reading.is_idle)]
    if not readings:
        return None, ""
    most = max(len(reading.rows) for reading in readings)
    readings = [reading for reading in readings if len(reading.rows) >= min(_CONTENDS * most, most - 1)]
    # What makes a reading plain, from what weighs most. A test that none passes rules none out.
    for is_plain in (
        lambda reading: not reading.leaves_numbers,
        is_named,
        lambda reading: reading.is_marked,
        lambda reading: not reading.has_padded_numbers,
        lambda reading: not reading.joins_columns,
        lambda reading: hints.decimal != "," or not reading.is_idle,
    ):
        readings = list(filter(is_plain, readings)) or readings
    best = max(readings, key=lambda reading: np.isfinite(list(reading.values.values())).sum())
    for other in readings:
        if (line := best.differs_at(other)) is not None:
            return best, _doubt(best, other, sample[line].strip())
    return best, ""
