"""Read a table from text. Whatever is left out is reported with its line numbers."""

import dataclasses
import itertools
import re

import numpy as np
import pandas as pd

from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.reading.data_table import Column, DataTable, finite, parse
from sigmalab.harness.analysis.reading.table_choice import Candidate, pick
from sigmalab.harness.analysis.reading.text import non_data_rows
from sigmalab.harness.analysis.reading.text.cells import is_words, number
from sigmalab.harness.analysis.reading.text.dialects import Hints, Reading, sample_of
from sigmalab.harness.analysis.reading.text.headers import Header
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines, numbered
from sigmalab.harness.analysis.reading.text.table_search import TextTable, find_layouts

_SAYS = {
    "totals": "left out as totals or other summaries",
    "half-written": "left out as half-written",
    "adaptation": "left out as warm-up, which Stan had saved",
    "text": "skipped as text",
}


def _join_quoted(lines: Lines) -> Lines:
    """Put a quoted cell that spans lines on one. Blank lines take the others' places, which keeps the numbering."""
    if b'"' not in lines.data:
        return lines
    opened = [line for chunk in lines.chunks(lines.content) for line in chunk[lines.fields(chunk, ",")[0] == 0]]
    parts, done = [], 0
    for first, last in itertools.pairwise(opened):
        text = lines.data[lines.starts[first] : lines.ends[last]]
        if (
            lines.starts[first] >= done
            and last - first < 50
            and re.search(rb'(^|[,;\t|])"([^"]|"")*\n([^"]|"")*"($|[,;\t|])', text)
        ):
            parts += [lines.data[done : lines.starts[first]], text.replace(b"\n", b" "), b"\n" * (last - first)]
            done = lines.ends[last]
    return Lines(b"".join([*parts, lines.data[done:]])) if parts else lines


def _numbers(series: pd.Series, decimal: str) -> Array:
    if series.dtype.kind in "biuf":
        return finite(series)
    codes, cells = pd.factorize(series)  # a cell that pandas could not read, so each distinct one is looked at
    return finite([*(number(str(cell), decimal) for cell in cells.tolist()), np.nan])[codes]


def _half_written(lines: Lines, layout: TextTable, name: str) -> list[int]:
    """The last line, if it is. Between delimiters a short row lacks values; any other misfit is an error."""
    reading, last = layout.reading, int(layout.rows[-1])
    cut = non_data_rows.is_cut_off(lines, layout)
    for line in layout.misfits:
        cells, opened = reading.dialect.split(lines[line]), lines[line].count('"') % 2
        if line == last and (len(cells) < reading.width or opened):
            cut = True
        elif opened or any(cells[reading.width :]) or reading.dialect.delimiter == " ":
            problem = (
                "leaves a quote open" if opened else f"has {len(cells)} fields where the table has {reading.width}"
            )
            raise ValueError(
                f"{name}, line {line + 1}, {problem}: {lines[line][:60]!r}. Mend it, start it with #, or set "
                "--delimiter and --decimal if the table was misread."
            )
    return [last] * cut


def _settled(lines: Lines, layout: TextTable, name: str, hints: Hints) -> tuple[TextTable, list[str]]:
    """The chosen table, with its columns' kinds taken from its own rows, unless its top leaves a doubt."""
    if layout.doubt:
        raise ValueError(f"{name} {layout.doubt}")
    own = Reading(layout.reading.dialect, sample_of(lines, layout.rows))
    reading, first = own if own.rows and own.width == layout.reading.width else layout.reading, int(layout.rows[0])
    layout, width = dataclasses.replace(layout, reading=reading), reading.width
    if hints.header and not layout.header:
        raise ValueError(f"--header {hints.header}: that line of {name} does not name its {width} columns.")
    if layout.header or hints.header == 0:
        return layout, []
    above = reading.dialect.split(lines[first - 1]) if first and not lines.comment[first - 1] else []
    if reading.dialect.delimiter == "," and 1 < len(above) < width and all(map(is_words, above)):
        raise ValueError(
            f"{name} names {len(above)} columns on line {first}, and its rows have {width} fields. Quote numbers with "
            f"commas in them; or give --header {first} if the first field is a row's name, or --header none."
        )
    cells, counted = reading.dialect.split(lines[first]), [str(i) for i in range(width)]
    numbered_by_pandas = cells == ["", *counted[:-1]] or (cells == counted and width > 2)
    worded = any(is_words(cell) for cell, numeric in zip(cells, reading.numeric, strict=False) if numeric)
    if layout.rows.size > 1 and len(cells) == width > 1 and (numbered_by_pandas or worded):
        named = dataclasses.replace(layout, rows=layout.rows[1:], header=Header(cells, [first]))
        return named, [f"line {first + 1} was read as column names; --header none reads it as data"]
    others = zip(*(row for line, row in reading.rows.items() if line != first), strict=True)
    stands_out = any(cell and not any(map(str.isdigit, rest)) for cell, rest in zip(cells, others, strict=False))
    if stands_out and "".join(cells).isdigit():  # whole numbers, such as years, above fractions
        shown = lines[first].strip()[:40]
        return layout, [f"the {shown} on line {first + 1} was read as data; if a header, give --header {first + 1}"]
    return layout, []


