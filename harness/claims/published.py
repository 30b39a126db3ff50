"""A paper's numbers, typed as its table has them, and ours judged against them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.formula import canonical
from sigmalab.conf.parameters import Count, NonNegative, checked, show, unknown
from sigmalab.harness.claims.evidence import Evidence, each
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.factors import as_factors
from sigmalab.harness.store.replications import AXES
from sigmalab.harness.store.results import CELL

_KEYS = ("source", "measure", "by", "values", "where", "reps", "percent", "within", "reading_error")
#: A gap of more joint standard errors than this is pointed out, whatever the verdict.
NOTABLE = 3


@dataclass(frozen=True)
class Entry:
    place: dict[str, Any]
    value: float
    #: As the paper gives it, if it does.
    se: float | None


@dataclass(frozen=True)
class Published:
    source: str
    measure: str
    by: list[str]
    entries: list[Entry]
    where: dict[str, Any]
    reps: int | None
    percent: bool
    within: float
    reading_error: float


def _entries(values: Any, by: list[str], place: dict[str, Any], unit: float) -> Iterator[Entry]:
    if len(place) < len(by):
        if not isinstance(values, Mapping) or not values:
            raise ValueError(f"published.values must map each {by[len(place)]} to its values, as `by` says.")
        for key, inner in values.items():
            yield from _entries(inner, by, place | {by[len(place)]: key}, unit)
    elif isinstance(values, list) and len(values) == 2:
        value, se = checked("a published value", values[0], float), checked("its error", values[1], NonNegative)
        yield Entry(place, value * unit, se * unit)
    else:
        yield Entry(place, checked("a published value", values, float) * unit, None)


def read_published(block: Any) -> Published:
    if not isinstance(block, dict) or not {"source", "measure", "by", "values"} <= block.keys():
        raise ValueError("claim.published needs a source, a measure, the factors that it is `by`, and values.")
    for key in block.keys() - set(_KEYS):
        raise unknown("key of published:", key, _KEYS)
    if str(block["measure"]) not in MEASURES:
        raise unknown("measure", block["measure"], MEASURES)
    if not isinstance(block.get("where", {}), dict):
        raise ValueError("published.where must map keys to values, as in {phi: 0.9}.")
    by = as_factors(list(checked("published.by", block["by"], tuple[str, ...])))
    percent = checked("published.percent", block.get("percent", False), bool)
    unit = 0.01 if percent else 1.0
    return Published(
        source=checked("published.source", block["source"], str),
        measure=block["measure"],
        by=by,
        entries=list(_entries(block["values"], by, {}, unit)),
        where=block.get("where", {}),
        reps=checked("published.reps", block.get("reps"), Count | None),
        percent=percent,
        within=checked("published.within", block.get("within", 0), NonNegative) * unit,
        reading_error=checked("published.reading_error", block.get("reading_error", 0), NonNegative),
    )


def _at(e: Evidence, place: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with just these values. Unlike in a selection, a method that lacks an option does not match."""
    rows = e.rows
    for factor, wanted in place.items():
        if factor not in e.result.coords:
            raise unknown("factor of published values:", factor, map(str, e.result.coords))
        words = {canonical(value) or show(value) for value in (wanted if isinstance(wanted, list) else [wanted])}
        columns = [factor, f"{factor}_name"] if factor in CELL[:2] else [factor]
        rows = rows[
            np.any([[show(value) in words for value in rows[c].tolist()] for c in columns], axis=0).astype(bool)
        ]
    return rows


def judge_published(e: Evidence, published: Published) -> xr.DataArray:
    """Add a check for each published value that the grid has a cell for, and return those values by cell."""
    measure, first, absent = published.measure, len(e.checks), 0
    theirs, from_exact = xr.full_like(e.result[measure], np.nan), []
    for entry in published.entries:
        rows = _at(e, published.where | entry.place)
        absent += rows.empty
        for row in each(rows if MEASURES[measure].by_level else rows.drop_duplicates(list(CELL))):
            theirs.loc[{dim: row[dim] for dim in AXES if dim in theirs.dims}] = entry.value
            e.matches(f"{MEASURES[measure].title} is as published", row, measure, entry.value, published.within)
            # Where a paper gives no error, ours says how much one replication varies.
            se = e.checks[-1].mcse * math.sqrt(e.reps / published.reps) if published.reps else 0.0
            se = math.hypot(se if entry.se is None else entry.se, published.reading_error * entry.value)
            e.checks[-1] = dataclasses.replace(e.checks[-1], predicted_se=se)
            from_exact.append(abs(entry.value - row[f"{measure}_exact"]))
    e.notes.append(f"Source: {published.source.rstrip('.')}.")
    if absent:
        e.notes.append(f"{absent} of its {len(published.entries)} values have no cell in this grid.")
    if len(e.checks) == first:
        e.some(e.rows[:0], "no cell is one of the published table's")
        return theirs
    gaps = {
        check.where: abs(check.measured - check.predicted) / (check.joint_error or math.nan)
        for check in e.checks[first:]
    }
    widest = np.nanmax([0, *gaps.values()])
    higher = f"Ours are the higher in {sum(c.measured > c.predicted for c in e.checks[first:])} of {len(gaps)} cells"
    e.notes.append(f"{higher}, and differ by at most {widest:.1f} joint standard errors.")
    if notable := [where for where, gap in gaps.items() if gap > NOTABLE]:
        e.notes.append(f"They disagree by more than {NOTABLE} at {'; '.join(notable)}.")
    if not np.isnan(from_exact).any():
        largest = max(from_exact) * (100 if published.percent else 1)
        e.notes.append(f"Theirs are within {largest:.2g} of the exact values.")
    return theirs
