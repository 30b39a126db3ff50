"""The names of a table's columns, from the lines above its first row."""

import itertools
import re
from typing import NamedTuple

from sigmalab.harness.analysis.reading.text.cells import is_number, is_words
from sigmalab.harness.analysis.reading.text.dialects import Reading
from sigmalab.harness.analysis.reading.text.lines import Lines

_UNIT = re.compile(
    r"[(\[].*[)\]]|\S+/\S+|[%$€£#-]|[A-Z]{3}|°?[CFK]|[kMGmµunpf]?(s|m|g|J|W|V|A|Hz|Pa|B|eV)"
    r"|(?i:secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|bar|atm|units?|counts?|jobs|customers|percent)"
)
_RULE = re.compile(r"[-=_*+|:~\s]{3,}")
#: How far above the rows their names may be, in lines.
_REACH = 200


class Header(NamedTuple):
    names: list[str]
    #: The lines that it takes up: the names first, then any units and rules.
    lines: list[int]


def _has_row_names(reading: Reading, line: str) -> bool:
    """Return whether the first field names the row, in which case R leaves it out of the header.

    A comma might instead be inside a number, and so needs more to go on.
    """
    firsts = [values[0] for values in reading.values.values()]
    rising = all(before < after and after % 1 == 0 for before, after in itertools.pairwise(firsts))
    quoted = line.startswith('"') and all(reading.sample[row].startswith('"') for row in reading.rows)
    return quoted or not reading.numeric[0] or (rising and reading.dialect.delimiter != "," and reading.width > 2)


def _splittings(line: str, reading: Reading) -> list[list[str]]:
    """Return the ways to split a line into names. Between spaces, names may have spaces of their own."""
    ways = [reading.dialect.split(line)]
    if reading.dialect.delimiter == " ":
        bare = line.strip()
        if reading.width == 1:
            ways.append([bare.strip('"')])
        elif '"' not in bare:
            at_wide_gaps = re.split(r"\s{2,}|\t", bare)
            keeping_units = re.split(r"\s+(?![(\[])", bare)
            ways += [at_wide_gaps, keeping_units]
    return ways


def _look_like_names(names: list[str], reading: Reading) -> bool:
    """Return whether most columns are named, and those of numbers by words or whole numbers."""
    most_are_named = 2 * sum(map(bool, names)) > sum(reading.filled)
    all_but_an_index = not names[0] and all(names[1:])
    columns = zip(names, reading.numeric, reading.filled, strict=True)
    over_numbers = [name for name, numeric, filled in columns if numeric and filled]
    if reading.width == 1:  # a lone value with a word beside it is a spoilt row, and must be reported as one
        over_numbers += names[0].split()
    has_values = any(is_number(name) and not name.isdigit() for name in over_numbers)
    return (most_are_named or all_but_an_index) and any(map(is_words, over_numbers)) and not has_values


def names_in(line: str, reading: Reading, force: bool = False) -> list[str]:
    """Return the line as column names, or none if it cannot be the header. With `force`, they need only fit."""
    if _RULE.fullmatch(line):
        return []
    width, filled = reading.width, reading.filled
    for names in _splittings(line, reading):
        if 0 < len(names) == width - 1 and filled[-1] and (force or _has_row_names(reading, line)):
            names = ["", *names]
        while len(names) > width and not names[-1]:
            names = names[:-1]
        if len(names) > width or any(filled[len(names) :]):
            continue
        names = names + [""] * (width - len(names))
        if force or _look_like_names(names, reading):
            return names
    return []


def _from_legends(comments: dict[int, str], width: int) -> Header | None:
    """Take the names from Grace's legends, as GROMACS writes them. The x axis is the first column."""
    names: dict[int, str] = {}
    places: dict[int, int] = {}
    for line, text in comments.items():
        if match := re.match(r'@\s*(?:s(\d+)\s+legend|xaxis\s+label)\s+"(.*)"', text):
            column = int(match[1]) + 1 if match[1] else 0
            names[column] = match[2]
            places[column] = line
    if not names:
        return None
    return Header([names.get(column, "") for column in range(width)], [min(places.values())])


def _from_remarks(comments: dict[int, str], reading: Reading) -> Header | None:
    """Take the names from the last comment that says that it names them, or else from the last comment."""
    remarks, declared = {}, {}
    for line, text in comments.items():
        unquoted = text.strip('"') if text.startswith('"') else text
        if words := unquoted.lstrip("#%@/! "):
            remarks[line] = words
        if match := re.match(r"(?i)(fields|columns)[:=\s]+(.*)", words):
            declared[line] = match[2]
    candidates = declared if declared else remarks
    if not candidates:
        return None
    last = max(candidates)
    names = names_in(candidates[last], reading)
    if names and (reading.width > 1 or len(candidates[last].split()) == 1):
        return Header(names, [last])
    return None


def _holds_units(line: str, reading: Reading) -> bool:
    """Return whether at least half of a line's cells are units, and none is a number."""
    cells = list(filter(None, reading.dialect.split(line)))
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    return 2 * len(units) >= len(cells) and not any(map(is_number, cells))


def header_above(lines: Lines, row: int, reading: Reading, top: int = 0) -> Header | None:
    """Look for the header among the lines from `top` to just before a row, from the nearest upwards."""
    above = [line for line in range(row - 1, max(top, row - _REACH) - 1, -1) if not lines.blank[line]]
    texts = [line for line in above if not lines.comment[line]]
    rules = list(itertools.takewhile(lambda line: _RULE.fullmatch(lines[line]), texts))
    texts = texts[len(rules) :]
    if len(texts) > 1:
        nearest, higher = texts[:2]
        if (names := names_in(lines[higher], reading)) and _holds_units(lines[nearest], reading):
            return Header(names, [higher, nearest, *rules])
    if texts and (names := names_in(lines[texts[0]], reading)):
        return Header(names, [texts[0], *rules])
    comments = {line: lines[line].strip() for line in above[::-1] if lines.comment[line] and "```" not in lines[line]}
    return _from_legends(comments, reading.width) or _from_remarks(comments, reading)
