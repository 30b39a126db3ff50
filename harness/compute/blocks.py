"""The work of a study: a block of replications of one process, under all its estimators and sizes."""

import functools
import time
import traceback
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr

from sigmalab.conf.component import Component
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.result import Flag, standard_error, t_interval
from sigmalab.harness.study.streams import draw, streams
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process
from sigmalab.processes.gaussian import gls_weights

#: What is kept of each replication: these fields, then the others once for each level.
FIELDS = ("point", "sigma2", "df", "sample_size", "batch_size_used", "warmup_cut", "flags")
LEVEL_FIELDS = ("low", "high", "coverage_conditional")
POINT, SIGMA2, DF, SAMPLE_SIZE, BATCH_SIZE, WARMUP, FLAGS = range(len(FIELDS))

#: Observations drawn at a time: enough to spread Python's overhead, and few enough to stay in the cache.
CHUNK = 2**18
#: A block hands in what it has after this long, so that a kill loses little however slow a plug-in is.
DEADLINE = 8.0

_gls = functools.lru_cache(maxsize=16)(gls_weights)


def width(levels: int) -> int:
    return len(FIELDS) + len(LEVEL_FIELDS) * levels


def has_conditional(cell: Cell) -> bool:
    """Whether the interval, less the GLS mean, is independent of that mean."""
    return cell.process.stationary and cell.process.arma_form is not None and cell.estimator.shifts


@dataclass
class Outcome:
    """Finished work: `values[cell, field, rep − start]` of a block, or `values[cell, measure, level]` from theory."""

    kind: str
    keys: list[tuple[str, str, int]]
    values: Array
    start: int = 0
    seconds: float = 0.0
    #: The first exception: its replication, its cell's key and its traceback.
    error: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class CellTask:
    cells: list[Cell]
    levels: tuple[float, ...]

    @property
    def methods(self) -> list[Component]:
        return [method for cell in self.cells for method in (cell.process, cell.estimator)]


@dataclass(frozen=True)
class Block(CellTask):
    seed: int
    start: int
    stop: int

    def __call__(self) -> Outcome:
        began = time.monotonic()
        work = _Work(self)
        done, rows, count = 0, 1, self.stop - self.start
        while done < count and (not done or time.monotonic() < began + DEADLINE):
            before, rows = time.monotonic(), min(rows, count - done, work.most_rows)
            work.simulate(done, rows)
            done += rows
            rows = max(min(16 * rows, int(rows / (time.monotonic() - before + 1e-9))), 1)  # at most a second's worth
        values = work.finish(done)
        keys = [cell.key for cell in self.cells]
        return Outcome("replications", keys, values, self.start, time.monotonic() - began, work.error)


