"""Whether a user's process gives independent replications. A built-in one always does, as it draws from its stream."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigmalab.conf.common.component import Component
from sigmalab.estimators.paths import Array
from sigmalab.harness.study.streams import streams
from sigmalab.processes import Process

#: Fewer repeats than this share of the replications make an MCSE at most 5% too small.
_FEW_REPEATS = 0.05
#: Paths are drawn again at this length, whatever the study's. Short paths of few values may be alike by chance.
_LENGTH = 400
#: So many pairs of replications with one point estimate are drawn again.
_PAIRS = 8
_BITS_A_DRAW = 64


class Ties(NamedTuple):
    """The replications of a cell that have the very same point estimate. Only those can have had the same path."""

    distinct: int
    #: Two replications from each of the largest groups. There are none if the ties are too few to matter.
    pairs: list[list[int]]

    @classmethod
    def among(cls, points: Array, are_constant: Array) -> "Ties":
        """Find the ties, but not those of constant paths, as of a queue in which nobody waits."""
        reps = np.flatnonzero(~np.isnan(points) & ~are_constant)
        values, counts = np.unique(points[reps], return_counts=True)
        repeats = reps.size - values.size
        if repeats <= _FEW_REPEATS * points.size:
            return cls(points.size - repeats, [])
        commonest = [place for place in np.argsort(-counts, kind="stable")[:_PAIRS] if counts[place] > 1]
        return cls(points.size - repeats, [reps[points[reps] == values[place]][:2].tolist() for place in commonest])


class Independence(NamedTuple):
    draws_from_rng: bool
    repeats: bool


class _Drawn(NamedTuple):
    path: Array
    #: How often a value differs from the one before it.
    changes: int
    #: How much the process took from its generator, in numbers and in generators spawned.
    draws: int

    @property
    def has_other_source(self) -> bool:
        """Whether the path changes more often than the bits that it took from its generator can explain."""
        return self.changes > _BITS_A_DRAW * self.draws

    @property
    def is_continuous(self) -> bool:
        return np.unique(self.path).size > self.changes / 2 > _PAIRS and bool(np.any(self.path % 1))


def _position(rng: np.random.Generator) -> int:
    """Return how far a generator has gone. The last word of the state of SFC64 counts its draws."""
    bits = rng.bit_generator
    return int(bits.state["state"]["state"][-1]) + bits.seed_seq.n_children_spawned  # type: ignore[attr-defined]


@dataclass(frozen=True)
class IndependenceTask:
    process: Process
    seed: int
    #: A run length of the study, and the ties there.
    n: int
    ties: Ties

    @property
    def methods(self) -> list[Component]:
        return [self.process]

    def __call__(self) -> Independence:
        for length in (_LENGTH, self.n):
            try:
                return self._at(length)
            except Exception:  # a plug-in need not work at every n, nor in every replication
                continue
        return Independence(draws_from_rng=True, repeats=False)

    def _at(self, length: int) -> Independence:
        first, again = self._draw(0, length), self._draw(0, length)
        if not np.array_equal(first.path, again.path):
            # Its paths cannot be had again. But the means of continuous values are never equal by chance.
            return Independence(False, repeats=bool(self.ties.pairs) and first.is_continuous)
        if first.draws >= first.path.size:  # it takes all its randomness from its generator, so any tie is by chance
            return Independence(True, repeats=False)
        pairs = ([self._draw(rep, length) for rep in pair] for pair in self.ties.pairs)
        repeats = any(one.has_other_source and np.array_equal(one.path, other.path) for one, other in pairs)
        return Independence(draws_from_rng=first.draws > 0 or not repeats, repeats=repeats)

    def _draw(self, rep: int, length: int) -> _Drawn:
        rng = streams(self.seed, self.process)(rep)
        start = _position(rng)
        path = self.process.without("transient").sample(length, rng)
        return _Drawn(path, int(np.count_nonzero(np.diff(path, axis=0))), _position(rng) - start)
