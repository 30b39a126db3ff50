"""Run a study from start to finish."""

import contextlib
import json
import math
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from sigmalab.harness.compute.blocks import Outcome
from sigmalab.harness.errors import RunError, interruptible
from sigmalab.harness.publish import outputs
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.running.simulation import Simulation
from sigmalab.harness.store.folder import Folder
from sigmalab.harness.store.identity import identity_of
from sigmalab.harness.store.replication_file import ReplicationFile, size_on_disk
from sigmalab.harness.store.results import REPLICATIONS
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.summary import dataset

#: With `target_mcse`, the replications that come first.
PILOT_REPS = 500


def run(
    study: str | Path | None = None,
    *,
    processes: Any = None,
    estimators: Any = None,
    n: float | Sequence[float] | None = None,
    reps: float | None = None,
    level: float | Sequence[float] | None = None,
    seed: int | None = None,
    exact: bool | None = None,
    target_mcse: float | None = None,
    plugins: str | Path | Sequence[str | Path] | None = None,
    jobs: int | None = None,
    backend: str | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool | None = None,
    figures: bool | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a coverage study, and return its measures.

    `study` is a bundled name or a YAML file; each keyword that is given replaces its key of the same name.
    `processes` and `estimators` are lists of objects or names, or dicts from your own labels to objects.
    With `out`, the result is stored there, and the same call resumes or grows it. Without, nothing is kept.
    """
    given = {key: value for key, value in locals().items() if value is not None and key not in ("study", "progress")}
    keys = {"processes": "process", "estimators": "estimator"}
    return execute(*compose(study, {keys.get(key, key): value for key, value in given.items()}, progress=progress))


class _Scratch(str):
    """The name of a temporary folder, which lasts for as long as some Dataset refers to it."""

    def __new__(cls) -> Self:
        name = super().__new__(cls, tempfile.mkdtemp(prefix="sigmalab-"))
        weakref.finalize(name, shutil.rmtree, str(name), ignore_errors=True)
        return name

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def disk_warning(study: Study, folder: Path) -> str:
    needed = 2 * size_on_disk(study.shape, len(study.level), study.reps)  # the checkpoints, and the result
    free = shutil.disk_usage(next(p for p in [folder, *folder.resolve().parents] if p.exists())).free
    if needed <= free:
        return ""
    return f"this run may need {needed / 1e9:,.3g} GB of disk, and only {free / 1e9:,.3g} GB are free at {folder}."


def execute(study: Study, settings: Settings) -> xr.Dataset:
    home = str(settings.out.resolve()) if settings.out else _Scratch()
    try:
        with interruptible() as check, contextlib.ExitStack() as stack:
            identity, truths = identity_of(study), dataset.truths(study)
            pool = Pool(settings, stack)
            folder = Folder(settings.out or Path(home), identity, settings.overwrite, stack)
            if warning := disk_warning(study, folder.path):
                warnings.warn(warning, stacklevel=3)

            def keep(outcome: Outcome) -> None:
                check()
                if settings.out or study.target_mcse:
                    folder.checkpoints.save(outcome)

            reps = min(study.reps, PILOT_REPS) if study.target_mcse else study.reps
            while True:
                base = dataset.frame(study, identity | {"reps": reps})
                path = folder.work / f"{REPLICATIONS}.partial"
                with contextlib.closing(ReplicationFile(path, base, reps)) as file:
                    simulation = Simulation(study, file, pool, keep)
                    simulation.complete(folder.finished_work(), settings.progress)
                    result = dataset.summarise(study, base.assign(truths), file, simulation.theory)
                    if (more := _next_reps(study, result, folder.stored_reps)) == reps:
                        file.seal(sync=bool(settings.out))
                        break
                reps = more
            if simulation.first_error:
                result.attrs["first_error"] = json.dumps(simulation.first_error)
            result.encoding["folder"] = home
            check()
            if settings.out:
                outputs.write(result, folder, path, settings.figures)
            else:
                path.rename(folder.path / REPLICATIONS)
    except (OSError, MemoryError) as error:
        raise RunError(f"the run could not go on: {getattr(error, 'strerror', None) or error!r}.") from error
    if simulation.first_error:
        warnings.warn(_first_error(study, *simulation.first_error), stacklevel=3)
    if study.target_mcse and (worst := float(result["coverage_mcse"].fillna(0).max())) > study.target_mcse:
        warnings.warn(f"reps={study.reps} ran out at an MCSE of {worst:.2g}, above target_mcse.", stacklevel=3)
    return result


def _next_reps(study: Study, result: xr.Dataset, stored: int) -> int:
    """The replications to have next. The steps depend only on the results so far, so a resumed run repeats them."""
    reps = result.attrs["reps"]
    if not study.target_mcse or reps == study.reps:
        return reps
    # Two more hits and two more misses keep a coverage of 0 or 1 from passing as certain.
    p = (result["coverage"].values * reps + 2) / (reps + 4)
    needed = np.nan_to_num(p * (1 - p)).max() / study.target_mcse**2
    return max(reps, stored) if needed <= reps else min(100 * math.ceil(1.05 * needed / 100), study.reps)


def _first_error(study: Study, rep: int, key: list[Any], traceback: str) -> str:
    cell = next(cell for cell in study.cells if list(cell.key) == key)
    arguments = f"{cell.process.name!r}, n={cell.n}, seed={study.seed}, rep={rep}, options={cell.process.options}"
    if cell.estimator.independent_runs > 1:
        arguments += f", runs={cell.estimator.independent_runs}"
    if study.plugins:
        arguments += f", plugins={list(study.plugins)}"
    return (
        f"some replications raised errors, and count as failures. The first was replication {rep} of {key[1]} on "
        f"{key[0]}:\n{traceback}To get that path in Python:\n"
        f"    from sigmalab.harness import sample_path\n    x = sample_path({arguments})"
    )
