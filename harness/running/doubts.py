"""Look a finished study over for numbers that would mislead, and say so in its notes and as warnings."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sigmalab.conf.common.component import is_plugin
from sigmalab.estimators.steps.targets import leaves_target_unsaid
from sigmalab.harness.compute.blocks import CellTask
from sigmalab.harness.compute.draws import plan
from sigmalab.harness.compute.independence import IndependenceTask, Ties
from sigmalab.harness.compute.tally import Tally
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.store.replication_file import ReplicationFile
from sigmalab.harness.study.study import Cell, Place, Study
from sigmalab.harness.summary.cell_notes import DOUBT, add_notes

#: Rounding to steps of this share of the standard error moves a 95% coverage by about 0.001.
_COARSE = 0.02
#: A point estimate is off target if its bias is above both so many MCSEs and this share of its root MSE.
_SURE, _LARGE = 4, 0.25
#: Two means of the same values agree to this share of the largest.
_ROUNDING = 1e-6

#: The cells that a note is about, and its words.
Finding = tuple[list[Cell], str]


def _of_independence(study: Study, result: xr.Dataset, file: ReplicationFile, pool: Pool) -> Iterator[Finding]:
    for place, (label, process) in enumerate(study.processes.items()):
        cells = [cell for cell in study.cells if cell.place[0] == place and cell.levels]
        if not (cells and is_plugin(process)):
            continue
        ties = {cell.place: _ties(cell, file) for cell in cells}
        # A quantile may be the same on different paths, so each n is judged by the estimator that tells most apart.
        telling = {cell.n: ties[cell.place] for cell in sorted(cells, key=lambda cell: ties[cell.place].distinct)}
        n = min(telling, key=lambda n: telling[n].distinct)
        (found,) = pool.run([IndependenceTask(process, study.seed, n, telling[n])], pool.suits_here(n))
        if not found.draws_from_rng:
            yield cells, f"{label} does not draw from `rng` alone, so the seed does not decide its paths"
        if found.repeats:
            count = f"{telling[n].distinct:,} distinct in {file.reps:,} replications at n = {n:,}"
            cause = "so the Monte Carlo errors are too small. Draw from `rng`, and give no generator a fixed seed"
            yield cells, f"{DOUBT}{label} repeats its paths ({count}), {cause}"


def _ties(cell: Cell, file: ReplicationFile) -> Ties:
    low, high = (file.read(cell.place, end, level=0) for end in ("low", "high"))
    points = file.read(cell.place, "point")
    return Ties.among(points, are_constant=(points == 0) | (low == high))


def _of_rounding(study: Study, result: xr.Dataset, file: ReplicationFile, pool: Pool) -> Iterator[Finding]:
    sizes, sigma2s = result["sample_size"].values, result["true_sigma2"].values
    for cell in (cell for cell in study.cells if sizes[cell.place] > 0):
        points, sigma2 = file.read(cell.place, "point"), sigma2s[cell.place[0]]
        points = points[np.isfinite(points)]
        if points.size and 0 < sigma2 < math.inf:
            error = math.sqrt(sigma2 / sizes[cell.place])
        elif points.size > 1 and "offset" in cell.process.adjustments:
            error = float(np.ptp(points))
        else:
            continue
        if np.spacing(np.abs(points).min()) > _COARSE * error:
            label = result["process"].values[cell.place[0]]
            yield [cell], f"{DOUBT}the noise of {label} is lost in rounding, as its values lie so far from 0"


@dataclass(frozen=True)
class _MeanTask(CellTask):
    seed: int

    def __call__(self) -> bool:
        """Return whether the only cell's point estimate, in a few replications, is the mean of what it kept."""
        (cell,), (draw,) = self.cells, plan(self.cells, self.seed)
        runs, reps = cell.estimator.independent_runs, range(3)
        tally = Tally(cell, len(self.levels), reps.start, len(reps))
        try:
            paths = draw.fill(np.empty(len(reps) * draw.size), reps)
        except Exception:  # the study has reported it
            return True
        tally.estimate(paths, reps.start)
        records = tally.finish(len(reps))
        for rep in np.flatnonzero(np.isfinite(records.point + records.sample_size)):
            after_cut = paths.draws[rep].reshape(runs, -1)[:, int(records.warmup_cut[rep]) :]
            kept = after_cut[:, : max(int(records.sample_size[rep]) // runs, 1)]
            if abs(kept.mean() - records.point[rep]) > _ROUNDING * np.abs(kept).max():
                return False
        return True


def _of_targets(study: Study, result: xr.Dataset, file: ReplicationFile, pool: Pool) -> Iterator[Finding]:
    bias, error, mse = (result[name].values for name in ("point_bias", "point_bias_mcse", "point_mse"))
    is_off = (np.abs(bias) > _SURE * error) & (np.abs(bias) > _LARGE * np.sqrt(mse))
    for place, (label, estimator) in enumerate(study.estimators.items()):
        cells = [cell for cell in study.cells if cell.place[1] == place and is_off[cell.place]]
        cells = [cell for cell in cells if not cell.process.observation_shape]
        if cells and leaves_target_unsaid(estimator):
            shortest = min(cells, key=lambda cell: cell.n)
            (is_mean,) = pool.run([_MeanTask([shortest], study.level, study.seed)], pool.suits_here(shortest.n))
            if not is_mean:
                advice = "Say what it estimates, as in @estimator(target=lambda process: process.mean)"
                yield (
                    cells,
                    f"{DOUBT}{label} is scored against the mean, but seems to estimate something else. {advice}",
                )


def look_over(study: Study, result: xr.Dataset, file: ReplicationFile, pool: Pool) -> None:
    """Add what is found to the notes of the cells that it bears on, and warn of it."""
    notes: dict[Place, list[str]] = defaultdict(list)
    for look in (_of_independence, _of_rounding, _of_targets) if file.reps else ():
        for cells, words in look(study, result, file, pool):
            for cell in cells:
                notes[cell.place].append(words)
    add_notes(result, notes)
    for words in dict.fromkeys(words for found in notes.values() for words in found):
        warnings.warn(f"{words.removeprefix(DOUBT)}.", stacklevel=2)
