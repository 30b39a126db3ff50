"""A paper's numbers, typed as its table has them, and ours judged against them."""

import dataclasses
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.common.formula import canonical
from sigmalab.conf.common.parameters import Count, NonNegative, checked, show, unknown
from sigmalab.harness.claims.evidence import Evidence, each_row, once_for
from sigmalab.harness.claims.verdicts import Check
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import as_factors
from sigmalab.harness.store.view import AXES

_KEYS = ("source", "measure", "by", "values", "where", "reps", "percent", "within", "reading_error")
#: A gap of more joint standard errors than this is pointed out, whatever the verdict.
NOTABLE = 3


#: A mapping as YAML gives it, whose values are yet to be checked.
Section = dict[str, Any]


def refuse_unknown(what: str, section: Section, known: Collection[str]) -> None:
    """Raise an error for the first of a section's keys that is not known."""
    for key in section:
        if key not in known:
            raise unknown(what, key, known)


@dataclass(frozen=True)
class PublishedValue:
    #: The values of the table's factors.
    place: dict[str, object]
    value: float
    #: Its standard error, as the paper gives it, if it does.
    se: float | None


@dataclass(frozen=True)
class Published:
    source: str
    measure: str
    by: list[str]
    entries: list[PublishedValue]
    where: dict[str, object]
    reps: int | None
    percent: bool
    within: float
    reading_error: float


def _entries(values: object, by: list[str], place: dict[str, object], unit: float) -> Iterator[PublishedValue]:
    """Yield the values that are nested under a place, in units of `unit`."""
    if len(place) < len(by):
        if not isinstance(values, Mapping) or not values:
            raise ValueError(f"published.values must map each {by[len(place)]} to its values, as `by` says.")
        for key, inner in values.items():
            yield from _entries(inner, by, place | {by[len(place)]: key}, unit)
    elif isinstance(values, list) and len(values) == 2:
        value, se = checked("a published value", values[0], float), checked("its error", values[1], NonNegative)
        yield PublishedValue(place, value * unit, se * unit)
    else:
        yield PublishedValue(place, checked("a published value", values, float) * unit, None)


def read_published(block: object) -> Published:
    if not isinstance(block, dict) or not {"source", "measure", "by", "values"} <= block.keys():
        raise ValueError("claim.published needs a source, a measure, the factors that it is `by`, and values.")
    refuse_unknown("key of published:", block, _KEYS)
    if str(block["measure"]) not in MEASURES:
        raise unknown("measure", block["measure"], MEASURES)
    if not isinstance(block.get("where", {}), dict):
        raise ValueError("published.where must map keys to values, as in {phi: 0.9}.")
    by = as_factors(list(checked("published.by", block["by"], tuple[str, ...])))
    if not by:
        raise ValueError("published.by must name the table's factors, as in [lugsail, n].")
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


def _rows_at(evidence: Evidence, place: Mapping[str, object]) -> pd.DataFrame:
    """Return the rows with just these values. Unlike in a selection, a method that lacks an option does not match."""
    rows = evidence.rows
    for factor, wanted in place.items():
        if factor not in evidence.result.coords:
            raise unknown("factor of published values:", factor, map(str, evidence.result.coords))
        words = {canonical(value) or show(value) for value in (wanted if isinstance(wanted, list) else [wanted])}
        matches = np.zeros(len(rows), bool)
        for column in [factor, f"{factor}_name"] if factor in ROLES else [factor]:
            matches |= np.array([show(value) in words for value in rows[column].tolist()], bool)
        rows = rows[matches]
    return rows


def _their_error(published: Published, entry: PublishedValue, check: Check, our_reps: int) -> float:
    """Return a published value's error. Where the paper gives none, ours says how much one replication varies."""
    if entry.se is not None:
        simulated = entry.se
    elif published.reps:
        simulated = check.judged_error * math.sqrt(our_reps / published.reps)
    else:
        simulated = 0.0
    return math.hypot(simulated, published.reading_error * entry.value)


def _agreement(checks: list[Check]) -> list[str]:
    """Return notes on how far our values are from theirs."""
    gaps = [abs(check.measured - check.predicted) / check.joint_error if check.joint_error else 0 for check in checks]
    higher = sum(check.measured > check.predicted for check in checks)
    notes = [
        f"Ours are the higher in {higher} of {len(checks)} cells, "
        f"and differ by at most {np.nanmax([0, *gaps]):.1f} joint standard errors."
    ]
    if notable := [check.where for check, gap in zip(checks, gaps, strict=True) if gap > NOTABLE]:
        notes.append(f"They disagree by more than {NOTABLE} at {'; '.join(notable)}.")
    return notes


def judge_published(evidence: Evidence, published: Published) -> xr.DataArray:
    """Add a check for each published value that the grid has a cell for, and return those values by cell."""
    measure, absent = published.measure, 0
    what, theirs = f"{MEASURES[measure].title} is as published", xr.full_like(evidence.result[measure], np.nan)
    checks, distances_from_exact = [], []
    for entry in published.entries:
        rows = _rows_at(evidence, published.where | entry.place)
        if rows.empty:
            absent += 1
        for row in each_row(once_for(measure, rows)):
            theirs.loc[{axis: row[axis] for axis in AXES if axis in theirs.dims}] = entry.value
            check = evidence.check_of(what, row, measure, entry.value, published.within)
            checks.append(dataclasses.replace(check, predicted_se=_their_error(published, entry, check, evidence.reps)))
            distances_from_exact.append(abs(entry.value - row[f"{measure}_exact"]))

    evidence.checks += checks
    evidence.notes.append(f"Source: {published.source.rstrip('.')}.")
    if absent:
        evidence.notes.append(f"{absent} of its {len(published.entries)} values have no cell in this grid.")
    if not checks:
        evidence.cannot_judge("no cell is one of the published table's")
        return theirs
    evidence.notes += _agreement(checks)
    if not np.isnan(distances_from_exact).any():
        largest = max(distances_from_exact) * (100 if published.percent else 1)
        evidence.notes.append(f"Theirs are within {largest:.2g} of the exact values.")
    return theirs
