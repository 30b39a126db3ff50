"""The work of a study: a block of replications of one process, under all its estimators and sizes."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.common.component import Component
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.draws import Draw, DrawOnDemand, is_on_demand, plan
from sigmalab.harness.compute.records import Replicated, first
from sigmalab.harness.compute.tally import Tally
from sigmalab.harness.study.study import Cell, Key

#: Observations drawn at a time: enough to spread Python's overhead, and few enough to stay in the cache.
CHUNK = 2**18
#: A block hands in what it has after this long, so that a kill loses little however slow a plug-in is.
DEADLINE = 8.0


@dataclass(frozen=True)
class CellTask:
    cells: list[Cell]
    levels: tuple[float, ...]

    @property
    def methods(self) -> list[Component]:
        return [method for cell in self.cells for method in (cell.process, cell.estimator)]


def _chunks(reps: range, most: int) -> Iterator[range]:
    """Yield stretches that grow from one replication to `most`, or to a second's worth, until the deadline."""
    deadline, size = time.monotonic() + DEADLINE, 1
    while reps:
        chunk, began = reps[: min(size, most)], time.monotonic()
        yield chunk
        if (now := time.monotonic()) >= deadline:
            return
        per_second = int(len(chunk) / (now - began + 1e-9))
        reps, size = reps[len(chunk) :], max(min(16 * len(chunk), per_second), 1)


@dataclass(frozen=True)
class Block(CellTask):
    seed: int
    start: int
    stop: int

    @property
    def count(self) -> int:
        return self.stop - self.start

    def __call__(self) -> Replicated:
        # Once it has freed this much at a time, glibc reuses our arrays' memory and stops faulting in fresh pages.
        np.empty(8 * CHUNK)
        began = time.monotonic()
        draws = plan([cell for cell in self.cells if not is_on_demand(cell)], self.seed)
        on_demand = [DrawOnDemand(cell, self.seed) for cell in self.cells if is_on_demand(cell)]
        tallies = {cell.key: Tally(cell, len(self.levels), self.start, self.count) for cell in self.cells}
        longest = max([draw.size for draw in draws] + [each.size for each in on_demand])
        most = min(max(CHUNK // longest, 1), self.count)
        buffer, done = np.empty(most * longest), 0
        for reps in _chunks(range(self.start, self.stop), most):
            for draw in draws:
                self._replicate(draw, reps, buffer, tallies)
            for each in on_demand:
                tallies[each.cell.key].estimate(each.runs(reps), reps.start)
            done += len(reps)
        records = {key: tally.finish(done) for key, tally in tallies.items()}
        failure = first(*(tally.failure for tally in tallies.values()))
        return Replicated(self.start, records, failure, time.monotonic() - began)

    def _replicate(self, draw: Draw, reps: range, buffer: Array, tallies: dict[Key, Tally]) -> None:
        try:
            paths = draw.fill(buffer, reps)
        except Exception as error:
            if len(reps) == 1:
                for cell in draw.cells:
                    tallies[cell.key].fail(reps.start, error)
            else:  # find out which replications it was
                for rep in reps:
                    self._replicate(draw, range(rep, rep + 1), buffer, tallies)
            return
        for n, cells in draw.readers.items():
            prefix = paths.prefix(n)
            for cell in cells:
                tallies[cell.key].estimate(prefix, reps.start)
