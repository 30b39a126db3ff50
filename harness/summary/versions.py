"""Before results are joined, give each version of a method a label of its own, as in `mine [before]`.

The judge hears what the results' own answers show. Each stored cell is read once, however many results are joined.
"""

import contextlib
import functools
import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from sigmalab.harness.compute.records import FIELDS, Records
from sigmalab.harness.provenance.agreement import close, same_points, same_records
from sigmalab.harness.provenance.judge import Verdict, judge
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store.results import REPLICATIONS
from sigmalab.harness.store.view import AXES, CELL, View, relabelled
from sigmalab.harness.study.study import Key
from sigmalab.harness.summary.grids import by_cell_and_level
from sigmalab.harness.summary.samples import Samples, Where


class _Side:
    """One of the results. Its replications are opened when they are first needed, until `stack` closes."""

    def __init__(self, result: xr.Dataset, stack: contextlib.ExitStack) -> None:
        view, self.result, self._stack = View(result), result, stack
        self.reps, self.seed = view.reps, view.seed
        self.methods = {role: view.methods(role) for role in ROLES}
        self.values = {dim: set(result[dim].values.tolist()) for dim in AXES}
        truths = np.stack([by_cell_and_level(result, name)[:, 0, 0, 0] for name in ("true_mean", "true_sigma2")], 1)
        self.truths = dict(zip(self.methods["process"], truths, strict=True))
        #: By process and estimator, and then by n and how they were compared: the first result with the same answers.
        self.answers: dict[tuple[str, str], dict[tuple[int, int], _Side]] = defaultdict(dict)
        #: By role and label, the results that are known to have the same method.
        self.version: dict[tuple[str, str], list[_Side]] = {
            (role, label): [self] for role in ROLES for label in self.methods[role]
        }

    @functools.cached_property
    def samples(self) -> Samples | None:
        with contextlib.suppress(ValueError):  # they were never at hand, or have been replaced since
            return self._stack.enter_context(Samples(self.result))
        return None

    def records(self, cell: Key, other: "_Side") -> Records:
        """Return the replications of a cell that another result has too, with the intervals at the levels of both."""
        assert self.samples
        levels, reps = sorted(self.values["level"] & other.values["level"]), min(self.reps, other.reps)
        records = Records.blank(max(len(levels), 1), reps)
        sample = self.samples[Where(*cell, min(self.values["level"]))]
        for name in FIELDS:
            getattr(records, name)[:] = sample.read(name)[:reps]
        for k, level in enumerate(levels):
            sample = self.samples[Where(*cell, level)]
            records.low[k], records.high[k] = sample.low[:reps], sample.high[:reps]
        return records


def _same_replications(cell: Key, one: _Side, other: _Side) -> bool:
    return bool(same_records(one.records(cell, other), other.records(cell, one)).all())


def _same_means(cell: Key, one: _Side, other: _Side) -> bool:
    place = dict(zip(CELL, cell, strict=True), level=sorted(one.values["level"] & other.values["level"]))
    ours, theirs = (side.result[["sigma2_mean", "half_length"]].sel(place) for side in (one, other))
    return all(close(ours[name].values, theirs[name].values, np.abs(ours[name].values)).all() for name in ours)


def _compare_answers(sides: list[_Side]) -> None:
    """Sort the results that ran each cell on the same paths by their answers. Give them with the most first."""

    def sort(cell: Key, holders: list[_Side], how: int, agree: Callable[[Key, _Side, _Side], bool]) -> None:
        firsts: list[_Side] = []
        for side in holders:
            first = next((each for each in firsts if agree(cell, each, side)), side)
            firsts += [side] if first is side else []
            side.answers[cell.process, cell.estimator][cell.n, how] = first

    shared: dict[tuple[str, Key], list[_Side]] = defaultdict(list)
    for side in (side for side in sides if side.reps):
        for cell in itertools.product(*(side.values[dim] for dim in CELL)):
            shared[side.seed, Key(*cell)].append(side)
    for (_, cell), holders in (item for item in shared.items() if len(item[1]) > 1):
        sort(cell, [side for side in holders if side.samples], 0, _same_replications)
        for reps in {side.reps for side in holders if not side.samples}:
            sort(cell, [side for side in holders if side.reps == reps], reps, _same_means)


def _disagree(one: _Side, other: _Side, process: str, estimator: str) -> bool:
    ours, theirs = (side.answers.get((process, estimator), {}) for side in (one, other))
    return one.seed == other.seed and any(ours[how] is not theirs[how] for how in ours.keys() & theirs.keys())


def _one_holds_the_other(one: _Side, other: _Side, *dims: str) -> bool:
    """Return whether one result has all the other's replications, as far as these axes go."""
    pairs = [(part, whole) for part, whole in ((one, other), (other, one)) if 0 < part.reps <= whole.reps]
    holds = any(all(part.values[dim] <= whole.values[dim] for dim in dims) for part, whole in pairs)
    return holds and one.seed == other.seed and bool(one.samples and other.samples)


def _same_points(one: _Side, other: _Side, process: str) -> bool:
    """Return whether some estimator in each result has the very same point estimates, as their means are."""
    for ours, theirs in itertools.product(one.methods["estimator"], other.methods["estimator"]):
        pairs = (
            (one.records(Key(process, ours, n), other), other.records(Key(process, theirs, n), one))
            for n in one.values["n"] & other.values["n"]
        )
        if all(np.isfinite(first.point).all() and same_points(first, second).all() for first, second in pairs):
            return True
    return False


