"""What a table's other columns give away about its rows: runs, systems that differ, a clock, a log of events."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtri

from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.paths import Array, unit_of
from sigmalab.estimators.result.notes import Note
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.reading.column_names import RUN, STRETCH, first_few
from sigmalab.harness.analysis.reading.data_table import Column, DataTable
from sigmalab.harness.analysis.reading.text.lines import Indices

_TIME = re.compile(
    r"(?i)\W*(t|(sim|date|event)?[ _.]?time[ _]?(stamp|step)?|clock|step|iter(ation)?|date)(\]|\s*[(\[].*)?"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# The thresholds of this file are rules of thumb, not derived. They decide warnings, and which columns are clocks.

#: A column with more distinct values than this is no label. With more than the second number, it may be a clock.
_MOST_LEVELS, _MOST_LEVELS_OF_NO_CLOCK = 50, 10
#: Groups differ if the F ratio of their means, allowing for correlation, has this chance and is above this.
_CHANCE, _F_RATIO = 0.005, 6
#: A column of numbers may be a setting if it is sorted, or if its values are equally frequent. Or else the rarest must
#: have this share of the rows of the commonest, and they must explain this share of another column's variance.
_NEARLY_BALANCED, _EXPLAINED = 0.5, 0.9
#: Only the first few such columns are tried.
_MOST_UNBALANCED = 5
#: A label makes blocks if each of its values has this many rows.
_FEWEST_BLOCK_ROWS = 5
#: Whether a column rises, or holds whole numbers, is first judged from this many rows.
_FIRST_ROWS = 2000
#: A clock stands or rises at more than the first share of its steps, and rises at more than the second.
_NOT_FALLING, _RISING = 0.9, 0.3
#: It takes this many steps to see a clock at all, and more than the second number if they are uneven.
_FEWEST_STEPS, _FEW_UNEVEN_STEPS = 5, 20
#: It takes this many steps to see a log of events, and their lengths must vary by this share of their mean.
_FEWEST_EVENTS, _UNEVEN = 10, 0.1
#: A count moves by at most 1 at more than this share of its steps.
_SMALL_JUMPS = 0.95
#: It moves by exactly 1 at more than this share. An indicator can move in no other way, and so needs the second.
_UNIT_JUMPS, _INDICATOR_JUMPS = 0.1, 0.8
#: Values last unequally if their correlation with their durations passes this by so many standard errors.
_LEAST_CORRELATION, _STANDARD_ERRORS = 0.1, 4

_LEVELS_LISTED = 3


class _LabelColumn(NamedTuple):
    """A column that may say which system a row is of."""

    column: Column
    #: Each row's level, or −1 if it has none.
    codes: Indices
    #: Whether the way in which it crosses the runs shows that it does.
    designed: bool
    #: The share of an output's variance that it must explain, to be taken for a label and not for another output.
    explained: float = 0.0
    #: Whether its numbers only part the rows into blocks, which could be runs as well as systems.
    blocks: bool = False


def quoted(column: Column) -> str:
    """Return a column's name as it must be typed in a shell."""
    return column.name if re.fullmatch(r"[\w.]+", column.name) else repr(column.name)


def times_of(table: DataTable, column: Column) -> Array:
    """Return a column's numbers, or its ISO dates as seconds, with NaN for anything else."""
    if column.values is not None:
        return column.values
    stamps = pd.to_datetime(pd.Series(table.text(column)), format="ISO8601", errors="coerce", utc=True)
    return (stamps - stamps.min()).dt.total_seconds().to_numpy()


def _stretches(codes: Indices) -> int:
    """Count the stretches of equal values."""
    return 1 + int(np.count_nonzero(np.diff(codes)))


