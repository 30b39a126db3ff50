"""Compute stored replications again, and see in which cells they come out otherwise."""

import dataclasses
import itertools
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sigmalab.conf.common.component import is_plugin
from sigmalab.estimators import Stopping
from sigmalab.estimators.result import Flag
from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.draws import LONG_BUDGET
from sigmalab.harness.compute.records import Failure, Records, Replicated
from sigmalab.harness.provenance.agreement import same_points, same_records
from sigmalab.harness.running.pool import START_SECONDS, Pool
from sigmalab.harness.study.study import Cell, Key

#: What may be spent beyond the one replication of each cell that is always computed.
SPARE_SECONDS = 0.4
#: The most times that a replication is repeated, to see whether a method gives the same answer twice.
REPEATS = 20
#: A full check goes in pieces of this many replications, so that it can stop early.
PIECE = 128
#: Workers get this many pieces each at a time, which keeps them busy and still lets the check stop soon.
PIECES_A_WORKER = 8


def has_plugin(cell: Cell) -> bool:
    return is_plugin(cell.process) or is_plugin(cell.estimator)


class _Pick(NamedTuple):
    #: Of the replications offered for one reason, that with the lowest rank is kept.
    rank: float
    rep: int
    records: Records


class Picks:
    """A few telling replications of each cell, picked as the stored work goes by."""

    #: These are used as time allows. An edit to a rare branch of a plug-in is likeliest to show in its extremes.
    SPARE_REASONS = ("first", "lowest", "highest")

    def __init__(self) -> None:
        self._best: dict[str, dict[Key, _Pick]] = defaultdict(dict)

    def offer(self, cell: Cell, start: int, records: Records) -> None:
        """Keep any of these replications that tell more than those picked so far."""

        def consider(reason: str, index: int, rank: float) -> None:
            best = self._best[reason].get(cell.key)
            if best is None or rank < best.rank:
                self._best[reason][cell.key] = _Pick(rank, start + index, Records(records.table[:, [index]]))

        last = len(records) - 1
        consider("last", last, rank=-(start + last))
        consider("first", 0, rank=start)
        if (errors := np.flatnonzero(records.flags == Flag.ERROR)).size:
            consider("error", int(errors[0]), rank=start + errors[0])
        if has_plugin(cell) and not np.isnan(records.sigma2).all():
            consider("lowest", int(np.nanargmin(records.sigma2)), rank=np.nanmin(records.sigma2))
            consider("highest", int(np.nanargmax(records.sigma2)), rank=-np.nanmax(records.sigma2))

    def of(self, reason: str) -> list[Replicated]:
        """Return the replications picked for one reason, grouped so that cells share their paths."""
        groups: dict[tuple[str, int], dict[Key, Records]] = defaultdict(dict)
        for key, pick in self._best[reason].items():
            groups[key.process, pick.rep][key] = pick.records
        return [Replicated(rep, cells) for (_, rep), cells in groups.items()]


@dataclasses.dataclass
class Differences:
    """What has been found by comparing stored replications with the same ones now."""

    checked: set[Key] = dataclasses.field(default_factory=set)
    #: For each cell that differs, a replication in which it does, as it now comes out.
    cells: dict[Key, Replicated] = dataclasses.field(default_factory=dict)
    #: Those in which the point estimate has moved too.
    moved: set[Key] = dataclasses.field(default_factory=set)

    def compare(self, old: Replicated, new: Replicated, cells: dict[Key, Cell]) -> None:
        for key, records in new.cells.items():
            self.checked.add(key)
            before = old.cells[key][: new.count]
            if np.array_equal(before.table, records.table, equal_nan=True):
                continue
            # A rule's stored conditional coverage may rest on all of a long budget. It estimates the same chance.
            on_its_budget = isinstance(cells[key].estimator, Stopping) and key.n >= LONG_BUDGET
            same = same_records(before, records, conditional=not on_its_budget)
            if (differing := np.flatnonzero(~same)).size:
                at = int(differing[0])
                self.cells.setdefault(key, Replicated(new.start + at, {key: records[at : at + 1]}))
                if not same_points(before, records).all():
                    self.moved.add(key)


