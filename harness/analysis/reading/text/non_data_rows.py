"""The rows of a table that are not observations: summaries, a half-written line, and a sampler's warm-up."""

import math
import re
from decimal import Decimal

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis.reading.text.cells import is_number
from sigmalab.harness.analysis.reading.text.lines import Indices, Lines
from sigmalab.harness.analysis.reading.text.table_search import TextTable

_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?\W*")
_SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|summe?|gesamt|mean|average|avg|median)\b.*"
    r"|(std\.? ?(dev)?|sd|min(imum)?|max(imum)?|count|(25|50|75)%)\W*"
)


def _labelled(lines: Lines, layout: TextTable, line: int, pattern: re.Pattern[str]) -> bool:
    cells = layout.reading.dialect.split(lines[line])
    return any(map(is_number, cells)) and any(map(pattern.fullmatch, cells))


def is_summary(lines: Lines, layout: TextTable, line: int) -> bool:
    return _labelled(lines, layout, line, _SUMMARY)


def labelled_summaries(lines: Lines, layout: TextTable) -> list[int]:
    """Subtotals anywhere, and what is labelled as a summary at the foot."""
    rows = layout.rows
    named = np.concatenate([lines.containing(word, rows.size // 5 + 1) for word in (b"otal", b"OTAL")])
    named = named[rows[np.minimum(np.searchsorted(rows, named), rows.size - 1)] == named]
    found = [line for line in named.tolist() if _labelled(lines, layout, line, _TOTAL)]
    # Such labels near the top are a usual part of the data.
    if not any(is_summary(lines, layout, line) for line in rows[: max(min(rows.size // 2, 50), 1)].tolist()):
        for line in rows[:-30:-1].tolist():
            if is_summary(lines, layout, line):
                found.append(line)
            elif any(map(is_number, layout.reading.dialect.split(lines[line]))):
                break
    return found


def _last_place(value: float) -> float:
    """The size of the last digit that a number needs."""
    return 10.0 ** int(Decimal(repr(value)).as_tuple().exponent)


@np.errstate(over="ignore", invalid="ignore")
def _sums_up(row: Array, rest: Array) -> bool:
    """Whether a row holds the totals or the means of those above it. Both are by column.

    An observation may hit one by chance. So the row must be filled otherwise than the rest; or else hit one to many
    digits, and be at odds with them in no column of output.
    """
    unnumbered = any(np.all(np.diff(column) > 0) for column in rest[np.isnan(row)])
    odd = unnumbered or bool(np.any(~np.isnan(row) & np.isnan(rest).all(axis=1)))
    hit = False
    for value, column in zip(row.tolist(), rest, strict=True):
        if math.isnan(value) or (known := column[~np.isnan(column)]).size < 4:
            continue
        place, spread = _last_place(value), known.std()
        is_total = abs(known.sum() - value) <= 1e-4 * abs(value)
        is_mean = abs(known.mean() - value) <= max(place, 1e-9 * spread)
        if not (odd or is_total or is_mean or np.all(np.diff(known) >= 0)):
            return False
        hit |= is_total and abs(value) > 2 * np.abs(known).max()
        hit |= is_mean and place < spread * (0.05 if odd else 1e-5) and value not in known
    return bool(hit)


def unlabelled_summaries(values: Array) -> int:
    """How many of the last rows are a total or a mean of the rest, or follow one. `values` is by column."""
    counts = range(1, 5 if values.shape[1] < 100_000 else 2)
    return next((k for k in reversed(counts) if k < values.shape[1] and _sums_up(values[:, -k], values[:, :-k])), 0)


def is_cut_off(lines: Lines, layout: TextTable) -> bool:
    """Whether the file ends in the middle of a number: with no line end, and fewer digits than the rows near it."""
    rows, dialect = layout.rows, layout.reading.dialect
    if lines.finished or rows[-1] != lines.ends.size - 1 or rows.size < 6 or not layout.reading.numeric[-1]:
        return False
    *before, last = (dialect.split(lines[line])[-1] for line in rows[-200:])
    digits = [len(cell.partition(dialect.decimal)[2]) for cell in before if is_number(cell)]
    if not digits or not re.fullmatch(r"[-+\d.,eE]*", last):
        return False
    # A writer that drops trailing zeros sometimes gives a short number.
    least = digits[0] if len(set(digits)) == 1 else max(min(digits) - 2, np.quantile(digits, 0.2) - 8)
    return bool(last and not is_number(last)) or len(last.partition(dialect.decimal)[2]) < least


def stans_warm_up(lines: Lines, rows: Indices) -> Indices:
    """The rows that lead up to each "Adaptation terminated"; or with none, as many as the settings say."""
    ends = [line for line in lines.containing(b"Adaptation terminated", 1000) if lines.comment[line]]
    if ends:
        starts = np.append(0, np.flatnonzero(np.diff(rows) > 1) + 1)
        counts = [count for count in np.searchsorted(rows, ends) if count and rows[count - 1] + 1 in ends]
        return np.concatenate([rows[:0], *(rows[starts[starts < count][-1] : count] for count in counts)])
    comments = "\n".join(lines[line] for line in np.flatnonzero(lines.comment[: rows[0]])[:200])
    settings = dict(re.findall(r"(?m)^#\s*(\w+) ?= ?(\w+)", comments))
    if settings.get("save_warmup") not in ("1", "true") or settings.get("algorithm") == "fixed_param":
        return rows[:0]
    count, thin = settings.get("num_warmup") or settings.get("warmup", ""), settings.get("thin", "1")
    return rows[: math.ceil(int(count) / max(int(thin), 1))] if count.isdecimal() and thin.isdecimal() else rows
