"""Find the tables in a text. A table is the rows of one reading, up to the next header that names other columns."""

import dataclasses
import re
from dataclasses import dataclass, field

import numpy as np

from sigmalab.harness import limits
from sigmalab.harness.analysis.reading.text.cells import is_number, is_words
from sigmalab.harness.analysis.reading.text.dialects import Hints, Reading, choose, sample_of
from sigmalab.harness.analysis.reading.text.headers import Header, header_above, names_in
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines

#: A file is searched for tables of this many shapes. After the first, a table needs this many rows on end.
_SHAPES, _FEWEST = 6, 3
#: What a field begins with if it is empty, and if it may be a number or empty.
_EMPTY = np.isin(np.arange(256), list(b",;|\t\n"))
_NUMERIC_LEADS = np.isin(np.arange(256), list(b"0123456789+-.")) | _EMPTY
#: Numbers that have run together, or overflowed, in columns of a fixed width.
_SPOILT = re.compile(r"(?=.*\d\.\d)[-+\d.eEdD*\s]*")


@dataclass
class TextTable:
    reading: Reading
    rows: Indices
    header: Header | None
    #: Lines that adjoin the rows and hold numbers, but that do not fit.
    misfits: list[int] = field(default_factory=list)
    #: Why its numbers cannot be trusted, if they cannot.
    doubt: str = ""

    @property
    def names(self) -> list[str]:
        return self.header.names if self.header else [""] * self.reading.width


def _kind(text: str, reading: Reading) -> str:
    """Of a line that is not plainly a row: "row", "text", or "misfit" for numbers in too few or too many fields."""
    cells = reading.dialect.split(text)
    under = [cell for cell, numeric in zip(cells, reading.numeric, strict=False) if numeric]
    if len(cells) == reading.width:
        words = [cell for cell in under if is_words(cell) and not is_number(cell.split()[0])]
        labelled = reading.numeric[0] and cells[0] in words and not re.search(r"\d", cells[0]) and reading.width < 4
        return "text" if names_in(text, reading) or labelled or len(words) > sum(map(is_number, under)) else "row"
    if reading.dialect.delimiter == " " and _SPOILT.fullmatch(text):
        return "misfit"
    prose = reading.dialect.delimiter == " " and sum(map(is_words, cells)) > reading.numeric.count(False)
    prose = prose and not (len(under) > 1 and all(map(is_number, under)))
    return "text" if prose or not any(map(is_number, under)) or is_words(under[0]) else "misfit"


def _merged(rows: Indices, more: list[int]) -> Indices:
    """Both are in order. `np.union1d` would take longer than reading the file."""
    return np.insert(rows, np.searchsorted(rows, more), more) if more else rows


def _sort_lines(lines: Lines, content: Indices, reading: Reading) -> tuple[Indices, list[int], list[int]]:
    """Into rows, text and misfits. Only the few lines that are out of the ordinary are looked at one by one."""
    probes = [j for j, numeric in enumerate(reading.numeric) if numeric and reading.filled[j]] or [0]
    kinds: dict[str, list[int]] = {"row": [], "text": [], "misfit": []}
    plain = []
    for chunk in lines.chunks(content):
        counts, leads = lines.fields(chunk, reading.dialect.delimiter, probes[0])
        if len(probes) > 1 and (empty := np.flatnonzero(_EMPTY[leads])).size:  # as the name of pandas' index is
            leads[empty] = lines.fields(chunk[empty], reading.dialect.delimiter, probes[1])[1]
        usual = (counts == reading.width) & _NUMERIC_LEADS[leads]
        if reading.width == 1:  # a rule of dashes comes before any negative number
            usual[np.flatnonzero(usual & (leads == ord("-")))[:1]] = False
        plain.append(chunk[usual])
        for line, count in zip(chunk[~usual].tolist(), counts[~usual].tolist(), strict=True):
            kind = _kind(lines[line], reading)
            kinds["misfit" if kind == "row" and not count else kind].append(line)
    return _merged(np.concatenate(plain), kinds["row"]), kinds["text"], kinds["misfit"]


def _adjoining(lines: Lines, rows: Indices, misfits: list[int], reading: Reading) -> list[int]:
    """The misfits that follow on from a row or from the header. The others may be a table of their own."""
    found: list[int] = []
    for run in np.split(np.array(misfits, int), np.flatnonzero(np.diff(misfits) > 1) + 1) if misfits else ():
        before = rows[max(np.searchsorted(rows, run[0]) - 1, 0)]
        between = slice(before + 1, run[0])
        near = run.size < _FEWEST and (lines.blank[between] | lines.comment[between]).all()
        after_row = before == run[0] - 1 or (before < run[0] and near)
        if after_row or (run[0] and not lines.comment[run[0] - 1] and names_in(lines[run[0] - 1], reading)):
            found += run.tolist()
    return found


