"""From tables to the runs of each output: picked and split by labels, and weighted by time if there is a clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sigmalab.conf.common.number_formats import digits
from sigmalab.conf.common.parameters import show, unknown
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result.notes import Note, prefixed
from sigmalab.harness.analysis.event_logs import EventLog, on_one_grid
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.reading.column_names import RUN, STRETCH, matching, split_names
from sigmalab.harness.analysis.reading.data_table import Column, DataTable, Rows
from sigmalab.harness.analysis.reading.text.cells import is_number, number
from sigmalab.harness.analysis.reading.text.lines import SHORT_EXCERPT, Indices
from sigmalab.harness.analysis.table_warnings import TableWarnings, times_of
from sigmalab.harness.conditions import Condition

#: More groups than this suggest that --group was given a column of values, and not of labels.
MOST_GROUPS = 1000
#: A message lists this many values of a column, and this many columns of a file.
_VALUES_LISTED, _COLUMNS_LISTED = 20, 8


@dataclass(frozen=True)
class Selection:
    """Which columns and rows are wanted, and how the rows divide into groups and runs."""

    columns: list[str]
    by: str | None = None
    time: str | None = None
    #: With `time`: the time to cut from the start of each run.
    skip: float = 0.0
    #: With `time`: read the state at equally spaced instants, as a quantile needs, and do not average it.
    instants: bool = False
    where: Sequence[Condition] = ()
    groups: Sequence[str] = ()
    #: Keep only the rows in which every chosen column has a value.
    joint: bool = False


@dataclass
class Output:
    """One column's runs in one group, with what is known about them."""

    name: str
    #: The values of the --group columns, as in "scenario=base".
    group: str
    #: The same, by column.
    keys: dict[str, str] = field(default_factory=dict)
    #: The column's place among those that were chosen, as two may have one name.
    place: int = 0
    runs: list[Array] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The time that one observation stands for, if the output is time-weighted.
    interval: float | None = None
    #: Its runs as they were read, and the time that was cut from the start of each.
    logs: list[EventLog] = field(default_factory=list)
    skip: float = 0.0
    #: The column that shows each row to be a replication, if one does.
    replications: str = ""
    #: A clock or a counter that was not asked for.
    aside: bool = False

    def extent(self, count: int) -> float:
        """Return how far into a run its first observations reach: their count, or a time if they are intervals."""
        return self.skip + count * self.interval if self.interval else count

    def in_words(self, extent: float) -> str:
        return f"{digits(extent)[0]} units of time" if self.interval else f"{extent:,}"


def as_label(word: str) -> str:
    """Spell a number that was typed as the labels of a numeric column are spelt."""
    return show(number(word, ".")) if is_number(word, ".") else word


def _rows_by_label(table: DataTable, column: Column, flag: str) -> dict[str, Indices]:
    codes, labels = table.labels(column)
    if (codes < 0).any():
        raise ValueError(f"{table.name}: {flag} {column.name} is missing at {table.where(codes < 0)}.")
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    return dict(zip(labels, np.split(order, ends[:-1]), strict=True))


def without_unlabelled_rows(table: DataTable, by: str | None) -> DataTable:
    """Leave out the rows that have no label of a run, as a row of means has none, and add a note that says so.

    If most rows have none, the label may stand only where it changes, and they are all kept.
    """
    is_added = by == STRETCH and not matching(by, [column.name for column in table.columns])
    column = TableWarnings(table, table.column(by, "--by") if by and not is_added else table.by, None).run_column
    if column is None:
        return table
    unlabelled = table.labels(column)[0] < 0
    if not 0 < unlabelled.mean() <= 0.5:
        return table
    note = f"{table.where(unlabelled)} left out as summaries, having no {column.name}"
    return replace(table.take(~unlabelled), notes=[*table.notes, note])


def _with_stretches(table: DataTable, selection: Selection) -> DataTable:
    """If a flag asks for the column of stretches and there is none, add one that counts up where time goes back."""
    keys = [selection.by, *selection.groups, *(condition.key for condition in selection.where)]
    if STRETCH not in keys or matching(STRETCH, [column.name for column in table.columns]):
        return table
    time = table.column(selection.time, "--time") if selection.time else TableWarnings(table, None, None).falling_clock
    if time is None:
        return table
    times = pd.Series(times_of(table, time)).ffill().to_numpy()
    numbers = 1 + np.cumsum(np.diff(times, prepend=times[0]) < 0)
    column = Column(STRETCH, None, cells=numbers.astype(str).astype(object), added=True)
    return replace(table, columns=[*table.columns, column])


