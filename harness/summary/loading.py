"""From what a user passes to a result with all its axes and measures, and to the cells that they pick."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.conf.common.formula import canonical
from sigmalab.conf.common.labels import read_value
from sigmalab.conf.common.parameters import keywords, show, unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.conditions import ORDERS, Condition
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.results import Result, as_stored, results_in
from sigmalab.harness.store.view import AXES, CELL, ResultKind, View, with_all_axes
from sigmalab.harness.summary.coordinates import GROUP, GROUP_SEPARATOR, with_options_aside
from sigmalab.harness.summary.grids import MeasureGrid, blank_grids, by_cell_and_level, with_measures
from sigmalab.harness.summary.joining import join
from sigmalab.harness.summary.samples import Samples, places

Results = Result | Sequence[Result]


@keywords()
def load(result: Results) -> xr.Dataset:
    """Open the stored result of a finished study, or several joined.

    Parameters
    ----------
    result
        A result's folder, or its results.nc. A Dataset is returned as it is. A list of results is joined into one, and
        so is a folder of them, as a Hydra sweep leaves.

    Returns
    -------
    xarray.Dataset
        The measures, as `run` returned them.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> _ = run(process="ar1", n=200, reps=50, out="results/tiny", figures=False, progress=False)
    >>> load("results/tiny")["n"].item()
    200
    """
    if isinstance(result, xr.Dataset):
        return result
    results = one_by_one(result)
    return _with_all_measures(results[0]) if len(results) == 1 else whole(results)


def one_by_one(results: Any) -> list[xr.Dataset]:
    """Return each result that is given, or that lies in a folder of results, as it is stored."""
    if isinstance(results, xr.Dataset):
        return [results]
    if isinstance(results, str) or not isinstance(results, Iterable):
        return [as_stored(each) for each in results_in(results)]
    return [each for result in results for each in one_by_one(result)]


def _with_all_measures(result: xr.Dataset) -> xr.Dataset:
    """Return a study's result with any measures that it lacks, worked out from its others and its replications."""
    is_complete = all(name in result for name in MEASURES if name != SECONDS)
    if is_complete or View(result).kind is not ResultKind.STUDY or not {"too_short", "failures"} <= result.keys():
        return result
    result = with_all_axes(result)
    grids = [grid for grid in blank_grids(tuple(result.sizes[dim] for dim in AXES)) if grid.measure.name not in result]
    unanswered = by_cell_and_level(result, "unanswered" if "unanswered" in result else "failures")[..., 0].copy()
    try:
        with contextlib.suppress(NoReplicationsError):  # a results.nc on its own is a fair thing to have
            _fill(result, grids, unanswered)
    except ValueError as error:
        warnings.warn(f"the measures that need the replications are left out: {error}", stacklevel=3)
    variables = {name: variable for grid in grids for name, variable in grid.variables().items()}
    return with_measures(result, variables | {"unanswered": xr.Variable(CELL, unanswered)})


def _fill(result: xr.Dataset, grids: list[MeasureGrid], unanswered: Array) -> None:
    ran = ~np.isnan(by_cell_and_level(result, "too_short"))
    # A level at which a cell cannot exist has no measure at all.
    absent = np.isnan(by_cell_and_level(result, "coverage")) & np.isnan(by_cell_and_level(result, "half_length"))
    with Samples(result) as samples:
        for (p, e, j, k), where in places(result).items():
            if ran[p, e, j, k] and (sample := samples.at(*where)):
                if k == 0:
                    unanswered[p, e, j] = sample.unanswered.sum()
                for grid in grids:
                    if not (grid.measure.by_level and absent[p, e, j, k]):
                        grid.enter((p, e, j), k, sample)


def whole(results: Results | Sequence[Results]) -> xr.Dataset:
    """Return one result with all its axes and measures, or several joined."""
    parts = [_with_all_measures(with_options_aside(with_all_axes(each))) for each in one_by_one(results)]
    if not parts:
        raise ValueError("there is no result: give one, or a list of them.")
    if len(parts) > 1 and any(View(part).is_joined for part in parts):
        raise ValueError("joined results cannot be joined again: give all their folders in one list.")
    return join(parts) if len(parts) > 1 else parts[0]


def subset(result: Results | Sequence[Results], where: Mapping[str, Any] | None) -> xr.Dataset:
    """Return the cells whose coordinates have the given values. A method goes by its label or its name.

    An option, such as `phi`, does not rule out the methods that lack it. A process with no group is in none. A key may
    end in a sign that compares, as in {"n>=": 1000}.
    """
    dataset = whole(result)
    for given, wanted in (where or {}).items():
        values = wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]
        condition = Condition.of_entry(given, ",".join(map(str, values)))
        key = View(dataset).coordinate(condition.key)
        if key not in dataset.coords or dataset[key].ndim != 1:
            raise unknown("coordinate", key, map(str, dataset.coords))
        names = _names(dataset, key)
        matches = _in_order(names, condition) if condition.sign in ORDERS else _among(names, key, values)
        keep = np.array([not own and key != GROUP for own in names], bool)
        keep |= ~matches if condition.sign == "!=" else matches
        if condition.sign != "=" and not keep.any():
            raise ValueError(f"no cell has {condition}.")
        dataset = dataset.isel({dataset[key].dims[0]: keep})
    return dataset


def _among(names: list[list[str]], key: str, values: Iterable[object]) -> Array:
    """Return which entries have one of the values. Some entry must have each."""
    words = [_as_shown(key, value) for value in values]
    known = dict.fromkeys(name for own in names for name in own)
    if strays := [word for word in words if word not in known]:
        raise unknown(key, strays[0], known)
    return np.array([any(word in own for word in words) for own in names], bool)


def _in_order(names: list[list[str]], condition: Condition) -> Array:
    """Return which entries are numbers that pass a comparison. Some entry must."""
    words = [condition.text, *(own[0] if own else "" for own in names)]
    bound, *numbers = (value if isinstance(value := read_value(word), int | float) else np.nan for word in words)
    if not (passing := condition.compare(np.array(numbers), bound)).any():
        raise ValueError(
            f"no cell has {condition}: the values are {', '.join(dict.fromkeys(filter(None, words[1:])))}."
        )
    return passing


def _names(dataset: xr.Dataset, key: str) -> list[list[str]]:
    """Return the words that pick each entry of a coordinate. A method that lacks the option has none."""
    words = [show(value) for value in dataset[key].values.tolist()]
    if key in ROLES:
        return [[label, method.untagged, method.name] for label, method in View(dataset).methods(key).items()]
    if key == GROUP:
        return [[word, *word.split(GROUP_SEPARATOR)] if word else [] for word in words]
    return [[] if word in ("nan", "") else [word] for word in words]


def _as_shown(key: str, value: object) -> str:
    word = show(value.item() if isinstance(value, np.generic) else value)
    if key.endswith(("batch_size", "terms", "weight", "window")):
        return canonical(word) or word
    return word
