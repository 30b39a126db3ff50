"""What a result is, besides its numbers: its methods, its study, its kind, and where its replications are.

This alone reads and writes a result's attributes. A view holds for any selection from the result, as `sel` and `where`
make one.
"""

import enum
import functools
import json
import math
import shutil
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import h5py
import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import SECONDS
from sigmalab.harness.compute.records import Failure
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.provenance.methods import ROLES, Method
from sigmalab.harness.store import upgrade

CELL = (*ROLES, "n")
AXES = (*CELL, "level")


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a result's replications are: in a folder, or with the results that it was joined from, the best first."""

    folder: Path | None = None
    parts: Sequence[xr.Dataset] = ()
    is_temporary: bool = False

    @classmethod
    def temporary(cls) -> Self:
        """Return a new folder, which lasts for as long as some Dataset refers to it."""
        folder = Path(tempfile.mkdtemp(prefix="sigmalab-"))
        origin = cls(folder, is_temporary=True)
        weakref.finalize(origin, shutil.rmtree, folder, ignore_errors=True)
        return origin

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


def located(result: xr.Dataset, origin: Origin) -> xr.Dataset:
    """Return the result with its origin. Most operations drop a Dataset's encoding, but keep that of a coordinate."""
    result = result.copy()
    result.variables["level"].encoding = {"origin": origin}
    return result


class ResultKind(enum.Enum):
    """Which function made a Dataset."""

    STUDY = enum.auto()
    COMPARISON = enum.auto()
    BEST = enum.auto()
    STANDINGS = enum.auto()


class Standings(NamedTuple):
    """What a ranking was over, and by which columns it is ordered."""

    by: list[str]
    cells: int
    levels: Array
    reps: Array
    remarks: list[str]
    #: Those that were chosen to be shown, if any were.
    columns: Sequence[str] = ()

    def attributes(self, study: str) -> dict[str, Any]:
        extent = {"cells": self.cells, "level": self.levels, "reps": self.reps}
        texts = {"remarks": json.dumps(self.remarks), "columns": json.dumps(self.columns)}
        return {"standings": study, "by": ",".join(self.by), **extent, **texts}


class View:
    def __init__(self, result: xr.Dataset) -> None:
        self.result, self._attrs = result, result.attrs

    def _decoded(self, name: str, default: Any) -> Any:
        return _loads(self._attrs[name]) if name in self._attrs else default

    # Its study.

    @property
    def name(self) -> str:
        return str(self._attrs.get("standings") or self._attrs["study"])

    @property
    def seed(self) -> str:
        return str(self._attrs["seed"])

    @property
    def reps(self) -> int:
        """The number of replications. For joined results it is the greatest."""
        return int(self._attrs["reps"])

    @property
    def config(self) -> dict[str, Any]:
        return self._decoded("config", {})

    @property
    def identity(self) -> Identity:
        return _identity(self._attrs["identity"])

    @property
    def versions(self) -> list[dict[str, str]]:
        """The versions of the libraries in each run that made some of the numbers, the latest last."""
        return [*self._decoded("earlier_versions", []), self._decoded("versions", {})]

    @property
    def checksums(self) -> list[int] | None:
        return self._decoded("checksums", None)

    @property
    def references(self) -> dict[str, Any]:
        return self._decoded("references", {})

    @property
    def failure(self) -> Failure | None:
        """The first error that a replication raised."""
        return Failure.parse(self._decoded("first_error", []))

    @property
    def floor(self) -> float:
        """The unit of cost on the machine that timed the estimators."""
        return self.result[SECONDS].attrs.get("floor", math.nan) if SECONDS in self.result else math.nan

    # Its methods.

    def all_methods(self, role: str) -> dict[str, Method]:
        """Return the methods on one axis of the whole study, by the labels that it shows."""
        texts = (self._attrs.get(name, "{}") for name in ("identity", "config", "fingerprints"))
        return _methods(role, frozenset(self._attrs), *texts)

    def methods(self, role: str) -> dict[str, Method]:
        """Return those that this selection has."""
        known, labels = self.all_methods(role), self.result[role].values.ravel().tolist()
        return {label: known.get(label) or self.method(role, label) for label in labels}

    def method(self, role: str, label: str) -> Method:
        """Return the method of a label. One that the study lacks, as a user may type it, speaks for itself."""
        known = self.all_methods(role)
        plugins = {name: plugin for method in known.values() for name, plugin in method.plugins.items()}
        return known.get(label) or Method.typed(role, label, plugins)

    def own_values(self, dim: str) -> list[Any]:
        """Return the values along an axis as the stored files have them, with methods under their own labels."""
        return (
            [str(each.own) for each in self.methods(dim).values()] if dim in ROLES else self.result[dim].values.tolist()
        )

    def option_column(self, role: str, option: str) -> str | None:
        """Return the coordinate that holds an option of the processes, or of the estimators, if any has it."""
        names = (f"{role}_{option}", option)
        return next((name for name in names if name in self.result.coords and self.result[name].dims == (role,)), None)

    def coordinate(self, name: str, size: str = "batch_size") -> str:
        """Return what a user means by a name. The field's m is the `size`, unless some option is called that."""
        if name in self.result.coords:
            return name
        columns = (self.option_column(role, name) for role in ROLES)
        return next(filter(None, columns), size if name == "m" else name)

    # Its kind.

    @property
    def kind(self) -> ResultKind:
        if "standings" in self._attrs:
            return ResultKind.STANDINGS
        if "best_over" in self._attrs:
            return ResultKind.BEST
        return (
            ResultKind.COMPARISON if "baseline" in self.result.coords and "mse" not in self.result else ResultKind.STUDY
        )

    @property
    def best(self) -> tuple[str, str]:
        """The option that was chosen, and the measure that it was chosen by."""
        return self._attrs["best_over"], self._attrs["best_by"]

    @property
    def standings(self) -> Standings:
        levels, reps = (np.atleast_1d(self._attrs[name]) for name in ("level", "reps"))
        by = str(self._attrs.get("by", "interval_score")).split(",")
        return Standings(
            by, self._attrs["cells"], levels, reps, *(self._decoded(name, []) for name in ("remarks", "columns"))
        )

    @property
    def is_joined(self) -> bool:
        """Whether it has the variables `held` and `reps`, as joined results need not fill their grid."""
        return "held" in self.result.data_vars

    # Its replications.

    @property
    def origin(self) -> Origin:
        encoding = self.result.variables["level"].encoding
        if "origin" not in encoding and "source" in encoding:  # opened with plain xarray
            return Origin(Path(encoding["source"]).resolve().parent)
        return encoding.get("origin", Origin())

    @property
    def content(self) -> list[str]:
        """What orders results that nothing else does."""
        return [*(str(self._attrs.get(name)) for name in ("seed", "identity", "checksums")), str(self.origin.folder)]

    @property
    def parts(self) -> list["View"]:
        """The results that this was joined from, those with the most replications first; or else itself."""
        return [View(part) for part in self.origin.parts] or [self]


