"""Find the tables in a text. A table is the rows of one reading, up to the next header that names other columns."""

import dataclasses
import enum
import re
from dataclasses import dataclass, field

import numpy as np

from sigmalab.harness import limits
from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.text.cells import is_number, is_words
from sigmalab.harness.analysis.reading.text.dialects import Reading, choose_reading, sample_of
from sigmalab.harness.analysis.reading.text.headers import Header, header_above, names_in
from sigmalab.harness.analysis.reading.text.lines import LONG_EXCERPT, Indices, Lines, byte_set

#: A file is searched for tables of this many shapes, since each search is a pass over what is left of it.
_MOST_SHAPES = 6
#: After the first shape, a table needs this many rows on end. Fewer could be a coincidence in prose.
_FEWEST_ROWS = 3
#: In a table narrower than this, a word in place of the first number makes the line a remark, as "Elapsed 3.2" is.
_WIDE = 4
#: A line is looked at more closely if it has over one word for so many cells that should be numbers.
_CELLS_PER_WORD = 8
#: A table of prose has fewer rows than this, if the line above it passes for a header.
_LONGEST_PROSE = 10
#: No line may have more than this many characters for each column that is allowed. A double takes at most 24.
_WIDEST_FIELD = 40
#: What a field begins with if it is empty, and if it may be a number or empty.
_EMPTY = byte_set(b",;|\t\n")
_NUMERIC_LEADS = byte_set(b"0123456789+-.") | _EMPTY
#: Numbers that have run together, or overflowed, in columns of a fixed width.
_SPOILT = re.compile(r"(?=.*\d\.\d)[-+\d.eEdD*\s]*")


@dataclass
class TextTable:
    """Where a table lies in a text, and how its lines are read."""

    reading: Reading
    rows: Indices
    header: Header | None
    #: Lines that adjoin the rows and hold numbers, but that do not fit.
    misfits: list[int] = field(default_factory=list)
    #: Why its numbers cannot be trusted, if they cannot.
    doubt: str = ""
    #: The lines at which its rows go on, each time that its header is repeated.
    resumptions: list[int] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return self.header.names if self.header else [""] * self.reading.width


class _LineKind(enum.Enum):
    ROW = enum.auto()
    TEXT = enum.auto()
    #: Numbers in too few or too many fields.
    MISFIT = enum.auto()


def _is_mostly_words(text: str, reading: Reading) -> bool:
    """Return whether a line has more words than numbers where the table has numbers. "12 ms" is neither."""
    under = [cell for cell, numeric in zip(reading.dialect.split(text), reading.numeric, strict=False) if numeric]
    return sum(is_words(cell) and not is_number(cell.split()[0]) for cell in under) > sum(map(is_number, under))


def _kind(text: str, reading: Reading) -> _LineKind:
    """Judge a line that is not plainly a row, by the cells that stand where the table has numbers."""
    cells = reading.dialect.split(text)
    under = [cell for cell, numeric in zip(cells, reading.numeric, strict=False) if numeric]
    numbers = sum(map(is_number, under))
    if len(cells) == reading.width:
        begins_with_word = reading.numeric[0] and is_words(cells[0]) and not re.search(r"\d", cells[0])
        if names_in(text, reading) or (begins_with_word and reading.width < _WIDE) or _is_mostly_words(text, reading):
            return _LineKind.TEXT
        return _LineKind.ROW
    if reading.dialect.delimiter == " ":
        if _SPOILT.fullmatch(text):
            return _LineKind.MISFIT
        has_more_words = sum(map(is_words, cells)) > reading.numeric.count(False)
        has_its_numbers = len(under) > 1 and numbers == len(under)
        if has_more_words and not has_its_numbers:
            return _LineKind.TEXT
    return _LineKind.TEXT if numbers == 0 or is_words(under[0]) else _LineKind.MISFIT


def _merged(rows: Indices, more: list[int]) -> Indices:
    """Merge two lists of lines that are in order. `np.union1d` would take longer than reading the file."""
    return np.insert(rows, np.searchsorted(rows, more), more) if more else rows


