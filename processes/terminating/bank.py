"""A terminating model: one day at a bank."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Count, NonNegative, Positive
from sigmalab.processes.base import Array, Independent
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential, uniform
from sigmalab.processes.numerics.poisson import poisson_ceiling, poisson_pmf


@kernel
def _days(days: int, rng: Rng, arrive: float, serve: float, tellers: int, hours: float) -> Array:
    """Each day's closing time and time-average waiting line."""
    out = np.empty((2, days))
    for day in range(days):
        inside, now, area = 0, 0.0, 0.0
        while now < hours:
            rate = arrive + serve * min(inside, tellers)
            stay = exponential(rng) / rate
            area += max(inside - tellers, 0) * min(stay, hours - now)
            now += stay
            if now < hours:
                inside += 1 if uniform(rng) * rate < arrive else -1
        now = hours
        for left in range(inside, 0, -1):
            now += exponential(rng) / (serve * min(left, tellers))
        out[0, day], out[1, day] = now, area / hours
    return out


def _uniformise(up: float, down: Array, start: Array, reward: Array, chance: Array) -> tuple[Array, float, float]:
    """Run a birth-death chain for a Poisson number of steps, with law `chance`.

    Returns the law of its final state, and the mean and mean square of the time-average reward. Given k steps, the
    k+1 stays share the time as Dirichlet(1, …, 1), and two stays' shares have E[U_i U_j] = (1 + δ_ij)/((k+1)(k+2)).
    """
    now, final = np.zeros((2, start.size)), np.zeros(start.size)
    now[0] = start  # now[1] is the law weighted by the rewards of the stays so far
    singles = pairs = first = second = 0.0
    for k in range(chance.size):
        now[1] += reward * now[0]
        single, pair = np.cumsum(reward * now, axis=1)[:, -1]  # summed in order, for the bits of stored truths
        singles, pairs = singles + single, pairs + pair
        final += chance[k] * now[0]
        first += chance[k] * singles / (k + 1)
        second += chance[k] * 2 * pairs / ((k + 1) * (k + 2))
        following = now * (1 - up - down)
        following[:, 1:] += up * now[:, :-1]
        following[:, :-1] += down[1:] * now[:, 1:]
        now = following
    return final, first, second


@dataclass(frozen=True)
class Bank(Independent):
    """One output per day of an M/M/c bank that opens empty, shuts its doors after `hours` and serves those inside.

    Parameters
    ----------
    output
        "closing_time" is when it empties (`hours` if already empty); "still_open" is 1 if anyone is inside at `hours +
        grace`; "mean_queue" is the time-average waiting line while the doors are open.
    arrival_rate, service_rate
        Arrivals an hour, and one teller's services an hour.
    tellers
        The number of servers c.
    hours, grace
        How long the doors are open, and the overtime that still_open allows.

    Examples
    --------
    >>> Bank("closing_time", hours=8).mean > 8
    True
    """

    name = "bank"
    shown = ("output",)
    output: Literal["closing_time", "still_open", "mean_queue"] = "closing_time"
    arrival_rate: Positive = 42.0
    service_rate: Positive = 6.0
    tellers: Count = 8
    hours: Positive = 8.0
    grace: NonNegative = 0.5

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        for path, rng in zip(out, rngs, strict=True):
            closing, line = _days(path.size, rng, self.arrival_rate, self.service_rate, self.tellers, self.hours)
            if self.output == "still_open":
                path[:] = closing > self.hours + self.grace
            else:
                path[:] = closing if self.output == "closing_time" else line

    def _evolve(self, start: Array, arrival_rate: float, hours: float) -> tuple[Array, float, float]:
        inside = np.arange(start.size, dtype=float)
        serve = self.service_rate * np.minimum(inside, self.tellers)
        rate = arrival_rate + serve[-1]
        line = np.maximum(inside - self.tellers, 0)
        return _uniformise(arrival_rate / rate, serve / rate, start, line, poisson_pmf(rate * hours))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and variance of the output, from the Markov chain of the number inside."""
        size = poisson_ceiling(self.arrival_rate * self.hours)
        load = self.arrival_rate / (self.service_rate * self.tellers)
        if load < 1:  # the line is shorter than in steady state, whose tail is geometric
            size = min(size, self.tellers + int(-50 / math.log(load)) + 2)
        shut, first, second = self._evolve(np.eye(1, size)[0], self.arrival_rate, self.hours)
        if self.output == "mean_queue":
            return first, second - first**2
        if self.output == "still_open":
            p = self._evolve(shut, 0.0, self.grace)[0][1:].sum()
            return p, p * (1 - p)
        stays = 1 / (self.service_rate * np.minimum(np.arange(1, size), self.tellers))
        drain = float(shut[1:] @ np.cumsum(stays))
        return self.hours + drain, float(shut[1:] @ (np.cumsum(stays**2) + np.cumsum(stays) ** 2)) - drain**2

    @property
    def mean(self) -> float:
        return float(self._moments[0])

    @property
    def sigma2(self) -> float:
        return float(self._moments[1])
