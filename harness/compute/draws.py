"""Which paths a block of cells needs, and drawing them. Only this module and the paths know how a path is laid out."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from sigmalab.estimators.paths import Array, Paths
from sigmalab.harness.study.streams import draw, estimator_streams, streams
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process


@dataclass(frozen=True)
class Draw:
    """One path for each replication: `runs` independent runs end to end, with `length` observations in all."""

    process: Process
    seed: int
    runs: int
    length: int
    #: The cells that read the path, by the length of the prefix that they read.
    readers: dict[int, list[Cell]]

    @cached_property
    def stream(self) -> Callable[[int], Generator]:
        return streams(self.seed, self.process)

    @cached_property
    def cells(self) -> list[Cell]:
        return [cell for cells in self.readers.values() for cell in cells]

    @property
    def size(self) -> int:
        """How many values one path has."""
        return self.length * math.prod(self.process.observation_shape)

    def fill(self, buffer: Array, reps: range) -> Paths:
        """Return the paths of these replications, held in `buffer`."""
        x = buffer[: len(reps) * self.size].reshape(len(reps), self.length, *self.process.observation_shape)
        draw(self.process, x, self.seed, reps, self.runs)
        drawing = any(cell.estimator.uses_streams for cell in self.cells)
        others = estimator_streams(self.seed, self.process, reps) if drawing else ()
        if self.process.observation_shape:
            return Paths(x[:, None], streams=others)
        marks = None
        if self.runs == 1 and self.process.regenerative and any(cell.estimator.uses_cycles for cell in self.cells):
            marks = np.array([self.process.regenerations(x[i], self.stream(rep)) for i, rep in enumerate(reps)])
        return Paths(x, marks=marks, streams=others)


def plan(cells: Sequence[Cell], seed: int) -> list[Draw]:
    """Return as few draws as serve these cells of one process. If its paths nest, the longest run serves every n."""
    process = cells[0].process
    longest = max((cell.n for cell in cells if cell.estimator.independent_runs == 1), default=0)
    readers: dict[tuple[int, int], dict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        runs = cell.estimator.independent_runs
        n = cell.n - cell.n % runs
        length = longest if runs == 1 and process.nested else n
        readers[runs, length][n].append(cell)
    return [Draw(process, seed, runs, length, dict(by_prefix)) for (runs, length), by_prefix in readers.items()]
