"""The exact moments of the costs along a finite Markov chain, which is also how a grid stands for a continuous one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.processes.base import Array, Process
from sigmalab.processes.queues.lindley import NEGLIGIBLE


@reduction
def _iterate(deviation: Array, weighted: Array, centred: Array, out: Array) -> None:
    ahead, following = centred.copy(), np.empty_like(centred)
    floor = NEGLIGIBLE * np.abs(centred).max()
    for k in range(out.size):
        out[k] = np.sum(weighted * ahead)
        for i in range(ahead.size):
            row, total = deviation[i], 0.0
            for j in range(ahead.size):
                total += row[j] * ahead[j]
            following[i] = total
        ahead, following = following, ahead
        if np.abs(ahead).max() <= floor:
            break


class Chain:
    def __init__(self, matrix: Array, costs: Array) -> None:
        """`costs` has a value for each state that is left, or is a matrix with one for each transition."""
        self.matrix, size = matrix, len(matrix)
        self.pi = np.maximum(np.linalg.solve((np.eye(size) - matrix + 1).T, np.ones(size)), 0)
        by_state = costs if costs.ndim == 1 else np.sum(matrix * costs, axis=1)
        self.mean = float(self.pi @ by_state)
        centred = costs.reshape(size, -1) - self.mean
        self.variance = float(self.pi @ np.sum(matrix * centred**2, axis=1))
        #: R_k = behind · P^(k−1) ahead, for k ≥ 1.
        self._behind, self._ahead = self.pi @ (matrix * centred), by_state - self.mean

    def _fundamental(self, f: Array) -> Array:
        """Zf, for the fundamental matrix Z = (I − P + 1π)⁻¹."""
        return np.linalg.solve(np.eye(len(f)) - self.matrix + self.pi, f)

    @cached_property
    def sigma2(self) -> float:
        return self.variance + float(2 * self._behind @ self._fundamental(self._ahead))

    @cached_property
    def gamma(self) -> float:
        return float(-2 * self._behind @ self._fundamental(self._fundamental(self._ahead)))

    def autocovariances(self, count: int) -> Array:
        r = np.zeros(count)
        r[0] = self.variance
        _iterate(self.matrix - self.pi, self._behind, self._ahead, r[1:])
        return r

    def states(self, uniforms: Array) -> Array:
        """Draws from the steady state, by inversion."""
        cumulative = np.cumsum(self.pi)
        return np.searchsorted(cumulative / cumulative[-1], uniforms, side="right")


@dataclass(frozen=True)
class OnChain(Process):
    """A process whose truth is that of a chain."""

    @cached_property
    def _chain(self) -> Chain:
        raise NotImplementedError

    @property
    def mean(self) -> float:
        return self._chain.mean

    @property
    def sigma2(self) -> float:
        return self._chain.sigma2

    @property
    def gamma(self) -> float:
        return self._chain.gamma

    def first_autocovariances(self, count: int) -> Array:
        return self._chain.autocovariances(count)
