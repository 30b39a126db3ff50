"""Read a table of output. Whatever is left out is reported with its line numbers."""

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.estimators.paths import Array
from sigmalab.harness import limits
from sigmalab.harness.analysis.cells import is_number, is_words, number
from sigmalab.harness.analysis.layout import Hints, Layout, find_layout
from sigmalab.harness.analysis.lines import Lines, numbered
from sigmalab.harness.analysis.sources import read_source
from sigmalab.harness.analysis.table import Column, Table, parse

_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?\W*")
_SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|summe?|gesamt|mean|average|avg|median)\b.*"
    r"|(std\.? ?(dev)?|sd|min(imum)?|max(imum)?|count)\W*"
)


def read_table(name: str, hints: Hints) -> Table:
    source = read_source(name, hints.sheet)
    name = "standard input" if name == "-" else name
    return _from_text(Lines(source), name, hints) if isinstance(source, bytes) else _from_array(source, name)


def _finite(values: Any) -> Array:
    values = np.array(values, float)
    values[np.isinf(values)] = np.nan
    return values


def _from_array(array: np.ndarray, name: str) -> Table:
    if fields := array.dtype.names:
        columns = [Column(f, _finite(array[f])) for f in fields if array[f].dtype.kind in "biuf" and array[f].ndim == 1]
    else:
        array = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
        if array.shape[1] > limits.DATA_COLUMNS:
            raise ValueError(
                f"{name} has {array.shape[1]:,} columns: the limit is {limits.DATA_COLUMNS:,}. Save its transpose."
            )
        columns = [Column(str(i), _finite(values)) for i, values in enumerate(array.T, 1)]
    return Table(name, columns, np.arange(len(array)))


def _numbers(series: pd.Series, decimal: str) -> Array:
    if series.dtype.kind in "biuf":
        return _finite(series)
    codes, cells = pd.factorize(series)  # a cell that pandas could not read, so each distinct one is looked at
    return _finite([*(number(str(cell), decimal) for cell in cells.tolist()), np.nan])[codes]


def _join_quoted(lines: Lines) -> Lines:
    """Put a quoted cell that spans lines on one. Blank lines take the others' places, which keeps the numbering."""
    if b'"' not in lines.data:
        return lines
    content = np.flatnonzero(~lines.comment & ~lines.blank)
    opened = [line for chunk in lines.chunks(content) for line in chunk[lines.field_counts(chunk, ",") == 0]]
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


def _irregular(lines: Lines, layout: Layout, name: str, skipped: dict[int, str]) -> None:
    """Sort out the lines that do not have the table's number of fields."""
    width, dialect = len(layout.numeric), layout.dialect
    for chunk in lines.chunks(layout.body):
        counts = lines.field_counts(chunk, dialect.delimiter)
        for line, count in zip(chunk[counts != width].tolist(), counts[counts != width].tolist(), strict=True):
            if line in skipped:
                continue
            cells = dialect.split(lines[line])
            under = [cell for cell, flag in zip(cells, layout.numeric, strict=False) if flag]
            prose = dialect.delimiter == " " and 2 * sum(map(is_words, cells)) >= len(cells) + (not all(layout.numeric))
            if (
                line == layout.body[-1]
                and count < width
                and not prose
                and not any(map(is_words, under[:-1]))
                and (under or not lines.finished)
            ):
                skipped[line] = "half-written"
            elif prose or not any(map(is_number, under)) or (under and is_words(under[0])):
                skipped[line] = "text"
            elif not count or any(cells[width:]) or dialect.delimiter == " ":
                problem = f"has {len(cells)} fields where the table has {width}" if count else "leaves a quote open"
                raise ValueError(
                    f"{name}, line {line + 1}, {problem}: {lines[line][:60]!r}. Mend it, start it with #, or set "
                    "--delimiter and --decimal if the table was misread."
                )


def _cut_off(lines: Lines, layout: Layout) -> bool:
    """Whether the file ends in the middle of a number: with no line end, and fewer digits than the rows near it."""
    if lines.finished or layout.body[-1] != lines.ends.size - 1 or layout.body.size < 6 or not layout.numeric[-1]:
        return False
    *before, last = (layout.dialect.split(lines[line])[-1] for line in layout.body[-200:])
    digits = [len(cell.partition(layout.dialect.decimal)[2]) for cell in before if is_number(cell)]
    if not digits or not re.fullmatch(r"[-+\d.,eE]*", last):
        return False
    # A writer that drops trailing zeros sometimes gives a short number.
    least = digits[0] if len(set(digits)) == 1 else max(min(digits) - 2, np.quantile(digits, 0.2) - 8)
    return bool(last and not is_number(last)) or len(last.partition(layout.dialect.decimal)[2]) < least


