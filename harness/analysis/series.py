"""From tables to the runs of one output: split by a label, and weighted by time if there is a clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.estimators import time_averages
from sigmalab.estimators.paths import Array
from sigmalab.harness.analysis import cautions
from sigmalab.harness.analysis.lines import Indices
from sigmalab.harness.analysis.table import Column, Table


@dataclass(frozen=True)
class Selection:
    columns: list[str]
    by: str | None = None
    time: str | None = None
    #: With `time`: the time to cut from the start of each run.
    skip: float = 0.0
    #: With `time`: read the state at equally spaced instants, as a quantile needs, and do not average it.
    instants: bool = False


@dataclass
class Output:
    name: str
    runs: list[Array]
    notes: list[str]
    #: The time that one observation stands for, if the output is time-weighted.
    interval: float | None = None


def _groups(table: Table, by: str | None) -> list[Indices | slice]:
    if by is None:
        return [slice(None)]
    column = table.column(by, "--by")
    codes = pd.factorize(table.text(column).replace("", None) if column.values is None else column.values)[0]
    if (codes < 0).any():
        raise ValueError(
            f"{table.name}: --by {column.name} is missing at {table.where(codes < 0)}, so those rows are in no run."
        )
    return list(np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]))


def _clock(table: Table, time: str) -> Array:
    column = table.column(time, "--time")
    times: Any = column.values
    if times is None:
        stamps = pd.to_datetime(table.text(column), format="ISO8601", errors="coerce", utc=True)
        times = (stamps - stamps.min()).dt.total_seconds().to_numpy()
    if (unread := np.isnan(times)).any():
        raise ValueError(
            f"{table.name}: --time {column.name} needs numbers or ISO dates, and has none at {table.where(unread)}."
        )
    return times


def _weighted(table: Table, rows: Any, times: Array, values: Array, selection: Selection) -> tuple[Array, float]:
    """Averages over as many equal intervals as there are events, from the first event to the last; and their length."""
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        at = table.where(np.arange(table.rows.size)[rows][back[:1] + 1])
        raise ValueError(f"{table.name}: time goes back at {at}. If a new run starts there, give --by its column.")
    end, known = times[-1], ~np.isnan(values)
    times, values = times[known], values[known]
    start, count = times[0] + selection.skip, max(times.size - 1, 1)
    if start >= end:
        raise ValueError(
            f"{table.name}: a run spans no time{' after its warm-up' * bool(selection.skip)}, so it has no average."
        )
    length = (end - start) / count
    if selection.instants:
        return values[np.searchsorted(times, start + length * (np.arange(count) + 0.5), side="right") - 1], length
    return time_averages(times, values, count, start=start, end=end), length


def _chosen(table: Table, selection: Selection) -> list[Column]:
    if not selection.columns:
        keys = [table.column(key, flag) for key, flag in ((selection.by, "--by"), (selection.time, "--time")) if key]
        found = [
            c
            for c in table.columns
            if c.values is not None and not np.isnan(c.values).all() and all(c is not k for k in keys)
        ]
        if not found:
            raise ValueError(f"{table.name} has no numeric column to analyze.")
        return found
    known = {column.name for column in table.columns}
    keys_asked = [part for key in selection.columns for part in ([key] if key in known else key.split(","))]
    found = [table.column(key, "--column") for key in keys_asked]
    for column in found:
        if column.values is None or np.isnan(column.values).all():
            example = f"; {table.where([0])} has {table.text(column).iloc[0][:40]!r}" if table.source else ""
            raise ValueError(f"the column {column.name} of {table.name} holds no numbers{example}.")
    return found


def outputs(tables: list[Table], selection: Selection) -> list[Output]:
    """Each chosen column's runs. Every file, and every label under `by`, is a run."""
    found: list[Output] = []
    for table in tables:
        columns, groups = _chosen(table, selection), _groups(table, selection.by)
        if table is tables[0]:
            found = [Output(column.name, [], []) for column in columns]
        elif sorted(c.name for c in columns) != sorted(output.name for output in found):
            names = [", ".join(item.name for item in items[:8]) for items in (found, columns)]
            raise ValueError(
                f"the files' columns differ: {tables[0].name} has {names[0]}, and {table.name} has {names[1]}."
            )
        elif [c.name for c in columns] != [output.name for output in found]:
            columns = [table.column(output.name, "--column") for output in found]
        clock = _clock(table, selection.time) if selection.time else None
        stacked = "" if selection.by else cautions.stacked_runs(table)
        for output, column in zip(found, columns, strict=True):
            assert column.values is not None
            notes = [*table.notes, *table.left_out(column), stacked]
            notes.append(cautions.event_log(table, column) if clock is None else "")
            for rows in groups:
                values = column.values[rows]
                if np.isnan(values).all():
                    notes.append(
                        f"the run from {table.where(np.arange(table.rows.size)[rows][:1])} is empty, and was left out"
                    )
                elif clock is None:
                    output.runs.append(values[~np.isnan(values)])
                else:
                    averages, output.interval = _weighted(table, rows, clock[rows], values, selection)
                    output.runs.append(averages)
            output.notes += [f"{table.name}: {note}" if len(tables) > 1 else note for note in notes if note]
    return found