def _starts_anew(lines: Lines, header: Header | None, current: Header | None, count: int, last: int) -> bool:
    """Whether a header among the rows begins another table, after `count` rows that end at the line `last`."""
    if header is None or (current and header.names == current.names):
        return False
    if lines.comment[header.lines[0]]:  # or it is a remark that happens to have as many words
        return bool(current and set(header.names) & set(current.names))
    return len(header.names) > 1 or count < _FEWEST or header.lines[0] > last + 1  # or it is one spoilt value


def _tables(lines: Lines, content: Indices, reading: Reading, hints: Hints) -> list[TextTable]:
    rows, text, misfits = _sort_lines(lines, content, reading)
    if not rows.size:
        return []
    misfits = _adjoining(lines, rows, misfits, reading)
    rows = _merged(rows, misfits)
    others = np.concatenate([text, np.flatnonzero(lines.comment)])
    gaps = [gap for gap in np.unique(np.searchsorted(rows, others)).tolist() if 0 < gap < rows.size]
    starts, headers = [0], [header_above(lines, rows[0], reading) if hints.header is None else None]
    if hints.header:
        names = names_in(lines[hints.header - 1].lstrip("#%@/ "), reading, force=True)
        headers = [Header(names, [hints.header - 1]) if names else None]
    for gap in gaps if hints.header != 0 else ():
        header = header_above(lines, rows[gap], reading, top=rows[gap - 1] + 1)
        if _starts_anew(lines, header, headers[-1], gap - starts[-1], rows[gap - 1]):
            starts.append(gap)
            headers.append(header)
    parts = zip(np.split(rows, starts[1:]), headers, strict=True)
    return [
        TextTable(reading, part, header, [x for x in misfits if part[0] <= x <= part[-1]]) for part, header in parts
    ]


def _is_substantial(layout: TextTable) -> bool:
    rows = layout.rows
    on_end = rows.size >= _FEWEST and np.any(rows[_FEWEST - 1 :] - rows[: 1 - _FEWEST] == _FEWEST - 1)
    return bool(on_end) and (layout.header is not None or all(layout.reading.numeric))


def find_layouts(lines: Lines, name: str, hints: Hints) -> list[TextTable]:
    """In the order of the text."""
    content = lines.content
    if content.size and (stated := re.fullmatch(r'"?sep=(.)"?', lines[content[0]])):  # Excel's first line
        hints, content = dataclasses.replace(hints, delimiter=hints.delimiter or stated[1]), content[1:]
    content = content[content >= (hints.header or 0)]
    if not content.size:
        raise ValueError(f"{name} holds no rows of data.")
    longest = int((lines.ends - lines.starts).max())
    if longest > 40 * limits.DATA_COLUMNS or max(map(lines[content[-1]].count, "\t;,")) > limits.DATA_COLUMNS:
        raise ValueError(
            f"{name} has too long a line: the limit is {limits.DATA_COLUMNS:,} columns. Put one value on each line."
        )

    def is_named(reading: Reading) -> bool:
        if hints.header:
            return len(reading.dialect.split(lines[hints.header - 1])) == reading.width
        header = header_above(lines, min(reading.rows), reading)
        # One name with a comma in it is no sign of one column.
        return header is not None and not (reading.width == 1 and re.search("[,;]", header.names[0]))

    found: list[TextTable] = []
    last = lines[content[-1]]
    for shape in range(_SHAPES):
        reading, doubt = choose(sample_of(lines, content), hints, is_named) if content.size else (None, "")
        if reading is None:
            break
        tables = _tables(lines, content, reading, dataclasses.replace(hints, header=None) if shape else hints)
        found += [dataclasses.replace(table, doubt=doubt) for table in tables if not shape or _is_substantial(table)]
        taken = np.zeros(lines.ends.size, bool)
        taken[list(reading.rows)] = True
        for table in tables:
            taken[table.rows] = taken[table.header.lines if table.header else []] = True
        content = content[~taken[content]]
    if not found:
        raise ValueError(f"{name} holds no numbers that can be read; its last line is {last[:60]!r}.")
    return sorted(found, key=lambda layout: layout.rows[0])
