"""Read a table from text. Whatever is left out is reported with its line numbers."""

import dataclasses
import enum
import itertools
import re

import numpy as np
import pandas as pd

from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.reading.column_names import STRETCH, first_few, matching
from sigmalab.harness.analysis.reading.data_table import Column, DataTable, finite, parse_rows
from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.table_choice import Candidate, TableChoice, choose_table
from sigmalab.harness.analysis.reading.text import non_data_rows
from sigmalab.harness.analysis.reading.text.cells import is_words, number
from sigmalab.harness.analysis.reading.text.dialects import Reading, sample_of
from sigmalab.harness.analysis.reading.text.headers import Header
from sigmalab.harness.analysis.reading.text.lines import LONG_EXCERPT, SHORT_EXCERPT, Indices, Lines, numbered
from sigmalab.harness.analysis.reading.text.table_search import TextTable, find_tables, left_over

#: A quoted cell may span this many lines. Quotes that are further apart are more likely to be two strays.
_TALLEST_CELL = 50
#: Of the lines of text, this many last ones are looked at for the label of a summary.
_LAST_TEXT_LINES = 200
#: A blank line among this many last rows sets them off from the table, rather than standing for a missing value.
_LAST_ROWS = 4
_MOST_NOTES_ON_UNITS = 5
#: A note says where this many stretches of a table begin.
_STRETCHES_LISTED = 5
#: A line that is one quoted cell with a delimiter in it, and then perhaps empty cells.
_QUOTED_LINE = re.compile(rb'(?m)^"((?=.*[,;\t].*")(?:[^"\n]|"")*+)"[,;\t]*$')
_RECORD = re.compile(r"[^\W\d][^=]{0,40}=\s*[-+]?\.?\d")


class _Omission(enum.Enum):
    """Why a line is left out. The value is what a note says of it."""

    TEXT = "skipped as text"
    SUMMARY = "left out as totals or other summaries"
    WARM_UP = "left out as warm-up, which Stan had saved"
    HALF_WRITTEN = "left out as half-written"


_Omitted = dict[_Omission, list[int]]


def _join_quoted(lines: Lines) -> Lines:
    """Put a quoted cell that spans lines on one. Blank lines take the others' places, which keeps the numbering."""
    if b'"' not in lines.data:
        return lines
    opened = [line for chunk in lines.chunks(lines.content) for line in chunk[lines.fields(chunk, ",").counts == 0]]
    parts, done = [], 0
    for first, last in itertools.pairwise(opened):
        if lines.starts[first] < done or last - first >= _TALLEST_CELL:
            continue
        text = lines.data[lines.starts[first] : lines.ends[last]]
        if re.search(rb'(^|[,;\t|])"([^"]|"")*\n([^"]|"")*"($|[,;\t|])', text):
            parts += [lines.data[done : lines.starts[first]], text.replace(b"\n", b" "), b"\n" * (last - first)]
            done = lines.ends[last]
    return Lines(b"".join([*parts, lines.data[done:]])) if parts else lines


def _unquoted(lines: Lines) -> Lines:
    """Undo the quotes of a spreadsheet that took each line for one cell. A number such as "1,5" keeps its own."""
    if b'"' not in lines.data or not lines.content.size:
        return lines
    matches = [_QUOTED_LINE.fullmatch(text.encode()) for text in sample_of(lines, lines.content).values()]
    if 2 * sum(is_words(match[1].decode()) for match in matches if match) <= len(matches):
        return lines
    data = _QUOTED_LINE.sub(lambda match: match[1].replace(b'""', b'"'), lines.data)
    return Lines(data if lines.finished else data[:-1])


def _holds_records(lines: Lines) -> bool:
    """Return whether most of the lines that have a digit give it as name = value."""
    sample = sample_of(lines, lines.content).values() if lines.content.size else ()
    with_digits = [text for text in sample if re.search(r"\d", text)]
    return 2 * sum(bool(_RECORD.search(text)) for text in with_digits) > len(with_digits)