def _values(lines: Lines, reading: Reading, rows: Indices, fields: list[int]) -> Array:
    values, at = np.empty((len(fields), rows.size)), 0
    for chunk in lines.chunks(rows):
        frame = parse(lines, reading, chunk, fields)
        for out, index in zip(values, fields, strict=True):
            out[at : at + chunk.size] = _numbers(frame[index], reading.dialect.decimal)
        at += chunk.size
    return values


def _notes(lines: Lines, layout: TextTable, skipped: dict[str, list[int]]) -> list[str]:
    notes = []
    for kind, found in sorted(
        ((kind, sorted(set(found))) for kind, found in skipped.items() if found), key=lambda x: x[1]
    ):
        example = "" if kind == "adaptation" else f" ({lines[found[0]].strip()[:40]!r}{', …' * (len(found) > 1)})"
        notes.append(f"{numbered(found)} {_SAYS[kind]}{example}")
    inside = slice(layout.rows[0], layout.rows[-1])
    if (comments := np.flatnonzero(lines.comment[inside]) + inside.start).size and not skipped["adaptation"]:
        notes.append(f"{numbered(comments)} skipped as comments among the rows")
    if (blanks := np.flatnonzero(lines.blank[inside]) + inside.start).size:
        left_out = set(itertools.chain(*skipped.values()))
        if blanks[0] < layout.rows[-4:][0]:
            notes.append(f"{numbered(blanks)} skipped as blank; a missing value may have been meant")
        elif after := [line for line in layout.rows[-4:] if line > blanks[0] and line not in left_out]:
            notes.append(f"{numbered(after)} read as data, though set off from the table by a blank line")
    return notes


def _unread(columns: list[Column], reading: Reading) -> list[str]:
    """Columns of numbers with a unit in each cell, which would otherwise vanish."""
    notes = []
    for column in (column for column in columns if column.values is None):
        cells = [row[column.field] for row in reading.rows.values()]
        if 2 * len(found := [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]*\d ?\D{1,8}", cell)]) > len(cells):
            notes.append(f"the column {column.name} was read as text, as it holds {found[0]!r}: remove the unit")
    return notes[:5]


def _block(layout: TextTable) -> Candidate:
    place = f"lines {layout.rows[0] + 1}–{layout.rows[-1] + 1}"
    return Candidate("", place, layout.names, layout.rows.size, not layout.reading.numeric[0])


def read_text(data: bytes, name: str, hints: Hints) -> DataTable:
    lines = _join_quoted(Lines(data))
    layouts = find_layouts(lines, name, hints)
    index, which = pick([_block(layout) for layout in layouts], name, hints)
    layout, notes = _settled(lines, layouts[index], name, hints)
    reading, unused = layout.reading, np.zeros(lines.ends.size, bool)
    unused[lines.content] = True
    for each in (layout, *(other for other in layouts if other.rows.size > 2)):
        unused[each.rows] = unused[each.header.lines if each.header else []] = False
    text = [line for line in np.flatnonzero(unused).tolist() if line or not lines[line].lstrip('"').startswith("sep=")]
    totals = {line for line in text[-200:] if line > layout.rows[0] and non_data_rows.is_summary(lines, layout, line)}
    skipped = {
        "text": [line for line in text if line not in totals],
        "totals": [*totals, *non_data_rows.labelled_summaries(lines, layout)],
        "adaptation": non_data_rows.stans_warm_up(lines, layout.rows).tolist(),
    }
    layout.misfits = [line for line in layout.misfits if line not in skipped["totals"]]
    skipped["half-written"] = _half_written(lines, layout, name)
    rows = layout.rows[~np.isin(layout.rows, np.fromiter(itertools.chain(*skipped.values()), int))]
    fields = [i for i, numeric in enumerate(reading.numeric) if numeric]
    if skipped["adaptation"] and not rows.size:
        raise ValueError(f"{name} has no draws yet: all its {layout.rows.size:,} rows are Stan's warm-up.")
    if not rows.size or not fields:
        raise ValueError(f"{name} holds no rows of numbers.")
    values = _values(lines, reading, rows, fields)
    if count := non_data_rows.unlabelled_summaries(values):
        skipped["totals"] += rows[-count:].tolist()
        values, rows = values[:, :-count], rows[:-count]

    found = dict(zip(fields, values, strict=True))
    used = [i for i, title in enumerate(layout.names) if title or i not in found or not np.isnan(found[i]).all()]
    columns = [Column(layout.names[i] or str(place), found.get(i), i) for place, i in enumerate(used, 1)]
    how = str(reading.dialect) if reading.width > 1 else str(reading.dialect).partition(", with ")[2]
    header = f"names from line {layout.header.lines[0] + 1}" if layout.header else "no names"
    reading_of = ", ".join(filter(None, [which.partition(" (")[0], f"lines {rows[0] + 1}–{rows[-1] + 1}", how, header]))
    notes += _notes(lines, layout, skipped) + _unread(columns, reading)
    notes += ["the file holds other tables, which --block picks"] * ("--block" in which)
    return DataTable(name, columns, rows, reading_of, notes, (lines, reading))
