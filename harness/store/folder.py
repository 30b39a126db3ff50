"""A study's folder: who may write to it, what of it can be reused, and how a new result replaces the old."""

import contextlib
import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.compute.records import Failure, Outcome, Solved
from sigmalab.harness.files import make_folder, write_atomically
from sigmalab.harness.store.checkpoints import Checkpoints
from sigmalab.harness.store.identity import differences, keys_of
from sigmalab.harness.store.replication_file import stored_outcomes
from sigmalab.harness.store.results import (
    CELL,
    CHECKPOINTS,
    REPLICATIONS,
    RESULTS,
    NewerFormatError,
    netcdf_bytes,
    open_stored,
    read_results,
)

CONFIG, SUMMARY, REPORT, FIGURES = "config.yaml", "summary.csv", "report.html", "figures"
_PLAN = "study.json"


def _stored_theory(result: xr.Dataset, identity: dict[str, Any]) -> Solved:
    keys, columns = keys_of(identity), {}
    for name in MEASURES:
        by_level = result[f"{name}_exact"].broadcast_like(result["coverage"]).transpose(*CELL, "level")
        columns[name] = by_level.values.reshape(len(keys), -1)
    return Solved({key: {name: column[i] for name, column in columns.items()} for i, key in enumerate(keys)})


class Folder:
    """Holds the folder's lock until `stack` closes."""

    def __init__(self, path: Path, identity: dict[str, Any], overwrite: bool, stack: contextlib.ExitStack) -> None:
        make_folder(path, "out")
        try:
            stack.enter_context(filelock.FileLock(path / ".lock", timeout=0))
        except filelock.Timeout:
            raise ValueError(f"out={path} is in use by another run: wait for it, or choose another out.") from None
        self.path, self.identity, self.work = path, identity, path / CHECKPOINTS
        self.checkpoints = Checkpoints(self.work, identity)
        #: The identity of each finished file that this study builds on.
        self._stored = {} if overwrite else self._check()
        if overwrite and self._plan() != identity:
            self._remove("*.block")
        self._remove(".*.tmp", "*.partial")
        self.work.mkdir(exist_ok=True)
        write_atomically(self.work / _PLAN, json.dumps(identity).encode())
        stack.callback(self._remove, "*.partial")

    def _plan(self) -> dict[str, Any] | None:
        """The identity of an unfinished run."""
        try:
            plan = json.loads((self.work / _PLAN).read_bytes())
            differences(plan, plan)
        except (OSError, ValueError, LookupError, TypeError):
            return None
        return plan

    def _check(self) -> dict[str, dict[str, Any]]:
        stored, unreadable = {}, []
        for name in (RESULTS, REPLICATIONS):
            if (self.path / name).exists():
                try:
                    with open_stored(self.path / name) as dataset:
                        stored[name] = json.loads(dataset.attrs["identity"])
                except NewerFormatError:
                    raise
                except (ValueError, KeyError):
                    unreadable.append(name)
        fix = "Choose another out, or replace it with overwrite=true."
        plan = self._plan() if any(self.work.glob("*.block")) else None
        for identity in [*stored.values(), *filter(None, [plan])]:
            if found := differences(identity, self.identity):
                raise ValueError(f"out={self.path} holds another study: {'; '.join(found)}. {fix}")
        names = (RESULTS, REPLICATIONS, CONFIG, SUMMARY, REPORT)
        if not stored and (others := [name for name in names if (self.path / name).exists()]):
            raise ValueError(f"out={self.path} holds a {others[0]} that is not from a study that can be read. {fix}")
        for name in unreadable:
            warnings.warn(f"{self.path / name} is damaged, and will be made again.", stacklevel=2)
        return stored

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self.work.glob(pattern):
                path.unlink(missing_ok=True)

    @property
    def stored_reps(self) -> int:
        return max((identity["reps"] for identity in self._stored.values()), default=0)

    def changes(self, result: xr.Dataset) -> bool:
        """Whether `result` is other than the one that the folder holds."""
        return self._stored.get(RESULTS) != json.loads(result.attrs["identity"])

    def _usable(self, name: str) -> bool:
        """Intervals are stored by level, so another level means computing again."""
        return name in self._stored and self._stored[name]["level"] == self.identity["level"]

    def finished_work(self) -> Iterator[Outcome]:
        """All that earlier runs computed."""
        if self._usable(REPLICATIONS):
            yield from stored_outcomes(self.path / REPLICATIONS)
        if self._usable(RESULTS) and self._stored[RESULTS]["exact"]:
            yield _stored_theory(read_results(self.path / RESULTS), self._stored[RESULTS])
        yield from self.checkpoints

    def stored_failure(self) -> Failure | None:
        if not self._usable(RESULTS):
            return None
        with open_stored(self.path / RESULTS) as result:
            return Failure.parse(json.loads(result.attrs.get("first_error", "[]")))

    def publish(self, result: xr.Dataset, replications: Path, texts: dict[str, str], stale: list[Path]) -> None:
        """Put a whole result in place. Every byte is on the disk before the first old file is touched."""
        contents = {RESULTS: netcdf_bytes(result)} | {name: text.encode() for name, text in texts.items()}
        for name, content in contents.items():
            write_atomically(self.work / f"{name}.partial", content)
        # A kill from here on leaves files missing, which the same command restores, and none that is out of date.
        for path in [*stale, *(self.path / name for name in texts)]:
            path.unlink(missing_ok=True)
        os.replace(replications, self.path / REPLICATIONS)
        for name in contents:
            os.replace(self.work / f"{name}.partial", self.path / name)
        self._remove("*.block", "*.partial", ".*.tmp", _PLAN)
        with contextlib.suppress(OSError):  # a user's own files may be in it
            self.work.rmdir()
