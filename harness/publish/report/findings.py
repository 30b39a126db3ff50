"""What a study found, in a few sentences. They claim no difference that is within Monte Carlo error."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.common.number_formats import digits, with_error
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import Factors
from sigmalab.harness.publish.shares import ERRORS, is_marked
from sigmalab.harness.publish.tables.footnotes import listed
from sigmalab.harness.publish.typeset import one_line
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.cell_notes import doubts_in, is_in_doubt
from sigmalab.harness.summary.estimated_truth import error_from_truth
from sigmalab.harness.summary.pairing import Pairing, Value
from sigmalab.harness.summary.samples import Where

#: How many sentences say where estimators fail, and how many estimators a list names.
_MOST_IN_FULL, _MOST_LISTED = 4, 4
#: On more processes than this, cells are counted and not named.
_MOST_PROCESSES = 3
#: An exact coverage has no error to go by. It keeps its level if it is no further from it than this.
_EXACT_SLACK = 0.01
_ABOUT_COVERAGE = ("coverage", "coverage_mcse", "coverage_exact", "reps", "note")
_EVERY_N = "every n"
#: The leader where the best cannot be told apart.
_TIED = ""


def _names(names: Sequence[str]) -> str:
    unnamed = len(names) - _MOST_LISTED
    return listed([*names[:_MOST_LISTED], f"{unnamed:,} more"] if unnamed > 0 else list(names))


def _with_short_labels(cells: pd.DataFrame, among: Factors) -> pd.DataFrame:
    """Leave out of each label the options that all the labels of its name have alike."""
    for role in ROLES:
        methods = [among.methods[role][label] for label in among.frame[role].unique()]
        alike: dict[str, set[tuple[str, str]]] = {}
        for label in (method.shown for method in methods):
            alike[label.name] = alike.get(label.name, set(label.options.items())) & set(label.options.items())
        short = {each.label: one_line(each.without(*dict(alike[each.shown.name])).label) for each in methods}
        cells = cells.assign(**{role: cells[role].map(short | {_TIED: _TIED})})
    return cells


def _lengths(chosen: list[int], among: list[int]) -> str:
    """Say which of a process's run lengths are meant."""
    if chosen == among:
        return _EVERY_N
    if len(chosen) > 1 and chosen == among[: len(chosen)]:
        return f"n ≤ {chosen[-1]:,}"
    if len(chosen) > 1 and chosen == among[-len(chosen) :]:
        return f"n ≥ {chosen[0]:,}"
    return f"n = {_names([f'{n:,}' for n in chosen])}"


def _where(chosen: pd.DataFrame, among: pd.DataFrame) -> str:
    """Say which cells were chosen: by name if that is short, and else by their number."""
    if len(chosen) == len(among) > 1:
        return "everywhere"
    places = set(zip(chosen["process"], chosen["n"], strict=True))
    all_places = list(zip(among["process"], among["n"], strict=True))
    depends_on_level = sum(place in places for place in all_places) > len(chosen)
    if depends_on_level or chosen["process"].nunique() > _MOST_PROCESSES:
        return f"in {len(chosen):,} of {len(among):,} cases"
    lengths = {}
    for process in chosen["process"].unique():
        own, every = (sorted({n for each, n in pairs if each == process}) for pairs in (places, all_places))
        lengths[process] = _lengths(own, every)
    if set(lengths.values()) == {_EVERY_N}:
        return f"on {listed(list(lengths))}"
    return f"on {listed([f'{process} ({text})' for process, text in lengths.items()])}"


def _side(cell: pd.Series) -> int:
    """Return −1 for a coverage that is below its level by more than chance, 1 for one that is above, and else 0."""
    gap = cell["coverage"] - cell["level"]  # where that is NaN, every comparison below is false
    is_off = is_marked(cell, "coverage") if cell["reps"] else abs(gap) > _EXACT_SLACK
    return int(np.sign(gap)) if is_off else 0


def _lowest(low: pd.DataFrame, among: pd.DataFrame) -> str:
    """Give the coverage that is furthest below its level, and its place on each axis that has several."""
    cell = low.loc[(low["coverage"] - low["level"]).idxmin()]
    words = {
        "estimator": f"for {cell['estimator']}",
        "process": f"on {cell['process']}",
        "n": f"at n = {cell['n']:,}",
        "level": f"at level {cell['level']:g}",
    }
    place = [text for axis, text in words.items() if (among if axis == "level" else low)[axis].nunique() > 1]
    return ", ".join(filter(None, [with_error(cell["coverage"], cell["coverage_mcse"]), " ".join(place)]))


def _keepers(cells: pd.DataFrame) -> str:
    cases = len(cells[["process", "n", "level"]].drop_duplicates())
    estimators = cells["estimator"].nunique()
    cells = cells.dropna(subset="coverage")
    levels, reps = cells["level"].unique(), cells["reps"].min()
    level = f"the level of {levels[0]:g}" if len(levels) == 1 else "the levels"
    by_estimator = cells.groupby("estimator", sort=False)["side"]
    keepers = [str(name) for name, sides in by_estimator if sides.min() >= 0]
    if not keepers:
        none = "No estimator" if by_estimator.ngroups == estimators else "No estimator whose coverage is known"
        return f"{none} keeps {level}{' everywhere' if cases > 1 else ''}." if by_estimator.ngroups > 1 else ""
    said = f"{_names(keepers)} {'keep' if len(keepers) > 1 else 'keeps'} {level}"
    if cases > 1:
        said += " everywhere" if by_estimator.size()[keepers].min() == cases else " wherever the coverage is known"
    if not reps:
        return f"{said}, to within {_EXACT_SLACK} by the exact values."
    theirs = cells[cells["estimator"].isin(keepers)]
    from_truth = error_from_truth(theirs["coverage"], theirs["coverage_mcse"], reps).max()
    unseen = ERRORS * math.sqrt(max(levels * (1 - levels)) / reps + from_truth**2)
    return f"{said}, within Monte Carlo error: a shortfall of {digits(unseen, significant=2)[0]} could go unseen."


