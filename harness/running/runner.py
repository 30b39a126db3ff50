"""Run a study from start to finish."""

import contextlib
import functools
import math
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from sigmalab.conf.common.parameters import keywords
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.exact import has_theory
from sigmalab.harness.compute.measures import MEASURES, SECONDS
from sigmalab.harness.compute.records import Failure, Outcome, Replicated, first
from sigmalab.harness.compute.timing import FloorTask, TimingTask
from sigmalab.harness.errors import RunError, interruptible
from sigmalab.harness.provenance.fingerprints import FingerprintTask
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.publish import exhibits
from sigmalab.harness.publish.report import outputs
from sigmalab.harness.running.audit import Audit, listed
from sigmalab.harness.running.doubts import look_over
from sigmalab.harness.running.nesting import refuse_false_nesting, warn_of_unread_budget
from sigmalab.harness.running.pool import Pool, local_workers
from sigmalab.harness.running.reference_runs import StoredReferences, estimates_in, references_for
from sigmalab.harness.running.simulation import Simulation
from sigmalab.harness.store.folder import Folder
from sigmalab.harness.store.replication_file import ReplicationFile, size_on_disk
from sigmalab.harness.store.results import REPLICATIONS
from sigmalab.harness.store.view import Origin, View, located, record
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.plugins import forget_files
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.summary import dataset
from sigmalab.harness.summary.cell_notes import add_notes
from sigmalab.harness.summary.estimated_truth import (
    error_from_truth,
    fault_notes,
    warn_of_faults,
    with_references,
    with_truth_errors,
)
from sigmalab.harness.summary.grids import MeasureGrid

#: With `target_mcse`, the replications that come first.
PILOT_REPS = 500
#: Each later step takes this many times what seems to be needed, so that one is usually enough, in round numbers.
MARGIN, ROUND_REPS = 1.05, 100


@keywords(processes="process", estimators="estimator")
def run(
    study: str | Path | Mapping[Any, Any] | None = None,
    *,
    process: Any = None,
    estimator: Any = None,
    n: float | Sequence[float] | None = None,
    reps: float | None = None,
    level: float | Sequence[float] | None = None,
    seed: int | None = None,
    exact: bool | Literal["all"] | None = None,
    target_mcse: float | None = None,
    timing: bool | None = None,
    reference: float | None = None,
    plugins: str | Path | Sequence[str | Path] | None = None,
    config_dir: str | Path | None = None,
    vars: Mapping[str, Any] | None = None,
    name: str | None = None,
    description: str | None = None,
    jobs: int | None = None,
    backend: str | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool | None = None,
    refresh: bool | None = None,
    figures: bool | Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    progress: bool = True,
    processes: Any = None,
    estimators: Any = None,
) -> xr.Dataset:
    """Run a coverage study: every estimator on every process, at every run length, many times over.

    The keywords are the keys of a study file and of the command line.

    Parameters
    ----------
    study
        The name of a bundled study, a YAML file, or what such a file holds as a dict or a DictConfig. Each keyword
        that you give replaces that key of the study.
    process, estimator
        The processes and the estimators. Give a name or an object, or a list of them. Or give a dict as in a study
        file, such as {"bm": {"batches": [10, 20]}}, in which a key of your own becomes the label.
    n, level
        The run length and the confidence level. Each may be a list.
    reps, seed
        The number of macroreplications, and the seed of their random numbers.
    exact
        Whether to add each measure's exact value, where theory gives one. With "all", coverage and half-lengths go on
        above n = 4,000, which takes longer.
    target_mcse
        Replications are added, up to `reps`, until every coverage has a standard error this small.
    timing
        Whether to add the measure `seconds`, the time that each estimator takes.
    reference
        A number of observations from which to estimate a true mean, σ² or quantile that a process does not give.
    plugins
        Python files that define methods of your own.
    config_dir
        A folder whose process/, estimator/ and study/ hold YAML files of your own, which can then be named.
    vars
        Values of your own, by name. A formula may hold them, and is swept over one that is a list.
    name, description
        What the study is called, and what it is about.
    jobs
        The number of local workers. By default there is one for each available CPU.
    backend, scheduler
        To run on a cluster, give "dask" and the address of its scheduler.
    out
        The folder to store the result in. The same call resumes it, and a larger study extends it. Without a folder,
        nothing is kept on disk.
    overwrite
        Whether to replace another study that is stored in `out`.
    refresh
        Whether to compute again the stored cells of any method that has changed. Other cells are kept.
    figures
        Whether to draw the usual figures in `out`. Or a dict from a name to keywords of `plot`, for further figures.
    tables
        A dict from a name to keywords of `table`, for LaTeX tables in `out`.
    progress
        Whether to show the progress, and how much stored work was reused.
    processes, estimators
        Other spellings of `process` and `estimator`.

    Returns
    -------
    xarray.Dataset
        The measures, by process, estimator, n and level. `table(result)` and `plot(result)` display it.

    Examples
    --------
    >>> result = run(process="ar1", estimator=["bm", "obm"], n=[100, 200], reps=50, progress=False)
    >>> dict(result["coverage"].sizes)
    {'process': 1, 'estimator': 2, 'n': 2, 'level': 1}
    """
    given = {key: value for key, value in locals().items() if value is not None and key not in ("study", "progress")}
    forget_files()
    return execute(*compose(study, given, progress=progress))