def _of_process(one: _Side, other: _Side, label: str) -> Verdict:
    methods = one.methods["process"][label], other.methods["process"][label]
    if str(methods[0].own) != str(methods[1].own):
        raise ValueError(f"the process {label} is not the same one in these results: they cannot be joined.")
    mean, sigma2 = np.abs(one.truths[label])
    # A mean of 0 may be off by rounding, so its scale is at least that of the process.
    if not close(one.truths[label], other.truths[label], np.array([np.fmax(mean, math.sqrt(sigma2)), sigma2])).all():
        return Verdict.DIFFERENT
    # A built-in estimator that gives other answers has been given other paths.
    for name in one.values["estimator"] & other.values["estimator"] if methods[0].is_plugin else ():
        witness, twin = one.methods["estimator"][name], other.methods["estimator"][name]
        if _disagree(one, other, label, name) and not witness.is_plugin and judge(witness, twin) is Verdict.SAME:
            return Verdict.DIFFERENT
    verdict = judge(*methods)
    is_open = verdict is Verdict.UNKNOWN and other not in one.version["process", label]
    if is_open and _one_holds_the_other(one, other, "n") and _same_points(one, other, label):
        return judge(*methods, Verdict.SAME)
    return verdict


def _of_estimator(one: _Side, other: _Side, label: str) -> Verdict:
    """Judge an estimator by its answers on the processes that are known to be the same in both results."""
    processes = {each for each in one.values["process"] if other in one.version["process", each]}
    answers = Verdict.UNKNOWN
    if any(_disagree(one, other, process, label) for process in processes):
        answers = Verdict.DIFFERENT
    elif one.methods["estimator"][label].is_plugin:
        are_alike = processes == one.values["process"] & other.values["process"]
        answers = Verdict.SAME if are_alike and _one_holds_the_other(one, other, "process", "n", "level") else answers
    return judge(one.methods["estimator"][label], other.methods["estimator"][label], answers)


def _sort_versions(holders: list[_Side], role: str, label: str) -> bool:
    """Group the results that hold one version of a method, and return whether some are known to differ."""
    different = []
    for one, other in itertools.combinations(holders, 2):
        verdict = (_of_process if role == "process" else _of_estimator)(one, other, label)
        if verdict is Verdict.DIFFERENT:
            different.append((one, other))
        elif verdict is Verdict.SAME and other not in one.version[role, label]:
            merged = one.version[role, label] + other.version[role, label]
            for side in merged:
                side.version[role, label] = merged
    for one, other in different:  # where the verdicts contradict each other, each result stands alone
        for side in one.version[role, label] if other in one.version[role, label] else ():
            side.version[role, label] = [side]
    return bool(different)


def _warn_of_unknown(role: str, label: str, versions: list[str]) -> None:
    warnings.warn(
        f"the {role} {label} cannot be shown to be the same in {' and '.join(versions)}, so they are kept apart. If it "
        "is the same, repeat the earlier run with its out: that checks it, and records the present code.",
        stacklevel=2,
    )


def kept_apart(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Return the results, relabelled so that a label which several of them have is known to stand for one method."""
    with contextlib.ExitStack() as stack:
        sides = [_Side(result, stack) for result in results]
        ranked = sorted(sides, key=lambda side: _rank(side.result))
        _compare_answers(ranked)
        tags = dict(zip(sides, _tags(results), strict=True))
        for role in ROLES:  # processes come first, as an estimator's answers can be compared only on the same process
            labels: dict[_Side, dict[str, str]] = defaultdict(dict)
            for label in dict.fromkeys(label for side in sides for label in side.methods[role]):
                holders = [side for side in ranked if label in side.methods[role]]
                some_differ = _sort_versions(holders, role, label)
                if len(holders[0].version[role, label]) == len(holders):
                    continue
                names = {side: "+".join(sorted(tags[each] for each in side.version[role, label])) for side in holders}
                for side, name in names.items():
                    labels[side][label] = f"{label} [{name}]"
                if not some_differ:
                    _warn_of_unknown(role, label, sorted(set(names.values())))
            results = [
                relabelled(each, role, labels[side]) if side in labels else each
                for side, each in zip(sides, results, strict=True)
            ]
    return list(results)


def _rank(result: xr.Dataset) -> tuple[int, list[str]]:
    return -View(result).reps, View(result).content


def best_first(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Sort results from the most replications to the fewest, in a way that does not depend on the order given."""
    return sorted(results, key=_rank)


def _tags(results: Sequence[xr.Dataset]) -> list[str]:
    """Name each result by its folder, with as many parents as tell them apart; or else number them as they were run."""
    origins = [View(result).origin for result in results]
    folders = [origin.folder or Path() for origin in origins]
    if all(origin.folder and not origin.is_temporary for origin in origins):
        for depth in range(1, max(len(folder.parts) for folder in folders)):
            tags = ["/".join(folder.parts[-depth:]) for folder in folders]
            if len(set(tags)) == len(tags):
                return tags

    def age(place: int) -> tuple[int, list[str]]:
        file = folders[place] / REPLICATIONS
        return file.stat().st_mtime_ns if file.is_file() else 0, View(results[place]).content

    oldest_first = sorted(range(len(results)), key=age)
    return [str(oldest_first.index(place) + 1) for place in range(len(results))]