def _failures(cells: pd.DataFrame) -> list[str]:
    """Say where estimators under-cover, from those that do so least often. Those that fail alike share a sentence."""
    low = cells[cells["side"] < 0]
    alike: dict[str, list[str]] = {}
    all_cells = cells.groupby("estimator")
    for name, own in sorted(low.groupby("estimator", sort=False), key=lambda group: len(group[1])):
        alike.setdefault(_where(own, all_cells.get_group(name)), []).append(name)
    openings = [
        (f"{_names(names)} {'under-cover' if len(names) > 1 else 'under-covers'} {where}", names)
        for where, names in alike.items()
    ]
    if len(openings) > _MOST_IN_FULL:
        others = [name for _, names in openings[_MOST_IN_FULL - 1 :] for name in names]
        openings[_MOST_IN_FULL - 1 :] = [(f"{len(others):,} others under-cover at least as often", others)]
    worst = "lowest " if cells["level"].nunique() == 1 else "worst "  # which is the furthest below its own level
    lines = []
    for opening, names in openings:
        theirs = low[low["estimator"].isin(names)]
        lines.append(f"{opening}. The {worst if len(theirs) > 1 else ''}coverage is {_lowest(theirs, cells)}.")
    return lines


def _about_coverage(result: xr.Dataset) -> list[str]:
    factors = Factors(result)
    everything = factors.frame.filter([*AXES, *_ABOUT_COVERAGE])
    if not View(result).reps:
        everything = everything.assign(coverage=everything["coverage_exact"])
    everything["coverage"] = everything["coverage"].mask(everything["note"].map(is_in_doubt))
    cells = _with_short_labels(everything, factors)
    if cells["coverage"].isna().all():
        return []
    cells = cells.assign(side=cells.apply(_side, axis=1))
    lines = [_keepers(cells), *_failures(cells)]
    if high := cells.loc[cells["side"] > 0, "estimator"].unique().tolist():
        count = (cells["side"] > 0).sum()
        lines.append(
            f"Coverage is above the level for {_names(high)}, in {count:,} of the study's {len(cells):,} cells."
        )
    return [line for line in lines if line]


def _leader(cells: pd.DataFrame, pairing: Pairing) -> str:
    """Return the estimator that has the least MSE of these cells, where Monte Carlo error leaves no doubt."""
    rows = cells.sort_values("mse", kind="stable").to_dict("records")
    least, *others = (
        Value(Where(*(row[axis] for axis in AXES)), row["mse"], row["mse_mcse"], row["reps"]) for row in rows
    )
    if rows[0]["unanswered"]:  # its MSE leaves out the replications that it failed in, which may be the hard ones
        return _TIED
    # An estimated σ² that is off by δ moves a difference by 2δ times that of the biases.
    shared = [np.nan_to_num(2 * (row["bias"] - rows[0]["bias"]) * row.get("true_sigma2_mcse", 0)) for row in rows[1:]]
    is_least = all(pairing.is_nearer(least, other, ERRORS, error) for other, error in zip(others, shared, strict=True))
    return least.where.estimator if is_least else _TIED


def _about_mse(result: xr.Dataset) -> list[str]:
    factors = Factors(result.isel(level=[0]))
    everything = (
        factors.frame if View(result).reps else factors.frame.assign(mse=factors.frame["mse_exact"], mse_mcse=0.0)
    )
    # One is told σ², and the others choose their own sample size.
    methods = everything["estimator"].map(factors.methods["estimator"])
    is_apart = methods.map(lambda method: method.is_told_sigma2 or method.is_sequential)
    is_doubted = everything["note"].map(is_in_doubt).groupby([everything["process"], everything["n"]]).transform("any")
    rivals = everything[~is_apart & ~is_doubted & np.isfinite(everything["mse"])].groupby(["process", "n"], sort=False)
    with Pairing(result, "mse") as pairing:
        leaders = [(*case, _leader(cells, pairing)) for case, cells in rivals if len(cells) > 1]
    if not leaders:
        return []
    cases = _with_short_labels(pd.DataFrame(leaders, columns=["process", "n", "estimator"]), factors)
    subject = "the least MSE in estimating σ²" if View(result).reps else "the least exact MSE in estimating σ²"
    if apart := everything.loc[is_apart, "estimator_name"].unique().tolist():
        subject += f" (leaving out {listed(apart)})"
    everywhere = _with_short_labels(everything, factors)[["process", "n"]].drop_duplicates()
    wins = cases.loc[cases["estimator"] != _TIED, "estimator"].value_counts()
    if wins.empty:
        return [f"No estimator clearly has {subject}."]
    lines: list[str] = []
    for name in wins.index[: _MOST_IN_FULL - 1]:
        lines.append(
            f"{name} has {'it' if lines else subject} {_where(cases[cases['estimator'] == name], everywhere)}."
        )
    if others := wins.iloc[_MOST_IN_FULL - 1 :].sum():
        lines.append(f"Others have it in {others:,} of {len(everywhere):,} cases.")
    if wins.sum() < len(everywhere):
        lines.append("Elsewhere none clearly has it.")
    return [" ".join(lines)]


def findings(result: xr.Dataset) -> list[str]:
    """Say which estimators keep their level, where the others fail, and which has the least MSE."""
    doubts = doubts_in(result["note"].values.ravel().tolist())
    withheld = [*doubts, "Nothing is concluded from those cells."] if doubts else []
    return [*withheld, *_about_coverage(result), *_about_mse(result)]