def disk_warning(study: Study, folder: Path) -> str:
    """Return a warning if the study may not fit on the disk, and else an empty string."""
    needed = 2 * size_on_disk(study.shape, len(study.level), study.reps)  # the checkpoints, and the result
    existing = next(path for path in [folder, *folder.resolve().parents] if path.exists())
    free = shutil.disk_usage(existing).free
    if needed <= free:
        return ""
    return f"this run may need {needed / 1e9:,.3g} GB of disk, and only {free / 1e9:,.3g} GB are free at {folder}."


def execute(study: Study, settings: Settings) -> xr.Dataset:
    exhibits.rehearse(study, list(exhibits.listed_in(settings).values()))
    with _machine_faults(), interruptible() as interrupted, contextlib.ExitStack() as stack:
        run = _Run(study, settings, stack, interrupted)
        run.check_stored_work()
        run.estimate_truths()
        study = run.study
        result = run.simulate(min(study.reps, PILOT_REPS) if study.target_mcse else study.reps)
        while (reps := _next_reps(study, result, run.folder.stored_reps)) != View(result).reps:
            result = run.simulate(reps)
        run.look_over(result)
        result.update(run.timings() if study.timing else run.stored_timings())
        record(result, fingerprints=run.fingerprints())
        run.publish(result)
    _warn_of_shortfalls(study, result)
    return result


@contextlib.contextmanager
def _machine_faults() -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError) as error:
        raise RunError(f"the run could not go on: {str(error) or 'out of memory'}.") from error


