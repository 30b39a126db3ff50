"""Which paths a block of cells needs, and drawing them. Only this module and the paths know how a path is laid out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigmalab.conf.common.component import is_plugin
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.harness.errors import RefusalError
from sigmalab.harness.study.streams import chain_seed, draw, estimator_streams, seeding, streams
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process

#: A path that is drawn on demand starts with so many observations.
_FIRST_LENGTH = 2**10
#: Conditional coverage conditions on the whole of a budget below this, and else only on what a rule has read.
#: Stored results hold the former, so it stays where it costs little.
LONG_BUDGET = 100_000
#: Two paths are the same if they agree to this share of their largest value.
_ROUNDING = 1e-12


def has_conditional(cell: Cell) -> bool:
    """Return whether the interval, less the GLS mean, is independent of that mean."""
    process = cell.process
    is_steady_gaussian = process.has_steady_covariances and process.is_gaussian
    return is_steady_gaussian and not process.observation_shape and cell.estimator.shifts


def can_be_lengthened(process: Process) -> bool:
    """Return whether drawing a longer path is sure to repeat the shorter one. A user's class may never have said."""
    has_said = any("nested" in vars(each) for each in type(process).__mro__ if is_plugin(each))
    return process.nested and (has_said or not is_plugin(process))


def require_nested(process: Process, short: Array, long: Array) -> None:
    """Refuse a process if a short path of it is not the beginning of a long one, but for rounding."""
    if not np.allclose(short, long[: len(short)], rtol=0, atol=_ROUNDING * np.abs(short).max()):
        raise RefusalError(
            f"{process.label} says that it is nested, but its path of {len(short):,} is not the beginning of its path "
            f"of {len(long):,}. Draw from `rng` in an order that does not depend on n, or leave out nested=True."
        )


def is_on_demand(cell: Cell) -> bool:
    """Return whether a cell asks for its paths as it reads them, and does not share those that are drawn in full."""
    if not isinstance(cell.estimator, Procedure):
        return False
    if cell.estimator.independent_runs > 1:  # end to end, where a chain begins would depend on the budget
        return True
    return can_be_lengthened(cell.process) and (cell.n >= LONG_BUDGET or not has_conditional(cell))


def drawn_length(needed: int, budget: int) -> int:
    """Return the length at which a path is drawn on demand. It doubles, so all its draws cost twice the last."""
    return min(max(1 << (needed - 1).bit_length(), _FIRST_LENGTH), budget)


def _as_paths(x: Array, process: Process, seed: int, reps: Sequence[int], cells: Sequence[Cell]) -> Paths:
    """Return draws, by replication, chain and observation, with whatever else the cells' estimators read."""
    drawing = any(cell.estimator.uses_streams for cell in cells)
    others = estimator_streams(seed, process, reps) if drawing else ()
    if process.observation_shape:
        return Paths(x, streams=others)
    marks = None
    in_cycles = any(cell.estimator.uses_cycles and cell.estimator.independent_runs == 1 for cell in cells)
    if in_cycles and process.regenerative:
        stream = streams(seed, process)
        marks = np.array([process.regenerations(path[0], stream(rep)) for path, rep in zip(x, reps, strict=True)])
    return Paths(x[:, 0] if x.shape[1] == 1 else x[..., None], marks=marks, streams=others)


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
    def cells(self) -> list[Cell]:
        return [cell for cells in self.readers.values() for cell in cells]

    @cached_property
    def _seeding(self) -> bytes:
        return seeding(self.seed, self.process)

    @cached_property
    def size(self) -> int:
        """How many values one path has."""
        return self.length * math.prod(self.process.observation_shape)

    def fill(self, buffer: Array, reps: range) -> Paths:
        """Return the paths of these replications, held in `buffer`."""
        x = buffer[: len(reps) * self.size].reshape(len(reps), self.length, *self.process.observation_shape)
        draw(self.process, x, self._seeding, reps, self.runs)
        return _as_paths(x[:, None], self.process, self.seed, reps, self.cells)


@dataclass(frozen=True)
class DrawOnDemand:
    """The paths of one sequential procedure. Each is drawn again from its seed whenever it has to be longer."""

    cell: Cell
    seed: int

    @property
    def _budget(self) -> int:
        return self.cell.n // self.cell.estimator.independent_runs

    def _length(self, needed: int) -> int:
        return drawn_length(needed, self._budget) if can_be_lengthened(self.cell.process) else self._budget

    @property
    def size(self) -> int:
        """How many values one path has at first."""
        return self._length(1) * self.cell.estimator.independent_runs

    def runs(self, reps: range) -> Runs:
        process, chains = self.cell.process, self.cell.estimator.independent_runs
        earlier: dict[int, Array] = {}

        def source(chosen: list[int], needed: int) -> Paths:
            x = np.empty((chains, len(chosen), self._length(needed), *process.observation_shape))
            for chain in range(chains):
                of_chain = process.of_run(chain) if chains > 1 else process
                draw(of_chain, x[chain], seeding(chain_seed(self.seed, chain), of_chain), chosen, 1)
            if is_plugin(process):  # before the study, it could be checked only on short paths
                for rep, path in zip(chosen, x[0], strict=True):
                    require_nested(process, *sorted([earlier.get(rep, path), path], key=len))
                    earlier[rep] = path
            return _as_paths(x.swapaxes(0, 1), process, self.seed, chosen, [self.cell])

        return Runs(source, list(reps), self._budget, chains)


def plan(cells: Sequence[Cell], seed: int) -> list[Draw]:
    """Return as few draws as serve these cells of one process. If its paths nest, the longest run serves every n."""
    longest = max((cell.n for cell in cells if cell.estimator.independent_runs == 1), default=0)
    readers: dict[tuple[int, int], dict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        runs = cell.estimator.independent_runs
        n = cell.n - cell.n % runs
        length = longest if runs == 1 and cell.process.nested else n
        readers[runs, length][n].append(cell)
    return [
        Draw(cells[0].process, seed, runs, length, dict(by_prefix)) for (runs, length), by_prefix in readers.items()
    ]
