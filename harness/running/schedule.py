"""Cut the replications that are still missing into blocks."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.records import Replicated, width
from sigmalab.harness.study.study import Cell, Key, Study

Span = tuple[int, int]
BLOCK_SECONDS = 1.0
#: Blocks go out in rounds. These bound what a block, and so a worker, and a round, and so the main process, holds.
BLOCK_BYTES, ROUND_BYTES = 6e6, 72e6
#: Each cell of a block is stored by itself, so one of many cells may be larger, up to this many replications.
WORTH_STORING = 2000


def _gaps(spans: list[Span], reps: int) -> Iterator[Span]:
    reached = 0
    for start, stop in [*sorted(spans), (reps, reps)]:
        if reached < min(start, reps):
            yield reached, min(start, reps)
        reached = max(reached, stop)


def _guess(cells: list[Cell]) -> float:
    """Rough seconds for one replication, until some have been timed."""
    if cells[0].process.observation_shape:
        return sum(1e-4 + 1e-8 * cell.n * cell.process.observation_shape[0] for cell in cells)
    return 1e-6 + 5e-9 * max(cell.n for cell in cells) + sum(5e-7 + 1e-9 * cell.n for cell in cells)


class Schedule:
    """Which of the first `reps` replications of each cell are in hand."""

    def __init__(self, study: Study, reps: int) -> None:
        self.study, self.reps = study, reps
        self.cells = {cell.key: cell for cell in study.cells if cell.levels}
        self._spans: dict[Key, list[Span]] = {key: [] for key in self.cells}
        self._slowness: dict[str, float] = {}

    def record(self, outcome: Replicated) -> None:
        start, stop = outcome.start, outcome.start + outcome.count
        for key in outcome.cells:
            if key in self._spans:
                gaps = list(_gaps([*self._spans[key], (start, stop)], self.reps))
                self._spans[key] = list(_gaps(gaps, self.reps))  # the gaps between the gaps: the spans, merged
        if outcome.seconds:
            cells = [self.cells[key] for key in outcome.cells]
            self._slowness[cells[0].key.process] = outcome.seconds / (outcome.count * _guess(cells))

    def missing(self) -> list[Block]:
        """As few blocks as can be, so that cells share their paths."""
        groups: dict[tuple[str, Span], list[Cell]] = defaultdict(list)
        for key, spans in self._spans.items():
            for gap in _gaps(spans, self.reps):
                groups[key.process, gap].append(self.cells[key])
        return [Block(cells, self.study.level, self.study.seed, *gap) for (_, gap), cells in groups.items()]

    def seconds(self, block: Block) -> float:
        return block.count * _guess(block.cells) * self._slowness.get(block.cells[0].key.process, 1)

    def next_round(self, workers: int) -> list[Block]:
        missing = self.missing()
        seconds = min(max(sum(map(self.seconds, missing)) / (4 * workers), 0.05), BLOCK_SECONDS)

        def pieces(block: Block) -> Iterator[Block]:
            most_bytes = min(max(BLOCK_BYTES, _bytes(block) / block.count * WORTH_STORING), ROUND_BYTES / (2 * workers))
            parts = max(self.seconds(block) / (BLOCK_SECONDS if workers == 1 else seconds), _bytes(block) / most_bytes)
            size = math.ceil(block.count / math.ceil(parts))
            for start in range(block.start, block.stop, size):
                yield dataclasses.replace(block, start=start, stop=min(start + size, block.stop))

        chosen, held = [], 0
        for block in itertools.islice(itertools.chain.from_iterable(map(pieces, missing)), 64 * workers):
            chosen.append(block)
            if (held := held + _bytes(block)) > ROUND_BYTES:
                break
        return chosen


def _bytes(block: Block) -> int:
    return 8 * len(block.cells) * width(len(block.levels)) * block.count