class _Run:
    """The steps of a run. It holds its workers and its folder until `stack` closes."""

    def __init__(
        self, study: Study, settings: Settings, stack: contextlib.ExitStack, interrupted: Callable[[], None]
    ) -> None:
        self.study = study
        self.settings = settings
        self._stack = stack
        self._interrupted = interrupted
        self._identity = Identity.of(study)
        self._truths = dataset.truths(study)
        self._pool = Pool(settings, stack)
        self._origin = Origin(settings.out.resolve()) if settings.out else Origin.temporary()
        assert self._origin.folder
        self.folder = Folder(settings.out or self._origin.folder, settings.overwrite, stack)
        if study.in_binary and not settings.overwrite and self.folder.obstacles(self._identity):
            self._try_binary(study.in_binary)
        self._audit = Audit(self.study, self._identity, self._pool)
        self._file: ReplicationFile | None = None
        self._failure: Failure | None = None
        self._references: StoredReferences = {}
        #: How many replications, and cells' exact values, this run has computed.
        self._replicated = self._solved = 0

    def _try_binary(self, study: Study) -> None:
        """Run this form of the study instead, if it is the one that the folder holds."""
        if not self.folder.obstacles(identity := Identity.of(study)):
            self.study = study
            self._identity = identity
            self._truths = dataset.truths(study)
            warnings.warn(
                f"{self.folder.path} was made with range() stepped in binary, as in 0.30000000000000004, and grows "
                "with those values. Another out gets them as typed.",
                stacklevel=6,
            )

    def _say(self, message: str) -> None:
        if self.settings.progress and self.settings.out:
            print(f"{self.study.name}: {message}", file=sys.stderr, flush=True)

    def check_stored_work(self) -> None:
        """Refuse to go on if a method has changed, unless its cells may be computed again."""
        may_redo = self.settings.refresh or self.settings.overwrite
        audit = self._audit
        refuse_false_nesting(self.study, self._pool)
        for work in self.folder.take(self._identity):
            audit.check(work)
        self._interrupted()
        if audit.changed and not may_redo:
            raise ValueError(
                f"{listed(audit.changed)} changed after out={self.folder.path} was made, and old and new numbers must "
                "not be mixed. Give refresh=true to compute just those cells again, or choose another out."
            )
        if audit.changed:
            self._say(f"computing {listed(audit.changed)} again")
        audit.warn()
        self.folder.begin()
        self._failure = first(audit.failure, self.folder.stored_failure())
        if warning := disk_warning(self.study, self.folder.path):
            warnings.warn(warning, stacklevel=5)

    def estimate_truths(self) -> None:
        """Fill in the truths that the processes lack, from stored or new reference runs."""
        # A refresh may be for a data file that a process reads, whose change no digest shows.
        is_afresh = self.settings.refresh or self.settings.overwrite
        stored = {} if is_afresh else self.folder.stored_references()
        self._references = references_for(self.study, self._identity, stored, self._pool, self.settings.progress)
        self._interrupted()
        self.folder.keep_references(self._references)
        self._truths = with_references(self._truths, self.study, estimates_in(self._references))
        warn_of_faults(self.study, estimates_in(self._references))

    def simulate(self, reps: int) -> xr.Dataset:
        """Bring `reps` replications of every cell into a new file, and sum them up."""
        if self._file:
            self._file.close()
        versions = self.folder.versions(dataset.current_versions(), reps)
        frame = dataset.frame(self.study, replace(self._identity, reps=reps), versions)
        # The options' coordinates are slow to write, and are there only for those who open the file themselves.
        labelled = frame if self.settings.out else frame.reset_coords(drop=True)
        self._file = ReplicationFile(self.folder.scratch / f"{REPLICATIONS}.partial", labelled, reps)
        self._stack.callback(self._file.close)
        simulation = Simulation(self.study, self._file, self._pool, self._keep)
        simulation.complete(self._audit.reusable(self.folder.finished_work()), self.settings.progress)
        summarise = functools.partial(dataset.summarise, self.study, file=self._file, theory=simulation.theory)
        result = with_truth_errors(frame.assign(self._truths), self.study, summarise)
        if self._references:
            record(result, references=self._references)
            add_notes(result, fault_notes(self.study, estimates_in(self._references)))
        if failure := first(simulation.failure, self._failure):
            record(result, first_error=failure)
        return located(result, self._origin)

    def look_over(self, result: xr.Dataset) -> None:
        assert self._file
        look_over(self.study, result, self._file, self._pool)

    def timings(self) -> dict[str, xr.Variable]:
        """Time the estimators, a cell at a time so that none is slowed by another."""
        grid = MeasureGrid(MEASURES[SECONDS], (*self.study.shape, 1))
        for cell in (cell for cell in self.study.cells if cell.levels):
            task = TimingTask([cell], self.study.level, self.study.seed)
            (seconds,) = self._pool.run([task], self._pool.suits_here(cell.n))
            grid.value[cell.place], grid.mcse[cell.place] = mcse.mean(seconds)
        (floor,) = self._pool.run([FloorTask([], ())], self._pool.local)
        return _with_floor(grid, floor)

    def stored_timings(self) -> dict[str, xr.Variable]:
        """Return the timings of an earlier run, for the cells that still stand. Other cells have none."""
        stored = self.folder.stored_timings()
        if stored is None:
            return {}
        grid = MeasureGrid(MEASURES[SECONDS], (*self.study.shape, 1))
        for cell in self.study.cells:
            if cell.key in stored.seconds:
                grid.value[cell.place], grid.mcse[cell.place] = stored.seconds[cell.key]
        return _with_floor(grid, stored.floor)

    def fingerprints(self) -> dict[str, Any]:
        task = FingerprintTask(list(self.study.processes.values()), list(self.study.estimators.values()))
        (fingerprints,) = self._pool.run([task], here=self._pool.local)
        return fingerprints

    def _keep(self, outcome: Outcome) -> None:
        self._interrupted()
        if isinstance(outcome, Replicated):
            self._replicated += outcome.count * len(outcome.cells)
            warn_of_unread_budget(self.study, outcome)
        else:
            self._solved += len(outcome.cells)
        if self.settings.out or self.study.target_mcse:
            self.folder.checkpoints.save(outcome)

    def publish(self, result: xr.Dataset) -> None:
        assert self._file
        self._say(self._reuse(View(result).reps))
        record(result, checksums=self._file.seal(sync=bool(self.settings.out)))
        self._file.close()
        self._interrupted()
        if self.settings.out:
            outputs.write(result, self.folder, self._file.path, self.settings, local_workers(self.settings.jobs))
        else:
            self._file.path.rename(self.folder.path / REPLICATIONS)

    def _reuse(self, reps: int) -> str:
        """Return how much stored work was used, in words."""
        cells = [cell for cell in self.study.cells if cell.levels]
        parts = []
        if total := reps * len(cells):
            reused = total - self._replicated
            parts.append(f"{reused:,} of {total:,} replications ({100 * reused // total}%)")
        if self.study.exact and (total := sum(map(has_theory, cells))):
            parts.append(f"the exact values of {total - self._solved:,} of {total:,} cells")
        return f"reused {', and '.join(parts) or 'nothing'}"


