"""Several results as one, over all their processes, estimators, sizes and levels."""

import dataclasses
import json
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.store.methods import ROLES, StoredMethod, stored_methods
from sigmalab.harness.store.results import AXES, CELL
from sigmalab.harness.summary.coordinates import GROUP, GROUP_SEPARATOR, Labelled, method_coordinates
from sigmalab.harness.summary.estimated_truth import TRUTH_ERRORS
from sigmalab.harness.summary.grids import by_cell_and_level
from sigmalab.harness.summary.versions import best_first, kept_apart

_BY_PROCESS = ("true_mean", "true_sigma2", "true_gamma", "true_columns", "true_generalized_sigma2", *TRUTH_ERRORS)


def join(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the results as one. Where several hold a cell, the one with the most replications gives it.

    `reps` says how many that was, and `held` says which cells are in any of them. The order of the results decides
    only the order of the methods along their axes.
    """
    given = kept_apart(results)
    parts = best_first(given)
    joined = _frame(given, parts)
    tables: dict[str, Array] = {}
    held = np.zeros([joined.sizes[dim] for dim in CELL], bool)
    most_reps = np.zeros(held.shape, int)
    reps = np.ma.masked_all([joined.sizes[dim] for dim in AXES], int)
    _warn_of_dropped(joined, parts)
    for part in reversed(parts):  # so that a better part overwrites a worse one
        places = places_in(joined, part)
        cells = np.ix_(*places[: len(CELL)])
        held[cells] = True
        most_reps[cells] = part.attrs["reps"]
        reps[np.ix_(*places)] = part.attrs["reps"]
        for name in map(str, part.data_vars):
            if name not in tables:
                tables[name] = _blank([joined.sizes[dim] for dim in _dimensions(name)], part[name].dtype)
            _enter(tables[name], name, part, places)
    # At a level that a cell was not run at, it still has the measures that need no level.
    filled = np.where(np.ma.getmaskarray(reps), most_reps[..., None], reps.data)
    variables = {name: (_dimensions(name), table) for name, table in tables.items()}
    joined = joined.assign({"reps": (AXES, filled), "held": (CELL, held)} | variables)
    joined.encoding = {"parts": parts}
    return joined


def _warn_of_dropped(joined: xr.Dataset, parts: list[xr.Dataset]) -> None:
    """Warn of replications that are left out. With the same seed, the better part has them all."""
    seeds = np.full([joined.sizes[dim] for dim in AXES], "", object)
    for part in (part for part in parts if part.attrs["reps"]):
        place, seed = np.ix_(*places_in(joined, part)), str(part.attrs["seed"])
        taken = seeds[place]
        if others := sorted(set(taken.flat) - {"", seed}):
            warnings.warn(
                f"the cells that were run both with seed={seed} and with seed={others[0]} are shown from the latter "
                "alone. Replications are not pooled across seeds: for more of them, run again with a larger reps.",
                stacklevel=2,
            )
        seeds[place] = np.where(taken == "", seed, taken)


def places_in(whole: xr.Dataset, part: xr.Dataset) -> list[Array]:
    """Return, for each of the four axes, where the values of `part` lie on that of `whole`."""
    return [whole.indexes[dim].get_indexer(part[dim].values) for dim in AXES]


def _dimensions(name: str) -> tuple[str, ...]:
    if name in _BY_PROCESS:
        return ("process",)
    if name == "true_value":
        return ROLES
    measure = MEASURES.get(name.removesuffix("_mcse").removesuffix("_exact"))
    return AXES if measure and measure.by_level else CELL


def _blank(shape: list[int], dtype: np.dtype) -> Array:
    if dtype.kind in "UO":
        return np.full(shape, "", object)
    return np.full(shape, 0 if dtype.kind == "i" else np.nan, dtype)


def _enter(table: Array, name: str, part: xr.Dataset, places: list[Array]) -> None:
    """Copy a variable of one part to its place in the joined table, which lies along the first of the four axes."""
    place = np.ix_(*places[: table.ndim])
    spread = by_cell_and_level(part, name)
    values = spread.reshape(*spread.shape[: table.ndim], -1)[..., 0]
    if name.endswith("_exact"):  # an exact value is as good from any part
        values = np.where(np.isnan(values), table[place], values)
    table[place] = values


def _methods(given: list[xr.Dataset], parts: list[xr.Dataset], role: str) -> dict[str, StoredMethod]:
    """Return the methods in the order given, each with the options and the groups that any part has for it."""
    records: dict[str, list[StoredMethod]] = {label: [] for part in given for label in part[role].values.tolist()}
    for part in parts:
        for label, method in stored_methods(part, role).items():
            records[label].append(method)
    methods = {}
    for label, found in records.items():
        options = {option: value for method in found for option, value in method.options.items()}
        groups = {str(method.options[GROUP]) for method in found if GROUP in method.options}
        if len(groups) > 1:
            options[GROUP] = GROUP_SEPARATOR.join(sorted(groups))
        methods[label] = dataclasses.replace(found[0], options=options)
    return methods


def _frame(given: list[xr.Dataset], parts: list[xr.Dataset]) -> xr.Dataset:
    """Return the coordinates and the attributes of the joined result."""
    axes: dict[str, list[Labelled]] = {role: [] for role in ROLES}
    config: dict[str, list[dict]] = {role: [] for role in ROLES}
    identity: dict[str, dict[str, dict]] = {role: {} for role in ROLES}
    for role in ROLES:
        for label, method in _methods(given, parts, role).items():
            axes[role].append(Labelled(label, method.own_label, method.options, method.is_plugin))
            config[role].append({label: method.options})
            # Two versions of a method have the same own label, so the one that is shown makes it unique.
            entry = {"label": label, "plugin": method.is_plugin}
            if method.is_sequential:
                entry |= {"sequential": True, "follows_levels": method.follows_levels}
            if not method.of_mean:
                entry["target"] = "its own"
            identity[role][f"{method.name}({label})"] = entry
    coords = method_coordinates(axes)
    for dim in ("n", "level"):
        coords[dim] = np.unique(np.concatenate([part[dim] for part in parts]))
    attrs = {
        "study": " and ".join(sorted({str(part.attrs["study"]) for part in parts})),
        "reps": int(parts[0].attrs["reps"]),
        "config": json.dumps(config),
        "identity": json.dumps(identity),
    }
    return xr.Dataset(coords=coords, attrs=attrs)