def _rows_among(table: DataTable, column: Column, values: list[str]) -> NDArray[np.bool_]:
    codes, labels = table.labels(column)
    words = [word.strip() for value in values for word in ([value] if value in labels else value.split(","))]
    if column.values is not None:
        words = list(map(as_label, words))
    for word in words:
        if word not in labels:
            problem = unknown(f"value of {column.name} in {table.name}:", word, labels[:_VALUES_LISTED])
            raise ValueError(f"--where: {problem}")
    return np.isin(codes, [labels.index(word) for word in words])


def _rows_where(table: DataTable, conditions: Sequence[Condition]) -> DataTable:
    """Keep the rows that pass every comparison, and have one of the values that are given for each column."""
    keep = np.ones(table.rows.size, bool)
    wanted: dict[Column, list[str]] = {}
    for condition in conditions:
        column = table.column(condition.key, "--where")
        if condition.sign == "=":
            wanted.setdefault(column, []).append(condition.text)
        elif condition.sign == "!=":
            keep &= ~_rows_among(table, column, [condition.text])
        elif column.values is None:
            raise ValueError(f"--where {condition} compares numbers, and the column {column.name} holds text.")
        else:
            keep &= condition.compare(column.values, number(condition.text, "."))
    for column, values in wanted.items():
        keep &= _rows_among(table, column, values)
    if not keep.any():
        raise ValueError(f"no row of {table.name} has {' and '.join(map(str, conditions))}.")
    return table.take(keep) if conditions else table


def _grouped(table: DataTable, keys: Sequence[str]) -> list[tuple[dict[str, str], DataTable]]:
    """Split a table by each of the columns in turn. Return each part's labels, by column, and the part."""
    if not keys:
        return [({}, table)]
    column = table.column(keys[0], "--group")
    if len(parts := _rows_by_label(table, column, "--group")) > MOST_GROUPS:
        raise ValueError(f"--group {column.name} would give {len(parts):,} groups: the limit is {MOST_GROUPS:,}.")
    return [
        ({column.name: label} | rest, part)
        for label, rows in parts.items()
        for rest, part in _grouped(table.take(rows), keys[1:])
    ]


def _clock(table: DataTable, column: Column) -> Array:
    if (unread := np.isnan(times := times_of(table, column))).any():
        raise ValueError(
            f"{table.name}: --time {column.name} needs numbers or ISO dates, and has none at {table.where(unread)}."
        )
    return times


def _event_log(table: DataTable, rows: Rows, times: Array, values: Array, selection: Selection) -> EventLog:
    """Return one run, from its first event or the end of its warm-up to its last event."""
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        at = table.where(np.arange(table.rows.size)[rows][back[:1] + 1])
        advice = "Give --group the column of any systems" + ("." if selection.by else ", and --by that of any runs.")
        if selection.by != STRETCH:
            advice += f" If a run begins wherever time goes back, give --by {STRETCH}."
        raise ValueError(f"{table.name}: time goes back at {at}. {advice}")
    known = ~np.isnan(values)
    log = EventLog(times[known], values[known], times[known][0] + selection.skip, times[-1])
    if log.start >= log.end:
        when = " after its warm-up" if selection.skip else ""
        raise ValueError(f"{table.name}: a run spans no time{when}, so it has no average.")
    return log


def _has_numbers(column: Column) -> bool:
    return column.values is not None and not np.isnan(column.values).all()


def _usual_columns(table: DataTable, selection: Selection) -> list[Column]:
    """Return every column of numbers that no flag has given another role."""
    conditions = [condition.key for condition in selection.where if condition.sign == "="]
    keys = [selection.by, selection.time, *selection.groups, *conditions]
    taken = [table.by, *(table.column(key, "--by or --time") for key in keys if key)]
    found = [column for column in table.columns if _has_numbers(column) and column not in taken]
    if not found:
        raise ValueError(f"{table.name} has no numeric column to analyze.")
    return found


def _columns_called(table: DataTable, key: str) -> list[Column]:
    """Return the numeric columns that fit a pattern, or else the one column that the key names."""
    names = [column.name for column in table.columns]
    if key not in names and ("*" in key or "?" in key):
        fitting = [table.columns[i] for i in matching(key, names)]
        if numeric := [column for column in fitting if column.values is not None]:
            return numeric
    return [table.column(key, "--column")]


def _chosen_columns(table: DataTable, selection: Selection) -> list[Column]:
    if not selection.columns:
        return _usual_columns(table, selection)
    names = [column.name for column in table.columns]
    found = []
    for given in selection.columns:
        for key in [given] if given in names else split_names(given):
            found += _columns_called(table, key)
    for column in found:
        if not _has_numbers(column):
            problem = f"the column {column.name} of {table.name} holds no numbers"
            if table.source:
                first_row = slice(1)
                problem += f"; {table.where(first_row)} has {table.text_at(column, first_row)[0][:SHORT_EXCERPT]!r}"
            raise ValueError(f"{problem}.")
    return list(dict.fromkeys(found))