def _sort_lines(lines: Lines, content: Indices, reading: Reading) -> tuple[Indices, list[int], list[int]]:
    """Sort lines into rows, text and misfits. Only the few that are out of the ordinary are looked at one by one."""
    delimiter = reading.dialect.delimiter
    probes = [j for j, numeric in enumerate(reading.numeric) if numeric and reading.filled[j]]
    kinds: dict[_LineKind, list[int]] = {kind: [] for kind in _LineKind}
    plain = []
    for chunk in lines.chunks(content):
        counts, leads, words = lines.fields(chunk, delimiter, probes[0] if probes else 0)
        if len(probes) > 1 and (empty := np.flatnonzero(_EMPTY[leads])).size:  # as the name of pandas' index is
            leads[empty] = lines.fields(chunk[empty], delimiter, probes[1]).leads
        usual = (counts == reading.width) & _NUMERIC_LEADS[leads]
        if reading.width == 1:  # a rule of dashes comes before any negative number
            usual[np.flatnonzero(usual & (leads == ord("-")))[:1]] = False
        # A sentence may begin with a number, and have as many words as the table has columns. It is no header either.
        worded = usual & (words > reading.numeric.count(False) + len(probes) // _CELLS_PER_WORD)
        sentences = [at for at in np.flatnonzero(worded) if _is_mostly_words(lines[chunk[at]], reading)]
        plain.append(np.setdiff1d(chunk[usual], chunk[sentences], assume_unique=True) if sentences else chunk[usual])
        for line, count in zip(chunk[~usual].tolist(), counts[~usual].tolist(), strict=True):
            kind = _kind(lines[line], reading)
            if kind is _LineKind.ROW and count == 0:  # it leaves a quote open
                kind = _LineKind.MISFIT
            kinds[kind].append(line)
    return _merged(np.concatenate(plain), kinds[_LineKind.ROW]), kinds[_LineKind.TEXT], kinds[_LineKind.MISFIT]


def _rows_of_text(lines: Lines, rows: Indices, text: list[int], reading: Reading) -> list[int]:
    """Return the lines under a file's header that are rows with words for values, as in a table of names and values.

    Such a line has a label in common with the row before or after it, and no fraction that a mean could take in.
    """
    split, names = reading.dialect.split, names_in(lines[lines.content[0]], reading)
    found = []
    for line in text if names and reading.dialect.delimiter != " " else ():
        cells, at = split(lines[line]), np.searchsorted(rows, line)
        if len(cells) != reading.width or cells == names or line == lines.content[0] or lines.blank[line - 1]:
            continue
        labels = {(field, cell) for field, cell in enumerate(cells) if cell and (field == 0 or is_words(cell))}
        near = {pair for row in rows[max(at - 1, 0) : at + 1] for pair in enumerate(split(lines[row]))}
        if labels & near and all(cell.isdigit() for cell in filter(is_number, cells)):
            found.append(line)
    return found


def _adjoining(lines: Lines, rows: Indices, misfits: list[int], reading: Reading) -> list[int]:
    """Return the misfits that follow on from a row or from the header. The others may be a table of their own."""
    if not misfits:
        return []
    found: list[int] = []
    for run in np.split(np.array(misfits, int), np.flatnonzero(np.diff(misfits) > 1) + 1):
        first = run[0]
        last_row = rows[max(np.searchsorted(rows, first) - 1, 0)]
        between = slice(last_row + 1, first)
        near = run.size < _FEWEST_ROWS and (lines.blank[between] | lines.comment[between]).all()
        follows_row = last_row == first - 1 or (last_row < first and near)
        has_text_above = first > 0 and not lines.comment[first - 1]
        if follows_row or (has_text_above and names_in(lines[first - 1], reading)):
            found += run.tolist()
    return found


def _starts_anew(lines: Lines, header: Header | None, current: Header | None, count: int, last: int) -> bool:
    """Return whether a header begins another table, after `count` rows that end at the line `last`."""
    if header is None or (current and header.names == current.names):
        return False
    if lines.comment[header.lines[0]]:  # or it is a remark that happens to have as many words
        return bool(current and set(header.names) & set(current.names))
    return len(header.names) > 1 or count < _FEWEST_ROWS or header.lines[0] > last + 1  # or it is one spoilt value


def _first_header(lines: Lines, first_row: int, reading: Reading, hints: Hints) -> Header | None:
    if hints.header_line:
        line = hints.header_line - 1
        names = names_in(lines[line].lstrip("#%@/ "), reading, force=True)
        return Header(names, [line]) if names else None
    return None if hints.header == "none" else header_above(lines, first_row, reading)


def _tables_of_reading(lines: Lines, content: Indices, reading: Reading, hints: Hints) -> list[TextTable]:
    """Gather the rows of one reading, and part them wherever a header names other columns."""
    rows, text, misfits = _sort_lines(lines, content, reading)
    if not rows.size:
        return []
    rows = _merged(rows, _rows_of_text(lines, rows, text, reading))
    misfits = _adjoining(lines, rows, misfits, reading)
    rows = _merged(rows, misfits)
    starts, headers = [0], [_first_header(lines, rows[0], reading, hints)]
    resumptions = []
    if hints.header != "none":
        others = np.concatenate([text, np.flatnonzero(lines.comment)])
        gaps = [gap for gap in np.unique(np.searchsorted(rows, others)).tolist() if 0 < gap < rows.size]
        for gap in gaps:
            header = header_above(lines, rows[gap], reading, top=rows[gap - 1] + 1)
            if _starts_anew(lines, header, headers[-1], gap - starts[-1], rows[gap - 1]):
                starts.append(gap)
                headers.append(header)
            elif header and headers[-1] and header.names == headers[-1].names:
                resumptions.append(int(rows[gap]))

    def within(part: Indices, found: list[int]) -> list[int]:
        return [line for line in found if part[0] <= line <= part[-1]]

    return [
        TextTable(reading, part, header, within(part, misfits), resumptions=within(part, resumptions))
        for part, header in zip(np.split(rows, starts[1:]), headers, strict=True)
    ]


def _is_prose(lines: Lines, table: TextTable) -> bool:
    """Return whether a table is only stray lines with numbers in them, or sentences that are mostly words."""
    if table.rows.size < _FEWEST_ROWS and not (table.header and table.reading.width > 1):
        return True
    has_delimiters = table.reading.dialect.delimiter != " " and table.reading.width > 1
    if has_delimiters or (table.header and table.rows.size >= _LONGEST_PROSE):
        return False
    cells = [cell for line in table.rows[:_LONGEST_PROSE] for cell in lines[line].split()]
    return 2 * sum(map(is_words, cells)) > len(cells)


def _is_substantial(table: TextTable) -> bool:
    """Return whether a table has enough rows on end, and either a header or nothing but numbers."""
    if table.rows.size < _FEWEST_ROWS:
        return False
    span = _FEWEST_ROWS - 1
    has_rows_on_end = bool(np.any(table.rows[span:] - table.rows[:-span] == span))
    return has_rows_on_end and (table.header is not None or all(table.reading.numeric))


def _check_width(lines: Lines, last_line: str, name: str) -> None:
    longest = int((lines.ends - lines.starts).max())
    if longest > _WIDEST_FIELD * limits.DATA_COLUMNS or max(map(last_line.count, "\t;,")) > limits.DATA_COLUMNS:
        raise ValueError(
            f"{name} has too long a line: the limit is {limits.DATA_COLUMNS:,} columns. Put one value on each line."
        )


def left_over(lines: Lines, content: Indices, tables: list[TextTable], known: list[int]) -> Indices:
    """Return the lines that are no row and no header of any table, and are not otherwise known."""
    taken = np.zeros(lines.ends.size, bool)
    taken[known] = True
    for table in tables:
        taken[table.rows] = True
        taken[table.header.lines if table.header else []] = True
    return content[~taken[content]]


def find_tables(lines: Lines, name: str, hints: Hints) -> list[TextTable]:
    """Return the tables of a text, in its order."""
    content = lines.content
    if content.size and (stated := re.fullmatch(r'"?sep=(.)"?', lines[content[0]])):  # Excel's first line
        hints = dataclasses.replace(hints, delimiter=hints.delimiter or stated[1])
        content = content[1:]
    if hints.header_line:
        content = content[content >= hints.header_line]
    if not content.size:
        raise ValueError(f"{name} holds no rows of data.")
    last_line = lines[content[-1]]
    _check_width(lines, last_line, name)

    def is_named(reading: Reading) -> bool:
        if hints.header_line:
            return len(reading.dialect.split(lines[hints.header_line - 1])) == reading.width
        header = header_above(lines, min(reading.rows), reading)
        # One name with a comma in it is no sign of one column.
        return header is not None and not (reading.width == 1 and re.search("[,;]", header.names[0]))

    found: list[TextTable] = []
    for shape in range(_MOST_SHAPES):
        reading, doubt = choose_reading(sample_of(lines, content), hints, is_named)
        if reading is None:
            break
        is_main = shape == 0  # which alone --header is about
        own_hints = hints if is_main else dataclasses.replace(hints, header=None)
        tables = _tables_of_reading(lines, content, reading, own_hints)
        found += [dataclasses.replace(table, doubt=doubt) for table in tables if is_main or _is_substantial(table)]
        content = left_over(lines, content, tables, list(reading.rows))
        if not content.size:
            break
    if not found:
        raise ValueError(f"{name} holds no numbers that can be read; its last line is {last_line[:LONG_EXCERPT]!r}.")
    found = [table for table in found if not _is_prose(lines, table)] or found
    return sorted(found, key=lambda table: table.rows[0])
