"""Bring what an earlier release stored up to date, as it is read. Nothing else knows how those releases differed.

Two releases had the version 0.1.0. The first wrote format 1. The second added checksums and a list of the files in a
folder, and wrote format 2 where a study has vectors. Version 0.3.0 added fingerprints.
"""

import csv
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sigmalab.conf.common.component import BUILT_IN
from sigmalab.conf.common.labels import SIZES, Label
from sigmalab.estimators.paths import Array
from sigmalab.harness import ownership
from sigmalab.harness.compute.records import Solved

#: The built-in estimators of the first release. Any other name in one of its results is a plug-in's.
_FIRST_ESTIMATORS = {
    *("area", "arma", "auto", "bm", "combined", "cvm", "ewc", "iid", "initial_sequence", "obm", "quantile"),
    *("regenerative", "replications", "spectral", "stopping"),
}
#: The built-in estimators whose answers have been corrected since each release of 0.1.0. Whoever corrects one adds it
#: here, as those results have no fingerprint that would show the change.
_CORRECTED_SINCE_FIRST = {"auto"}
_CORRECTED_SINCE_SECOND: set[str] = set()
#: The options that a plug-in is taken to have had from us, where its entry does not say.
_SHARED_OPTIONS = {
    "process": {"offset", "multiplier", "transient", "group"},
    "estimator": {*SIZES, "warmup", "interval", "negative", "chains", "pooling", "overlap", "level", "relative"},
}
#: The exact measures of a checkpoint whose header does not name them, in their order.
_UNNAMED_MEASURES = (
    *("sigma2_mean", "bias", "variance", "mse", "point_bias", "point_mse", "sample_size", "batch_size_used"),
    *("warmup_cut", "budget_exhausted", "too_short", "coverage", "coverage_conditional", "half_length"),
    "half_length_sd",
)

Stored = dict[str, Any]


def method_entry(role: str, own_label: str, stored: Stored, options: Stored, attributes: frozenset[str]) -> Stored:
    """Return a method's entry in a result that has these attributes, with the traits that it may lack."""
    entry, name = dict(stored), Label.parse(own_label).name
    is_stored_run = "format_version" in attributes  # and not a join
    is_first = is_stored_run and "checksums" not in attributes and "fingerprints" not in attributes
    is_unmarked = is_first and role == "estimator" and name not in _FIRST_ESTIMATORS
    if entry.setdefault("plugin", bool(entry.get("source") or {"code", "definition"} & entry.keys() or is_unmarked)):
        holds_plugins = name in ("stopping", "combination") and not entry.get("source")
        own_options = [option for option in options if option not in _SHARED_OPTIONS[role]]
        entry.setdefault("plugins", {} if holds_plugins else {name: ["", own_options]})
    elif role == "estimator":
        asked = Label.parse(str(options["rule"]).removeprefix(BUILT_IN)).name if name == "stopping" else name
        entry |= {"sequential": "true"} if name == "stopping" else {}
        entry |= {"target": "its own"} if asked == "quantile" else {}
        if is_stored_run and "fingerprints" not in attributes and "cut" not in entry:
            entry["superseded"] = _superseded(name, asked, options, is_first)
    return entry


def _superseded(name: str, asked: str, options: Stored, is_first: bool) -> str:
    if is_first and asked in _CORRECTED_SINCE_FIRST:
        return "first"
    cut_from_its_budget = name == "stopping" and not isinstance(options["warmup"], int)
    return "second" if cut_from_its_budget or asked in _CORRECTED_SINCE_SECOND else ""


def plan(stored: Stored) -> Stored:
    """Return the plan of an unfinished run. The first release did not say if that was an overwrite, so it may be."""
    return {"overwrite": True, "references": {}} | stored


def checkpoint_header(stored: Stored) -> Stored:
    return {"measures": _UNNAMED_MEASURES} | stored


def exact_values(stored: Solved) -> Solved:
    """Leave out the Gaussian cells that have fewer exact values than today's, so that they are solved again."""
    cells = stored.cells.items()
    lacking = {key for key, known in cells if "sigma2_coverage" not in known and np.any(known.get("coverage", -1) >= 0)}
    return Solved({key: known for key, known in cells if key not in lacking})


class _NoExtraDraws:
    """Stands for that field in a file that lacks it. It is 0, or NaN for a cell that cannot exist, as its flags are."""

    def __init__(self, flags: h5py.Dataset) -> None:
        self._flags, self.ndim = flags, flags.ndim

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        return 0 * self._flags[key]


def replication_fields(stored: dict[str, h5py.Dataset]) -> dict[str, h5py.Dataset]:
    return {"extra_draws": _NoExtraDraws(stored["flags"])} | stored


def list_files(summary: Path, texts: Callable[[], Mapping[str, str]]) -> None:
    """List the files beside a summary as ours, if there is no list and they hold their result's `texts`."""
    if ownership.ever_written(summary):
        return
    for name, text in texts().items():
        path = summary.with_name(name)
        found = path.read_bytes().decode(errors="replace") if path.is_file() else ""
        if _columns(found) == _columns(text) if path == summary else found == text:
            ownership.record(path, path.read_bytes())


def _columns(text: str) -> set[tuple[str, ...]]:
    """Return a table's columns in no order, as a stored result has its coordinates in another than it was made with."""
    return set(itertools.zip_longest(*csv.reader(text.splitlines())))