def _with_floor(seconds: MeasureGrid, floor: float) -> dict[str, xr.Variable]:
    """Return the variables of the timings, with the unit of cost of the machine that they were taken on."""
    variables = seconds.variables()
    variables[SECONDS].attrs["floor"] = floor
    return variables


def _warn_of_shortfalls(study: Study, result: xr.Dataset) -> None:
    if failure := View(result).failure:
        warnings.warn(_first_error(study, failure), stacklevel=5)
    if not study.target_mcse or (worst := float(result["coverage_mcse"].fillna(0).max())) <= study.target_mcse:
        return
    if _errors_from_truths(result).max() >= study.target_mcse:
        cause = "the estimated truth is too rough, so make reference larger. That leaves"
    else:
        cause = f"reps={study.reps} ran out at"
    warnings.warn(f"{cause} an MCSE of {worst:.2g}, above target_mcse.", stacklevel=5)


def _errors_from_truths(result: xr.Dataset) -> np.ndarray:
    return error_from_truth(result["coverage"].values, result["coverage_mcse"].values, View(result).reps)


def _next_reps(study: Study, result: xr.Dataset, stored: int) -> int:
    """Return the replications to have next. That depends only on the results so far, so a resumed run repeats it."""
    reps = View(result).reps
    if not study.target_mcse or reps == study.reps:
        return reps
    # Two more hits and two more misses keep a coverage of 0 or 1 from passing as certain.
    p = (result["coverage"].values * reps + 2) / (reps + 4)
    # An estimated truth takes its part of the target. Where it takes all, no number of replications would do.
    left = study.target_mcse**2 - _errors_from_truths(result) ** 2
    needed = np.nan_to_num(p * (1 - p) / np.where(left > 0, left, study.target_mcse**2)).max()
    if needed <= reps:
        return max(reps, stored)
    return min(ROUND_REPS * math.ceil(MARGIN * needed / ROUND_REPS), study.reps)


def _first_error(study: Study, failure: Failure) -> str:
    """Return the warning about a failure, with the call that gives its path back."""
    rep, key, traceback = failure
    cell = next(cell for cell in study.cells if cell.key == key)
    arguments = f"{cell.process.name!r}, n={cell.n}, seed={study.seed}, rep={rep}, options={cell.process.options}"
    if cell.estimator.independent_runs > 1:
        arguments += f", runs={cell.estimator.independent_runs}"
    if study.plugins:
        arguments += f", plugins={list(study.plugins)}"
    return (
        f"some replications raised errors, and count as failures. The first was replication {rep} of {key.estimator} "
        f"on {key.process}:\n{traceback}To get that path in Python:\n"
        f"    from sigmalab.harness import sample_path\n    x = sample_path({arguments})"
    )
