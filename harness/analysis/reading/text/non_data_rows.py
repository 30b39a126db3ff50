"""The rows of a table that are not observations: summaries, a half-written line, and a sampler's warm-up."""

import math
import re
from decimal import Decimal

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.reading.column_names import SUMMARY
from sigmalab.harness.analysis.reading.text.cells import is_number
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines
from sigmalab.harness.analysis.reading.text.table_search import TextTable

_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?\W*")
# The thresholds of this file are rules of thumb, not derived. They lean towards keeping a row as data.

#: Labels of summaries are looked for in this many rows at the top, where they would be data, and this many at the foot.
_TOP_ROWS, _FOOT_ROWS = 50, 29
#: If the word "total" is in more than one row of this many, it is a label of the data.
_ROWS_PER_SUBTOTAL = 5
#: A summary with no label is looked for in this many last rows. In a long table, where each costs a pass, in just one.
_LAST_ROWS, _LONG_TABLE = 4, 100_000
#: A column needs this many values for a match with their total or their mean to say anything.
_FEWEST_VALUES = 4
#: A printed total may be off by this share of itself, and a mean by its last digit or this share of the deviation.
_TOTAL_ERROR, _MEAN_ERROR = 1e-4, 1e-9
#: A match with the mean is beyond chance if the last digit is below this share of the standard deviation. In a row that
#: is filled otherwise than the rest, the second share is enough.
_CLOSE_MATCH, _LOOSE_MATCH = 1e-5, 0.05
#: The decimals of a last line are compared with those of the rows before it, of which it takes from 6 to 200.
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 6, 200
#: Where those vary, a cut number has this many fewer than the shortest, or this many fewer than their lowest quintile.
_BELOW_SHORTEST, _BELOW_QUINTILE = 2, 8
#: Stan's output is taken to have at most this many chains in one file, and its settings within this many comments.
_MOST_CHAINS, _SETTINGS_LINES = 1000, 200


def is_summary(lines: Lines, table: TextTable, line: int, label: re.Pattern[str] = SUMMARY) -> bool:
    cells = table.reading.dialect.split(lines[line])
    return any(map(is_number, cells)) and any(map(label.fullmatch, cells))