def _numbers(series: pd.Series, decimal: str) -> Array:
    if series.dtype.kind in "biuf":
        return finite(series)
    codes, cells = pd.factorize(series)  # a cell that pandas could not read, so each distinct one is looked at
    return finite([*(number(str(cell), decimal) for cell in cells.tolist()), np.nan])[codes]


def _half_written(lines: Lines, table: TextTable, name: str) -> list[int]:
    """Return the last line, if it is cut off. Between delimiters a short row lacks values.

    Any other misfit is an error.
    """
    reading, last = table.reading, int(table.rows[-1])
    cut = non_data_rows.is_cut_off(lines, table)
    for line in table.misfits:
        cells = reading.dialect.split(lines[line])
        opened = lines[line].count('"') % 2 == 1
        if line == last and (len(cells) < reading.width or opened):
            cut = True
        elif opened or any(cells[reading.width :]) or reading.dialect.delimiter == " ":
            problem = (
                "leaves a quote open" if opened else f"has {len(cells)} fields where the table has {reading.width}"
            )
            raise ValueError(
                f"{name}, line {line + 1}, {problem}: {lines[line][:LONG_EXCERPT]!r}. Mend it, start it with #, or set "
                "--delimiter and --decimal if the table was misread."
            )
    return [last] if cut else []


def _with_own_reading(lines: Lines, table: TextTable) -> TextTable:
    """Take the kinds of a table's columns from its own rows, and not from a sample of the whole file."""
    own = Reading(table.reading.dialect, sample_of(lines, table.rows))
    if own.rows and own.width == table.reading.width:
        return dataclasses.replace(table, reading=own)
    return table


def _settle_header(lines: Lines, table: TextTable, name: str, hints: Hints) -> tuple[TextTable, list[str]]:
    """Decide whether the first row of a table with no header is one. Return the table, and any note on that."""
    reading, width, first = table.reading, table.reading.width, int(table.rows[0])
    if hints.header_line and not table.header:
        raise ValueError(f"--header {hints.header}: that line of {name} does not name its {width} columns.")
    if table.header or hints.header == "none":
        return table, []
    above = reading.dialect.split(lines[first - 1]) if first > 0 and not lines.comment[first - 1] else []
    if reading.dialect.delimiter == "," and 1 < len(above) < width and all(map(is_words, above)):
        raise ValueError(
            f"{name} names {len(above)} columns on line {first}, and its rows have {width} fields. Quote numbers with "
            f"commas in them; or give --header {first} if the first field is a row's name, or --header none."
        )
    cells, counted = reading.dialect.split(lines[first]), [str(i) for i in range(width)]
    numbered_by_pandas = cells == ["", *counted[:-1]] or (cells == counted and width > 2)
    worded = any(is_words(cell) for cell, numeric in zip(cells, reading.numeric, strict=False) if numeric)
    if table.rows.size > 1 and len(cells) == width > 1 and (numbered_by_pandas or worded):
        named = dataclasses.replace(table, rows=table.rows[1:], header=Header(cells, [first]))
        return named, [f"line {first + 1} was read as column names; --header none reads it as data"]
    others = zip(*(row for line, row in reading.rows.items() if line != first), strict=True)
    stands_out = any(cell and not any(map(str.isdigit, rest)) for cell, rest in zip(cells, others, strict=False))
    if stands_out and "".join(cells).isdigit():  # whole numbers, such as years, above fractions
        shown = lines[first].strip()[:SHORT_EXCERPT]
        return table, [f"the {shown} on line {first + 1} was read as data; if a header, give --header {first + 1}"]
    return table, []