def _differs_by(values: Array, codes: Indices, explained: float = 0.0) -> bool:
    """Return whether the groups' means differ beyond chance, and explain this share of the variance."""
    known = ~np.isnan(values) & (codes >= 0)
    x, codes = values[known] / unit_of(values[known]), codes[known]
    counts = np.bincount(codes)
    groups = int(np.count_nonzero(counts))
    if not 1 < groups < x.size or np.ptp(x) == 0:
        return False
    means = np.bincount(codes, x) / np.maximum(counts, 1)
    residuals = x - means[codes]
    between, within = np.sum((means[codes] - x.mean()) ** 2), np.sum(residuals**2)
    # A group's mean varies more if its rows are correlated: by this factor, under an AR(1).
    correlation = np.fmax(spread_and_correlation(residuals[np.argsort(codes, kind="stable")])[1], 0)
    inflation = (1 + correlation) / (1 - correlation)
    bound = inflation * max(_F_RATIO, fdtri(groups - 1, x.size - groups, 1 - _CHANCE))
    is_beyond_chance = between / (groups - 1) > bound * within / (x.size - groups)
    return bool(is_beyond_chance and between >= explained * (between + within))


def _mostly_rises(steps: Array) -> bool:
    return bool(np.mean(steps >= 0) > _NOT_FALLING and np.mean(steps > 0) > _RISING)


def _steps_by_one(values: Array, same_run: Array) -> bool:
    """Return whether values move as a count does, of which each row changes one unit."""
    jumps = np.abs(np.diff(values))[same_run]
    share = _UNIT_JUMPS if np.nanmax(values) - np.nanmin(values) > 1 else _INDICATOR_JUMPS
    return bool(np.mean(jumps <= 1) > _SMALL_JUMPS and np.mean(jumps == 1) > share)


def _last_unequally(values: Array, durations: Array) -> bool:
    """Return whether some values hold for longer than others."""
    if values.std() == 0:
        return False
    correlation = np.corrcoef(values, durations)[0, 1]
    return bool(abs(correlation) > _LEAST_CORRELATION + _STANDARD_ERRORS / math.sqrt(values.size))


