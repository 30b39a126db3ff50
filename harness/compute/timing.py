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
TIMINGS = 5
SECONDS_EACH = 0.004


@dataclass(frozen=True)
class TimingTask(CellTask):
    seed: int

    def __call__(self) -> Array:
        """Return the seconds for one replication of the only cell, in each of a few timings. One that raised is NaN."""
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
        first = timed(range(1))
        wanted = 1 if np.isnan(first) else int(SECONDS_EACH / first)
        count = min(max(wanted, 1), buffer.size // draw.size)
        return np.array([timed(range(i * count, (i + 1) * count)) for i in range(TIMINGS)])


@dataclass(frozen=True)
class FloorTask(CellTask):
    def __call__(self) -> float:
        """Return the seconds that NumPy takes to draw a normal. That unit of cost carries over to other machines."""
        rng = np.random.default_rng(0)
        return min(timeit.repeat(lambda: rng.standard_normal(20_000), number=5, repeat=20)) / 100_000
