"""What a task hands back. The engine, the checkpoints and the replication file all speak in these types."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.study.study import Key

#: What is kept of a replication, in the order of the stored rows: these, and then the others once for each level.
FIELDS = ("point", "sigma2", "df", "sample_size", "batch_size_used", "warmup_cut", "flags", "extra_draws")
#: The row of what a sequential procedure drew besides its sample and its cut. Released formats lack it, and it is 0
#: for all that they can hold. So checksums, checkpoints and fingerprints leave it out wherever it says nothing.
EXTRA_ROW = FIELDS.index("extra_draws")
LEVEL_FIELDS = ("low", "high", "coverage_conditional")
#: Last, for vector output alone: ‖Σ̂ − Σ‖²/p and ‖mean − μ‖²/p.
VECTOR_FIELDS = ("sigma2_error", "point_error")


class Row(NamedTuple):
    field: str
    #: The index of the level, for a field that has one.
    level: int | None


def rows(levels: int, vector: bool = False) -> list[Row]:
    by_level = [Row(name, k) for k in range(levels) for name in LEVEL_FIELDS]
    of_vectors = [Row(name, None) for name in VECTOR_FIELDS] if vector else []
    return [*(Row(name, None) for name in FIELDS), *by_level, *of_vectors]


def width(levels: int, vector: bool = False) -> int:
    return len(rows(levels, vector))


def says_something(extra_draws: Array) -> bool:
    return bool(np.nan_to_num(extra_draws).any())


def packed(tables: Array) -> Array:
    """Return tables, whose last axes are row and replication, without the row of extra draws if that says nothing."""
    return tables if says_something(tables[..., EXTRA_ROW, :]) else np.delete(tables, EXTRA_ROW, axis=-2)


def unpacked(tables: Array, levels: int) -> Array:
    """Return packed tables with all their rows."""
    if tables.shape[-2] in (width(levels), width(levels, vector=True)):
        return tables
    return np.insert(tables, EXTRA_ROW, 0, axis=-2)


class Records:
    """Consecutive replications of one cell, as `table[row, rep]`. Each field is a view of it, as in `low[level, rep]`.

    A replication is these few numbers whatever the shape of its path, so nothing downstream sees that shape.
    """

    def __init__(self, table: Array) -> None:
        self.table = table
        self.point, self.sigma2, self.df, self.sample_size = table[:4]
        self.batch_size_used, self.warmup_cut, self.flags, self.extra_draws = table[4 : len(FIELDS)]
        step = len(LEVEL_FIELDS)
        end = len(table) - (len(table) - len(FIELDS)) % step  # the vector fields are fewer than a level's
        by_level, self.errors = table[len(FIELDS) : end], table[end:]
        self.low, self.high, self.coverage_conditional = by_level[0::step], by_level[1::step], by_level[2::step]

    @classmethod
    def blank(cls, levels: int, reps: int, vector: bool = False) -> Self:
        return cls(np.full((width(levels, vector), reps), np.nan))

    def __len__(self) -> int:
        return self.table.shape[1]

    def __getitem__(self, reps: slice) -> Self:
        return type(self)(self.table[:, reps])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.table,)  # pickled views would be copies


class Failure(NamedTuple):
    """An exception in a replication. Failures sort by where they happened, so the first is the same in every run."""

    rep: int
    key: Key
    traceback: str

    @classmethod
    def parse(cls, stored: list[Any]) -> Self | None:
        """Return the failure that a JSON form stands for. An empty one stands for none."""
        return cls(stored[0], Key(*stored[1]), stored[2]) if stored else None


def first(*failures: Failure | None) -> Failure | None:
    return min(filter(None, failures), default=None)


@dataclass(frozen=True)
class Replicated:
    """The same stretch of replications, from `start`, of some cells of one process."""

    start: int
    cells: dict[Key, Records]
    failure: Failure | None = None
    #: What they took to compute; 0 if they were read.
    seconds: float = 0.0

    @property
    def count(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def part(self, skip: int, count: int) -> "Replicated":
        return Replicated(self.start + skip, {key: cell[skip : skip + count] for key, cell in self.cells.items()})


#: A cell's exact measures by name, each with a value for every level.
Theory = dict[str, Array]


@dataclass(frozen=True)
class Solved:
    cells: dict[Key, Theory]


Outcome = Replicated | Solved


def without(outcome: Outcome, keys: Collection[Key]) -> Outcome:
    if isinstance(outcome, Solved):
        return Solved({key: theory for key, theory in outcome.cells.items() if key not in keys})
    failure = None if outcome.failure and outcome.failure.key in keys else outcome.failure
    return Replicated(outcome.start, {key: cell for key, cell in outcome.cells.items() if key not in keys}, failure)