def labelled_summaries(lines: Lines, table: TextTable) -> list[int]:
    """Return the subtotals anywhere, and the rows at the foot that are labelled as summaries."""
    rows = table.rows
    most = rows.size // _ROWS_PER_SUBTOTAL + 1
    named = np.concatenate([lines.containing(word, most) for word in (b"otal", b"OTAL")])
    is_row = rows[np.minimum(np.searchsorted(rows, named), rows.size - 1)] == named
    found = [line for line in named[is_row].tolist() if is_summary(lines, table, line, _TOTAL)]
    top = rows[: max(min(rows.size // 2, _TOP_ROWS), 1)]
    if any(is_summary(lines, table, line) for line in top.tolist()):
        return found
    for line in reversed(rows[-_FOOT_ROWS:].tolist()):
        if is_summary(lines, table, line):
            found.append(line)
        elif any(map(is_number, table.reading.dialect.split(lines[line]))):
            break
    return found


def _last_place(value: float) -> float:
    """Return the size of the last digit that a number needs."""
    return 10.0 ** int(Decimal(repr(value)).as_tuple().exponent)


@np.errstate(over="ignore", invalid="ignore")
def _is_total_or_mean(row: Array, rest: Array) -> bool:
    """Return whether a row holds the totals or the means of those above it. Both are by column.

    An observation may hit one by chance. So the row must be filled otherwise than the rest; or else hit one to many
    digits, and be at odds with them in no column of output.
    """
    lacks_its_number = any(np.all(np.diff(column) > 0) for column in rest[np.isnan(row)])
    fills_an_empty_column = bool(np.any(~np.isnan(row) & np.isnan(rest).all(axis=1)))
    filled_otherwise = lacks_its_number or fills_an_empty_column
    closeness = _LOOSE_MATCH if filled_otherwise else _CLOSE_MATCH
    beyond_chance = False
    for value, column in zip(row.tolist(), rest, strict=True):
        known = column[~np.isnan(column)]
        if math.isnan(value) or known.size < _FEWEST_VALUES:
            continue
        place, spread = _last_place(value), known.std()
        is_total = abs(known.sum() - value) <= _TOTAL_ERROR * abs(value)
        is_mean = abs(known.mean() - value) <= max(place, _MEAN_ERROR * spread)
        if not (filled_otherwise or is_total or is_mean or np.all(np.diff(known) >= 0)):
            return False
        if is_total and abs(value) > 2 * np.abs(known).max():
            beyond_chance = True
        if is_mean and place < spread * closeness and value not in known:
            beyond_chance = True
    return beyond_chance


def unlabelled_summaries(values: Array) -> int:
    """Count the last rows that are a total or a mean of the rest, or follow one. `values` is by column."""
    rows = values.shape[1]
    most = _LAST_ROWS if rows < _LONG_TABLE else 1
    for count in range(min(most, rows - 1), 0, -1):
        if _is_total_or_mean(values[:, -count], values[:, :-count]):
            return count
    return 0


def is_cut_off(lines: Lines, table: TextTable) -> bool:
    """Return whether the file ends within a number: with no line end, and fewer digits than the rows near it."""
    rows, dialect = table.rows, table.reading.dialect
    ends_the_file = rows[-1] == lines.ends.size - 1
    if lines.finished or not ends_the_file or rows.size < _FEWEST_NEIGHBOURS or not table.reading.numeric[-1]:
        return False
    *before, last = (dialect.split(lines[line])[-1] for line in rows[-_MOST_NEIGHBOURS:])
    digits = [len(cell.partition(dialect.decimal)[2]) for cell in before if is_number(cell)]
    if not digits or not re.fullmatch(r"[-+\d.,eE]*", last):
        return False
    if last and not is_number(last):
        return True
    least: float = min(digits)
    if len(set(digits)) > 1:  # a writer that drops trailing zeros sometimes gives a short number
        least = max(least - _BELOW_SHORTEST, float(np.quantile(digits, 0.2)) - _BELOW_QUINTILE)
    return len(last.partition(dialect.decimal)[2]) < least


def stans_warm_up(lines: Lines, rows: Indices) -> Indices:
    """Return the rows that lead up to each "Adaptation terminated" or, with none, as many as the settings say."""
    ends = [line for line in lines.containing(b"Adaptation terminated", _MOST_CHAINS) if lines.comment[line]]
    if not ends:
        return rows[: _saved_warm_up(lines, rows)]
    stretch_starts = np.append(0, np.flatnonzero(np.diff(rows) > 1) + 1)
    found = [np.empty(0, rows.dtype)]
    for stop in np.searchsorted(rows, ends):
        if stop > 0 and rows[stop - 1] + 1 in ends:
            start = stretch_starts[stretch_starts < stop][-1]
            found.append(rows[start:stop])
    return np.concatenate(found)


def _saved_warm_up(lines: Lines, rows: Indices) -> int:
    """Count the rows of warm-up that the settings above a table announce. If they give no number, all rows are."""
    comments = "\n".join(lines[line] for line in np.flatnonzero(lines.comment[: rows[0]])[:_SETTINGS_LINES])
    settings: dict[str, str] = dict(re.findall(r"(?m)^#\s*(\w+) ?= ?(\w+)", comments))
    if settings.get("save_warmup") not in ("1", "true") or settings.get("algorithm") == "fixed_param":
        return 0
    count = settings.get("num_warmup", settings.get("warmup", ""))
    thin = settings.get("thin", "1")
    if not (count.isdecimal() and thin.isdecimal()):
        return rows.size
    return math.ceil(int(count) / max(int(thin), 1))