def _summaries(lines: Lines, layout: Layout) -> dict[int, str]:
    """Subtotals anywhere, and the totals and remarks at the foot, which may have just as many fields as a row."""
    body, split = layout.body, layout.dialect.split

    def labelled(line: int, pattern: re.Pattern[str]) -> bool:
        cells = split(lines[line])
        return any(map(is_number, cells)) and any(map(pattern.fullmatch, cells))

    named = np.concatenate([lines.containing(word, body.size // 5 + 1) for word in (b"otal", b"OTAL")])
    named = named[body[np.minimum(np.searchsorted(body, named), body.size - 1)] == named]
    found = {line: "totals" for line in named.tolist() if labelled(line, _TOTAL)}
    # Such labels near the top are a usual part of the data.
    usual = any(labelled(line, _SUMMARY) for line in body[: max(min(body.size // 2, 50), 1)].tolist())
    for line in body[:-30:-1].tolist():
        first = split(lines[line])[0]
        if not usual and labelled(line, _SUMMARY):
            found[line] = "totals"
        elif layout.numeric[0] and is_words(first) and not re.search(r"\d", first):
            found.setdefault(line, "text")
        elif any(map(is_number, split(lines[line]))):
            break
    return found


def _is_sum_of_rest(values: Array) -> bool:
    rest = values[:-1][~np.isnan(values[:-1])]
    with np.errstate(over="ignore", invalid="ignore"):
        return rest.size >= 4 and abs(values[-1]) > 2 * np.abs(rest).max() and abs(rest.sum() / values[-1] - 1) < 1e-4


def _from_text(lines: Lines, name: str, hints: Hints) -> Table:
    lines = _join_quoted(lines)
    layout = find_layout(lines, name, hints)
    if not layout.body.size:
        raise ValueError(f"{name} holds no rows of data.")
    skipped = _summaries(lines, layout)
    _irregular(lines, layout, name, skipped)
    if _cut_off(lines, layout):
        skipped.setdefault(int(layout.body[-1]), "half-written")
    for line in np.flatnonzero(lines.comment):
        if line > layout.body[0] and "Adaptation terminated" in lines[line]:
            skipped |= dict.fromkeys(layout.body[layout.body < line].tolist(), "adaptation")
            break
    rows = np.delete(layout.body, np.searchsorted(layout.body, list(skipped)))
    fields = [i for i, flag in enumerate(layout.numeric) if flag]
    if not rows.size or not fields:
        raise ValueError(f"{name} holds no rows of numbers.")
    values = np.empty((len(fields), rows.size))
    at = 0
    for chunk in lines.chunks(rows):
        frame = parse(lines, layout, chunk, fields)
        for out, index in zip(values, fields, strict=True):
            out[at : at + chunk.size] = _numbers(frame[index], layout.dialect.decimal)
        at += chunk.size

    keep = np.ones(rows.size, bool)
    for row in np.flatnonzero(np.isnan(values).all(axis=0)):  # a title, a repeated header, or a row with no values
        cells = layout.dialect.split(lines[rows[row]])
        if any(
            is_words(cell) and not is_number(cell[:1])
            for cell, flag in zip(cells, layout.numeric, strict=False)
            if flag
        ):
            skipped[int(rows[row])], keep[row] = "text", False
    values, rows = (values, rows) if keep.all() else (values[:, keep], rows[keep])
    if rows.size and any(map(_is_sum_of_rest, values)):
        skipped[int(rows[-1])] = "totals"
        values, rows = values[:, :-1], rows[:-1]

    names, found = layout.names or [""] * len(layout.numeric), dict(zip(fields, values, strict=True))
    used = [i for i, title in enumerate(names) if title or i not in found or not np.isnan(found[i]).all()]
    columns = [Column(names[i] or str(place), found.get(i), i) for place, i in enumerate(used, 1)]
    return Table(name, columns, rows, layout.notes + _notes(lines, layout, skipped), (lines, layout))


def _notes(lines: Lines, layout: Layout, skipped: dict[int, str]) -> list[str]:
    says = {
        "totals": "left out as totals or other summaries",
        "half-written": "left out as half-written",
        "adaptation": "left out as warm-up, being before 'Adaptation terminated'",
        "text": "skipped as text",
    }
    groups = {"text": list(layout.above)} if layout.above else {}
    for line, kind in sorted(skipped.items()):
        groups.setdefault(kind, []).append(line)
    notes = []
    for kind, found in groups.items():
        example = "" if kind == "adaptation" else f" ({lines[found[0]].strip()[:40]!r}{', …' * (len(found) > 1)})"
        notes.append(f"{numbered(found)} {says[kind]}{example}")
    inside = slice(layout.body[0], layout.body[-1])
    comments = np.flatnonzero(lines.comment[inside]) + inside.start
    if comments.size and "adaptation" not in groups:
        notes.append(f"{numbered(comments)} skipped as comments among the rows")
    if (blanks := np.flatnonzero(lines.blank[inside]) + inside.start).size:
        notes.append(f"{numbered(blanks)} skipped as blank; a missing value may have been meant")
        if blanks[0] > layout.body[-4:][0] and (
            after := [i for i in layout.body[-4:] if i > blanks[0] and i not in skipped]
        ):
            notes[-1] = f"{numbered(after)} read as data, though set off from the table by a blank line"
    return notes
