"""Plain warnings about data: a transient, stacked runs, a log of events, a column that only counts."""

import math
import re

import numpy as np

from sigmalab.estimators import BatchMeans
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.result import Flag
from sigmalab.estimators.warmup import cut_of
from sigmalab.harness.analysis.table import Column, Table

_RUN_NAME = re.compile(r"(?i)\.?(run|rep|replica(tion|te)?|chain|seed|trial)[ _.]?(id|no|number|index)?")


def transient(x: Array) -> tuple[int, bool]:
    """MSER-5's cut, if what it cuts is unlike the rest and matters to the mean, else 0; and whether it hit its bound.

    MSER cuts something from most stationary runs too, so its cut alone is no warning.
    """
    x = x / unit_of(x)
    cut, flags = cut_of("mser5", x)
    if not cut or x.size < 40:
        return 0, False
    rest = Paths(x[None, cut:])
    error = BatchMeans(batches=10)(x[cut:]).standard_error
    shift = float(np.mean(x[:cut] - rest.mean[0]))
    windows = (rest.sums[0, cut:] - rest.sums[0, :-cut]) / cut
    # With few windows of the cut's length, their spread understates that of such a mean.
    spread = error * math.sqrt(x.size / cut) if 8 * cut > rest.n else math.sqrt(np.mean(windows**2))
    # A queue's excursions are far from normal, so the start must also stand clear of the largest of them.
    unlike = abs(shift) > 3.5 * spread and not 1.5 * windows.min() <= shift <= 1.5 * windows.max()
    # And a transient is at its worst at the very start, where an excursion that comes early need not be.
    unlike = unlike and np.mean(x[: max(cut // 10, 5)] - rest.mean[0]) / shift > 0.9
    return (cut, bool(flags & Flag.CUT_AT_BOUND)) if unlike and abs(shift) * cut / x.size > 0.2 * error else (0, False)


def is_counter(x: Array) -> bool:
    steps = np.diff(x)
    return x.size > 5 and bool(np.all(steps > 0) or (np.all(steps >= 0) and np.mean(steps > 0) > 0.5))


def stacked_runs(table: Table) -> str:
    """A warning if some column labels runs, or is a clock or a counter that starts again."""
    restarts = ""
    for column in table.columns:
        if column.values is None and not _RUN_NAME.fullmatch(column.name):
            continue
        x = table.text(column).factorize()[0] if column.values is None else column.values
        steps = np.diff(x)
        changes = np.flatnonzero(steps != 0)
        if _RUN_NAME.fullmatch(column.name) and 1 < (count := np.unique(x).size) <= x.size / 2:
            return f"the rows look like {count:,} stacked runs, which are not one series: give --by {_quoted(column)}"
        if 0 < changes.size < x.size / 10 and np.all(steps[changes] == 1) and x[0] in (0, 1):
            restarts = f"the rows look like {changes.size + 1:,} stacked runs: if so, give --by {_quoted(column)}"
        back = np.flatnonzero(steps < 0)
        if not restarts and 0 < back.size < x.size / 10 and np.mean(steps > 0) > 0.5:
            low = x[0] + 0.25 * (x[back] - x[0])
            if np.all(x[back + 1] <= low) and np.diff(back, prepend=-1).min() >= 5:
                restarts = (
                    f"{column.name} starts again at {table.where(back + 1)}, so the rows look like stacked runs: "
                    "give --by the column that labels them, or one file a run"
                )
    return restarts


def event_log(table: Table, column: Column) -> str:
    """A warning if a column counts things up and down by one, beside a clock with uneven steps."""
    assert column.values is not None
    for clock in table.columns:
        if clock is not column and clock.values is not None and re.search(r"(?i)time|^t$|clock", clock.name):
            steps, ticks = np.abs(np.diff(column.values)), np.diff(clock.values)
            stepping = (
                np.mean(np.isin(steps, (0, 1))) > 0.95 and np.mean(steps == 1) > 0.1 and np.nanmax(column.values) > 1
            )
            if (
                stepping
                and np.mean(ticks >= 0) > 0.9
                and np.nanstd(ticks[ticks >= 0]) > 0.1 * np.nanmean(ticks[ticks >= 0])
            ):
                return f"this looks like an event log, whose row mean is no time average: give --time {_quoted(clock)}"
    return ""


def _quoted(column: Column) -> str:
    return column.name if re.fullmatch(r"[\w.]+", column.name) else repr(column.name)