class _Work:
    def __init__(self, block: Block) -> None:
        self.block, self.cells = block, block.cells
        self.process: Process = block.cells[0].process
        self.stream = streams(block.seed, self.process)
        count = block.stop - block.start
        self.values = np.full((len(self.cells), width(len(block.levels)), count), np.nan)
        self.by_level = self.values[:, len(FIELDS) :].reshape(
            len(self.cells), len(block.levels), len(LEVEL_FIELDS), count
        )
        #: Where the estimator gave the interval. The other, plain t intervals are formed together at the end.
        self.given = np.zeros((len(self.cells), count), bool)
        self.error: list[Any] = []

        # One draw, keyed by its runs and length, serves every n of a process whose paths nest.
        longest = max((cell.n for cell in self.cells if cell.estimator.independent_runs == 1), default=0)
        self.draws: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, cell in enumerate(self.cells):
            runs = cell.estimator.independent_runs
            n = cell.n - cell.n % runs
            self.draws[runs, longest if runs == 1 and self.process.nested else n][n].append(index)
        conditional = [has_conditional(cell) for cell in self.cells]
        self.gls_means = {
            (runs, n): np.full(count, np.nan)
            for (runs, _), sizes in self.draws.items()
            for n, members in sizes.items()
            if any(conditional[index] for index in members)
        }
        self.marked = self.process.regenerative and any(cell.estimator.uses_cycles for cell in self.cells)
        length = max(length for _, length in self.draws)
        self.most_rows = min(max(CHUNK // length, 1), count)
        self.buffer = np.empty(self.most_rows * length)

    def simulate(self, first: int, rows: int) -> None:
        for (runs, length), sizes in self.draws.items():
            x = self.buffer[: rows * length].reshape(rows, length)
            drawn = []
            for row in range(rows):
                try:
                    draw(self.process, x[row], self.stream(self.block.start + first + row), runs)
                    drawn.append(first + row)
                except Exception as error:
                    self._failed([index for members in sizes.values() for index in members], first + row, error)
            if len(drawn) == rows:
                self._estimate(x, first, runs, sizes)
            else:
                for at in drawn:
                    self._estimate(x[at - first][None], at, runs, sizes)

    def _estimate(self, x: Array, first: int, runs: int, sizes: dict[int, list[int]]) -> None:
        marks = None
        if self.marked and runs == 1:
            reps = enumerate(x, self.block.start + first)
            marks = np.array([self.process.regenerations(path, self.stream(rep)) for rep, path in reps])
        for n, members in sizes.items():
            paths = Paths(x[:, :n], marks=None if marks is None else marks[:, :n])
            if (runs, n) in self.gls_means:
                means = dot(paths.x.reshape(-1, n // runs), _gls(self.process, n // runs)[0])
                self.gls_means[runs, n][first : first + paths.rows] = means.reshape(-1, runs).sum(axis=1) / runs
            for index in members:
                self._fit(index, paths, first)

    def _fit(self, index: int, paths: Paths, first: int) -> None:
        at = slice(first, first + paths.rows)
        try:
            fit = self.cells[index].estimator.apply(paths)
            out = self.values[index, :, at]
            out[POINT], out[SIGMA2], out[DF], out[SAMPLE_SIZE] = fit.point, fit.sigma2, fit.df, fit.sample_size
            out[BATCH_SIZE], out[WARMUP], out[FLAGS] = fit.batch_size, fit.warmup, fit.flags
            if fit.bounds or fit.error is not None:
                self.given[index, at] = True
                for ends, level in zip(self.by_level[index], self.cells[index].levels, strict=False):
                    ends[0, at], ends[1, at] = fit.interval_or_nan(level)
        except Exception as error:
            if paths.rows == 1:
                self._failed([index], first, error)
                return
            for row in range(paths.rows):  # find out which replications it was
                self._fit(index, paths.row(row), first + row)

    def _failed(self, members: list[int], at: int, error: Exception) -> None:
        if isinstance(error, MemoryError):  # a fault of the machine, which must not enter the results
            raise error
        self.values[members, :, at] = np.nan
        self.values[members, FLAGS, at] = Flag.ERROR
        place = [self.block.start + at, list(min(self.cells[index].key for index in members))]
        if not self.error or place < self.error[:2]:
            frames = traceback.extract_tb(error.__traceback__)
            ours = next((i + 1 for i, frame in enumerate(frames) if frame.name in ("_one", "fill")), 0)
            lines = traceback.format_list(frames[ours:]) + traceback.format_exception_only(error)
            self.error = [*place, "".join(["Traceback (most recent call last):\n", *lines])]

    def finish(self, done: int) -> Array:
        """Form the intervals, and each one's chance of covering given the residuals."""
        for index, cell in enumerate(self.cells):
            out, plain = self.values[index, :, :done], ~self.given[index, :done]
            error = standard_error(out[SIGMA2], out[SAMPLE_SIZE])
            for (low, high, chance), level in zip(self.by_level[index, :, :, :done], cell.levels, strict=False):
                if plain.any():
                    low[plain], high[plain] = t_interval(out[POINT, plain], error[plain], out[DF, plain], level)
                low[~(low <= high)] = high[~(low <= high)] = np.nan
                if has_conditional(cell):
                    runs = cell.estimator.independent_runs
                    centre = self.gls_means[runs, cell.n - cell.n % runs][:done] + cell.estimator.target(self.process)
                    sd = _gls(self.process, cell.n // runs)[1] / np.sqrt(runs)
                    chance[:] = np.nan_to_num(ndtr((high - centre) / sd) - ndtr((low - centre) / sd))
        return self.values[:, :, :done]