def _refuse_gaps_in_logs(table: DataTable, chosen: list[Column], selection: Selection) -> None:
    """Refuse to pick the events of a log by their values, as the values before them would last in their place."""
    for condition in selection.where if selection.time else ():
        column = table.column(condition.key, "--where")
        if condition.sign != "=" and column in chosen and not RUN.fullmatch(column.name):
            raise ValueError(
                f"--where {condition} would leave gaps in the log of {column.name}, whose time average would then be "
                "wrong. If it is no output, name the outputs with --column."
            )


def _add_runs(found: list[Output], table: DataTable, columns: list[Column], selection: Selection, prefix: str) -> None:
    """Add each column's runs in this table to its output. `prefix` names the file, if there are several."""
    by = table.column(selection.by, "--by") if selection.by else table.by
    time = table.column(selection.time, "--time") if selection.time else None
    runs: Mapping[str, Rows] = _rows_by_label(table, by, "--by") if by else {"": slice(None)}
    clock = _clock(table, time) if time else None
    missing = [np.isnan(column.values) for column in columns if column.values is not None]
    gaps = np.any(missing, axis=0) if selection.joint else None
    # A row with no output, such as one that gives a title, says nothing of the runs or the systems.
    filled = ~np.all(missing, axis=0)
    seen = table.take(filled) if filled.any() and not filled.all() else table
    as_seen = dict(zip(table.columns, seen.columns, strict=True))
    evidence = TableWarnings(seen, by and as_seen[by], time and as_seen[time])
    for output, column in zip(found, columns, strict=True):
        assert column.values is not None
        notes = [*table.left_out(column), *evidence.warnings(as_seen[column])]
        output.aside = not selection.columns and evidence.is_clock(as_seen[column])
        if evidence.run_column and evidence.one_row_each:
            output.replications = evidence.run_column.name
        kept = column.values if gaps is None else np.where(gaps, np.nan, column.values)
        for label, rows in runs.items():
            values = kept[rows]
            if np.isnan(values).all():
                start = table.where(np.arange(table.rows.size)[rows][:1])
                notes.append(Note(TableRemark.EMPTY_RUN, f"the run from {start} is empty, and was left out"))
                continue
            if clock is None:
                output.runs.append(values[~np.isnan(values)])
            else:
                output.logs.append(_event_log(table, rows, clock[rows], values, selection))
            output.labels.append(" ".join(filter(None, [prefix, label])))
        if clock is not None and selection.skip:
            first = f", {clock[0]:g}, so the average starts at {clock[0] + selection.skip:g}" if len(runs) == 1 else ""
            words = f"the warm-up of {selection.skip:g} is counted from the time of each run's first row{first}"
            notes.append(Note(TableRemark.TIME_CUT, words))
        output.notes += [prefixed(prefix, note) if prefix else note for note in notes]


def outputs(tables: list[DataTable], selection: Selection) -> list[Output]:
    """Return each chosen column's runs, in each group. Every file, and every label under `by`, is a run."""
    found: dict[str, list[Output]] = {}
    names: list[str] = []
    for whole in tables:
        table = _rows_where(_with_stretches(whole, selection), selection.where)
        chosen = _chosen_columns(table, selection)
        _refuse_gaps_in_logs(table, chosen, selection)
        if not names:
            names = [column.name for column in chosen]
        if sorted(column.name for column in chosen) != sorted(names):
            ours = ", ".join(names[:_COLUMNS_LISTED])
            theirs = ", ".join(column.name for column in chosen[:_COLUMNS_LISTED])
            raise ValueError(f"the files' columns differ: {tables[0].name} has {ours}, and {table.name} has {theirs}.")
        if [column.name for column in chosen] != names:
            chosen = [table.column(name, "--column") for name in names]
        for keys, part in _grouped(table, selection.groups):
            group = ", ".join(f"{key}={label}" for key, label in keys.items())
            columns = [part.columns[table.columns.index(column)] for column in chosen]
            made = found.setdefault(group, [Output(name, group, keys, place) for place, name in enumerate(names)])
            _add_runs(made, part, columns, selection, table.name if len(tables) > 1 else "")
    every = [output for group in found.values() for output in group]
    for output in (output for output in every if output.logs):
        output.runs, output.interval = on_one_grid(output.logs, selection.instants)
        output.skip = selection.skip
    return every
