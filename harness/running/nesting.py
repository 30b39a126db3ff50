"""Hold a user's process to its word that it is nested, and say where that word would save a study's time."""

import contextlib
import itertools
import warnings
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.common.component import is_plugin
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.harness.compute.blocks import CellTask
from sigmalab.harness.compute.draws import can_be_lengthened, is_on_demand, require_nested
from sigmalab.harness.compute.records import Replicated
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.study.streams import sample_path
from sigmalab.harness.study.study import Study

#: So many replications are compared, at these lengths and at those of the study that are drawn in full.
_CHECKED_REPS, _CHECKED_LENGTHS = 3, (10, 100, 1024)
#: A budget is wasted if less than this share of it is read, in a study that takes more than so many seconds.
_LITTLE_READ, LONG_SECONDS = 0.1, 10


@dataclass(frozen=True)
class _NestingTask(CellTask):
    seed: int
    lengths: list[int]

    def __call__(self) -> None:
        process = self.cells[0].process
        for rep in range(_CHECKED_REPS):
            paths = []
            for length in self.lengths:
                with contextlib.suppress(Exception):  # it need not work at every n, and the study reports its errors
                    paths.append(sample_path(process, length, seed=self.seed, rep=rep))
            for short, long in itertools.pairwise(paths):
                require_nested(process, short, long)


def refuse_false_nesting(study: Study, pool: Pool) -> None:
    for process in study.processes.values():
        cells = [cell for cell in study.cells if cell.process is process and cell.levels]
        if study.reps and cells and is_plugin(process) and can_be_lengthened(process):
            lengths = {min(length, max(study.n)) for length in _CHECKED_LENGTHS}
            lengths.update(cell.n for cell in cells if not is_on_demand(cell))
            task = _NestingTask(cells[:1], study.level, study.seed, sorted(lengths))
            list(pool.run([task], pool.suits_here(max(lengths))))


def warn_of_unread_budget(study: Study, block: Replicated) -> None:
    """Name the option, if the first block of a process shows that most of a long study would draw what nobody reads."""
    if block.start or block.seconds * study.reps <= LONG_SECONDS * block.count:
        return
    cells = [cell for cell in study.cells if cell.key in block.cells]
    process, budget = cells[0].process, max(cell.n for cell in cells)
    if is_plugin(process) and not can_be_lengthened(process):
        read = max(np.nan_to_num(each.sample_size + each.warmup_cut).mean() for each in block.cells.values())
        if 0 < read < _LITTLE_READ * budget and all(isinstance(cell.estimator, Procedure) for cell in cells):
            warnings.warn(
                f"{process.label} is drawn to the end of a budget of {budget:,}, and about {read:,.0f} are read. If a "
                "shorter path of it is the beginning of a longer one, declare nested=True. Or else lower n.",
                stacklevel=2,
            )
