"""What a table's other columns give away about its rows: runs, systems that differ, a clock, a log of events."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from sigmalab.estimators.paths import Array, unit_of
from sigmalab.harness.analysis.reading.data_table import Column, DataTable
from sigmalab.harness.analysis.reading.text.lines import Indices

_RUN = re.compile(
    r"(?i)[.\[]?(run|rep|replica(tion|te)?|chain|walker|seed|trial)s?[ _.]?(id|no|nr|num(ber)?|index|#)?[.\]]?"
)
_TIME = re.compile(
    r"(?i)\W*(t|(sim|date|event)?[ _.]?time[ _]?(stamp|step)?|clock|step|iter(ation)?|date)(\]|\s*[(\[].*)?"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
MOST_LEVELS = 50


def quoted(column: Column) -> str:
    return column.name if re.fullmatch(r"[\w.]+", column.name) else repr(column.name)


def times_of(table: DataTable, column: Column) -> Array:
    """Numbers, or ISO dates as seconds; NaN for anything else."""
    if column.values is not None:
        return column.values
    stamps = pd.to_datetime(pd.Series(table.text(column)), format="ISO8601", errors="coerce", utc=True)
    return (stamps - stamps.min()).dt.total_seconds().to_numpy()


def _stretches(codes: Indices) -> int:
    return 1 + int(np.count_nonzero(np.diff(codes)))


def _differs_by(values: Array, codes: Indices) -> bool:
    """Whether the groups' means are further apart than independent values would put them, by a wide margin."""
    known = ~np.isnan(values) & (codes >= 0)
    x, codes = values[known] / unit_of(values[known]), codes[known]
    counts = np.bincount(codes)
    means = np.bincount(codes, x) / np.maximum(counts, 1)
    between = np.sum((means[codes] - x.mean()) ** 2) / max(np.count_nonzero(counts) - 1, 1)
    return bool(between > 6 * np.mean((x - means[codes]) ** 2))


