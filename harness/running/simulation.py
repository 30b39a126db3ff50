"""Bring every replication of a study into one file: from earlier runs where they have it, and else by computing."""

import contextlib
import functools
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sigmalab.conf.common.component import plugins_in
from sigmalab.harness.compute.exact import ExactTask, has_theory
from sigmalab.harness.compute.records import Failure, Outcome, Replicated, Solved, Theory, first
from sigmalab.harness.running.pool import START_SECONDS, Pool, Task
from sigmalab.harness.running.probes import Prober
from sigmalab.harness.running.progress import progress
from sigmalab.harness.running.schedule import Schedule
from sigmalab.harness.store.replication_file import ReplicationFile
from sigmalab.harness.study.study import Key, Study


def _observations(outcome: Replicated) -> int:
    return outcome.count * sum(key.n for key in outcome.cells)


class Simulation:
    """Fills a file with a study's replications, and gathers its exact values. `keep` sees each new outcome first."""

    def __init__(self, study: Study, file: ReplicationFile, pool: Pool, keep: Callable[[Outcome], None]) -> None:
        self.study = study
        self.file = file
        self.pool = pool
        self.keep = keep
        self.schedule = Schedule(study, file.reps)
        self.theory: dict[Key, Theory] = {}
        self.failure: Failure | None = None
        #: The plug-ins that are yet to be seen giving the same answers in a local worker as here.
        self._unproven = {plugin for method in study.methods for plugin in plugins_in(method) if pool.local}

    def complete(self, finished: Iterable[Outcome], shown: bool) -> None:
        """Take in the finished work, and compute the rest. With `shown`, report the progress."""
        for outcome in finished:
            self._take(outcome)
        for cell in self.study.cells:
            if not cell.levels:
                self.file.blank(cell.place)
        self._replicate(shown)
        if self.study.exact:
            self._solve(shown)

    def _take(self, outcome: Outcome) -> None:
        if isinstance(outcome, Solved):
            self.theory |= outcome.cells
            return
        if not outcome.cells:
            return
        self.failure = first(self.failure, outcome.failure)
        for key, records in outcome.cells.items():
            if key in self.schedule.cells:
                self.file.write(self.schedule.cells[key].place, outcome.start, records)
        self.schedule.record(outcome)

    def _run(self, tasks: Sequence[Task], small: bool, done: Callable[[Any], None]) -> None:
        """Run tasks; or if they look small, as many as fit in the time that workers would take to start."""
        here = small and self.pool.optional and self.pool.suits_here(max(self.study.n))
        began = time.monotonic()
        with contextlib.closing(self.pool.run(tasks, here)) as outcomes:
            for outcome in outcomes:
                if not here and self.pool.workers > 1 and not self._as_here(outcome):
                    self.pool.dismiss()
                    break
                self.keep(outcome)
                self._take(outcome)
                done(outcome)
                if here and time.monotonic() - began > START_SECONDS:
                    break

    def _as_here(self, outcome: Outcome) -> bool:
        """Return whether a worker's plug-ins are those that this process has. A worker imports their modules anew."""
        if not self._unproven or not isinstance(outcome, Replicated):
            return True
        probe = {}
        for key in sorted(outcome.cells, key=lambda key: key.n):
            cell = self.schedule.cells[key]
            if unproven := {*plugins_in(cell.process), *plugins_in(cell.estimator)} & self._unproven:
                probe[key] = outcome.cells[key][:1]
                self._unproven -= unproven
        prober = Prober(self.schedule.cells, self.study.level, self.study.seed, self.pool)
        if differing := prober.steadily_differing(Replicated(outcome.start, probe)):
            warnings.warn(
                f"{differing[0].estimator} on {differing[0].process} gives other answers in a worker than here, so no "
                "workers are used. If a module that it imports has been edited, reload that or restart Python.",
                stacklevel=2,
            )
        return not differing

    def _replicate(self, shown: bool) -> None:
        missing = self.schedule.missing()
        total = sum(block.count * sum(cell.n for cell in block.cells) for block in missing)
        small = True
        with progress(self.study.name, total, shown) as advance:
            while blocks := self.schedule.next_round(self.pool.workers):
                # What is left is judged again each round, by what the work so far has taken.
                small = small and sum(map(self.schedule.seconds, self.schedule.missing())) < START_SECONDS
                self._run(blocks, small, lambda outcome: advance(_observations(outcome)))

    def _solve(self, shown: bool) -> None:
        # In this order, neighbours share their autocovariances.
        cells = sorted(filter(has_theory, self.schedule.cells.values()), key=lambda cell: (cell.key.process, cell.n))
        task = functools.partial(ExactTask, levels=self.study.level, any_n=self.study.exact_at_any_n)
        small = True
        with progress("exact values", sum(cell.key not in self.theory for cell in cells), shown) as advance:
            while tasks := [task([cell]) for cell in cells if cell.key not in self.theory]:
                self._run(tasks, small, lambda _: advance(1))
                small = False
