"""A terminating model: one day at a bank."""

import heapq
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Count, NonNegative, Positive
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Independent
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential, uniform
from sigmalab.processes.numerics.poisson import poisson_ceiling, poisson_pmf

#: The chain of the number inside is cut off where the steady state's tail is below exp(−50).
_TAIL_EXPONENT = 50
_OF_WAITS = ("mean_wait", "max_wait")
Output = Annotated[
    Literal["closing_time", "still_open", "mean_queue", "mean_wait", "max_wait"],
    Wording(
        values={
            "closing_time": "closing time",
            "still_open": "still open",
            "mean_queue": "mean queue",
            "mean_wait": "mean wait",
            "max_wait": "longest wait",
        }
    ),
]


@kernel
def _days(days: int, rng: Rng, arrive: float, serve: float, tellers: int, hours: float) -> tuple[Array, Array]:
    """Draw each day's closing time, and its time-average waiting line."""
    closing, line = np.empty(days), np.empty(days)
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
        closing[day] = now
        line[day] = area / hours
    return closing, line


@kernel
def _waits(days: int, rng: Rng, arrive: float, serve: float, tellers: int, hours: float) -> tuple[Array, Array]:
    """Draw each day's average wait and its longest, a customer at a time."""
    average, longest = np.empty(days), np.zeros(days)
    for day in range(days):
        free_at = [0.0]  # a heap, to which tellers are added as they are first needed
        customers, total = 0, 0.0
        now = exponential(rng) / arrive
        while now < hours:
            if free_at[0] > now and len(free_at) < tellers:
                heapq.heappush(free_at, now)
            wait = max(free_at[0] - now, 0.0)
            heapq.heapreplace(free_at, now + wait + exponential(rng) / serve)
            customers += 1
            total += wait
            longest[day] = max(longest[day], wait)
            now += exponential(rng) / arrive
        average[day] = total / max(customers, 1)
    return average, longest


def _sum_in_order(terms: Array) -> float:
    """Add from left to right. NumPy's pairwise sum would change the last bits of truths that are stored."""
    return np.cumsum(terms)[-1]


def _uniformise(up: float, down: Array, start: Array, reward: Array, chance: Array) -> tuple[Array, float, float]:
    """Run a birth-death chain for a Poisson number of steps, with law `chance`.

    Return the law of its final state, and the mean and mean square of the time-average reward. Given k steps, the
    k+1 stays share the time as Dirichlet(1, …, 1), and two stays' shares have E[U_i U_j] = (1 + δ_ij)/((k+1)(k+2)).
    """
    stay = 1 - up - down

    def step(weights: Array) -> Array:
        following = weights * stay
        following[1:] += up * weights[:-1]
        following[:-1] += down[1:] * weights[1:]
        return following

    law, final = start, np.zeros(start.size)
    rewarded = np.zeros(start.size)  # the law, weighted by the rewards of the stays so far
    singles = pairs = mean = mean_square = 0.0
    for k in range(chance.size):
        earned = reward * law
        rewarded += earned
        singles += _sum_in_order(earned)
        pairs += _sum_in_order(reward * rewarded)
        final += chance[k] * law
        mean += chance[k] * singles / (k + 1)
        mean_square += chance[k] * 2 * pairs / ((k + 1) * (k + 2))
        law, rewarded = step(law), step(rewarded)
    return final, mean, mean_square


@dataclass(frozen=True)
class Bank(Independent):
    """One result for each day at a bank with several tellers. The days are independent.

    The bank is an M/M/c queue. It opens empty, shuts its doors after `hours`, and then serves those who are inside.

    Parameters
    ----------
    output
        "closing_time" is the time at which the bank empties, or `hours` if it is empty by then. "still_open" is 1 if
        anyone is inside at `hours + grace`, and else 0. "mean_queue" is the time average of the waiting line while the
        doors are open. "mean_wait" and "max_wait" are the average and the longest wait in line of the day's customers,
        or 0 if none came. The truths of those two are not known, and a study's `reference` estimates them.
    arrival_rate, service_rate
        The arrivals in an hour, and one teller's services in an hour.
    tellers
        The number of servers c.
    hours, grace
        How long the doors are open, and the overtime that "still_open" allows.

    References
    ----------
    - Rossetti (2023): a bank as the example of a terminating simulation.

    Examples
    --------
    >>> Bank("closing_time", hours=8).mean > 8
    True
    """

    name = "bank"
    display_name = "Bank"
    shown = ("output",)
    output: Output = "closing_time"
    arrival_rate: Annotated[Positive, Wording(symbol=r"$\lambda$")] = 42.0
    service_rate: Positive = 6.0
    tellers: Annotated[Count, Wording(number="{} tellers")] = 8
    hours: Annotated[Positive, Wording(number="{} hours")] = 8.0
    grace: NonNegative = 0.5

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        bank = self.arrival_rate, self.service_rate, self.tellers, self.hours
        for path, rng in zip(out, rngs, strict=True):
            if self.output in _OF_WAITS:
                average, longest = _waits(path.size, rng, *bank)
                path[:] = average if self.output == "mean_wait" else longest
                continue
            closing, line = _days(path.size, rng, *bank)
            if self.output == "still_open":
                path[:] = closing > self.hours + self.grace
            else:
                path[:] = closing if self.output == "closing_time" else line

    def _evolve(self, start: Array, arrival_rate: float, hours: float) -> tuple[Array, float, float]:
        """Return the law of the number inside after `hours`, and two moments of the time-average line."""
        inside = np.arange(start.size, dtype=float)
        serve = self.service_rate * np.minimum(inside, self.tellers)
        rate = arrival_rate + serve[-1]
        line = np.maximum(inside - self.tellers, 0)
        return _uniformise(arrival_rate / rate, serve / rate, start, line, poisson_pmf(rate * hours))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and variance of the output, from the Markov chain of the number inside."""
        if self.output in _OF_WAITS:
            return math.nan, math.nan
        size = poisson_ceiling(self.arrival_rate * self.hours)
        load = self.arrival_rate / (self.service_rate * self.tellers)
        if load < 1:  # the line is shorter than in steady state, whose tail is geometric
            size = min(size, self.tellers + int(-_TAIL_EXPONENT / math.log(load)) + 2)
        empty = np.zeros(size)
        empty[0] = 1
        at_shutting, mean_line, mean_square_line = self._evolve(empty, self.arrival_rate, self.hours)
        if self.output == "mean_queue":
            return mean_line, mean_square_line - mean_line**2
        if self.output == "still_open":
            after_grace, _, _ = self._evolve(at_shutting, 0.0, self.grace)
            p = after_grace[1:].sum()
            return p, p * (1 - p)
        stays = 1 / (self.service_rate * np.minimum(np.arange(1, size), self.tellers))
        overtime = float(at_shutting[1:] @ np.cumsum(stays))
        mean_square_overtime = float(at_shutting[1:] @ (np.cumsum(stays**2) + np.cumsum(stays) ** 2))
        return self.hours + overtime, mean_square_overtime - overtime**2

    @property
    def mean(self) -> float:
        mean, _ = self._moments
        return float(mean)

    @property
    def sigma2(self) -> float:
        _, variance = self._moments
        return float(variance)
