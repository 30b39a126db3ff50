"""The exact moments of the costs along a finite Markov chain, which is also how a grid stands for a continuous one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigmalab.processes.base import NEGLIGIBLE, Array, Process

#: A stride stops growing when its table has this many entries, which take 8 MB.
_MOST_ENTRIES = 2**20


class FiniteChain:
    """A Markov chain with the transition matrix P, and the moments of its costs in steady state."""

    def __init__(self, matrix: Array, costs: Array) -> None:
        """`costs` has a value for each state that is left, or is a matrix with one for each transition."""
        self.matrix = matrix
        size = len(matrix)
        self.pi = np.maximum(np.linalg.solve((np.eye(size) - matrix + 1).T, np.ones(size)), 0)
        by_state = costs if costs.ndim == 1 else np.sum(matrix * costs, axis=1)
        self.mean = float(self.pi @ by_state)
        centred = costs.reshape(size, -1) - self.mean
        self.variance = float(self.pi @ np.sum(matrix * centred**2, axis=1))
        #: R_k = behind · P^(k−1) ahead, for k ≥ 1.
        self._behind, self._ahead = self.pi @ (matrix * centred), by_state - self.mean

    def _fundamental(self, f: Array) -> Array:
        """Return Zf, for the fundamental matrix Z = (I − P + 1π)⁻¹."""
        return np.linalg.solve(np.eye(len(f)) - self.matrix + self.pi, f)

    @cached_property
    def sigma2(self) -> float:
        return self.variance + float(2 * self._behind @ self._fundamental(self._ahead))

    @cached_property
    def gamma(self) -> float:
        return float(-2 * self._behind @ self._fundamental(self._fundamental(self._ahead)))

    @cached_property
    def second_lag_moment(self) -> float:
        twice = self._fundamental(self._fundamental(self._ahead))
        return float(2 * self._behind @ (2 * self._fundamental(twice) - twice))  # Σ k² P^(k−1) = 2Z³ − Z²

    def autocovariances(self, count: int) -> Array:
        """Return R_0 … R_(count−1), in strides that grow, since a chain may take millions of steps to mix."""
        r = np.zeros(count)
        r[0] = self.variance
        floor = NEGLIGIBLE * np.abs(self._ahead).max()
        # `stride` is (P − 1π)^m, and `behind` has a row for each of the m lags that it passes.
        stride, behind, ahead = self.matrix - self.pi, self._behind[None], self._ahead
        lag = 1
        while True:
            # Squaring the matrix costs as much as one product with it for each state.
            for _ in range(len(stride)):
                if lag >= count or np.abs(ahead).max() <= floor:
                    return r
                r[lag : lag + len(behind)] = behind[: count - lag] @ ahead
                lag += len(behind)
                ahead = stride @ ahead
            if behind.size < _MOST_ENTRIES:
                behind = np.vstack([behind, behind @ stride])
                stride = stride @ stride

    def steady_states(self, uniforms: Array) -> Array:
        """Turn uniforms into states that have the steady law, by inversion."""
        cumulative = np.cumsum(self.pi)
        return np.searchsorted(cumulative / cumulative[-1], uniforms, side="right")


@dataclass(frozen=True)
class OnFiniteChain(Process):
    """A process whose truth is that of a chain."""

    @cached_property
    def _chain(self) -> FiniteChain:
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

    def second_lag_moment(self) -> float:
        return self._chain.second_lag_moment

    def first_autocovariances(self, count: int) -> Array:
        return self._chain.autocovariances(count)