class TableWarnings:
    """The signs in a table that a column's rows are not one series, given the --by and --time columns."""

    def __init__(self, table: DataTable, by: Column | None, time: Column | None) -> None:
        self.table, self.by, self.time = table, by, time
        self.size = table.rows.size

    @cached_property
    def run_column(self) -> Column | None:
        """The column that labels the runs: the one given, or the first that is named like one."""
        named = (column for column in self.table.columns if RUN.fullmatch(column.name))
        return self.by or next((column for column in named if len(self.table.labels(column)[1]) > 1), None)

    @cached_property
    def _runs(self) -> Indices:
        """Each row's run, counted from 1. It is 0 where that is not known."""
        return self.table.labels(self.run_column)[0] + 1 if self.run_column else np.zeros(self.size, int)

    @cached_property
    def one_row_each(self) -> bool:
        """Whether each run has a single row, so that the rows are replications."""
        return self.run_column is not None and bool(np.bincount(self._runs).max() == 1)

    def _may_be_labels(self, column: Column) -> bool:
        if column in (self.run_column, self.time) or RUN.fullmatch(column.name):
            return False
        has_few_levels = 1 < pd.unique(self.table.glimpse(column)).size <= min(_MOST_LEVELS, self.size / 2)
        return has_few_levels and not _TIME.fullmatch(column.name)

    def _names_the_runs(self, codes: Indices, levels: int) -> bool:
        """Return whether each level is one run, and each run one level."""
        return pd.unique(self._runs * (levels + 1) + codes).size == pd.unique(self._runs).size == levels

    def _is_designed(self, codes: Indices, levels: int) -> bool:
        """Return whether each run of each level is one stretch of rows, and the levels cross the runs or group them."""
        runs = int(np.count_nonzero(np.bincount(self._runs)))
        pairs = self._runs * (levels + 1) + codes + 1
        count = pd.unique(pairs).size
        if self.one_row_each or _stretches(pairs) != count:
            return False
        only_names_the_runs = count <= runs <= levels
        return count in (runs * levels, runs) and not only_names_the_runs

    @cached_property
    def _label_columns(self) -> list[_LabelColumn]:
        found = []
        for column in filter(self._may_be_labels, self.table.columns):
            codes, levels = self.table.labels(column)
            if len(levels) > _MOST_LEVELS_OF_NO_CLOCK and self.is_clock(column):
                continue
            if len(levels) < 2 or (column.added and self._names_the_runs(codes, len(levels))):
                continue
            designed, counts = self._is_designed(codes, len(levels)), np.bincount(codes[codes >= 0])
            is_planned = counts.min() == counts.max() or _stretches(codes) == len(levels)
            if designed and self.run_column:
                found.append(_LabelColumn(column, codes, designed=True))
            elif column.values is None or (is_planned and not designed):
                found.append(_LabelColumn(column, codes, designed=False))
            elif designed:
                found.append(_LabelColumn(column, codes, designed=False, blocks=True))
            elif counts.min() >= _NEARLY_BALANCED * counts.max():
                found.append(_LabelColumn(column, codes, designed=False, explained=_EXPLAINED))
        # Each is tried on every output, and a model may have thousands of indicators that are nearly balanced.
        doubtful = [label for label in found if label.explained]
        return [label for label in found if not label.explained] + doubtful[:_MOST_UNBALANCED]

    def _parts(self, label: _LabelColumn, column: Column) -> bool:
        """Return whether a label tells apart different things among a column's values."""
        if label.column is column or label.blocks or column.values is None:
            return False
        is_text = label.column.values is None and not label.column.added
        return label.designed or bool(self.time and is_text) or _differs_by(column.values, label.codes, label.explained)

    def mixture(self, column: Column) -> str:
        """Warn if a column's values are of several things, or are themselves what tells those apart."""
        for label in self._label_columns:
            factor = label.column
            if self._parts(label, column):
                levels = self.table.labels(factor)[1]
                listed = first_few(levels, _LEVELS_LISTED)
                return (
                    f"the rows are of {len(levels)} values of {factor.name} ({listed}), and this is the mean of them "
                    f"all together: give --group {quoted(factor)}, or pick one with --where"
                )
        for label in self._label_columns:
            outputs = (other for other in self.table.columns if not self.is_clock(other))
            if label.column is column and any(self._parts(label, other) for other in outputs):
                return f"this looks like a setting, and not an output: give --group {quoted(column)}"
        return ""

    def stacking(self, column: Column) -> str:
        """Warn if the rows are of several runs, and are being taken as one."""
        if self.by or self.one_row_each:
            return ""
        if self.run_column:
            count = len(self.table.labels(self.run_column)[1])
            how = "stacked" if _stretches(self._runs) < 2 * count else "interleaved"
            flag = f"--by {quoted(self.run_column)}"
            return f"the rows look like {count:,} {how} runs, which are not one series: give {flag}"
        for label in self._label_columns:
            factor, codes = label.column, label.codes
            if label.blocks and factor is not column and np.bincount(codes[codes >= 0]).min() >= _FEWEST_BLOCK_ROWS:
                return (
                    f"the rows come in {codes.max() + 1} blocks, by {factor.name}: give --group {quoted(factor)} if "
                    "those are different systems, or --by it if they are runs of one"
                )
        return ""

    def _clocks(self) -> Iterator[tuple[Column, Array]]:
        """Yield each column that could keep time, with its times."""
        for column in self.table.columns:
            dated = column.values is None and _DATE.match(self.table.glimpse(column)[0])
            if column is not self.run_column and (column.values is not None or dated):
                yield column, times_of(self.table, column)

    @cached_property
    def _within(self) -> tuple[Indices | slice, Array]:
        """The rows in the order of their runs, and for each step between them, whether it stays in one."""
        order = np.argsort(self._runs, kind="stable") if self.run_column else slice(None)
        return order, np.diff(self._runs[order]) == 0

    @cached_property
    def _steps(self) -> dict[Column, Array]:
        """The steps of each column that mostly rises or is called a time. Those between two runs are NaN."""
        order, same_run = self._within
        if same_run.sum() < _FEWEST_STEPS:
            return {}
        found = {}
        for column, times in self._clocks():
            first_steps = np.diff(times[order][:_FIRST_ROWS])[same_run[: _FIRST_ROWS - 1]]
            if _TIME.fullmatch(column.name) or _mostly_rises(first_steps):
                found[column] = np.where(same_run, np.diff(times[order]), np.nan)
        return found

    def is_clock(self, column: Column) -> bool:
        """Return whether a column counts or keeps time, and so is no output."""
        if column is self.run_column or RUN.fullmatch(column.name):
            return True
        steps = self._steps.get(column, np.zeros(0))
        steps = steps[~np.isnan(steps)]
        if not steps.size:
            return column.values is not None and self.size > 2 and bool(np.all(np.diff(column.values) == 1))
        return _mostly_rises(steps) and bool(steps.size > _FEW_UNEVEN_STEPS or np.ptp(steps) == 0)

    @cached_property
    def falling_clock(self) -> Column | None:
        """The clock, if it goes back: the one that is called a time, or else the first."""
        named = [column for column in self._steps if _TIME.fullmatch(column.name)]
        clocks = named or [column for column in self._steps if self.is_clock(column)]
        return clocks[0] if clocks and all(np.any(self._steps[column] < 0) for column in clocks) else None

    @cached_property
    def disorder(self) -> str:
        """A warning if the clock goes back."""
        if self.time or not (clock := self.falling_clock):
            return ""
        order, _ = self._within
        back = np.arange(self.size)[order][np.flatnonzero(self._steps[clock] < 0) + 1]
        what = clock.name if not clock.name.isdecimal() else f"the time in column {clock.name}"
        if not self.is_clock(clock):
            often = f"{back.size:,} times, first at {self.table.where(back[:1])}"
            return f"{what} goes back {often}: if it is the clock, the rows are not in time order"
        return (
            f"{what} goes back at {self.table.where(back)}: the rows are of a restart, of stacked runs, or not in time "
            f"order, and so are not one series. If a run begins at each of those, give --by {STRETCH}"
        )

    def event_log(self, column: Column) -> str:
        """Warn if a column is a count that each row changes, and that holds for uneven times."""
        assert column.values is not None
        order, same_run = self._within
        values = column.values[order]
        has_fractions = np.any(values[:_FIRST_ROWS] % 1 > 0)
        if self.time or self.is_clock(column) or has_fractions or same_run.sum() < _FEWEST_EVENTS:
            return ""
        is_log, clocks = _steps_by_one(values, same_run), []
        for clock, steps in self._steps.items():
            held = (steps >= 0) & ~np.isnan(values[:-1])
            durations = steps[held]
            is_long = self.is_clock(clock) and durations.size >= _FEWEST_EVENTS
            if is_long and durations.std() > _UNEVEN * durations.mean():
                clocks.append(quoted(clock))
                is_log = is_log or _last_unequally(values[:-1][held], durations)
        if not (is_log and clocks):
            return ""
        flag = clocks[0] if len(clocks) == 1 else f"with its own clock. These columns rise: {', '.join(clocks)}"
        return f"this looks like an event log, whose row mean is no time average: give --time {flag}"

    def warnings(self, column: Column) -> list[Note]:
        """Return a column's warnings.

        While the rows are of several things, no other flag is advised, as it would average those.
        """
        mixture = self.mixture(column)
        found = [mixture] if mixture else [self.stacking(column), self.disorder, self.event_log(column)]
        return [Note(TableRemark.NOT_ONE_SERIES, words) for words in found if words]
