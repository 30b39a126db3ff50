"""A study's folder: what it holds that a run may build on, and how a new result replaces the old."""

import contextlib
import errno
import functools
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import xarray as xr

from sigmalab.harness import ownership
from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.compute.records import Failure, Outcome, Solved, without
from sigmalab.harness.files import RANDOM_NAME, make_folder, replace_together, write_atomically
from sigmalab.harness.provenance.identity import MISSHAPEN, Identity
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store import netcdf, upgrade
from sigmalab.harness.store.checkpoints import Checkpoints
from sigmalab.harness.store.replication_file import stored_outcomes
from sigmalab.harness.store.results import (
    BLOCKS,
    CHECKPOINTS,
    PLAN,
    REPLICATIONS,
    RESULTS,
    ForeignError,
    NewerFormatError,
    open_stored,
    read_results,
)
from sigmalab.harness.store.view import CELL, View, identity_in
from sigmalab.harness.study.study import Key

CONFIG, SUMMARY, REPORT, FIGURES = "config.yaml", "summary.csv", "report.html", "figures"
_SCRATCH = (
    *(f"{name}.partial" for name in (RESULTS, REPLICATIONS, CONFIG, SUMMARY)),
    "*.sigmalab-old",
    f".{RANDOM_NAME}.tmp",
)
_WAYS_ON = "Choose another out, or replace it with overwrite=true."
#: Gives the text files that go with a result, by their names.
Texts = Callable[[xr.Dataset], Mapping[str, str]]


@dataclass
class Work:
    """Stored numbers that one version of the code made: those of a finished result, or of an unfinished run."""

    #: What made them. Checkpoints whose plan is lost have no methods in theirs.
    identity: Identity
    read: Callable[[], Iterator[Outcome]]
    #: The cells that must not be used.
    stale: set[Key] = field(default_factory=set)


class _Plan(NamedTuple):
    """What an unfinished run is doing."""

    identity: Identity
    overwrite: bool
    references: dict[str, Any]


class Timings(NamedTuple):
    #: Each cell's seconds, and their MCSE.
    seconds: dict[Key, tuple[float, float]]
    #: The unit of cost on the machine that they were taken on.
    floor: float


def _stored_theory(result: xr.Dataset, identity: Identity) -> Solved:
    keys = identity.keys
    columns = {}
    for name in (name for name in MEASURES if f"{name}_exact" in result.data_vars and name != SECONDS):
        by_level = result[f"{name}_exact"].broadcast_like(result["coverage"]).transpose(*CELL, "level")
        columns[name] = by_level.values.reshape(len(keys), -1)
    return Solved({key: {name: column[i] for name, column in columns.items()} for i, key in enumerate(keys)})


def _can_lock(folder: Path) -> bool:
    """Return whether a folder has `flock`. Some on clusters lack it, which filelock reports as a held lock."""
    try:
        import fcntl
    except ImportError:  # Windows has locks of its own
        return True
    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """Hold the folder until `stack` closes."""
    held: filelock.BaseFileLock = filelock.FileLock(folder / ".lock", timeout=0)
    advice = "wait for it, or choose another out"
    if not _can_lock(folder):
        marker = folder / ".running"
        warnings.warn(f"{folder} has no file locks, so {marker} marks it as in use; a kill leaves that.", stacklevel=2)
        held = filelock.SoftFileLock(marker, timeout=0)
        advice = f"wait for it; if it was killed, delete {marker}"
    try:
        stack.enter_context(held)
    except filelock.Timeout:
        raise ValueError(f"out={folder} is in use by another run: {advice}.") from None


