"""Continuous-time output: the length of an M/M/1 queue."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Positive, Whole
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential, exponentials, uniform
from sigmalab.processes.numerics.geometric import geometric_mixture
from sigmalab.processes.numerics.poisson import poisson_ceiling, poisson_floor, poisson_pmf
from sigmalab.processes.options import Load, ServiceRate
from sigmalab.processes.queues.mm1_theory import spectral_nodes, tail_length

#: Below this rate, 2 (r − 1 + exp(−r))/r² loses more digits to cancellation than three terms of its series do.
_SERIES_BELOW = 1e-4
#: The chain has forgotten its start when that weighs exp(−45), which is lost in rounding.
_FORGOTTEN = 45


@kernel
def _simulate(out: Array, rng: Rng, present: int, rho: float, length: float, uncounted: int) -> None:
    """Draw exact averages over intervals of `length`, at service rate 1, of all but `uncounted` customers."""
    clock = exponential(rng) / (1 + rho)
    for i in range(out.size):
        area, left = 0.0, length
        while clock < left:
            area += max(present - uncounted, 0) * clock
            left -= clock
            # Uniformised: a departure from the empty queue changes nothing.
            present = max(present + (1 if uniform(rng) * (1 + rho) < rho else -1), 0)
            clock = exponential(rng) / (1 + rho)
        clock -= left
        out[i] = (area + max(present - uncounted, 0) * left) / length


@kernel
def _step_means(counted: Array, start: int, up: float, steps: int) -> Array:
    """Return the expected count after each step of the uniformised chain."""
    means = np.empty(steps)
    values, following = counted.copy(), np.empty_like(counted)
    last = counted.size - 1
    for step in range(steps):
        means[step] = values[start]
        for k in range(last + 1):
            following[k] = up * values[min(k + 1, last)] + (1 - up) * values[max(k - 1, 0)]
        values, following = following, values
    return means


@dataclass(frozen=True)
class MM1QueueLength(Process):
    """The time averages of an M/M/1 queue's length over equal intervals.

    Its `sigma2` is per observation. Multiply that by `interval` to have the variance parameter per unit of time.

    Parameters
    ----------
    interval
        The length of time that each observation averages over.
    count
        "system" counts the customer in service too, and "waiting" does not.
    start
        "stationary", "empty", or the number of customers in the system at time 0.

    References
    ----------
    - Morse (1955): the autocorrelations of the queue's length.

    Examples
    --------
    >>> MM1QueueLength(rho=0.5).mean
    1.0
    """

    name = "mm1_queue_length"
    display_name = "M/M/1 queue length"
    shown = ("rho",)
    rho: Load = 0.8
    service_rate: ServiceRate = 1.0
    interval: Positive = 1.0
    count: Annotated[
        Literal["system", "waiting"],
        Wording(values={"system": "in the system", "waiting": "waiting"}, unstated="system"),
    ] = "system"
    start: Literal["stationary", "empty"] | Whole = "stationary"

    @property
    def _length(self) -> float:
        """The length of an interval, in mean service times."""
        return self.interval * self.service_rate

    @property
    def _initial(self) -> int:
        return self.start if isinstance(self.start, int) else 0

    @property
    def _uncounted(self) -> int:
        """How many of those present are left out of the count, as being in service."""
        return 1 if self.count == "waiting" else 0

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        steady = exponentials(np.empty((len(out), 1)), rngs)[:, 0] / -math.log(self.rho)
        firsts = steady if self.stationary else np.full(len(out), self._initial)
        for path, rng, present in zip(out, rngs, firsts, strict=True):
            _simulate(path, rng, int(present), self.rho, self._length, self._uncounted)

    @property
    def mean(self) -> float:
        return (self.rho if self.count == "system" else self.rho**2) / (1 - self.rho)

    @property
    def sigma2(self) -> float:
        rho = self.rho
        top = rho * (1 + rho) if self.count == "system" else rho**2 * (1 + 4 * rho - 4 * rho**2 + rho**3)
        return 2 * top / (1 - rho) ** 4 / self._length

    def _spectrum(self) -> tuple[Array, Array]:
        """Return weights and rates with Cov(Q(0), Q(t intervals)) = Σ weight exp(−rate t), after Morse."""
        rho = self.rho
        theta, step = spectral_nodes(rho)
        rate = (1 - math.sqrt(rho)) ** 2 + 4 * math.sqrt(rho) * np.sin(theta / 2) ** 2
        weights = 2 * (1 - rho) * rho / math.pi * step * np.sin(theta) ** 2 / rate**3
        if self.count == "waiting":
            weights = weights * (1 - rate) ** 2
        return weights, rate * self._length

    @property
    def gamma(self) -> float:
        weights, rate = self._spectrum()
        return float(-2 * np.sum(weights / rate**2))

    def second_lag_moment(self) -> float:
        weights, rate = self._spectrum()
        return float(2 * np.sum(weights / (rate**2 * np.tanh(rate / 2))))

    def first_autocovariances(self, count: int) -> Array:
        weights, rate = self._spectrum()
        # Averaging exp(−rate |s−t|) over one interval, or over two; the series avoids cancellation.
        within = np.where(rate < _SERIES_BELOW, 1 - rate / 3 + rate**2 / 12, 2 * (rate + np.expm1(-rate)) / rate**2)
        between = geometric_mixture(weights * (np.expm1(-rate) / rate) ** 2, np.exp(-rate), count - 1)
        return np.concatenate([[weights @ within], between])

    def transient_means(self, n: int) -> Array:
        rho, states = self.rho, np.arange(self._initial + tail_length(self.rho))
        counted = np.maximum(states - self._uncounted, 0.0)
        events = (1 + rho) * self._length
        # Past this many steps the chain has forgotten its start: it mixes at the rate (1−√ρ)²/(1+ρ).
        mixed = int((1 + rho) * (_FORGOTTEN - self._initial * math.log(rho) / 2) / (1 - math.sqrt(rho)) ** 2)
        steps = min(mixed, poisson_ceiling(events * n))
        excess = np.cumsum(_step_means(counted, self._initial, rho / (1 + rho), steps) - self.mean)
        # The area above the mean up to time t is E[excess of the first N(t) steps] / rate, with N(t) Poisson.
        area = np.full(n + 1, excess[-1])
        area[0] = 0
        for i in range(1, n + 1):
            skipped = poisson_floor(events * i)
            if skipped > steps:
                break
            chance = poisson_pmf(events * i, skipped)
            taken = np.arange(skipped, skipped + chance.size)
            area[i] = chance @ np.where(taken > 0, excess[np.clip(taken - 1, 0, steps - 1)], 0) / chance.sum()
        return self.mean + np.diff(area) / events

    @property
    def regenerative(self) -> bool:
        # An average of 0 in the system means that the interval ends empty; an empty line may hide a service.
        return self.count == "system"
