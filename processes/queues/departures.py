"""The autocovariances of the waits at one server with memoryless arrivals, from the queue lengths at departures.

Only idle time offsets the drift of the waits. So R_(k+1) − R_k is Cov(W_0, customer k leaves nobody behind), times the
mean gap between arrivals. That covariance comes from following a signed law of the queue's length through k services.

A law is written here as a power series in u. With a(u) for the arrivals during a service, the law x of the line at the
start of a service becomes x a/u + e (1 − 1/u) at the next start, where e = x_0 a_0 is the weight that is left empty.
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from sigmalab.conf.jit import reduction
from sigmalab.processes.base import NEGLIGIBLE, Array

#: A law is cut off at a probability below this, which is a tenth of what rounding would lose.
_TAIL = 1e-19
#: The autocovariances have died away when a step changes them by less than this share of the variance.
_DIED_AWAY = 1e-17
#: A stride takes one service for this many states, at which its tables cost about as much to apply as its FFT.
_STATES_PER_SERVICE = 16
#: With fewer services than this to a stride, the overhead of NumPy's calls takes most of the time.
_SHORTEST_STRIDE = 64
#: These bound the stride, and the stride times the length of a(u), so that the tables take about a second at most.
_LONGEST_STRIDE, _MOST_TABLE_WORK = 1024, 2**18


def without_tail(pmf: Array) -> Array:
    """Cut a law off after its last probability that is not negligible."""
    return pmf[: np.flatnonzero(pmf > NEGLIGIBLE * _TAIL).max(initial=0) + 1]


@reduction
def left_behind(arrivals: Array, load: float, most_states: int) -> Array:
    """Return the law of the number that a departure leaves, by level crossing, from that of the arrivals in a service.

    The result is empty if the law needs more than `most_states`.
    """
    more_than = np.cumsum(arrivals[:0:-1])[::-1]
    law = np.zeros(most_states)
    law[0] = 1 - load
    for j in range(1, most_states):
        upwards = law[0] * more_than[j - 1] if j <= more_than.size else 0.0
        for jump in range(1, min(j, more_than.size)):
            upwards += law[j - jump] * more_than[jump]
        law[j] = upwards / arrivals[0]
        if law[j] < _TAIL and j > 2:
            return law[: j + 1].copy()
    return law[:0].copy()


def in_line(left: Array) -> Array:
    """Return the law of the line as a service starts, from that of the number left behind. It has one more entry."""
    return np.concatenate([[left[0] + left[1]], left[2:], [0, 0]])


class _Stride:
    """Many services at once, since in heavy traffic the autocovariances last for millions of them.

    After m services, u^m x has become x a^m + Σ_i e_i u^i (u − 1) a^(m−1−i). The e_i depend only on the first m
    entries of x, as a longer line cannot empty so soon.
    """

    def __init__(self, arrivals: Array, states: int, services: int) -> None:
        self.states, self.services = states, services
        powers = [np.ones(1)]
        for _ in range(services):
            powers.append(without_tail(np.convolve(powers[-1], arrivals)[: states + services]))

        #: Row k gives e_k from the head of x. It is row 0 taken back through k services.
        self._emptied = np.zeros((services, services))
        self._emptied[0, 0] = arrivals[0]
        for k in range(1, services):
            by_number_left = np.append(self._emptied[k - 1, 0], self._emptied[k - 1, :k])
            self._emptied[k, : k + 1] = np.convolve(by_number_left[::-1], arrivals[: k + 1])[k::-1]

        #: Row i is what a unit of e_i adds to the line at the end of the stride.
        self._added = np.zeros((services, min(max(map(len, powers)), states)))
        for i, row in enumerate(self._added):
            term = np.convolve(powers[services - 1 - i], [-1, 1])[services - i :][: row.size]
            row[: term.size] = term

        self._length = next_fast_len(states + services + powers[-1].size, real=True)
        self._transform = rfft(powers[-1], self._length)

    def __call__(self, line: Array) -> tuple[Array, Array]:
        """Return the weight that each service leaves empty, and the line after the last of them."""
        emptied = self._emptied @ line[: self.services]
        unbounded = irfft(rfft(line, self._length) * self._transform, self._length)
        after = unbounded[self.services : self.services + self.states]
        after[: self._added.shape[1]] += emptied @ self._added
        return emptied, after


def wait_autocovariances(
    count: int, variance: float, mean_gap: float, arrivals: Array, steady: Array, weighted: Array
) -> Array:
    """Return R_0 … R_(count−1).

    `arrivals` is the law of the arrivals during a service, and `steady` that of the line as a service starts.
    `weighted[j]` is E[W_0 − its mean; j customers arrive during that wait].
    """
    return _followed(count, variance, variance, mean_gap, arrivals, steady, weighted)


def wait_excesses(count: int, excess: float, mean_gap: float, arrivals: Array, steady: Array, first: Array) -> Array:
    """Return how far each expected wait is above the steady mean, given that `excess` of the first.

    `first` is the law of the line as the first service starts.
    """
    size = first.size + steady.size
    steady, first = np.pad(steady, (0, size - steady.size)), np.pad(first, (0, size - first.size))
    return _followed(count, excess, abs(excess) + mean_gap, mean_gap, arrivals, steady, first)


def arrivals_during(services: int, arrivals: Array, states: int) -> Array:
    """Return the law of the arrivals during so many services, over a number of states that holds it."""
    length = next_fast_len(states + arrivals.size, real=True)
    return irfft(rfft(arrivals, length) ** services, length)[:states]


def _followed(
    count: int, start: float, scale: float, mean_gap: float, arrivals: Array, steady: Array, weighted: Array
) -> Array:
    """Return the sequence from `start` whose steps are the idle times under a law of the line, less the steady ones."""
    arrivals = without_tail(arrivals[: steady.size])
    wanted = max(steady.size // _STATES_PER_SERVICE, _SHORTEST_STRIDE)
    services = min(wanted, _LONGEST_STRIDE, _MOST_TABLE_WORK // arrivals.size, steady.size, count)
    stride = _Stride(arrivals, steady.size, max(services, 1))
    r = np.zeros(count + stride.services)
    r[0] = start
    for lag in range(1, count, stride.services):
        # Taking out the steady law at each stride also removes rounding, which would never die away.
        emptied, weighted = stride(weighted - weighted.sum() * steady)
        r[lag : lag + stride.services] = r[lag - 1] + mean_gap * np.cumsum(emptied)
        if abs(emptied[-1]) <= _DIED_AWAY * scale:
            break
    return r[:count]
