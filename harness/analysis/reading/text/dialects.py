"""Which delimiter and decimal mark a text has: the plain reading, or none if two plain ones give different numbers."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.text.cells import Dialect, is_missing, is_number, is_words, number
from sigmalab.harness.analysis.reading.text.lines import SHORT_EXCERPT, Indices, Lines

_DELIMITERS = "\t;|, "
#: A reading is in the running if it makes rows of this share of the lines that the best one does.
_CONTENDS = 0.8
#: A tenth of true numbers with spaced thousands are like 10 045, so these many rows with none have a chance of 0.5%.
_MANY_ROWS = 50
#: A sample is read cell by cell in ten dialects, so it is kept to about this much text, and within these many lines.
_SAMPLE_BYTES, _FEWEST_SAMPLED, _MOST_SAMPLED = 100_000, 10, 600


def sample_of(lines: Lines, content: Indices) -> dict[int, str]:
    """Return lines from all over, and a fifth as many again from the top, by their indices."""
    count = int(np.clip(_SAMPLE_BYTES * lines.ends.size / len(lines.data), _FEWEST_SAMPLED, _MOST_SAMPLED))
    spread = np.linspace(0, content.size - 1, count).astype(int)
    top = np.arange(min(count // 5, content.size))
    return {line: lines[line] for line in content[np.union1d(spread, top)].tolist()}


def _hides_numbers(cell: str) -> bool:
    """Return whether a cell that was not read as a number would give some under another dialect."""
    return any(map(is_number, re.split("[\t;|,]", cell))) or all(map(is_number, cell.split()))


class Reading:
    """A sample of lines under one dialect. Its rows hold a number, and have the usual number of fields."""

    def __init__(self, dialect: Dialect, sample: dict[int, str]) -> None:
        self.dialect, self.sample = dialect, sample
        split = {line: dialect.split(text) for line, text in sample.items()}
        shares = {line: self._share_of_numbers(cells) for line, cells in split.items()}
        weights = defaultdict[int, float](float)
        for line, cells in split.items():
            weights[len(cells)] += shares[line]
        self.width = max(weights, key=lambda width: (weights[width], width))
        self.rows = {line: cells for line, cells in split.items() if shares[line] and len(cells) == self.width}

    def _share_of_numbers(self, cells: list[str]) -> float:
        present = sum(not is_missing(cell) for cell in cells)
        return sum(is_number(cell, self.dialect.decimal) for cell in cells) / max(present, 1)

    @cached_property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds at least as many numbers as words."""
        return [
            sum(map(is_number, cells)) >= sum(map(is_words, cells)) for cells in zip(*self.rows.values(), strict=True)
        ]

    @cached_property
    def filled(self) -> list[bool]:
        """For each column, whether any row has something in it."""
        return [any(cells) for cells in zip(*self.rows.values(), strict=True)]

    @cached_property
    def values(self) -> dict[int, list[float]]:
        return {line: [number(cell, self.dialect.decimal) for cell in cells] for line, cells in self.rows.items()}

    def _often(self, test: Callable[[str, bool], bool]) -> bool:
        """Return whether over a tenth of the rows have a cell that passes, given whether it was read as a number."""
        passing = 0
        for line, cells in self.rows.items():
            pairs = zip(cells, self.values[line], strict=True)
            if any(test(cell, not math.isnan(value)) for cell, value in pairs if cell):
                passing += 1
        return passing > len(self.rows) / 10

    @property
    def leaves_numbers(self) -> bool:
        """Whether it often takes as words what another dialect would take as numbers."""
        return self._often(lambda cell, read: not read and _hides_numbers(cell))

    @property
    def is_marked(self) -> bool:
        """Whether its delimiter can be nothing else. A tab may be padding, if spaces would part numbers too."""
        padding = self.dialect.delimiter == "\t" and self._often(lambda cell, read: read and " " in cell)
        return self.width > 1 and self.dialect.delimiter in "\t;|" and not padding

    @property
    def has_padded_numbers(self) -> bool:
        """Whether it has a number such as the 05 of 1,05 or the -0 of -0,5, split at the comma."""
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
        counts_evenly = len(parts) > 2 and len(steps) == 1 and min(steps) > 0
        return counts_evenly or len(parts) >= _MANY_ROWS

    @property
    def has_idle_commas(self) -> bool:
        """Whether it has decimal commas, though no number has a comma or cannot do without them, as 1.234.567."""
        cells = (cell for cells in self.rows.values() for cell in cells if is_number(cell, ","))
        return self.dialect.decimal == "," and not any("," in cell or not is_number(cell, ".") for cell in cells)

    def differs_at(self, other: "Reading") -> int | None:
        """Return a line from which the two take different numbers, if there is one."""
        for line in sorted(self.rows.keys() & other.rows.keys()):
            ours, theirs = np.array(self.values[line]), np.array(other.values[line])
            if self.rows[line] == other.rows[line]:
                if np.any(np.abs(ours - theirs) > 0):
                    return line
            elif not np.array_equal(ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]):
                return line
        return None


def _doubt(one: Reading, other: Reading, text: str) -> str:
    """Say which flags choose between two readings of a line."""
    rows = f"has rows like {text[:SHORT_EXCERPT]!r}"
    if one.width == other.width:
        return f"{rows}, whose marks may be of decimals or thousands: give --decimal , or --decimal ."
    typed = {" ": "space", "\t": "tab", ";": "';'", "|": "'|'", ",": ","}

    def flags(reading: Reading) -> str:
        return f"--delimiter {typed[reading.dialect.delimiter]} --decimal {reading.dialect.decimal}"

    narrow, wide = sorted((one, other), key=lambda reading: reading.width)
    return f"{rows}: give {flags(narrow)} for {narrow.width} to a row, or {flags(wide)} for {wide.width}."


def choose_reading(
    sample: dict[int, str], hints: Hints, is_named: Callable[[Reading], bool]
) -> tuple[Reading | None, str]:
    """Return the plain reading, if any finds numbers, and a doubt if another is as plain and disagrees."""
    dialects = [
        Dialect(delimiter, mark) for delimiter in hints.delimiter or _DELIMITERS for mark in hints.decimal or ".,"
    ]
    readings = [Reading(dialect, sample) for dialect in dialects]
    readings = [reading for reading in readings if reading.rows and (hints.decimal or not reading.has_idle_commas)]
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
        lambda reading: hints.decimal != "," or not reading.has_idle_commas,
    ):
        if plain := list(filter(is_plain, readings)):
            readings = plain
    best = max(readings, key=lambda reading: np.isfinite(list(reading.values.values())).sum())
    for other in readings:
        if (line := best.differs_at(other)) is not None:
            return best, _doubt(best, other, sample[line].strip())
    return best, ""
