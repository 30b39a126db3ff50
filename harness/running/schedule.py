"""Cut the replications that are still missing into blocks."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.draws import is_on_demand
from sigmalab.harness.compute.records import Replicated
from sigmalab.harness.store.replication_file import size_on_disk
from sigmalab.harness.study.study import Cell, Key, Study

Span = tuple[int, int]
#: A block should take no longer than the first, so that a kill loses little. Below the second it is not worth sending.
BLOCK_SECONDS, LEAST_BLOCK_SECONDS = 1.0, 0.05
#: Each worker gets at least this many blocks, so that all finish together; and at most this many in a round.
LEAST_BLOCKS, MOST_BLOCKS = 4, 64
#: Blocks go out in rounds. These bound what a block, and so a worker, and a round, and so the main process, holds.
BLOCK_BYTES, ROUND_BYTES = 6e6, 72e6
#: Each cell of a block is stored by itself, so one of many cells may be larger, up to this many replications.
WORTH_STORING = 2000
#: Rough costs in seconds, each of a call and of a value in it: a draw, an estimate, and both for a vector.
_DRAW, _ESTIMATE, _VECTOR = (1e-6, 5e-9), (5e-7, 1e-9), (1e-4, 1e-8)
#: A sequential procedure is guessed to cost what a run of this length does, however large its budget.
_USUAL_STOP = 100_000


def _gaps(spans: list[Span], reps: int) -> Iterator[Span]:
    """Yield the stretches of the first `reps` replications that lie in none of the spans."""
    reached = 0
    for start, stop in [*sorted(spans), (reps, reps)]:
        if reached < min(start, reps):
            yield reached, min(start, reps)
        reached = max(reached, stop)


def _cost(rates: tuple[float, float], values: int) -> float:
    per_call, per_value = rates
    return per_call + per_value * values


def _guess(cells: list[Cell]) -> float:
    """Return rough seconds for one replication of some cells of one process, to go by until some have been timed."""
    if shape := cells[0].process.observation_shape:
        return sum(_cost(_VECTOR, cell.n * math.prod(shape)) for cell in cells)
    lengths = [min(cell.n, _USUAL_STOP) if is_on_demand(cell) else cell.n for cell in cells]
    return _cost(_DRAW, max(lengths)) + sum(_cost(_ESTIMATE, length) for length in lengths)


class Schedule:
    """Which of the first `reps` replications of each cell are in hand."""

    def __init__(self, study: Study, reps: int) -> None:
        self.study = study
        self.reps = reps
        self.cells = {cell.key: cell for cell in study.cells if cell.levels}
        self._spans: dict[Key, list[Span]] = {key: [] for key in self.cells}
        #: How many times longer than the guess each process has taken.
        self._slowness: dict[str, float] = {}

    def record(self, outcome: Replicated) -> None:
        span = outcome.start, outcome.start + outcome.count
        for key in outcome.cells:
            if key in self._spans:
                gaps = list(_gaps([*self._spans[key], span], self.reps))
                self._spans[key] = list(_gaps(gaps, self.reps))  # the gaps between the gaps: the spans, merged
        if outcome.seconds:
            cells = [self.cells[key] for key in outcome.cells]
            self._slowness[cells[0].key.process] = outcome.seconds / (outcome.count * _guess(cells))

    def missing(self) -> list[Block]:
        """Return what is missing in as few blocks as can be, so that cells share their paths."""
        groups: dict[tuple[str, Span], list[Cell]] = defaultdict(list)
        for key, spans in self._spans.items():
            for gap in _gaps(spans, self.reps):
                groups[key.process, gap].append(self.cells[key])
        return [Block(cells, self.study.level, self.study.seed, *gap) for (_, gap), cells in groups.items()]

    def seconds(self, block: Block) -> float:
        return block.count * _guess(block.cells) * self._slowness.get(block.cells[0].key.process, 1)

    def next_round(self, workers: int) -> list[Block]:
        """Return the blocks to hand out next. There are none when all is in hand."""
        missing = self.missing()
        seconds_each = BLOCK_SECONDS
        if workers > 1:
            even_share = sum(map(self.seconds, missing)) / (LEAST_BLOCKS * workers)
            seconds_each = min(max(even_share, LEAST_BLOCK_SECONDS), BLOCK_SECONDS)
        pieces = (piece for block in missing for piece in self._pieces(block, seconds_each, workers))
        chosen = []
        held_bytes = 0
        for block in itertools.islice(pieces, MOST_BLOCKS * workers):
            chosen.append(block)
            held_bytes += _bytes(block)
            if held_bytes > ROUND_BYTES:
                break
        return chosen

    def _pieces(self, block: Block, seconds_each: float, workers: int) -> Iterator[Block]:
        """Cut a block into equal pieces that are within the limits of time and memory."""
        most_bytes = max(BLOCK_BYTES, _bytes(block) / block.count * WORTH_STORING)
        most_bytes = min(most_bytes, ROUND_BYTES / (2 * workers))  # a round has two for each worker at least
        count = math.ceil(max(self.seconds(block) / seconds_each, _bytes(block) / most_bytes))
        size = math.ceil(block.count / count)
        for start in range(block.start, block.stop, size):
            yield dataclasses.replace(block, start=start, stop=min(start + size, block.stop))


def _bytes(block: Block) -> int:
    return size_on_disk((len(block.cells),), len(block.levels), block.count)
