"""Several results as one, over all their processes, estimators, sizes and levels."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sigmalab.conf.common.component import brief
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.provenance.methods import ROLES, Method
from sigmalab.harness.store.view import AXES, CELL, Origin, View, located, record_methods, relabelled
from sigmalab.harness.summary.coordinates import GROUP, GROUP_SEPARATOR, method_coordinates, with_options_aside
from sigmalab.harness.summary.estimated_truth import TRUTH_ERRORS
from sigmalab.harness.summary.grids import by_cell_and_level, measure_of
from sigmalab.harness.summary.versions import best_first, kept_apart

_BY_PROCESS = ("true_mean", "true_sigma2", "true_gamma", "true_columns", "true_generalized_sigma2", *TRUTH_ERRORS)
_ABOUT_CELLS = ("failures", "unanswered", "reason", "note", "held", "reps")


def join(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return the results as one. Where several hold a cell, the one with the most replications gives it.

    `reps` says how many that was, and `held` says which cells are in any of them. The order of the results decides
    only the order of the methods along their axes.
    """
    given = kept_apart(_with_formulas_stated(results))
    parts = best_first(given)
    joined = _frame(given, parts)
    tables: dict[str, xr.Variable] = {}
    held = np.zeros([joined.sizes[dim] for dim in CELL], bool)
    most_reps = np.zeros(held.shape, int)
    reps = np.ma.masked_all([joined.sizes[dim] for dim in AXES], int)
    _warn_of_dropped(joined, parts)
    for part in reversed(parts):  # so that a better part overwrites a worse one
        places = places_in(joined, part)
        cells = np.ix_(*places[: len(CELL)])
        held[cells] = True
        most_reps[cells] = reps[np.ix_(*places)] = View(part).reps
        for name in map(str, part.drop_dims(part.sizes.keys() - set(AXES)).data_vars):
            if name not in tables:
                dims = _dimensions(name, parts)
                blank = _blank(name, [joined.sizes[dim] for dim in dims], part[name].dtype)
                tables[name] = xr.Variable(
                    dims, blank, {key: text for key, text in part[name].attrs.items() if key == "long_name"}
                )
            _enter(tables[name].values, name, part, places)
    # At a level that a cell was not run at, it still has the measures that need no level.
    filled = np.where(np.ma.getmaskarray(reps), most_reps[..., None], reps.data)
    joined = joined.assign({"reps": (AXES, filled), "held": (CELL, held)} | tables)
    return located(joined, Origin(parts=parts))


def _with_formulas_stated(results: Sequence[xr.Dataset]) -> Sequence[xr.Dataset]:
    """Where the results sweep a variable between them, label the methods under a user's key as one study would."""
    for role in ROLES:
        methods = [method for result in results for method in View(result).methods(role).values()]
        written = {(each.key, option, each.options[option]) for each in methods if each.key for option in each.formulas}
        counts = Counter((key, option) for key, option, _ in written)
        labelled = []
        for result in results:
            labels = {}
            for label, method in View(result).methods(role).items():
                for option in (option for option in method.formulas if counts[method.key, option] > 1):
                    method = method.stating(option, brief(method.options[option]))
                    labels[label] = method.label
            labelled.append(relabelled(result, role, labels) if labels else result)
        results = labelled
    return results


def _warn_of_dropped(joined: xr.Dataset, parts: list[xr.Dataset]) -> None:
    """Warn of replications that are left out. With the same seed, the better part has them all."""
    seeds = np.full([joined.sizes[dim] for dim in AXES], "", object)
    for part in (part for part in parts if View(part).reps):
        place, seed = np.ix_(*places_in(joined, part)), View(part).seed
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


def _dimensions(name: str, parts: list[xr.Dataset]) -> tuple[str, ...]:
    if name in ("true_value", "true_quantile_mcse"):
        return ROLES
    if name in _BY_PROCESS:
        return ("process",)
    if measure := MEASURES.get(measure_of(name)):
        return AXES if measure.by_level else CELL
    is_by_level = any("level" in part[name].dims for part in parts if name in part)
    return AXES if is_by_level and name not in _ABOUT_CELLS else CELL


def _blank(name: str, shape: list[int], dtype: np.dtype) -> Array:
    if dtype.kind in "UO":
        return np.full(shape, "", object)
    return np.zeros(shape, dtype) if name in _ABOUT_CELLS else np.full(shape, np.nan)


def _enter(table: Array, name: str, part: xr.Dataset, places: list[Array]) -> None:
    """Copy a variable of one part to its place in the joined table, which lies along the first of the four axes."""
    place = np.ix_(*places[: table.ndim])
    spread = by_cell_and_level(part, name)
    values = spread.reshape(*spread.shape[: table.ndim], -1)[..., 0]
    if name.endswith("_exact"):  # an exact value is as good from any part
        values = np.where(np.isnan(values), table[place], values)
    table[place] = values


def _methods(given: list[xr.Dataset], parts: list[xr.Dataset], role: str) -> list[Method]:
    """Return the methods in the order given, each with the options and the groups that any part has for it."""
    records: dict[str, list[Method]] = {label: [] for part in given for label in part[role].values.tolist()}
    for part in parts:
        for label, method in View(part).methods(role).items():
            records[label].append(method)
    methods = []
    for found in records.values():
        options = {option: value for method in found for option, value in method.config.items()}
        # A formula keeps its variables, though another part may have it with their numbers written in.
        options |= {option: method.config[option] for method in reversed(found) for option in method.formulas}
        groups = {str(method.options[GROUP]) for method in found if GROUP in method.options}
        if len(groups) > 1:
            options[GROUP] = GROUP_SEPARATOR.join(sorted(groups))
        methods.append(found[0].with_config(options))
    return methods


def _frame(given: list[xr.Dataset], parts: list[xr.Dataset]) -> xr.Dataset:
    """Return the coordinates and the attributes of the joined result."""
    axes = {role: _methods(given, parts, role) for role in ROLES}
    coords = method_coordinates(axes)
    for dim in ("n", "level"):
        coords[dim] = np.unique(np.concatenate([part[dim] for part in parts]))
    names = " and ".join(sorted({View(part).name for part in parts}))
    frame = xr.Dataset(coords=coords, attrs={"study": names, "reps": View(parts[0]).reps})
    record_methods(frame, [*axes["process"], *axes["estimator"]])
    return with_options_aside(frame)
