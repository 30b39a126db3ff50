"""How much more to simulate for a given precision."""

import bisect
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.parameters import Count, NonNegative, Positive, Whole, checked, checked_level, keywords
from sigmalab.estimators.paths import observations
from sigmalab.estimators.result import critical_value


def _scaled(count: int, half_length: float, half_width: float) -> int:
    ratio = checked("half_length", half_length, NonNegative) / checked("half_width", half_width, Positive)
    exact = ratio * ratio * count
    if not math.isfinite(exact):
        raise ValueError(f"half_width={half_width} is out of reach from a half-length of {half_length}.")
    return math.ceil(exact * (1 - 1e-15))  # rounding must not lift a whole number to the next


@keywords()
def runs_scaled(runs: int, half_length: float, half_width: float) -> int:
    """Return the number of runs that bring the half-length of a pilot study down to a target.

    Parameters
    ----------
    runs
        The number of runs r so far.
    half_length
        The half-length H that they gave.
    half_width
        The half-length ε that is wanted.

    Returns
    -------
    int
        The number of runs in all, (H/ε)² r, rounded up.

    References
    ----------
    - Rossetti (2023): this rule, as the half-width ratio method.

    Examples
    --------
    >>> runs_scaled(10, half_length=0.4, half_width=0.1)
    160
    """
    return max(_scaled(checked("runs", runs, Count), half_length, half_width), 1)


@keywords()
def runs_needed(sd: float, half_width: float, level: float = 0.95, rule: Literal["t", "z"] = "t") -> int:
    """Return the number of independent runs that give a half-length of at most `half_width`.

    Parameters
    ----------
    sd
        The standard deviation of one run's output.
    half_width
        The half-length ε that is wanted.
    level
        The confidence level.
    rule
        "t" gives the least number r with t × sd/√r ≤ ε, for Student's critical value t on r − 1 degrees of freedom. "z"
        gives ⌈(z × sd/ε)²⌉, for the normal critical value z.

    Returns
    -------
    int
        The number of runs, which is at least 2.

    References
    ----------
    - Rossetti (2023): both rules.

    Examples
    --------
    >>> runs_needed(sd=2, half_width=0.5, rule="z")
    62
    """
    sd, level = checked("sd", sd, NonNegative), checked_level(level)
    by_z = max(_scaled(1, float(critical_value(math.inf, level)) * sd, half_width), 2)
    if checked("rule", rule, Literal["t", "z"]) == "z":
        return by_z

    def enough(extra: int) -> bool:
        return critical_value(float(by_z + extra - 1), level) * sd <= half_width * math.sqrt(by_z + extra)

    # The t rule needs about (z² + 1)/2 runs more, which is under 40 at any level that a float can hold.
    return by_z + bisect.bisect_left(range(1000), True, key=enough)


@keywords()
def longer_run(length: int, warmup: int, half_length: float, half_width: float) -> tuple[int, int]:
    """Return the run length and the warm-up that bring the half-length down to a target, with no more runs.

    Both grow by the factor (H/ε)², where H is the half-length so far and ε is the target.

    Parameters
    ----------
    length, warmup
        The length and the warm-up of the runs so far.
    half_length
        The half-length H that they gave.
    half_width
        The half-length ε that is wanted.

    Returns
    -------
    tuple[int, int]
        The new length and the new warm-up of each run.

    Examples
    --------
    >>> longer_run(1000, 100, half_length=0.2, half_width=0.1)
    (4000, 400)
    """
    length, warmup = checked("length", length, Count), checked("warmup", warmup, Whole)
    return max(_scaled(length, half_length, half_width), 1), _scaled(warmup, half_length, half_width)


@dataclass
class RunningMoments:
    """A running mean and variance by Welford's update, which stays accurate when the mean is large beside the spread.

    Parameters
    ----------
    count, mean
        How many values it has taken in, and their mean. Leave both out when you make one, and read them later.

    Examples
    --------
    >>> moments = RunningMoments()
    >>> moments.add([1, 2])
    >>> moments.add(6)
    >>> moments.count, moments.mean, moments.variance
    (3, 3.0, 7.0)
    """

    count: int = 0
    mean: float = math.nan
    _squares: float = 0.0

    def add(self, x: ArrayLike) -> None:
        """Take in one value, or an array of values, and update `count`, `mean` and `variance`."""
        values = observations(np.atleast_1d(x))
        if not values.size:
            return
        before = self.mean if self.count else values[0]
        steps = values - before
        self.count += values.size
        shift = steps.sum() / self.count
        self.mean = float(before + shift)
        self._squares += float(np.sum((steps - shift) ** 2) + (self.count - values.size) * shift**2)

    @property
    def variance(self) -> float:
        """The sample variance of the values so far, with the divisor count − 1. It is NaN for fewer than two."""
        return self._squares / (self.count - 1) if self.count > 1 else math.nan
