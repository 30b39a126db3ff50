"""Before results are joined, give each version of a method a label of its own, as in `mine [before]`."""

import contextlib
import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from sigmalab.harness.store.methods import ROLES, relabelled, stored_methods
from sigmalab.harness.store.results import REPLICATIONS, SCRATCH_PREFIX
from sigmalab.harness.summary.likeness import Likeness, Verdict

#: The verdicts on one label, by the places of two results that hold it. The lower place comes first.
Verdicts = dict[tuple[int, int], Verdict]


def kept_apart(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Return the results, relabelled so that a label which several of them have is known to stand for one method."""
    _refuse_reused_keys(results)
    tags = _tags(results)
    parts = list(results)
    for role in ROLES:  # processes come first, as an estimator's answers can be compared only on the same process
        labels: list[dict[str, str]] = [{} for _ in parts]
        for label, verdicts in _verdicts(parts, role).items():
            versions = _versions(verdicts)
            if len(versions) == 1:
                continue
            names = ["+".join(sorted(tags[place] for place in version)) for version in versions]
            for version, name in zip(versions, names, strict=True):
                for place in version:
                    labels[place][label] = f"{label} [{name}]"
            if Verdict.DIFFERENT not in verdicts.values():
                warnings.warn(
                    f"the {role} {label} cannot be shown to be the same in {' and '.join(sorted(names))}, so they are "
                    "kept apart. If it is the same, repeat the earlier run with its out: that checks it, and records "
                    "the present code.",
                    stacklevel=2,
                )
        parts = [relabelled(part, role, new) for part, new in zip(parts, labels, strict=True)]
    return parts


def untagged(label: str) -> str:
    """Return a label without the tag that tells its version from another."""
    return re.sub(r" \[[^]]*\]$", "", label)


def _refuse_reused_keys(results: Sequence[xr.Dataset]) -> None:
    own_labels: dict[str, str] = {}
    for result in results:
        for label, method in stored_methods(result, "process").items():
            if own_labels.setdefault(label, method.own_label) != method.own_label:
                raise ValueError(f"the process {label} is not the same one in these results: they cannot be joined.")


def _verdicts(parts: list[xr.Dataset], role: str) -> dict[str, Verdicts]:
    verdicts: dict[str, Verdicts] = defaultdict(dict)
    for i, j in itertools.combinations(range(len(parts)), 2):
        with contextlib.ExitStack() as stack:
            first, second = best_first([parts[i], parts[j]])
            likeness = Likeness(first, second, stack)
            judge = likeness.of_process if role == "process" else likeness.of_estimator
            for label in likeness.shared(role):
                verdicts[label][i, j] = judge(label)
    return verdicts


def _versions(verdicts: Verdicts) -> list[set[int]]:
    """Group the results that hold one version. Where the verdicts contradict each other, each result stands alone."""
    groups = {place: {place} for pair in verdicts for place in pair}
    for (i, j), verdict in verdicts.items():
        if verdict is Verdict.SAME:
            merged = groups[i] | groups[j]
            groups |= dict.fromkeys(merged, merged)
    for (i, j), verdict in verdicts.items():
        if verdict is Verdict.DIFFERENT and j in groups[i]:
            groups |= {place: {place} for place in groups[i]}
    return [group for place, group in groups.items() if place == min(group)]


def _folder(result: xr.Dataset) -> Path:
    return Path(result.encoding.get("folder", ""))


def _content(result: xr.Dataset) -> tuple[str, ...]:
    """Return what orders results that nothing else does."""
    return (*(str(result.attrs.get(name)) for name in ("seed", "identity", "checksums")), str(_folder(result)))


def best_first(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Sort results from the most replications to the fewest, in a way that does not depend on the order given."""
    return sorted(results, key=lambda result: (-int(result.attrs["reps"]), _content(result)))


def _tags(results: Sequence[xr.Dataset]) -> list[str]:
    """Name each result by its folder, with as many parents as tell them apart; or else number them as they were run."""
    folders = [_folder(result) for result in results]
    if all(folder.name and not folder.name.startswith(SCRATCH_PREFIX) for folder in folders):
        for depth in range(1, max(len(folder.parts) for folder in folders)):
            tags = ["/".join(folder.parts[-depth:]) for folder in folders]
            if len(set(tags)) == len(tags):
                return tags

    def age(place: int) -> tuple[int, tuple[str, ...]]:
        file = folders[place] / REPLICATIONS
        return file.stat().st_mtime_ns if file.is_file() else 0, _content(results[place])

    oldest_first = sorted(range(len(results)), key=age)
    return [str(oldest_first.index(place) + 1) for place in range(len(results))]