class Structure:
    def __init__(self, table: DataTable, by: Column | None, time: Column | None) -> None:
        self.table, self.by, self.time, self.size = table, by, time, table.rows.size

    @cached_property
    def run_column(self) -> Column | None:
        named = (column for column in self.table.columns if _RUN.fullmatch(column.name))
        return self.by or next((column for column in named if len(self.table.labels(column)[1]) > 1), None)

    @cached_property
    def _runs(self) -> Indices:
        return self.table.labels(self.run_column)[0] + 1 if self.run_column else np.zeros(self.size, int)

    @cached_property
    def one_row_each(self) -> bool:
        return self.run_column is not None and bool(np.bincount(self._runs).max() == 1)

    def _few_levels(self, column: Column) -> bool:
        cells = self.table.glimpse(column) if column.values is None else column.values[:: -(-self.size // 1000)]
        return 1 < pd.unique(cells).size <= min(MOST_LEVELS, self.size / 2)

    @cached_property
    def _factors(self) -> list[tuple[Column, Indices, bool]]:
        """Columns that may say which system a row is of; each row's level; and whether the design shows that."""
        found, runs = [], int(np.count_nonzero(np.bincount(self._runs)))
        for column in self.table.columns:
            if column in (self.run_column, self.time) or _RUN.fullmatch(column.name) or not self._few_levels(column):
                continue
            codes, levels = self.table.labels(column)
            if _TIME.fullmatch(column.name) or (len(levels) > 10 and self.is_clock(column)):
                continue
            pairs = self._runs * (len(levels) + 1) + codes + 1
            count = pd.unique(pairs).size
            # Each run of each system is then one stretch of rows, and the column is not just a name for the run.
            designed = _stretches(pairs) == count and not self.one_row_each and (count > runs or len(levels) < runs)
            designed = designed and (count == runs * len(levels) or count == runs)
            if len(levels) > 1 and (column.values is None or designed):
                found.append((column, codes, designed and self.run_column is not None))
        return found

    def mixture(self, column: Column) -> str:
        """A warning if a column's values are of several things."""
        assert column.values is not None
        for factor, codes, designed in self._factors:
            blocks = self.run_column is None and factor.values is not None
            if factor is not column and not blocks and (designed or self.time or _differs_by(column.values, codes)):
                levels = self.table.labels(factor)[1]
                listed = ", ".join(levels[:3]) + ", …" * (len(levels) > 3)
                return (
                    f"the rows are of {len(levels)} values of {factor.name} ({listed}), and this is the mean of them "
                    f"all together: give --group {quoted(factor)}, or pick one with --where"
                )
        return ""

    def stacking(self, column: Column) -> str:
        """A warning if the rows are of several runs, and are being taken as one."""
        if self.by or self.one_row_each:
            return ""
        if self.run_column:
            count = len(self.table.labels(self.run_column)[1])
            how = "stacked" if _stretches(self._runs) < 2 * count else "interleaved"
            flag = f"--by {quoted(self.run_column)}"
            return f"the rows look like {count:,} {how} runs, which are not one series: give {flag}"
        for factor, codes, _ in self._factors:
            if factor is not column and factor.values is not None and np.bincount(codes + 1)[1:].min() >= 5:
                return (
                    f"the rows come in {codes.max() + 1} blocks, by {factor.name}: give --group {quoted(factor)} if "
                    "those are different systems, or --by it if they are runs of one"
                )
        return ""

    def _clocks(self) -> Iterator[tuple[Column, Array]]:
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
        """Within the runs, for each column that mostly rises or is called a time."""
        (order, same), found = self._within, {}
        for column, times in self._clocks() if same.sum() >= 5 else ():
            glimpse = np.diff(times[order][:2000])[same[:1999]]
            if _TIME.fullmatch(column.name) or (np.mean(glimpse >= 0) > 0.9 and np.mean(glimpse > 0) > 0.3):
                found[column] = np.where(same, np.diff(times[order]), np.nan)
        return found

    def is_clock(self, column: Column) -> bool:
        """Whether it counts or keeps time, and so is no output."""
        if column is self.run_column or _RUN.fullmatch(column.name):
            return True
        steps = self._steps.get(column, np.zeros(0))
        steps = steps[~np.isnan(steps)]
        if not steps.size:
            return column.values is not None and self.size > 2 and bool(np.all(np.diff(column.values) == 1))
        return bool(np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.3 and (steps.size > 20 or np.ptp(steps) == 0))

    @cached_property
    def disorder(self) -> str:
        """A warning if the clock goes back: the one that is called a time, or else the first."""
        named = [column for column in self._steps if _TIME.fullmatch(column.name)]
        clocks = named or [column for column in self._steps if self.is_clock(column)]
        if self.time or not clocks or any(not np.any(self._steps[column] < 0) for column in clocks):
            return ""
        clock = clocks[0]
        back = np.arange(self.size)[self._within[0]][np.flatnonzero(self._steps[clock] < 0) + 1]
        what = clock.name if not clock.name.isdecimal() else f"the time in column {clock.name}"
        if not self.is_clock(clock):
            often = f"{back.size:,} times, first at {self.table.where(back[:1])}"
            return f"{what} goes back {often}: if it is the clock, the rows are not in time order"
        return (
            f"{what} goes back at {self.table.where(back)}: the rows are of a restart, of stacked runs, or not in time "
            "order, and so are not one series"
        )

    def event_log(self, column: Column) -> str:
        """A warning if a column is a count that each row changes, and that holds for uneven times."""
        assert column.values is not None
        order, same = self._within
        x = column.values[order]
        if self.time or self.is_clock(column) or np.any(x[:2000] % 1 > 0) or same.sum() < 10:
            return ""
        jumps = np.abs(np.diff(x))[same]
        share = 0.1 if np.nanmax(x) - np.nanmin(x) > 1 else 0.8  # an indicator moves by 1 in any case
        stepping = np.mean(jumps <= 1) > 0.95 and np.mean(jumps == 1) > share
        for clock, steps in self._steps.items():
            held = (steps >= 0) & ~np.isnan(x[:-1])
            if self.is_clock(clock) and held.sum() >= 10 and steps[held].std() > 0.1 * steps[held].mean():
                # Or whatever its jumps, some values last longer than others.
                lasting = (
                    x[:-1][held].std()
                    and abs(np.corrcoef(x[:-1][held], steps[held])[0, 1]) > 0.1 + 4 / held.sum() ** 0.5
                )
                if stepping or lasting:
                    return (
                        f"this looks like an event log, whose row mean is no time average: give --time {quoted(clock)}"
                    )
        return ""

    def warnings(self, column: Column) -> list[str]:
        """While the rows are of several things, no other flag is advised, as it would average those."""
        if mixture := self.mixture(column):
            return [mixture]
        return [self.stacking(column), self.disorder, self.event_log(column)]