class Folder:
    """Holds the folder's lock until `stack` closes. Nothing that is stored changes before `begin`."""

    def __init__(self, path: Path, overwrite: bool, stack: contextlib.ExitStack) -> None:
        make_folder(path, "out")
        lock(path, stack)
        self.path = path
        self.scratch = path / CHECKPOINTS
        self._overwrite = overwrite
        self._stack = stack
        #: The finished result that is there, whether or not it is built on.
        self.result: xr.Dataset | None = None
        #: The identity of each finished file, by its name.
        self._finished: dict[str, Identity] = {}
        self._damaged: set[Key] = set()
        self._survey()
        self._plan = self._read_plan()

    def _survey(self) -> None:
        """Read the finished files, and refuse the folder if a run would replace something that is not ours."""
        unreadable = []
        for path in (self.path / name for name in (RESULTS, REPLICATIONS) if os.path.lexists(self.path / name)):
            try:
                with open_stored(path) as file:
                    identity = identity_in(file)
                if path.name == RESULTS:
                    self.result = read_results(path)
                self._finished[path.name] = identity
            except ForeignError:
                raise _foreign(path) from None
            except NewerFormatError:
                if not self._overwrite:
                    raise
            except MISSHAPEN:
                unreadable.append(path)
        for path in unreadable:
            if not (self._finished or ownership.ever_written(self.path / SUMMARY)):
                raise _foreign(path)
            warnings.warn(f"{path} is damaged, and will be made again.", stacklevel=2)
        others = [name for name in (CONFIG, SUMMARY, REPORT) if (self.path / name).exists()]
        if others and not (self._finished or self._overwrite):
            raise ValueError(
                f"out={self.path} holds a {others[0]} that is not from a study that can be read. Choose another out, "
                "or give overwrite=true, which writes beside any file that is not sigmalab's."
            )

    def _read_plan(self) -> _Plan | None:
        try:
            stored = json.loads((self.scratch / PLAN).read_bytes())
        except (OSError, ValueError):
            return None
        try:
            stored = upgrade.plan(stored)
            plan = _Plan(Identity.decode(stored), stored["overwrite"], stored["references"])
        except MISSHAPEN:
            raise _foreign(self.scratch / PLAN) from None
        return plan if any(self.scratch.glob(BLOCKS)) else None

    def obstacles(self, identity: Identity) -> list[str]:
        """Return why a study cannot build on what is here. The list is empty if it can."""
        for stored in [*self._finished.values(), self._plan and self._plan.identity]:
            if stored and (found := stored.obstacles(identity)):
                return found
        return []

    def take(self, identity: Identity) -> list[Work]:
        """Take the folder for a study, and return the stored work that it would build on, or replace with its own."""
        self.identity = identity
        self.checkpoints = Checkpoints(self.scratch, identity)
        self._work: dict[str, Work] = {}
        if self._overwrite:
            self._finished = {}
        elif found := self.obstacles(identity):
            raise ValueError(f"out={self.path} holds another study: {'; '.join(found)}. {_WAYS_ON}")
        if stored := self._finished.get(REPLICATIONS) or self._finished.get(RESULTS):
            self._work[RESULTS] = Work(stored, functools.partial(self._read_finished, stored))
        plan = self._plan or _Plan(replace(identity, methods={role: {} for role in ROLES}), False, {})
        # An overwrite resumes only itself.
        if not self._overwrite or (plan.overwrite and not plan.identity.obstacles(identity)):
            self._work[CHECKPOINTS] = Work(replace(plan.identity, level=identity.level), self.checkpoints.__iter__)
        return list(self._work.values())

    def _read_finished(self, identity: Identity) -> Iterator[Outcome]:
        if REPLICATIONS in self._finished:
            yield from stored_outcomes(self.path / REPLICATIONS, self._damaged)
        # After a kill between the two files, the exact values are an earlier run's.
        if self.result is not None and self._finished.get(RESULTS) == identity and identity.exact:
            yield upgrade.exact_values(_stored_theory(self.result, identity))

    def begin(self) -> None:
        """Start to write, now that each piece of work knows its stale cells."""
        if unfinished := self._work.get(CHECKPOINTS):
            self.checkpoints.drop(unfinished.stale)
        else:
            self._remove(BLOCKS)
        self._work[CHECKPOINTS] = Work(self.identity, self.checkpoints.__iter__)
        if self._damaged:
            damaged = f"{len(self._damaged)} cells of {self.path / REPLICATIONS} are damaged"
            warnings.warn(f"{damaged}, and will be computed again.", stacklevel=2)
        self._remove(*_SCRATCH)
        self.scratch.mkdir(exist_ok=True)
        self._stack.callback(self._tidy)
        self.keep_references(self.stored_references())

    def stored_references(self) -> dict[str, Any]:
        """Return the reference estimates of the finished result, and over them those of an unfinished run."""
        finished = View(self.result).references if self.result is not None else {}
        return finished | (self._plan.references if self._plan else {})

    def keep_references(self, references: Mapping[str, Any]) -> None:
        """Write the plan of this run, with its reference estimates, so that it resumes without making them again."""
        plan = self.identity.encode() | {"overwrite": self._overwrite, "references": references}
        write_atomically(self.scratch / PLAN, json.dumps(plan).encode())

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self.scratch.glob(pattern):
                path.unlink(missing_ok=True)

    def _tidy(self) -> None:
        with contextlib.suppress(OSError):  # a user's own files may be in it
            self._remove(*_SCRATCH)
            if not any(self.scratch.glob(BLOCKS)):
                self._remove(PLAN)
                self.scratch.rmdir()

    @property
    def stored_reps(self) -> int:
        return max((identity.reps for identity in self._finished.values()), default=0)

    def _usable(self, name: str) -> Work | None:
        """Return a piece of work if it has the study's levels. Intervals are stored by level, so others are no use."""
        work = self._work.get(name)
        return work if work and work.identity.level == self.identity.level else None

    def finished_work(self) -> Iterator[Outcome]:
        for work in filter(None, map(self._usable, self._work)):
            for outcome in work.read():
                yield without(outcome, work.stale)

    def _intact(self) -> bool:
        """Return whether both finished files are there, from one run, and all their cells stand."""
        whole = RESULTS in self._finished and self._finished[RESULTS] == self._finished.get(REPLICATIONS)
        return whole and not self._damaged and not self._work[RESULTS].stale

    def stored_failure(self) -> Failure | None:
        if self.result is None or REPLICATIONS not in self._finished or not (work := self._usable(RESULTS)):
            return None
        failure = View(self.result).failure
        return None if failure and failure.key in work.stale else failure

    def stored_timings(self) -> Timings | None:
        """Return the timings of the finished result that is built on, without those of its stale cells."""
        work = self._work.get(RESULTS)
        if self.result is None or SECONDS not in self.result or work is None or RESULTS not in self._finished:
            return None
        values, errors = (self.result[name].transpose(*CELL).values.flat for name in (SECONDS, f"{SECONDS}_mcse"))
        seconds = {
            key: (value, error)
            for key, value, error in zip(self._finished[RESULTS].keys, values, errors, strict=True)
            if key not in work.stale
        }
        return Timings(seconds, View(self.result).floor)

    def versions(self, current: dict[str, str], reps: int) -> list[dict[str, str]]:
        """Return the versions of the libraries that will have made this many replications, the latest last."""
        if self.result is None or REPLICATIONS not in self._finished or not (work := self._usable(RESULTS)):
            return [current]
        earlier = View(self.result).versions
        if self._intact() and not replace(self.identity, reps=reps).obstacles(work.identity):
            return earlier
        return [*(versions for versions in earlier if versions != current), current]

    def publish(self, result: xr.Dataset, replications: Path, texts_of: Texts, stale: Sequence[Path]) -> None:
        """Put a whole result in place. Every byte is on the disk before the first old file is touched."""
        if self.result is not None:
            upgrade.list_files(self.path / SUMMARY, functools.partial(texts_of, self.result))
        moves = {}
        if self.result is None or not (self._intact() and result.identical(self.result)):
            partial = self.scratch / f"{RESULTS}.partial"
            write_atomically(partial, netcdf.to_bytes(result))
            moves = {self.path / REPLICATIONS: replications, self.path / RESULTS: partial}
        outdated = list(stale)
        for name, text in texts_of(result).items():
            partial = self.scratch / f"{name}.partial"
            write_atomically(partial, text.encode())
            place = ownership.claim(self.path / name, text.encode())
            outdated.append(place)
            moves[place] = partial
        # A kill in there leaves files missing, which the same command restores, and none that is out of date.
        replace_together(outdated, moves, self.scratch)
        self._remove(BLOCKS)


def _foreign(path: Path) -> ValueError:
    return ValueError(
        f"{path} is not from a study that can be read, and would be lost: move it, or choose another out."
    )