class Prober:
    """Computes stored replications of these cells again."""

    def __init__(self, cells: dict[Key, Cell], levels: tuple[float, ...], seed: int, pool: Pool) -> None:
        self.cells = cells
        self.levels = levels
        self.seed = seed
        self.pool = pool
        #: The first exception among the replications that were computed, for each cell that had one.
        self.failures: dict[Key, Failure] = {}

    def _run(self, stored: list[Replicated], here: bool) -> Iterator[tuple[Replicated, Replicated]]:
        """Yield pairs of stored replications and the same ones now."""
        while stored:
            blocks = [
                Block([self.cells[key] for key in old.cells], self.levels, self.seed, old.start, old.start + old.count)
                for old in stored
            ]
            pairs = list(zip(stored, self.pool.run(blocks, here, ordered=True), strict=True))
            for _, new in pairs:
                if new.failure:
                    self.failures[new.failure.key] = min(new.failure, self.failures.get(new.failure.key, new.failure))
            yield from pairs
            stored = [old.part(new.count, old.count) for old, new in pairs if new.count < old.count]

    def _few(self, stored: list[Replicated]) -> Iterator[tuple[Replicated, Replicated]]:
        longest = max((key.n for old in stored for key in old.cells), default=0)
        return self._run(stored, self.pool.suits_here(longest))

    def sample(self, picks: Picks, found: Differences) -> None:
        """Compare a replication of every cell, and more of those that are cheap."""
        cost: dict[Key, float] = {}
        errors = [Replicated(old.start, {key: cell}) for old in picks.of("error") for key, cell in old.cells.items()]
        for old, new in self._few([*errors, *picks.of("last")]):
            found.compare(old, new, self.cells)
            cost |= dict.fromkeys(new.cells, new.seconds / len(new.cells))
        deadline = time.monotonic() + SPARE_SECONDS
        for old in itertools.chain.from_iterable(map(picks.of, Picks.SPARE_REASONS)):
            if time.monotonic() + sum(cost[key] for key in old.cells) < deadline:
                for pair in self._few([old]):
                    found.compare(*pair, self.cells)

    def everything(self, stored: Iterable[Replicated], found: Differences) -> None:
        """Compare all these replications, but no more of a cell once it has differed."""

        def open_pieces() -> Iterator[Replicated]:
            for old in stored:
                for skip in range(0, old.count, PIECE):
                    piece = old.part(skip, PIECE)
                    if cells := {key: records for key, records in piece.cells.items() if key not in found.cells}:
                        yield Replicated(piece.start, cells)

        pieces = open_pieces()
        began = time.monotonic()
        longest = max(key.n for key in self.cells)
        while True:
            here = time.monotonic() - began < START_SECONDS and self.pool.suits_here(longest)
            batch = list(itertools.islice(pieces, 1 if here else PIECES_A_WORKER * self.pool.workers))
            if not batch:
                return
            for old, new in self._run(batch, here):
                found.compare(old, new, self.cells)

    def unrepeatable(self, found: Differences) -> Differences:
        """Return how the cells with plug-ins that differ from what is stored also differ from themselves."""
        again = Differences()
        groups: dict[tuple[str, int], dict[Key, Records]] = defaultdict(dict)
        for key, now in found.cells.items():
            if has_plugin(self.cells[key]):
                groups[key.process, now.start] |= now.cells
        deadline = time.monotonic() + SPARE_SECONDS
        for _ in range(REPEATS):
            for pair in self._few([Replicated(rep, cells) for (_, rep), cells in groups.items()]):
                again.compare(*pair, self.cells)
            if time.monotonic() > deadline or again.checked == again.cells.keys():
                break
        again.checked |= found.checked
        return again

    def steadily_differing(self, stored: Replicated) -> list[Key]:
        """Return the cells that come out otherwise, and the same way each time."""
        found = Differences()
        for pair in self._few([stored] if stored.cells else []):
            found.compare(*pair, self.cells)
        return sorted(found.cells.keys() - self.unrepeatable(found).cells.keys())
