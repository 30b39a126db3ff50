"""A terminating model: the first customers of an M/M/1 queue."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Positive, Range
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Independent
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential
from sigmalab.processes.numerics.poisson import poisson_pmf
from sigmalab.processes.options import FirstWait, ServiceRate
from sigmalab.processes.queues.mm1_theory import first_wait, tail_length


@kernel
def _simulate(out: Array, rng: Rng, customers: int, rho: float, first: float | None, is_longest: bool) -> None:
    """Draw average or longest waits at service rate 1. With no `first` wait, that is drawn from the steady state."""
    for i in range(out.size):
        wait = max(exponential(rng) + math.log(rho), 0.0) / (1 - rho) if first is None else first
        total = longest = wait
        for _ in range(customers - 1):
            wait = max(wait + exponential(rng) - exponential(rng) / rho, 0.0)
            total += wait
            longest = max(longest, wait)
        out[i] = longest if is_longest else total / customers


@kernel
def _remaining(customers: int, rho: float, size: int) -> tuple[Array, Array]:
    """Return two moments of the total wait still to come, with j arrived and k in the system, at service rate 1.

    The total wait is the area under the number of our customers in line, min(k−1, j). The recursion runs back from
    the last arrival. Two tables come back, each with a row for each moment: one by k at j = 1, for a stationary start,
    and one by j at k = j, for a given first wait.
    """
    first, second = np.zeros(size + 2), np.zeros(size + 2)
    diagonal = np.zeros((2, size + 1))
    for j in range(customers, 0, -1):
        arrive = rho if j < customers else 0.0
        for k in range(size + 1):
            serve, line = (1.0, min(k - 1, j)) if k else (0.0, 0)
            if arrive + serve > 0:
                # Entry k+1 still holds arrival j+1's value, and entry k−1 already holds arrival j's.
                up = min(k + 1, size)
                first[k] = (line + arrive * first[up] + serve * first[k - 1]) / (arrive + serve)
                second[k] = (2 * line * first[k] + arrive * second[up] + serve * second[k - 1]) / (arrive + serve)
        if j <= size:
            diagonal[0, j], diagonal[1, j] = first[j], second[j]
    return np.vstack((first, second))[:, : size + 1], diagonal


@dataclass(frozen=True)
class MM1Transient(Independent):
    """The average or longest wait of the first customers of an M/M/1 queue. Each observation is from its own run.

    Parameters
    ----------
    rho
        The load ρ, which is the arrival rate over the service rate. It may be 1 or more, since each run ends.
    customers
        How many customers a run has.
    output
        "mean_wait" is the average of their waits, and "max_wait" the longest. The truths of the longest are not known,
        and a study's `reference` estimates them.

    References
    ----------
    - Kelton and Law (1985): the expected wait of each customer from a given start.

    Examples
    --------
    >>> round(MM1Transient(rho=1, customers=2).mean, 6)
    0.25
    """

    name = "mm1_transient"
    display_name = "M/M/1"
    shown = ("rho", "customers")
    rho: Positive = 0.9
    customers: Annotated[int, Range(1, 100_000), Wording(number="first {} customers")] = 25
    service_rate: ServiceRate = 1.0
    start: FirstWait = "empty"
    output: Annotated[
        Literal["mean_wait", "max_wait"], Wording(values={"mean_wait": "mean wait", "max_wait": "longest wait"})
    ] = "mean_wait"

    @classmethod
    def display_head(cls, phrases: dict[str, str], items: dict[str, list[str]]) -> str:
        in_order = {"customers": "first customers"} | phrases
        phrases.clear()
        phrases.update(in_order)
        return cls.display_name

    def _settle(self) -> None:
        if self.start == "stationary" and self.rho >= 1:
            raise ValueError(f"start=stationary needs rho below 1, and rho={self.rho:g}.")

    @property
    def stationary(self) -> bool:
        return True  # the replications are iid, whatever the start of each

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        first = None if self.start == "stationary" else first_wait(self.start) * self.service_rate
        for path, rng in zip(out, rngs, strict=True):
            _simulate(path, rng, self.customers, self.rho, first, self.output == "max_wait")
        out /= self.service_rate

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and the mean square of the total wait, at service rate 1."""
        if self.output == "max_wait":
            return math.nan, math.nan
        n, rho = self.customers, self.rho
        if self.start == "stationary":
            size = 2 * tail_length(rho)
            by_number_present, _ = _remaining(n, rho, size)
            first, second = by_number_present[:, 1:] @ ((1 - rho) * rho ** np.arange(size))
            return first, second
        # While the first customer waits w, k more arrive, and they cut w into k+1 exchangeable gaps.
        w = first_wait(self.start) * self.service_rate
        chance = poisson_pmf(rho * w)
        gaps = np.arange(1, chance.size + 1)
        line = np.minimum(gaps, n)
        level = np.cumsum(line) / gaps
        spread = w**2 * (np.cumsum(line**2.0) / gaps - level**2) / (gaps + 1)
        size = min(n, chance.size + tail_length(rho)) if rho < 1 else n
        _, by_number_arrived = _remaining(n, rho, size)
        first, second = by_number_arrived[:, line]
        return chance @ (w * level + first), chance @ (spread + (w * level) ** 2 + 2 * w * level * first + second)

    @property
    def mean(self) -> float:
        first, _ = self._moments
        return float(first / (self.customers * self.service_rate))

    @property
    def sigma2(self) -> float:
        first, second = self._moments
        return float(max(second - first**2, 0) / (self.customers * self.service_rate) ** 2)