def _omitted_lines(lines: Lines, table: TextTable, tables: list[TextTable], name: str, hints: Hints) -> _Omitted:
    """Return the lines that are left out, as far as that can be told before the numbers are read."""
    states_the_delimiter = lines[0].lstrip('"').startswith("sep=")
    text = left_over(lines, lines.content, tables, [0] if states_the_delimiter else []).tolist()
    below = [line for line in text[-_LAST_TEXT_LINES:] if line > table.rows[0]]
    footers = {line for line in below if non_data_rows.is_summary(lines, table, line)}
    summaries = [] if hints.transpose else [*footers, *non_data_rows.labelled_summaries(lines, table)]
    misfits = [line for line in table.misfits if line not in summaries]
    return {
        _Omission.TEXT: [line for line in text if line not in footers or hints.transpose],
        _Omission.SUMMARY: summaries,
        _Omission.WARM_UP: non_data_rows.stans_warm_up(lines, table.rows).tolist(),
        _Omission.HALF_WRITTEN: _half_written(lines, dataclasses.replace(table, misfits=misfits), name),
    }


def _values(lines: Lines, reading: Reading, rows: Indices, fields: list[int]) -> Array:
    """Read these fields of the rows as numbers. The result is by column."""
    values, at = np.empty((len(fields), rows.size)), 0
    for chunk in lines.chunks(rows):
        frame = parse_rows(lines, reading, chunk, fields)
        for out, index in zip(values, fields, strict=True):
            out[at : at + chunk.size] = _numbers(frame[index], reading.dialect.decimal)
        at += chunk.size
    return values


def _notes_on_omissions(lines: Lines, omitted: _Omitted) -> list[str]:
    """Say which lines were left out and why, in the order of the text."""
    found = {why: sorted(set(each)) for why, each in omitted.items() if each}
    notes = []
    for why in sorted(found, key=lambda why: found[why]):
        note = f"{numbered(found[why])} {why.value}"
        if why is not _Omission.WARM_UP:
            excerpts = [repr(lines[line].strip()[:SHORT_EXCERPT]) for line in found[why][:2]]
            note += f" ({first_few(excerpts, 1)})"
        notes.append(note)
    return notes


def _notes_on_gaps(lines: Lines, table: TextTable, omitted: _Omitted) -> list[str]:
    """Point out the comments and blank lines among the rows."""
    notes = []
    inside = slice(table.rows[0], table.rows[-1])
    comments = np.flatnonzero(lines.comment[inside]) + inside.start
    if comments.size and not omitted[_Omission.WARM_UP]:
        notes.append(f"{numbered(comments)} skipped as comments among the rows")
    blanks = np.flatnonzero(lines.blank[inside]) + inside.start
    if blanks.size:
        last_rows = table.rows[-_LAST_ROWS:]
        left_out = set(itertools.chain(*omitted.values()))
        if blanks[0] < last_rows[0]:
            notes.append(f"{numbered(blanks)} skipped as blank; a missing value may have been meant")
        elif set_off := [line for line in last_rows if line > blanks[0] and line not in left_out]:
            notes.append(f"{numbered(set_off)} read as data, though set off from the table by a blank line")
    return notes


def _notes_on_units(columns: list[Column], reading: Reading) -> list[str]:
    """Point out columns of numbers with a unit in most cells, which would otherwise vanish."""
    notes = []
    for column in columns:
        if column.values is None:
            cells = [row[column.field] for row in reading.rows.values()]
            found = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]*\d ?\D{1,8}", cell)]
            if 2 * len(found) > len(cells):
                notes.append(f"the column {column.name} was read as text, as it holds {found[0]!r}: remove the unit")
    return notes[:_MOST_NOTES_ON_UNITS]


def _as_candidate(table: TextTable) -> Candidate:
    place = f"lines {table.rows[0] + 1}–{table.rows[-1] + 1}"
    return Candidate("", place, table.names, table.rows.size, labelled=not table.reading.numeric[0])


