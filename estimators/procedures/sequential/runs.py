"""Replications that are drawn only as far as they are read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sigmalab.estimators.paths import Array, Paths

#: Gives the paths of some replications, with at least so many observations in each chain, and at most the budget.
Source = Callable[[list[int], int], Paths]
#: Looks at some runs, given their places in the block and a length. It returns which of them are to go on, and the
#: length at which to look at those next.
Look = Callable[["Runs", list[int], int], tuple[Array, int]]
#: Runs are looked at together while they have at most this many observations in all.
_MOST_TOGETHER = 2**18


@dataclass
class Runs:
    """A block of replications with a budget. `budget` and every length count the observations of one chain."""

    source: Source
    #: What the source calls these replications, in ascending order.
    numbers: list[int]
    budget: int
    chains: int = 1
    unit: float = 1.0
    #: What was last drawn, and which of its replications these are.
    _held: Paths | None = None
    _rows: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, paths: Paths) -> Self:
        """Return runs that are already drawn to their end."""
        every = list(range(paths.replications))
        return cls(lambda numbers, _: paths.part(numbers), every, paths.n, paths.chains, paths.unit, paths, every)

    @property
    def replications(self) -> int:
        return len(self.numbers)

    def part(self, rows: list[int]) -> Self:
        """Return some of the replications, in their order. They keep what has been drawn."""
        held_rows = [self._rows[row] for row in rows] if self._held else []
        return replace(self, numbers=[self.numbers[row] for row in rows], _rows=held_rows)

    def each(self) -> Iterator[Self]:
        return (self.part([row]) for row in range(self.replications))

    def _holding(self, length: int) -> Paths:
        if self._held is None or self._held.n < length:
            self._held, self._rows = self.source(self.numbers, length), list(range(self.replications))
        return self._held

    def first(self, length: int) -> Paths:
        """Return the first `length` observations of each chain."""
        held = self._holding(length)
        if self.replications == held.replications:
            return held.prefix(length)
        return held.part(self._rows, stop=length)

    def at_least(self, length: int) -> Paths:
        """Return all that has been drawn, once that is at least `length` observations of each chain."""
        held = self._holding(length)
        return held if self.replications == held.replications else held.part(self._rows)

    def read_on(self, length: int, look: Look) -> None:
        """Call `look` at this length, and then at each that it asks for, until no run goes on or the budget is read.

        Runs go on together for as long as they fit in the cache, as one look at many costs far less than many looks.
        """
        waiting = [(self, np.arange(self.replications), length)]
        while waiting:
            runs, places, length = waiting.pop()
            length = min(length, self.budget)
            if len(places) > 1 and len(places) * length * self.chains > _MOST_TOGETHER:
                for half in np.array_split(np.arange(len(places)), 2):
                    waiting.append((runs.part(half.tolist()), places[half], length))
                continue
            going_on, next_length = look(runs, places.tolist(), length)
            if length < self.budget and going_on.any():
                rest = runs if going_on.all() else runs.part(np.flatnonzero(going_on).tolist())
                waiting.append((rest, places[going_on], next_length))
