"""Several results as one, over all their processes, estimators, sizes and levels."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.store.replications import AXES, NoReplicationsError
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.dataset import method_coordinates
from sigmalab.harness.summary.grids import by_cell_and_level
from sigmalab.harness.summary.samples import Samples

_DIMENSIONS = dict.fromkeys(
    ("true_mean", "true_sigma2", "true_gamma", "true_columns", "true_generalized_sigma2"), CELL[:1]
) | {"true_value": CELL[:2]}


def _methods(result: xr.Dataset, dim: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """The own label and the options behind each label that a result shows."""
    stored = zip(
        json.loads(result.attrs["identity"])[dim].items(), json.loads(result.attrs["config"])[dim], strict=True
    )
    found = {}
    for (own, entry), config in stored:
        (options,) = config.values()
        found[entry["label"]] = own, {key: value for key, value in options.items() if key != "method"}
    return {label: found[label] for label in result[dim].values.tolist()}


def _contradict(first: xr.Dataset, second: xr.Dataset, label: str) -> bool:
    """Whether one label stands for two estimators: under other options, or giving other answers on the same paths."""
    if _methods(first, "estimator")[label][0] != _methods(second, "estimator")[label][0]:
        return True
    processes, sizes = (np.intersect1d(first[dim], second[dim]).tolist() for dim in ("process", "n"))
    if str(first.attrs["seed"]) != str(second.attrs["seed"]):
        return False
    reps = min(first.attrs["reps"], second.attrs["reps"])
    try:
        with Samples(first) as ours, Samples(second) as theirs:
            for process, n in ((process, n) for process in processes for n in sizes if reps):
                one = ours.at(process, label, n, first["level"].values[0])
                other = theirs.at(process, label, n, second["level"].values[0])
                assert one and other
                for name in ("point", "sigma2", "df"):
                    if not np.allclose(one.read(name)[:reps], other.read(name)[:reps], 1e-7, 0, equal_nan=True):
                        return True
    except NoReplicationsError:
        means = [each["sigma2_mean"].sel(estimator=label, process=processes, n=sizes) for each in (first, second)]
        return first.attrs["reps"] == second.attrs["reps"] and not np.allclose(
            means[0], means[1], 1e-7, 0, equal_nan=True
        )
    return False


def _tagged(result: xr.Dataset, labels: set[str], tag: str) -> xr.Dataset:
    names = {label: f"{label} [{tag}]" for label in labels}
    identity = json.loads(result.attrs["identity"])
    for entry in identity["estimator"].values():
        entry["label"] = names.get(entry["label"], entry["label"])
    tagged = result.assign_coords(estimator=[names.get(label, label) for label in result["estimator"].values.tolist()])
    tagged.encoding = result.encoding
    return tagged.assign_attrs(identity=json.dumps(identity))


def _told_apart(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The results, where two versions of an estimator each carry the name of their folder."""
    doubtful = set()
    for i, first in enumerate(results):
        for second in results[:i]:
            ours, theirs = (_methods(each, "process") for each in (first, second))
            for label in ours.keys() & theirs.keys():
                truths = [
                    [each[name].sel(process=label).values.flat[0] for name in ("true_mean", "true_sigma2")]
                    for each in (first, second)
                ]
                if ours[label][0] != theirs[label][0] or not np.allclose(truths[0], truths[1], 1e-9, 0, equal_nan=True):
                    raise ValueError(
                        f"the process {label} is not the same one in these results: they cannot be joined."
                    )
            shared = np.intersect1d(first["estimator"], second["estimator"]).tolist()
            doubtful |= {label for label in shared if _contradict(first, second, label)}
    tags = [Path(result.encoding.get("folder", "")).name for result in results]
    if len(set(tags)) < len(tags) or any(not tag or tag.startswith("sigmalab-") for tag in tags):
        tags = [str(place) for place in range(1, len(tags) + 1)]
    return [_tagged(result, doubtful, tag) for result, tag in zip(results, tags, strict=True)]


def _frame(parts: list[xr.Dataset]) -> xr.Dataset:
    methods = {
        dim: {label: found for part in parts for label, found in _methods(part, dim).items()} for dim in CELL[:2]
    }
    named = {
        dim: {label: (own.split("(")[0], options) for label, (own, options) in axis.items()}
        for dim, axis in methods.items()
    }
    coords = method_coordinates(named) | {dim: np.unique(np.concatenate([p[dim] for p in parts])) for dim in AXES[2:]}
    attrs = {
        "study": " and ".join(dict.fromkeys(str(part.attrs["study"]) for part in parts)),
        "reps": max(int(part.attrs["reps"]) for part in parts),
        "config": json.dumps(
            {dim: [{label: options} for label, (_, options) in axis.items()] for dim, axis in named.items()}
        ),
    }
    # Each method's own label is made unique, as two versions of one may be here.
    identity = {
        dim: {f"{name}({label})": {"label": label} for label, (name, _) in axis.items()} for dim, axis in named.items()
    }
    return xr.Dataset(coords=coords, attrs=attrs | {"identity": json.dumps(identity)})


def _dimensions(name: str) -> tuple[str, ...]:
    measure = MEASURES.get(name.removesuffix("_mcse").removesuffix("_exact"))
    return AXES if measure and measure.by_level else _DIMENSIONS.get(name, CELL)


def join(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Where several hold a cell, the one with the most replications gives it. `reps` says how many that was.

    `held` says which cells are in any of them.
    """
    parts = _told_apart(results)
    joined = _frame(parts)
    tables: dict[str, Any] = {"reps": np.zeros([joined.sizes[dim] for dim in AXES], int)}
    best_first = sorted(parts, key=lambda part: -part.attrs["reps"])
    tables["held"] = np.zeros(tables["reps"].shape[:3], bool)
    for part in reversed(best_first):
        places = [joined.indexes[dim].get_indexer(part[dim].values) for dim in AXES]
        cells = tables["reps"][np.ix_(*places[:3])]
        tables["reps"][np.ix_(*places[:3])] = np.where(cells, cells, part.attrs["reps"])
        tables["reps"][np.ix_(*places)] = part.attrs["reps"]
        tables["held"][np.ix_(*places[:3])] = True
        for name in map(str, part.data_vars):
            count = len(_dimensions(name))
            values = by_cell_and_level(part, name).reshape(*map(len, places[:count]), -1)[..., 0]
            blank = {"U": "", "O": "", "i": 0}.get(values.dtype.kind, np.nan)
            shape, kind = tables["reps"].shape[:count], object if blank == "" else values.dtype
            table, at = tables.setdefault(name, np.full(shape, blank, kind)), np.ix_(*places[:count])
            # An exact value is as good from any of them.
            table[at] = np.where(np.isnan(values), table[at], values) if name.endswith("_exact") else values
    joined = joined.assign(
        {name: (AXES if name == "reps" else _dimensions(name), table) for name, table in tables.items()}
    )
    joined.encoding = {"parts": parts}
    return joined