def _columns(table: TextTable, values: dict[int, Array]) -> list[Column]:
    """Make a column of each field, given the values of the numeric ones. One with no name and no value is dropped."""
    columns: list[Column] = []
    for field, name in enumerate(table.names):
        if name or field not in values or not np.isnan(values[field]).all():
            columns.append(Column(name if name else str(len(columns) + 1), values.get(field), field))
    return columns


def _stretches(table: TextTable, rows: Indices) -> tuple[Column, str] | None:
    """Return a column that numbers the stretches under each repeat of the header, and a note, if there are several."""
    if not table.resumptions:
        return None
    _, firsts, codes = np.unique(np.searchsorted(table.resumptions, rows, side="right"), True, True)
    if firsts.size == 1:
        return None
    name = STRETCH
    while matching(name, table.names):
        name += "_"
    labels = np.array([str(place + 1) for place in range(firsts.size)], object)
    starts = first_few([str(line + 1) for line in rows[firsts]], _STRETCHES_LISTED)
    note = (
        f"the header is repeated, so the rows are in {firsts.size:,} stretches, from lines {starts}. They are numbered "
        f"in an added column: --where {name}=1 picks one, and --group {name} gives each"
    )
    return Column(name, None, cells=labels[codes], added=True), note


def _how_it_was_read(table: TextTable, rows: Indices, choice: TableChoice) -> str:
    dialect = table.reading.dialect
    parts = [
        choice.place,
        f"lines {rows[0] + 1}–{rows[-1] + 1}",
        str(dialect) if table.reading.width > 1 else dialect.decimals,
        f"names from line {table.header.lines[0] + 1}" if table.header else "no names",
    ]
    return ", ".join(filter(None, parts))


def read_text(data: bytes, name: str, hints: Hints) -> DataTable:
    """Find the table that is meant in a UTF-8 text, and read its observations."""
    lines = _join_quoted(_unquoted(Lines(data)))
    try:
        return _read_lines(lines, name, hints)
    except ValueError:
        if _holds_records(lines):
            problem = "holds `name = value` records, which are not read: write a table, with a column for each name"
            raise ValueError(f"{name} {problem}.") from None
        raise


def _read_lines(lines: Lines, name: str, hints: Hints) -> DataTable:
    tables = find_tables(lines, name, hints)
    choice = choose_table([_as_candidate(table) for table in tables], name, hints)
    table = tables[choice.chosen]
    if table.doubt:
        raise ValueError(f"{name} {table.doubt}")
    table, notes = _settle_header(lines, _with_own_reading(lines, table), name, hints)
    reading = table.reading

    omitted = _omitted_lines(lines, table, tables, name, hints)
    rows = table.rows[~np.isin(table.rows, np.fromiter(itertools.chain(*omitted.values()), int))]
    fields = [field for field, numeric in enumerate(reading.numeric) if numeric]
    if omitted[_Omission.WARM_UP] and not rows.size:
        raise ValueError(f"{name} has no draws yet: all its {table.rows.size:,} rows are Stan's warm-up.")
    if not rows.size or not fields:
        raise ValueError(f"{name} holds no rows of numbers.")
    values = _values(lines, reading, rows, fields)
    if not hints.transpose and (count := non_data_rows.unlabelled_summaries(values)):
        omitted[_Omission.SUMMARY] += rows[-count:].tolist()
        values, rows = values[:, :-count], rows[:-count]
    columns = _columns(table, dict(zip(fields, values, strict=True)))

    notes += _notes_on_omissions(lines, omitted)
    notes += _notes_on_gaps(lines, table, omitted)
    notes += _notes_on_units(columns, reading)
    if not hints.transpose and (stretches := _stretches(table, rows)):
        columns.append(stretches[0])
        notes.append(stretches[1])
    if choice.passes_over_others:
        notes.append("the file holds other tables, which --block picks")
    return DataTable(name, columns, rows, _how_it_was_read(table, rows, choice), notes, source=(lines, reading))
