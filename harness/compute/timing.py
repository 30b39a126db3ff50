"""What an estimator costs. In a study estimators share their sums and transforms, so each is timed again on its own."""

import time
import timeit
from dataclasses import dataclass

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.blocks import CHUNK, CellTask
from sigmalab.harness.compute.draws import plan
from sigmalab.harness.compute.tally import Tally

#: Each cell is timed this often, on as many replications as take about this long.
TIMINGS, SECONDS_EACH = 5, 0.004


@dataclass(frozen=True)
class TimingTask(CellTask):
    seed: int

    def __call__(self) -> Array:
        """The seconds for one replication of the only cell, in each of a few timings; NaN for one that raised."""
        (draw,) = plan(self.cells, self.seed)
        buffer = np.empty(max(CHUNK, draw.size))

        def timed(reps: range) -> float:
            tally = Tally(self.cells[0], len(self.levels), reps.start, len(reps))
            try:
                paths = draw.fill(buffer, reps)
            except Exception:  # the study has reported it
                return np.nan
            began = time.perf_counter()
            tally.estimate(paths, reps.start)
            return np.nan if tally.failure else (time.perf_counter() - began) / len(reps)

        timed(range(1))  # compiles
        count = int(np.clip(np.nan_to_num(SECONDS_EACH / timed(range(1))), 1, buffer.size // draw.size))
        return np.array([timed(range(i * count, (i + 1) * count)) for i in range(TIMINGS)])


@dataclass(frozen=True)
class FloorTask(CellTask):
    def __call__(self) -> float:
        """The seconds that NumPy takes to draw a normal: a unit of cost that carries over to other machines."""
        rng = np.random.default_rng(0)
        return min(timeit.repeat(lambda: rng.standard_normal(20_000), number=5, repeat=20)) / 100_000