_loads = functools.lru_cache(maxsize=1024)(json.loads)


@functools.lru_cache(maxsize=256)
def _identity(text: str) -> Identity:
    return Identity.decode(json.loads(text))


def identity_in(file: h5py.File) -> Identity:
    return _identity(np.asarray(file.attrs["identity"]).item())


@functools.lru_cache(maxsize=1024)
def _methods(role: str, attributes: frozenset[str], *texts: str) -> dict[str, Method]:
    identity, config, fingerprints = map(_loads, texts)
    methods = []
    for (own_label, entry), item in zip(identity.get(role, {}).items(), config.get(role, []), strict=True):
        (given,) = item.values()
        options = {option: value for option, value in given.items() if option != "method"}
        method = Method.decode(role, own_label, upgrade.method_entry(role, own_label, entry, options, attributes))
        methods.append(replace(method.with_config(options), fingerprint=fingerprints.get(role, {}).get(own_label, {})))
    # No config can tell rules that come at just the study's levels from those that were given no level.
    levels = defaultdict(list)
    for rule in (method for method in methods if method.is_sequential):
        levels[rule.all_but("level")].append(rule.options["level"])
    following = {family for family, own in levels.items() if sorted(own) == identity.get("level")}
    return {
        method.label: replace(method, follows_levels=True) if method.all_but("level") in following else method
        for method in methods
    }


def record(result: xr.Dataset, **values: object) -> None:
    """Set attributes that hold JSON."""
    result.attrs |= {name: json.dumps(value) for name, value in values.items()}


def relabelled(result: xr.Dataset, role: str, labels: Mapping[str, str]) -> xr.Dataset:
    """Return the result with some of its methods under new labels. It still finds its replications."""
    identity = json.loads(result.attrs["identity"])
    for entry in identity[role].values():
        entry["label"] = labels.get(entry["label"], entry["label"])
    axis = [labels.get(label, label) for label in result[role].values.tolist()]
    return result.assign_coords({role: axis}).assign_attrs(identity=json.dumps(identity))


def record_methods(result: xr.Dataset, methods: Iterable[Method]) -> None:
    """Record the methods of joined results. Two versions have one own label, so they go by those that are shown."""
    config: dict[str, list[Any]] = {role: [] for role in ROLES}
    identity: dict[str, dict[str, Any]] = {role: {} for role in ROLES}
    for method in methods:
        config[method.role].append({method.label: method.config})
        identity[method.role][method.label] = method.encode() | {"own_label": str(method.own)}
    record(result, config=config, identity=identity)


def with_all_axes(result: xr.Dataset) -> xr.Dataset:
    """Return a result with all four dimensions, and its notes and counts whole, whatever selection has been made."""
    for dim in AXES:
        if dim not in result.coords:
            raise ValueError(f"this Dataset has no {dim}: pass a study's result, or a selection from one.")
    view = View(result)
    of_processes = {option for method in view.all_methods("process").values() for option in method.options}
    result = result.expand_dims([dim for dim in reversed(AXES) if dim not in result.dims])
    for name in [str(name) for name, coordinate in result.coords.items() if not coordinate.ndim]:
        # A process's option has first claim to a name, unless the processes have left that to a plug-in's.
        is_processs = (name in of_processes or name.startswith("process_")) and f"process_{name}" not in result.coords
        if result.sizes[owner := "process" if is_processs else "estimator"] == 1:
            result = result.assign_coords({name: (owner, result[name].values[None])})
    for name, blank in _BLANKS.items():
        if name in result.data_vars and result[name].dtype.kind in "fO":  # `where` has made room for NaN in it
            result = result.assign({name: result[name].fillna(blank).astype(type(blank))})
    return located(result, view.origin)


_BLANKS = {"reason": "", "note": "", "failures": 0, "unanswered": 0, "reps": 0, "held": False}


def long_name(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("long_name", ""))
